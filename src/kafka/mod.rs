//! The monitor on Kafka.
//!
//! Each input partition has a [shard]: an engine and a clock. A [worker] is a thread and a member of
//! the consumer group. It feeds its shards, and commits what they put in their [outbox]es in one
//! [transaction] with their offsets. Whatever is not committed is lost with the shard, and whoever
//! gets the partition next [restores](restore) it from what was.

mod archive;
mod budget;
mod client;
mod committer;
mod control;
mod dead_letter;
mod feed_time;
mod format;
#[cfg(test)]
mod format_1;
mod inbox;
mod loss;
mod marks;
mod membership;
mod outbox;
mod partitioner;
mod plan;
mod refused;
mod relay;
mod restore;
mod review;
mod rewinds;
mod send;
mod settings;
mod shard;
mod stored;
mod topics;
mod trail;
mod transaction;
mod watch_list;
mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

pub use client::{Connection, RESERVED_OPTIONS};
pub use control::KafkaControl;
pub use partitioner::Partitioner;
pub use send::Sender;
pub use settings::Settings;

use crate::monitor::{Hub, Webhook};

/// How long the workers get to commit and leave the group. What they leave undone is done again.
const DRAINING: Duration = Duration::from_secs(20);

/// What all of an instance's threads know.
struct Context {
    settings: Settings,
    topics: topics::Topics,
    hub: Arc<Hub>,
}

/// Runs until the hub stops.
pub fn run(settings: Settings, webhook: Option<Webhook>, hub: &Arc<Hub>) -> anyhow::Result<()> {
    hub.set_hindrance(0, Some("waiting for the broker and the topics"));
    let Some(topics) = topics::prepare(&settings, hub)? else { return Ok(()) };
    hub.partitions.store(topics.partitions, Relaxed);
    let workers = settings.threads.min(topics.partitions as usize);
    tracing::info!(
        group = settings.group,
        partitions = topics.partitions,
        workers,
        "reading {}",
        settings.input_topic
    );

    let context = Arc::new(Context { settings, topics, hub: hub.clone() });
    let mut threads = Vec::new();
    for number in 0..workers {
        hub.set_hindrance(number, Some("joining the group"));
        let context = context.clone();
        threads.push(
            std::thread::Builder::new()
                .name(format!("worker-{number}"))
                .spawn(move || worker::run(&context, number))?,
        );
    }
    if let Some(webhook) = webhook {
        threads.push(
            std::thread::Builder::new()
                .name("webhook".into())
                .spawn(move || relay::run(&context, &webhook))?,
        );
    }

    while hub.wait(Duration::from_millis(100)) && !threads.iter().any(|thread| thread.is_finished()) {}
    hub.shut_down();
    let deadline = Instant::now() + DRAINING;
    while Instant::now() < deadline && !threads.iter().all(|thread| thread.is_finished()) {
        std::thread::sleep(Duration::from_millis(10));
    }
    threads.into_iter().try_for_each(|thread| {
        if thread.is_finished() {
            return thread.join().unwrap_or_else(|_| Err(anyhow::anyhow!("a worker failed")));
        }
        tracing::warn!("stopping without the broker's answer; what was not committed will be done again");
        Ok(())
    })
}
