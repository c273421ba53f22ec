//! The engine's steps, in the order in which a fix meets them.
//!
//! [engine] takes fixes in and publishes. [eviction] lets go of the old ones, and [restore] rebuilds an engine.
//! Where engines share their work by place, each has a [forwarder] for its own objects, and [sharing] takes in
//! what the others tell it.

pub mod engine;
pub mod eviction;
pub mod forwarder;
pub mod restore;
pub mod sharing;
