//! Reads the topics for a worker's shards, and hands each record to those that it is for.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::Context as _;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};
use smallvec::SmallVec;

use crate::engine::WARMED;
use crate::feed::{Awaited, Decoder};
use crate::kafka::client::connection::{self, Consumer, check_permitted};
use crate::kafka::context::Context;
use crate::kafka::shard::{self, Shard};
use crate::kafka::sharing::watch_list;
use crate::kafka::state::format;
use crate::kafka::topics::Topic;
use crate::monitor::now;
use crate::proto::state::Batch;

pub type Shards = BTreeMap<u32, Shard>;

/// Each record counts for this much more than its key and value, since even an empty one can cause writes.
const RECORD_OVERHEAD: usize = 32;

#[derive(Debug, Default)]
pub struct Intake {
    /// Whether any fix came.
    pub heard: bool,
    pub bytes: usize,
    /// A record lacks this schema. The inbox is then ahead of its shards, and must be closed.
    pub awaited: Option<Awaited>,
}

pub struct Inbox {
    consumer: Consumer,
    paused: BTreeSet<u32>,
}

impl Inbox {
    /// Starts where the shards stand. A new set of shards gets a new inbox.
    pub fn new(shards: &Shards, context: &Context) -> anyhow::Result<Self> {
        let consumer = context.settings.connection.reader(&context.settings.group, "read_committed")?;
        let mut starts: BTreeMap<(&str, u32), i64> = BTreeMap::new();
        for shard in shards.values() {
            for (topic, window) in Topic::READ.into_iter().zip(&shard.windows) {
                let start =
                    starts.entry(context.topics.of_shard(topic, shard.partition)).or_insert(window.next);
                *start = window.next.min(*start);
            }
        }
        connection::assign(&consumer, starts)?;
        Ok(Self { consumer, paused: BTreeSet::new() })
    }

    /// Reads until `deadline`, or until it has `most_bytes`. After a [`KafkaError`], the shards must be
    /// restored.
    pub fn read(
        &mut self,
        shards: &mut Shards,
        decoder: &mut Decoder,
        deadline: Instant,
        most_bytes: usize,
        context: &Context,
    ) -> anyhow::Result<Intake> {
        let (wall, mut intake) = (now(), Intake::default());
        while let Some(mut wait) =
            deadline.checked_duration_since(Instant::now()).filter(|wait| wait.as_millis() > 0)
        {
            let mut messages: SmallVec<[BorrowedMessage; WARMED]> = SmallVec::new();
            for polled in std::iter::from_fn(|| self.consumer.poll(std::mem::take(&mut wait))).take(WARMED) {
                let Some(message) = polled.map(Some).or_else(|error| check(error).map(|()| None))? else {
                    continue;
                };
                intake.bytes += message.key_len() + message.payload_len() + RECORD_OVERHEAD;
                messages.push(message);
                if intake.bytes >= most_bytes {
                    break;
                }
            }
            // Records come in runs from one partition, and their keys are mostly their objects' ids.
            if let Some(shard) = messages.first().and_then(|first| shards.get(&(first.partition() as u32))) {
                shard.engine.lock().warm(messages.iter().filter_map(Message::key));
            }
            for message in &messages {
                if let Err(awaited) = prepare(message, decoder, context) {
                    return Ok(Intake { awaited: Some(awaited), ..intake });
                }
                intake.heard |= dispatch(message, shards, decoder, wall, context)?;
            }
            if intake.bytes >= most_bytes {
                break;
            }
        }
        Ok(intake)
    }

    /// Moves the shards past transaction markers, and holds back those that are far ahead.
    pub fn tend(&mut self, shards: &mut Shards, context: &Context) -> Result<(), KafkaError> {
        let positions = self.consumer.position()?;
        for shard in shards.values_mut() {
            for topic in Topic::READ {
                let (name, partition) = context.topics.of_shard(topic, shard.partition);
                if let Some(Offset::Offset(next)) =
                    positions.find_partition(name, partition as i32).map(|element| element.offset())
                {
                    shard.reaches(topic, next - 1);
                }
            }
            if shard.backlog.should_pause() != self.paused.contains(&shard.partition) {
                let input = connection::list([(
                    context.topics.name(Topic::Input),
                    shard.partition,
                    Offset::Invalid,
                )])?;
                if self.paused.remove(&shard.partition) {
                    self.consumer.resume(&input)?;
                } else {
                    self.paused.insert(shard.partition);
                    self.consumer.pause(&input)?;
                }
            }
        }
        Ok(())
    }

    /// Closing a consumer takes a while, which the worker can spend better.
    pub fn close(self) {
        std::thread::spawn(move || drop(self.consumer));
    }
}

fn check(error: KafkaError) -> anyhow::Result<()> {
    use RDKafkaErrorCode::{
        AutoOffsetReset, BadCompression, BadMessage, NotImplemented, UnknownPartition,
        UnknownTopicOrPartition,
    };
    check_permitted(&error)?;
    match (&error, error.rdkafka_error_code()) {
        (KafkaError::MessageConsumptionFatal(_), _) | (_, Some(AutoOffsetReset)) => return Err(error.into()),
        (
            _,
            Some(BadCompression | BadMessage | NotImplemented | UnknownPartition | UnknownTopicOrPartition),
        ) => {
            tracing::error!("some input cannot be read: {error}");
            std::thread::sleep(Duration::from_millis(100));
        }
        _ => tracing::debug!("reading: {error}"),
    }
    Ok(())
}

fn prepare(message: &BorrowedMessage, decoder: &mut Decoder, context: &Context) -> Result<(), Awaited> {
    let is_needed =
        context.settings.feed.registry.is_some() && message.topic() == context.topics.name(Topic::Input);
    if is_needed { shard::prepare(decoder, message) } else { Ok(()) }
}

fn dispatch<'a>(
    message: &BorrowedMessage,
    shards: &'a mut Shards,
    decoder: &mut Decoder,
    wall: i64,
    context: &Context,
) -> anyhow::Result<bool> {
    let Some(topic) = context.topics.find(message.topic()) else { return Ok(false) };
    let (partition, offset) = (message.partition() as u32, message.offset());
    let readers =
        shards.range_mut(if context.topics.count(topic) == 1 { 0..=u32::MAX } else { partition..=partition });
    let readers = readers.map(|(_, shard)| shard);
    let reached = |shard: &'a mut Shard| shard.reaches(topic, offset).then_some(shard);
    match topic {
        Topic::Input => {
            readers.filter_map(reached).for_each(|shard| shard.read(message, decoder, wall, context))
        }
        Topic::WatchList => {
            let change = watch_list::decode(message, &context.shared.model);
            readers
                .filter_map(reached)
                .for_each(|shard| change.iter().for_each(|change| shard.read_watch(change)));
        }
        _ => {
            let batch = format::decode(message.payload().unwrap_or_default());
            let batch: Batch = batch.with_context(|| {
                format!("cannot read {}[{partition}] at offset {offset}", message.topic())
            })?;
            readers.for_each(|shard| shard.read_batch(&batch, (topic, offset), context));
            return Ok(!batch.fixes.is_empty());
        }
    }
    Ok(true)
}
