//! Rebuilds a shard from its last commit.
//!
//! [replay] reads the topics, and hands what it finds to a [plan]. The plan starts afresh after a [loss],
//! and makes a [review] of the fixes if event time is to go back.

pub mod loss;
pub mod plan;
pub mod replay;
pub mod review;
