//! The monitor on Kafka.
//!
//! Start with [shard], which is the engine and the clock of one input partition. A [worker] is a thread and
//! a member of the consumer group. It feeds its shards, and commits their events and their [state] in one
//! transaction with their offsets. Whatever is not committed is lost with the shard, and whoever gets the
//! partition next must [restore] it. [sharing] is what the shards tell each other.
//!
//! An [instance] prepares the [topics] and starts the workers, which have a [context] in common. [relay]
//! feeds the webhook, [control] writes what comes over HTTP, and [send] plays files into a topic. [following]
//! reads the other instances' events and marks for the HTTP side. They all make their clients with [client].

mod client;
mod context;
mod control;
mod dead_letter;
mod following;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod instance;
mod relay;
mod restore;
mod send;
mod settings;
mod shard;
mod sharing;
mod state;
mod topics;
mod worker;

pub use client::connection::{Connection, RESERVED_OPTIONS};
pub use client::oauth::{TokenEndpoint, Tokens};
pub use client::partitioner::Partitioner;
pub use control::KafkaControl;
pub use instance::run;
pub use send::Sender;
pub use settings::{Settings, ShareBy};
