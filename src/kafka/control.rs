//! Changes that come over HTTP go through the topics, so that they last and reach every instance.

use anyhow::Context;
use futures_executor::block_on;
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{FutureProducer, FutureRecord};
use smol_str::SmolStr;

use super::client::connection::Reporter;
use super::settings::Settings;
use super::sharing::watch_list;
use super::topics::Topic;
use crate::engine::InputFix;
use crate::feed::{Dropped, Format, OWN_ENCODING_HEADER};
use crate::monitor::Control;
use crate::output::Encoding;

pub struct KafkaControl {
    producer: FutureProducer<Reporter>,
    settings: Settings,
}

impl KafkaControl {
    pub fn new(settings: &Settings) -> anyhow::Result<Self> {
        let own = [
            ("enable.idempotence", "true"),
            ("partitioner", settings.partitioner.option()),
            ("message.timeout.ms", "10000"),
        ];
        Ok(Self {
            producer: settings.connection.create(&own, Reporter::default())?,
            settings: settings.clone(),
        })
    }

    /// Waits until the broker has them all.
    fn write<'a>(
        &self,
        topic: Topic,
        records: impl Iterator<Item = (&'a str, Option<Vec<u8>>)>,
    ) -> anyhow::Result<()> {
        let (name, mut deliveries) = (topic.name(&self.settings), Vec::new());
        for (key, value) in records {
            let headers = (topic == Topic::Input)
                .then(|| OwnedHeaders::new().insert(Header { key: OWN_ENCODING_HEADER, value: Some("1") }));
            let record = FutureRecord {
                key: Some(key),
                payload: value.as_deref(),
                headers,
                ..FutureRecord::to(&name)
            };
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
        self.write(Topic::Input, fixes.iter().map(|fix| (fix.id, Some(encoding.fix(fix, feed.surface)))))
            .map(|()| Vec::new())
    }

    fn watch(&self, pattern: &str, rules: Option<&[SmolStr]>) -> anyhow::Result<()> {
        self.write(
            Topic::WatchList,
            [(pattern, rules.map(|rules| watch_list::encode(rules).into()))].into_iter(),
        )
    }
}
