//! Two beads, projected onto one tangent plane.
//!
//! Start with [pair], which asks all the questions. A bead at one moment is a [lens], and [separation] is
//! the distance between two. [closed_form] and [discs] are the paper's exact tests, and [region] outlines
//! where a meeting can be.

pub mod closed_form;
pub mod discs;
pub mod lens;
pub mod pair;
pub mod region;
pub mod separation;
