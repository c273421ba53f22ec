//! The webhook.
//!
//! The [client] signs and posts one event, and [delivery] decides which comes next. Without a broker,
//! events wait in the [backlog].

pub mod backlog;
pub mod client;
pub mod delivery;
