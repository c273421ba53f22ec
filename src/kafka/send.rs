//! Writes fixes to a topic, each keyed by its id.

use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use rdkafka::producer::{BaseRecord, Producer as _};

use super::client::connection::Connection;
use super::client::partitioner::Partitioner;
use super::topics;
use super::worker::transaction::{Producer, drain, enqueue};

const PATIENCE: Duration = Duration::from_secs(30);

pub struct Sender {
    producer: Producer,
    topic: String,
}

impl Sender {
    /// Creates the topic if need be, in this shape: its partitions and replicas.
    pub fn new(
        connection: &Connection,
        topic: &str,
        shape: (u32, i32),
        partitioner: Partitioner,
    ) -> anyhow::Result<Self> {
        let (consumer, started) = (connection.reader("alibi-send", "read_committed")?, Instant::now());
        loop {
            let Some(metadata) = connection.wait_for_broker(&consumer, || started.elapsed() < PATIENCE)?
            else {
                if let Some(failure) = connection.tokens.as_ref().and_then(|tokens| tokens.lack()) {
                    return Err(failure.into());
                }
                bail!("cannot reach a Kafka broker at {}", connection.brokers);
            };
            if topics::partitions_of(&metadata, topic).is_some() {
                break;
            }
            topics::create(connection, topic, shape, &[])?;
            std::thread::sleep(Duration::from_millis(100));
        }
        let own = [
            ("enable.idempotence", "true"),
            ("partitioner", partitioner.option()),
            ("compression.type", "lz4"),
            ("message.timeout.ms", "120000"),
        ];
        Ok(Self { producer: connection.create(&own, connection.reporter())?, topic: topic.into() })
    }

    pub fn send(&self, id: &str, message: &[u8]) -> anyhow::Result<()> {
        enqueue(&self.producer, BaseRecord::to(&self.topic).key(id.as_bytes()).payload(message))
            .context("cannot send a fix")?;
        self.check()
    }

    fn check(&self) -> anyhow::Result<()> {
        let undelivered = self.producer.context().undelivered.lock().take();
        undelivered.map_or(Ok(()), Err).with_context(|| format!("a fix was not delivered to {}", self.topic))
    }

    /// Waits until the broker has everything.
    pub fn finish(self) -> anyhow::Result<()> {
        drain(&self.producer, Instant::now() + Duration::from_secs(3600));
        self.check()
    }
}
