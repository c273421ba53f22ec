//! Habits, outside the engine.
//!
//! [learn] feeds whole files to the engine's learner, and the [file] stores the result. [speeds] says how
//! fast the objects went, and the [trial] measures how much habits help on the same data, as a [ranking].
//! The [berths] can be written as zones.

pub mod berths;
pub mod file;
pub mod learn;
pub mod ranking;
pub mod speeds;
pub mod trial;
