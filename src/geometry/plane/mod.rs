//! Beads, projected onto one tangent plane.
//!
//! Start with [pair], which answers the questions of a [pairing] for two beads. A bead at one moment is a [lens], and
//! [separation] is the distance between two, along which [convex] searches. [closed_form] and [discs] are the paper's
//! exact tests, and [region] outlines where a meeting can be.
//!
//! The same parts test a bead against an [edge] of a place, against a [delayed] bead, and in a [group].

pub mod closed_form;
pub mod convex;
pub mod delayed;
pub mod discs;
pub mod edge;
pub mod group;
pub mod lens;
pub mod pair;
pub mod pairing;
pub mod region;
pub mod separation;
