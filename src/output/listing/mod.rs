//! What `scan` and `who` print.
//!
//! The [printer] writes a list of [encounters], [silences] or [visitors] in any of its forms. An export from the page
//! lists [annotated] encounters. Encounters and silences can also be written as [parquet](self::parquet).

pub mod annotated;
mod encounters;
pub mod parquet;
pub mod printer;
pub mod silences;
pub mod visitors;
