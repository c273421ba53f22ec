//! What an instance reads only for its HTTP side.
//!
//! A [tail] follows the [events] of all instances, and another their [marks]. Whatever goes wrong here is a
//! warning, and never stops the matching.

pub mod events;
pub mod marks;
mod tail;
