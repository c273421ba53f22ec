//! The handlers, one file for each group of routes.
//!
//! [encounters] are listed through a [filter], and can be taken as an [export], followed as [events] and given
//! [marks]. [queries] work from the kept beads, as do [objects] and [traffic]. The rest are [silences], the
//! [status], and [changes] to the feed and the watch list.

pub mod changes;
pub mod encounters;
pub mod events;
mod export;
mod filter;
pub mod marks;
pub mod objects;
pub mod queries;
pub mod silences;
pub mod status;
pub mod traffic;
