//! Protobuf of the user's own.
//!
//! Its [schema] is compiled from a file, or from the registry's text, once its [nesting] has been checked.
//! A [message] is decoded with it, and is then read as JSON is.

pub mod message;
mod nesting;
pub mod schema;
