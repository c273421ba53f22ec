//! Analysts' marks on encounters.
//!
//! All of them are held in a [book], which has a store to make them last. That is a [file], or on Kafka a topic.

pub mod book;
pub mod file;
