//! A worker's place in the consumer group. This consumer reads nothing: a shard's position comes from
//! its checkpoint, and it reads more topics than the input.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use rdkafka::client::OAuthToken;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata, Rebalance};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::{ClientContext, Offset};

use crate::kafka::client::connection::{self, Reporter, check_permitted};
use crate::kafka::context::Context;
use crate::kafka::topics::{Topic, partitions_of};

/// The worker does nothing else while it waits for an answer.
const PATIENCE: Duration = Duration::from_secs(1);
/// The most events that one poll takes. An unreachable broker causes about forty a second.
const MOST_EVENTS: usize = 10_000;

#[derive(Debug)]
pub enum Change {
    Assigned(Vec<u32>),
    Revoked(Vec<u32>),
}

struct Listener {
    reporter: Reporter,
    changes: Mutex<Vec<Change>>,
    /// A poll that only calls the listener returns nothing, just like one that finds no event.
    was_called: AtomicBool,
}

impl ClientContext for Listener {
    const ENABLE_REFRESH_OAUTH_TOKEN: bool = true;

    fn generate_oauth_token(&self, config: Option<&str>) -> Result<OAuthToken, Box<dyn Error>> {
        self.was_called.store(true, Relaxed);
        self.reporter.generate_oauth_token(config)
    }

    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.was_called.store(true, Relaxed);
        self.reporter.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.reporter.error(error, reason);
    }
}

impl ConsumerContext for Listener {
    fn post_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        self.was_called.store(true, Relaxed);
        let (list, change): (_, fn(Vec<u32>) -> Change) = match rebalance {
            Rebalance::Assign(list) => {
                // Should this fail, the records that it fetches are only wasted.
                consumer.pause(list).ok();
                (list, Change::Assigned)
            }
            Rebalance::Revoke(list) => (list, Change::Revoked),
            Rebalance::Error(error) => return tracing::warn!("a rebalance failed: {error}"),
        };
        self.changes
            .lock()
            .push(change(list.elements().iter().map(|element| element.partition() as u32).collect()));
    }
}

pub struct Membership(BaseConsumer<Listener>);

impl Membership {
    pub fn join(context: &Context) -> anyhow::Result<Self> {
        let settings = &context.settings;
        let session = settings.session_timeout.as_millis();
        let own = [
            ("group.id", settings.group.as_str()),
            ("group.protocol", "classic"),
            ("partition.assignment.strategy", "cooperative-sticky"),
            ("session.timeout.ms", &session.to_string()),
            // A member learns of a rebalance at its next heartbeat.
            ("heartbeat.interval.ms", &(session / 10).min(250).to_string()),
            ("enable.auto.commit", "false"),
            ("auto.offset.reset", "latest"),
            ("isolation.level", "read_uncommitted"),
        ];
        let (changes, was_called) = Default::default();
        let listener = Listener { reporter: settings.connection.reporter(), changes, was_called };
        let consumer: BaseConsumer<Listener> = settings.connection.create(&own, listener)?;
        consumer.subscribe(&[context.topics.name(Topic::Input)])?;
        Ok(Self(consumer))
    }

    /// What has changed since the last call. The group waits for it before it gives a partition to another.
    ///
    /// A rebalance waits in one queue with librdkafka's errors and log lines, so the queue is emptied.
    pub fn poll(&self) -> anyhow::Result<Vec<Change>> {
        for _ in 0..MOST_EVENTS {
            match self.0.poll(Duration::ZERO) {
                Some(Err(error @ KafkaError::MessageConsumptionFatal(_))) => {
                    anyhow::bail!("the consumer group cannot be joined: {error}")
                }
                Some(Err(error))
                    if error.rdkafka_error_code()
                        == Some(rdkafka::error::RDKafkaErrorCode::InvalidSessionTimeout) =>
                {
                    anyhow::bail!("the broker does not allow that --session-timeout")
                }
                Some(Err(error)) => check_permitted(&error)?,
                None if !self.0.context().was_called.swap(false, Relaxed) => break,
                _ => {}
            }
        }
        Ok(std::mem::take(&mut self.0.context().changes.lock()))
    }

    /// Proof of membership for a transaction. A member that has been put out of the group has blank
    /// metadata, which the broker would let through, so the check must come after the copy.
    pub fn proof(&self) -> Option<ConsumerGroupMetadata> {
        self.0.group_metadata().filter(|_| !self.0.assignment_lost())
    }

    /// The ends of partitions, with whatever their producers have not yet committed.
    pub fn ends(&self, partitions: &[(&str, u32)]) -> KafkaResult<Vec<i64>> {
        connection::edges(&self.0, partitions, Offset::End, PATIENCE)
    }

    /// The group's offsets in some partitions, or their first offsets where it has none.
    pub fn committed(&self, partitions: &[(&str, u32)]) -> KafkaResult<Vec<i64>> {
        let question = connection::list(
            partitions.iter().map(|&(topic, partition)| (topic, partition, Offset::Invalid)),
        )?;
        let commits = connection::offsets(&self.0.committed_offsets(question, PATIENCE)?)?;
        let firsts = connection::edges(&self.0, partitions, Offset::Beginning, PATIENCE)?;
        Ok(commits.into_iter().zip(firsts).map(|(commit, first)| commit.unwrap_or(first)).collect())
    }

    /// How many partitions a topic has now. Left to itself, librdkafka looks only every five minutes.
    pub fn partitions(&self, topic: &str) -> Option<u32> {
        partitions_of(&self.0.fetch_metadata(Some(topic), PATIENCE).ok()?, topic)
    }
}
