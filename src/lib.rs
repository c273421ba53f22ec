//! Could two moving objects have met?
//!
//! A [`Monitor`] takes a feed of fixes and gives an event for each possible meeting. [`geometry`] answers
//! the question for single beads and necklaces.
//!
//! The default feature `cli` builds the `alibi` command, with Kafka and the server. The library needs
//! none of that, so depend on it with `default-features = false`.

// Much of the engine, such as stored state, serves only the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Each module imports only from those above it.
pub mod geometry;

mod engine;

mod library;

#[cfg(feature = "cli")]
mod proto;

#[cfg(feature = "cli")]
mod feed;

#[cfg(feature = "cli")]
mod output;

#[cfg(feature = "cli")]
mod simulate;

#[cfg(feature = "cli")]
mod monitor;

#[cfg(feature = "cli")]
mod kafka;

#[cfg(feature = "cli")]
mod server;

#[cfg(feature = "cli")]
mod cli;

#[cfg(fuzzing)]
pub use cli::fuzz;
/// The binary's entry point. It is not part of the API.
#[cfg(all(feature = "cli", not(fuzzing)))]
#[doc(hidden)]
pub use cli::main;
pub use engine::{Change, Grade, Verdict};
pub use library::{Error, Event, Monitor, Settings};
