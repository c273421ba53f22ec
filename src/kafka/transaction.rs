//! Writes shards' outboxes and offsets, all or nothing.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::{BaseRecord, Producer as _, ThreadedProducer};
use rdkafka::{Offset, TopicPartitionList};

use super::Context;
use super::client::{MAX_MESSAGE_BYTES, Reporter};
use super::outbox::Record;
use super::shard::Shard;
use super::topics::Topic;

pub type Producer = ThreadedProducer<Reporter>;

/// For one try of a call that can be repeated.
const SLICE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub enum Failure {
    /// Nothing was written, so the same can be tried again. A rebalance does this.
    Aborted(KafkaError),
    /// It may or may not have been written. The producer is spent, and only a restore can tell.
    Unknown(KafkaError),
}

pub struct Transactor {
    producer: Producer,
    timeout: Duration,
}

/// Queues a record, waiting while the queue is full. Delivery reports come to the [`Reporter`].
pub fn enqueue(producer: &Producer, mut record: BaseRecord<[u8], [u8]>) -> KafkaResult<()> {
    loop {
        match producer.send(record) {
            Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), returned)) => record = returned,
            outcome => return outcome.map_err(|(error, _)| error),
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Waits until every record is delivered or has timed out. The crate's `flush` takes 100 ms or more.
pub fn drain(producer: &Producer, deadline: Instant) {
    while producer.in_flight_count() > 0 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_micros(200));
    }
}

impl Transactor {
    /// A transaction that takes longer than `timeout` is aborted by the broker.
    pub fn new(context: &Context, worker: usize, timeout: Duration) -> anyhow::Result<Self> {
        let settings = &context.settings;
        let (id, millis) = (
            format!("{}-{}-{worker}", settings.group, settings.instance_id),
            timeout.as_millis().to_string(),
        );
        let own = [
            ("transactional.id", id.as_str()),
            ("transaction.timeout.ms", &millis),
            ("partitioner", "murmur2_random"),
            ("compression.type", "lz4"),
            ("message.max.bytes", MAX_MESSAGE_BYTES),
            ("linger.ms", "1"),
            // A transaction that follows another closely is told to try again.
            ("retry.backoff.ms", "5"),
        ];
        Ok(Self { producer: settings.connection.create(&own, Reporter::default())?, timeout })
    }

    /// One try at getting ready, which also ends what a predecessor with the same id left open.
    pub fn initialise(&self) -> KafkaResult<()> {
        self.producer.init_transactions(SLICE)
    }

    /// The broker accepts the offsets only from a current member of the group, which fences a
    /// former owner. So every shard's offset is sent, even if it has not moved.
    pub fn commit(
        &self,
        shards: &[&Shard],
        membership: ConsumerGroupMetadata,
        context: &Context,
    ) -> Result<(), Failure> {
        let deadline = Instant::now() + self.timeout;
        self.producer.begin_transaction().map_err(Failure::Unknown)?;
        let written = shards
            .iter()
            .flat_map(|shard| &shard.outbox.records)
            .try_for_each(|record| self.send(record, context));
        let written = match written.and_then(|()| offsets(shards, context)) {
            Ok(offsets) => self.send_offsets(offsets, membership, deadline)?,
            Err(error) => Err(error),
        };
        drain(&self.producer, deadline);
        let error = match written.map(|()| repeat(deadline, || self.producer.commit_transaction(SLICE))) {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) if !matches!(&error, KafkaError::Transaction(cause) if cause.txn_requires_abort()) =>
            {
                return Err(Failure::Unknown(error));
            }
            Ok(Err(error)) | Err(error) => self.producer.context().undelivered.lock().take().unwrap_or(error),
        };
        match repeat(deadline, || self.producer.abort_transaction(SLICE)) {
            Ok(()) if Instant::now() < deadline => Err(Failure::Aborted(error)),
            _ => Err(Failure::Unknown(error)),
        }
    }

    /// librdkafka can stay in this call for ever, whatever its timeout, with a producer that has lived
    /// through a broker's restart. So it is made on a thread that can be left behind.
    fn send_offsets(
        &self,
        offsets: TopicPartitionList,
        membership: ConsumerGroupMetadata,
        deadline: Instant,
    ) -> Result<KafkaResult<()>, Failure> {
        let (producer, (sender, receiver)) = (self.producer.clone(), mpsc::channel());
        let call = move || {
            sender
                .send(repeat(deadline, || producer.send_offsets_to_transaction(&offsets, &membership, SLICE)))
        };
        let answer = std::thread::Builder::new()
            .spawn(call)
            .ok()
            .and_then(|_| receiver.recv_timeout(self.timeout + SLICE).ok());
        answer.ok_or(Failure::Unknown(KafkaError::ConsumerCommit(RDKafkaErrorCode::OperationTimedOut)))
    }

    fn send(
        &self,
        Record { topic, partition, key, value, headers }: &Record,
        context: &Context,
    ) -> KafkaResult<()> {
        let (partition, key, payload) =
            (partition.map(|partition| partition as i32), key.as_deref(), value.as_deref());
        enqueue(
            &self.producer,
            BaseRecord {
                partition,
                key,
                payload,
                headers: headers.clone(),
                ..BaseRecord::to(context.topics.name(*topic))
            },
        )
    }
}

fn offsets(shards: &[&Shard], context: &Context) -> KafkaResult<TopicPartitionList> {
    let mut offsets = TopicPartitionList::new();
    for shard in shards {
        let mut element = offsets.add_partition(context.topics.name(Topic::Input), shard.partition as i32);
        element.set_offset(Offset::Offset(shard.trails[Topic::Input as usize].next))?;
        element.set_metadata(shard.position().metadata());
    }
    Ok(offsets)
}

pub fn is_retriable(error: &KafkaError) -> bool {
    matches!(error, KafkaError::Flush(_))
        || matches!(error, KafkaError::Transaction(cause) if cause.is_retriable())
}

fn repeat(deadline: Instant, call: impl Fn() -> KafkaResult<()>) -> KafkaResult<()> {
    loop {
        match call() {
            Err(error) if is_retriable(&error) && Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(5))
            }
            outcome => return outcome,
        }
    }
}
