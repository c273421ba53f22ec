//! What `scan` prints.
//!
//! The [printer] writes a list of [encounters] or of [silences] in any of its forms.

mod encounters;
pub mod printer;
pub mod silences;
