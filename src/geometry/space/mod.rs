//! Beads in three dimensions, before they are projected.
//!
//! A [surface] turns coordinates into a [vector] in space. A [spatial] bead has some bounds
//! that need no projection.

pub mod spatial;
pub mod surface;
pub mod vector;
