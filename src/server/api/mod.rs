//! The handlers, one file for each group of routes.
//!
//! [encounters] are what the monitor has found. [queries] and [who] work from the kept beads, as do [objects] and
//! [traffic]. The rest are [silences], the [status], and [changes] to the feed and the watch list.

pub mod changes;
pub mod encounters;
pub mod objects;
pub mod queries;
pub mod silences;
pub mod status;
pub mod traffic;
pub mod who;
