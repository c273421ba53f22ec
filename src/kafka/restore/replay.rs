//! Rebuilds shards from their last commit: state from the state topic, necklaces from the input.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use anyhow::Context as _;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::plan::RestorePlan;
use super::review::Reread;
use crate::engine::StoredFix;
use crate::engine::time::MILLISECOND;
use crate::feed::{Decoder, Dropped};
use crate::kafka::client::connection::{self, Consumer, TIMEOUT};
use crate::kafka::context::Context;
use crate::kafka::settings::Settings;
use crate::kafka::shard::{self, Shard};
use crate::kafka::sharing::watch_list;
use crate::kafka::state::format::{self, Commit};
use crate::kafka::state::refused::RefusalKind;
use crate::kafka::state::stored::Stored;
use crate::kafka::topics::Topic;
use crate::monitor::now;
use crate::proto::state::Batch;

/// By partition of a topic: the offsets from one up to another.
type Spans = HashMap<(Topic, u32), [i64; 2]>;

/// An error that holds a [`KafkaError`] is worth another try. Any other is for the operator.
pub fn restore(
    context: &Context,
    partitions: &[u32],
    cancelled: &dyn Fn() -> bool,
) -> anyhow::Result<Vec<Shard>> {
    let (Settings { connection, group, .. }, topics) = (&context.settings, &context.topics);
    let consumer = connection.reader(group, "read_committed")?;

    // This waits for a former owner's transaction to end. After it, only the true ends of the logs
    // will do: the last stable offset may be held back by a dead writer's open transaction.
    let inputs = partitions.iter().map(|&partition| (topics.name(Topic::Input), partition, Offset::Invalid));
    let commits = consumer.committed_offsets(connection::list(inputs)?, TIMEOUT)?;
    let extents = extents(&connection.reader(group, "read_uncommitted")?, partitions, context)?;

    let mut records: HashMap<u32, BTreeMap<Vec<u8>, Vec<u8>>> = HashMap::new();
    let states =
        extents.iter().filter(|((topic, _), _)| *topic == Topic::State).map(|(&key, &span)| (key, span));
    read(&consumer, states.collect(), context, cancelled, |_, message| {
        let (records, key) =
            (records.entry(message.partition() as u32).or_default(), message.key().unwrap_or_default());
        match message.payload() {
            Some(value) => records.insert(key.to_vec(), value.to_vec()),
            None => records.remove(key),
        };
        Ok(())
    })?;

    let mut plans = Vec::new();
    for ((&partition, commit), offset) in
        partitions.iter().zip(commits.elements()).zip(connection::offsets(&commits)?)
    {
        let stored = Stored::decode(records.remove(&partition).unwrap_or_default());
        let stored =
            stored.with_context(|| format!("cannot read {}[{partition}]", topics.name(Topic::State)))?;
        let commit = offset.map(|offset| Commit::new(offset, commit.metadata()));
        plans.push(RestorePlan::new(
            partition,
            stored,
            commit,
            Topic::READ.map(|topic| extents[&key(topic, partition, context)]),
            context,
        )?);
    }
    replay(&consumer, &mut plans, &extents, context, cancelled)?;
    plans.into_iter().map(|plan| plan.finish(context)).collect()
}

fn key(topic: Topic, partition: u32, context: &Context) -> (Topic, u32) {
    (topic, context.topics.partition_for(topic, partition))
}

/// The first and last offsets of everything that the shards read.
fn extents(consumer: &Consumer, partitions: &[u32], context: &Context) -> Result<Spans, KafkaError> {
    let topics = Topic::READ.into_iter().chain([Topic::State]);
    let spans: Spans = topics
        .flat_map(|topic| partitions.iter().map(move |&partition| (key(topic, partition, context), [0; 2])))
        .collect();
    let named: Vec<(&str, u32)> =
        spans.keys().map(|&(topic, partition)| (context.topics.name(topic), partition)).collect();
    let [first, last] =
        [Offset::Beginning, Offset::End].map(|edge| connection::edges(consumer, &named, edge, TIMEOUT));
    Ok(spans.keys().copied().zip(first?.into_iter().zip(last?).map(Into::into)).collect())
}

/// Gives `take` the committed records in some spans.
fn read(
    consumer: &Consumer,
    mut spans: Spans,
    context: &Context,
    cancelled: &dyn Fn() -> bool,
    mut take: impl FnMut(Topic, &BorrowedMessage) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let topics = &context.topics;
    spans.retain(|_, [from, to]| from < to);
    connection::assign(
        consumer,
        spans.iter().map(|(&(topic, partition), &[from, _])| ((topics.name(topic), partition), from)),
    )?;
    while !spans.is_empty() {
        for polled in std::iter::from_fn(|| consumer.poll(Duration::from_millis(10))).take(2000) {
            let message = match polled {
                Err(error) if connection::is_disconnection(&error) => continue,
                polled => polled?,
            };
            let Some(topic) = topics.find(message.topic()) else { continue };
            if spans.get(&(topic, message.partition() as u32)).is_some_and(|&[_, to]| message.offset() < to) {
                take(topic, &message)?;
            }
        }
        // Transaction markers take up offsets, so the last record need not reach the end.
        for element in consumer.position()?.elements() {
            let Some(key) = topics.find(element.topic()).map(|topic| (topic, element.partition() as u32))
            else {
                continue;
            };
            if matches!((element.offset(), spans.get(&key)), (Offset::Offset(next), Some(&[_, to])) if next >= to)
            {
                spans.remove(&key);
                consumer.incremental_unassign(&connection::list([(
                    element.topic(),
                    key.1,
                    Offset::Invalid,
                )])?)?;
            }
        }
        if cancelled() {
            return Err(KafkaError::Canceled.into());
        }
    }
    Ok(())
}

/// Loads the watch list, and then the fixes, as they were at each plan's checkpoint.
fn replay(
    consumer: &Consumer,
    plans: &mut [RestorePlan],
    extents: &Spans,
    context: &Context,
    cancelled: &dyn Fn() -> bool,
) -> anyhow::Result<()> {
    let (model, settings) = (&*context.shared.model, &context.settings);
    let spans = |topics: &[Topic]| {
        let mut spans = Spans::new();
        for (plan, &topic) in plans.iter().flat_map(|plan| topics.iter().map(move |topic| (plan, topic))) {
            let (key, window) = (key(topic, plan.partition, context), &plan.windows[topic as usize]);
            let start =
                if topic == Topic::WatchList { extents[&key][0] } else { plan.starts[topic as usize] };
            let start = plan
                .expected
                .filter(|_| topic == Topic::Input)
                .map_or(start, |landmark| start.min(landmark.offset));
            let span = spans.entry(key).or_insert([start, window.next]);
            *span = [span[0].min(start), span[1].max(window.next)];
        }
        spans
    };
    let (watch_list, fixes) = (spans(&[Topic::WatchList]), spans(&Topic::READ[..3]));
    read(consumer, watch_list, context, cancelled, |topic, message| {
        let change = watch_list::decode(message, model);
        let applied = plans.iter_mut().filter(|plan| message.offset() < plan.windows[topic as usize].next);
        applied.for_each(|plan| plan.watch(change.as_slice()));
        Ok(())
    })?;

    plans.iter_mut().try_for_each(|plan| plan.load_archive(context))?;
    let (mut decoder, wall) = (Decoder::new(&settings.feed), now());
    read(consumer, fixes, context, cancelled, |topic, message| {
        let offset = message.offset();
        let batch: Option<Batch> = (topic != Topic::Input)
            .then(|| format::decode(message.payload().unwrap_or_default()))
            .transpose()?;
        for plan in plans.iter_mut() {
            let span = plan.starts[topic as usize]..plan.windows[topic as usize].next;
            if key(topic, plan.partition, context).1 != message.partition() as u32 {
                continue;
            }
            plan.expected.take_if(|expected| {
                topic == Topic::Input && expected.offset == offset && *expected == shard::landmark(message)
            });
            if !span.contains(&offset) {
                continue;
            }
            if let Some(batch) = &batch {
                let fixes = if batch.source == plan.partition { &[] } else { &batch.fixes[..] };
                for stored in fixes {
                    let (id, stored_fix) = (stored.id.as_str(), format::load_fix(stored));
                    if !plan.rewinds.has_discarded((topic, offset), stored_fix.time) {
                        plan.load(
                            Reread { topic, position: (offset, 0), id, stored_fix, refusal: None },
                            context,
                        );
                    }
                }
                let written =
                    message.timestamp().to_millis().map_or(wall, |millis| millis.saturating_mul(MILLISECOND));
                plan.windows[topic as usize].recall_record(offset, 0, [written, wall]);
                continue;
            }
            while shard::prepare(&mut decoder, message).is_err() {
                if cancelled() {
                    return Err(KafkaError::Canceled.into());
                }
            }
            let (written, digest) = shard::decode(&mut decoder, message, |index, outcome| {
                let Some(fix) = outcome.as_ref().map_or_else(Dropped::remnant, |fix| Some(*fix)) else {
                    return;
                };
                let (position, stored_fix) = ((offset, index), StoredFix::new(&fix, model.surface));
                let refusal = plan
                    .stored
                    .refused
                    .refusal(position)
                    .or(outcome.is_err().then_some(RefusalKind::Dropped));
                plan.load(Reread { topic, position, id: fix.id, stored_fix, refusal }, context);
            });
            plan.windows[topic as usize].recall_record(offset, digest, [written.unwrap_or(wall), wall]);
        }
        Ok(())
    })
}
