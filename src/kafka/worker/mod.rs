//! One thread, and one member of the consumer group.
//!
//! [worker_loop] follows the group's [membership], feeds the shards from an [inbox], and has the
//! [committer] write their work in a [transaction] whose size the [budget] bounds.

pub mod budget;
pub mod committer;
pub mod inbox;
pub mod membership;
pub mod transaction;
pub mod worker_loop;
