//! Beads in three dimensions, before they are projected.
//!
//! A [surface] turns coordinates into a [vector] in space. A [spatial] bead has some bounds
//! that need no projection, and a [vast] pair is too large for one. [drift] compares two straight lines.

pub mod drift;
pub mod spatial;
pub mod surface;
pub mod vast;
pub mod vector;
