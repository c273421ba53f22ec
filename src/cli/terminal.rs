//! Messages for the person at the terminal.

use std::io::{self, Write};

/// Writes to stderr. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}
