//! Finds the legs that a new leg could touch.
//!
//! The [index] files envelopes by time and place, and a [split_index] has one for the watched objects and one
//! for the others. With those, [neighbours] finds the candidates for a short bead, and [long_beads] those for a bead
//! longer than `detail`. The [matcher] has both, and gives each candidate to the [tester], which enters the
//! contacts. It also does so for the other [counterparts]: places, and objects at an earlier time.
//! [rematch] says whom to match again when the watch list changes.

pub mod counterparts;
pub mod index;
pub mod long_beads;
pub mod matcher;
pub mod neighbours;
pub mod rematch;
pub mod split_index;
pub mod tester;
