//! The command line.
//!
//! [dispatch] reads the [options], starts [logging], and runs one of the [commands]. Those that read
//! [files] end with a [summary] on the [terminal].

mod commands;
mod dispatch;
mod files;
mod logging;
mod options;
mod schemas;
mod summary;
mod terminal;

pub use dispatch::main;
