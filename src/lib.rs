//! The geometry behind the `alibi` monitor: could two moving objects have met?
//!
//! [`geometry`] is the whole public API.

pub mod geometry;
