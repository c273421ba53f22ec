//! What the shards tell each other, beside fixes.
//!
//! [watermarks] say how far each has got, and [feed_time] adds up their votes on event time. All of them
//! read the [watch_list]. One that gets far ahead waits for those with a [backlog].

pub mod backlog;
pub mod feed_time;
pub mod watch_list;
pub mod watermarks;
