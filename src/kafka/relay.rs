//! Feeds the webhook from committed events, in a consumer group of its own. An event's offset is
//! committed only after the receiver has accepted it or it has been put aside in a topic. Until then
//! its own topic holds it.

use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Context as _;
use futures_executor::block_on;
use rdkafka::client::OAuthToken;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext, Rebalance};
use rdkafka::error::KafkaError;
use rdkafka::message::{BorrowedMessage, Header, OwnedHeaders};
use rdkafka::producer::{FutureProducer, FutureRecord};
use rdkafka::{ClientContext, Message, Offset};

use super::client::connection::{Reporter, TIMEOUT, check_permitted, list};
use super::context::Context;
use super::settings::Settings;
use super::topics::{self, Topic};
use crate::engine::SilenceChange;
use crate::monitor::{Delivery, Post, Webhook};
use crate::output::{Encoding, published};

const POLL: Duration = Duration::from_millis(100);
const CAPACITY: usize = Delivery::<Origin>::CAPACITY;

#[derive(serde::Deserialize)]
struct Heading {
    r#type: String,
    id: String,
    revision: Option<u32>,
    follows: Option<String>,
    counterpart: Option<String>,
}

/// Where an event is in Kafka.
struct Origin {
    partition: (Topic, i32),
    offset: i64,
}

/// Notes rebalances, which happen inside `poll`.
struct Member {
    reporter: Reporter,
    has_rebalanced: AtomicBool,
}

impl ClientContext for Member {
    const ENABLE_REFRESH_OAUTH_TOKEN: bool = true;

    fn generate_oauth_token(&self, config: Option<&str>) -> Result<OAuthToken, Box<dyn Error>> {
        self.reporter.generate_oauth_token(config)
    }

    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.reporter.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.reporter.error(error, reason);
    }
}

impl ConsumerContext for Member {
    fn post_rebalance(&self, _: &BaseConsumer<Self>, _: &Rebalance<'_>) {
        self.has_rebalanced.store(true, Relaxed);
    }
}

pub fn run(context: &Context, webhook: &Webhook) -> anyhow::Result<()> {
    let Context { settings, topics, shared, .. } = context;
    let own = [
        ("group.id", &format!("{}-webhook", settings.group)[..]),
        // These are eager: a rebalance takes away every partition, and so every pending event.
        ("partition.assignment.strategy", "range,roundrobin"),
        ("isolation.level", "read_committed"),
        ("auto.offset.reset", "earliest"),
        ("enable.auto.offset.store", "false"),
        ("auto.commit.interval.ms", "1000"),
        ("session.timeout.ms", &settings.session_timeout.as_millis().to_string()),
        ("heartbeat.interval.ms", &(settings.session_timeout.as_millis() / 10).to_string()),
    ];
    let member = Member { reporter: settings.connection.reporter(), has_rebalanced: AtomicBool::new(false) };
    let consumer: BaseConsumer<Member> = settings.connection.create(&own, member)?;
    let read = [Topic::Output, Topic::Silences].into_iter().filter(|topic| topic.is_used(settings));
    consumer.subscribe(&read.map(|topic| topics.name(topic)).collect::<Vec<&str>>())?;
    let (mut delivery, mut producer) = (Delivery::new(webhook), None);
    // By partition, the offset after the last record that was read.
    let mut positions = HashMap::new();
    // It is unknown after a rebalance, since a partition's pause can outlast one.
    let mut is_paused = None;
    while !shared.is_stopping() {
        let polled = consumer.poll(delivery.idle_time(POLL));
        if consumer.context().has_rebalanced.swap(false, Relaxed) {
            (delivery, is_paused) = (Delivery::new(webhook), None);
        }
        let mut advanced = Vec::new();
        match polled {
            Some(Ok(message)) => {
                let topic = topics.find(message.topic()).unwrap_or(Topic::Output);
                let (partition, offset) = ((topic, message.partition()), message.offset());
                positions.insert(partition, offset + 1);
                match to_post(&message, topic, context) {
                    Some(post) => delivery.push(post, Origin { partition, offset }),
                    None => advanced.push(partition),
                }
            }
            Some(Err(error)) => check_permitted(&error)?,
            None => {}
        }
        let finished =
            delivery.step(|post, origin, cause| put_aside(&mut producer, settings, post, origin, cause));
        advanced.extend(finished.map(|origin| origin.partition));
        for partition in advanced {
            let oldest = delivery.pending().find(|(_, origin)| origin.partition == partition);
            let offset = oldest.map_or(positions[&partition], |(_, origin)| origin.offset);
            let (topic, number) = (topics.name(partition.0), partition.1 as u32);
            // This fails only if the partition has moved, and its new owner then delivers the event again.
            consumer.store_offsets(&list([(topic, number, Offset::Offset(offset))])?).ok();
        }

        // A pause discards what was fetched ahead, so it lasts until there is room for many events.
        let is_full =
            delivery.pending().len() >= if is_paused == Some(true) { CAPACITY / 2 } else { CAPACITY };
        if is_paused != Some(is_full) {
            let assigned = consumer.assignment()?;
            if is_full { consumer.pause(&assigned) } else { consumer.resume(&assigned) }?;
            is_paused = Some(is_full);
        }
    }
    Ok(())
}

/// `None` if the record is not for the webhook.
fn to_post(
    message: &BorrowedMessage<'_>,
    topic: Topic,
    Context { settings, shared, .. }: &Context,
) -> Option<Post> {
    let (value, surface) = (message.payload().unwrap_or_default(), shared.model.surface);
    let converted = match topic {
        _ if value.starts_with(b"{") => None,
        Topic::Silences => published::silence(value).map(|event| Encoding::Json.silence(&event, surface)),
        _ => published::encounter(value).map(|event| Encoding::Json.event(&event, surface)),
    };
    let body = converted.unwrap_or_else(|| value.to_vec());
    let heading = serde_json::from_slice::<Heading>(&body).ok();
    match heading.filter(|heading| heading.id.bytes().all(|byte| byte.is_ascii_hexdigit())) {
        Some(Heading { r#type, id, revision: Some(revision), follows, .. }) => {
            settings.webhook_events.include(&r#type, follows.is_some()).then(|| Post::new(id, revision, body))
        }
        Some(Heading { r#type, id, counterpart, .. }) if SilenceChange::NAMES.contains(&&*r#type) => {
            let is_chosen = settings.webhook_events.include(&r#type, false);
            is_chosen.then(|| Post::of_silence(id, &r#type, counterpart.as_deref(), body))
        }
        _ => {
            let (partition, offset) = (message.partition(), message.offset());
            tracing::warn!(
                partition,
                offset,
                "a record of the {} topic is not an event",
                if topic == Topic::Silences { "silence" } else { "output" }
            );
            None
        }
    }
}

/// Writes a refused event to its topic, and waits for the broker's answer. Most monitors never need
/// the topic or the producer, so both are made at first use, and again after a failure.
fn put_aside(
    kept_producer: &mut Option<FutureProducer<Reporter>>,
    settings: &Settings,
    post: &Post,
    origin: &Origin,
    cause: &str,
) -> anyhow::Result<()> {
    let (connection, topic) = (&settings.connection, format!("{}-webhook-refused", settings.group));
    let producer = match kept_producer.take() {
        Some(producer) => producer,
        None => {
            // A user who may not create topics is refused even if this one exists, so the write decides.
            if let Err(error) = topics::create(connection, &topic, (1, settings.replication_factor), &[]) {
                tracing::warn!("{error:#}");
            }
            let timeout = TIMEOUT.as_millis().to_string();
            connection.create(&[("acks", "all"), ("message.timeout.ms", &timeout)], connection.reporter())?
        }
    };
    let headers = [
        ("alibi-cause", cause),
        ("alibi-topic", &origin.partition.0.name(settings)),
        ("alibi-partition", &origin.partition.1.to_string()),
        ("alibi-offset", &origin.offset.to_string()),
    ]
    .into_iter()
    .fold(OwnedHeaders::new(), |headers, (key, value)| headers.insert(Header { key, value: Some(value) }));
    let record = FutureRecord::to(&topic).key(&post.id).payload(&post.body).headers(headers);
    let report = block_on(producer.send_result(record).map_err(|(error, _)| error)?)?;
    report.map_err(|(error, _)| error).with_context(|| format!("cannot write to {topic}"))?;
    *kept_producer = Some(producer);
    Ok(())
}
