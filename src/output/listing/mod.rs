//! What `scan` prints.
//!
//! The [printer] writes a list of [encounters] or of [silences] in any of its forms. An export from the page
//! lists [annotated] encounters.

pub mod annotated;
mod encounters;
pub mod printer;
pub mod silences;
