//! Finds the legs that a new leg could touch.
//!
//! The [index] files envelopes by time and place, and the [matcher] uses it to find contacts. [rematch]
//! says whom to match again when the watch list changes.

pub mod index;
pub mod matcher;
pub mod rematch;
