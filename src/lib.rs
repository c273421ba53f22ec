//! The geometry behind the `alibi` monitor: could two moving objects have met?
//!
//! [`geometry`] is the whole public API. The monitor itself is the `alibi` binary.

// Each module imports only from those above it.
pub mod geometry;

mod engine;

mod proto;

mod feed;

mod output;

mod simulate;

mod monitor;

mod kafka;

mod server;

mod cli;

/// The binary's entry point. It is not part of the API.
#[doc(hidden)]
pub use cli::main;
