//! Entry points for fuzzing the feed's parsers.
//!
//! Each of the [targets] turns a fuzzer's bytes into [inputs] for a parser, and [checks] what comes out.
//! Fuzzing starts from the [samples] and the [parquet_samples].

mod checks;
#[cfg(test)]
mod finds;
pub mod inputs;
pub mod parquet_samples;
pub mod samples;
pub mod targets;
#[cfg(test)]
mod tests;
