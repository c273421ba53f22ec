//! What `scan` and `who` print.
//!
//! The [printer] writes a list of [encounters], [silences] or [visitors] in any of its forms. An export from the page
//! lists [annotated] encounters.

pub mod annotated;
mod encounters;
pub mod printer;
pub mod silences;
pub mod visitors;
