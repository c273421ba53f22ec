//! Changes that come over HTTP go through the topics, so that they last and reach every instance.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Context;
use futures_executor::block_on;
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{FutureProducer, FutureRecord};
use smol_str::SmolStr;

use super::client::connection::Reporter;
use super::settings::Settings;
use super::sharing::watch_list;
use super::topics::{self, Topic};
use crate::engine::InputFix;
use crate::feed::{Dropped, Format, OWN_ENCODING_HEADER};
use crate::monitor::{Control, MarkStore};
use crate::output::{Encoding, Mark};

pub struct KafkaControl {
    producer: FutureProducer<Reporter>,
    settings: Settings,
    has_marks_topic: AtomicBool,
}

impl KafkaControl {
    pub fn new(settings: &Settings) -> anyhow::Result<Self> {
        let own = [
            ("enable.idempotence", "true"),
            ("partitioner", settings.partitioner.option()),
            ("message.timeout.ms", "10000"),
        ];
        Ok(Self {
            producer: settings.connection.create(&own, settings.connection.reporter())?,
            settings: settings.clone(),
            has_marks_topic: AtomicBool::new(false),
        })
    }

    /// Waits until the broker has them all.
    fn write<'a>(
        &self,
        name: &str,
        records: impl Iterator<Item = (&'a str, Option<Vec<u8>>)>,
    ) -> anyhow::Result<()> {
        let mut deliveries = Vec::new();
        for (key, value) in records {
            let headers = (name == self.settings.input_topic)
                .then(|| OwnedHeaders::new().insert(Header { key: OWN_ENCODING_HEADER, value: Some("1") }));
            let record =
                FutureRecord { key: Some(key), payload: value.as_deref(), headers, ..FutureRecord::to(name) };
            deliveries.push(self.producer.send_result(record).map_err(|(error, _)| error)?);
        }
        deliveries.into_iter().try_for_each(|delivery| {
            block_on(delivery)?
                .map(drop)
                .map_err(|(error, _)| error)
                .with_context(|| format!("cannot write to {name}"))
        })
    }
}

impl Control for KafkaControl {
    fn post(&self, fixes: &[InputFix]) -> anyhow::Result<Vec<(usize, Dropped)>> {
        let feed = &self.settings.feed;
        let encoding =
            if feed.format == Some(Format::Protobuf) { Encoding::Protobuf } else { Encoding::Json };
        self.write(
            &self.settings.input_topic,
            fixes.iter().map(|fix| (fix.id, Some(encoding.fix(fix, feed.surface)))),
        )
        .map(|()| Vec::new())
    }

    fn watch(&self, pattern: &str, rules: Option<&[SmolStr]>) -> anyhow::Result<()> {
        self.write(
            &Topic::WatchList.name(&self.settings),
            [(pattern, rules.map(|rules| watch_list::encode(rules).into()))].into_iter(),
        )
    }
}

impl MarkStore for KafkaControl {
    fn kind(&self) -> &'static str {
        "topic"
    }

    fn store(&self, id: u64, mark: Option<&Mark>) -> anyhow::Result<()> {
        if !self.has_marks_topic.load(Relaxed) {
            topics::prepare_marks(&self.settings).context("cannot store the mark")?;
        }
        let record = (&*format!("{id:016x}"), mark.map(serde_json::to_vec).transpose()?);
        let written = self.write(&topics::marks(&self.settings), [record].into_iter());
        self.has_marks_topic.store(written.is_ok(), Relaxed);
        written
    }
}
