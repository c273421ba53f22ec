//! Avro.
//!
//! A [datum] is decoded with its writer's [schema], and is then read as JSON is. A [container] file holds a
//! schema and many of them. The decoder is the monitor's own, so that every length, count and level of
//! nesting is checked before anything is allocated for it.

mod container;
pub mod datum;
pub mod schema;

pub use container::{is_container, read_container};
