//! Talking to Kafka.
//!
//! [connection] makes clients and explains their errors. [oauth] gets the tokens that they may log in with.
//! [partitioner] hashes an id as producers do.

pub mod connection;
pub mod oauth;
pub mod partitioner;
