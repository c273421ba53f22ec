//! The command line.
//!
//! [dispatch] reads the [options], starts [logging], and runs one of the [commands]. Those that read
//! [files] and [folders] end with a [summary] on the [terminal]. A scan prints a [listing].

mod commands;
mod dispatch;
mod files;
mod folders;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod listing;
mod logging;
mod options;
mod schemas;
mod summary;
mod terminal;

pub use dispatch::main;
