//! Talking to Kafka.
//!
//! [connection] makes clients and explains their errors. [partitioner] hashes an id as producers do.

pub mod connection;
pub mod partitioner;
