//! What a shard has to write in its next transaction.

use rdkafka::message::{BorrowedMessage, OwnedHeaders};

use super::forwarding::Forwarding;
use super::{format, pairs, silences};
use crate::engine::{Events, Output, SilenceChange};
use crate::feed::Dropped;
use crate::kafka::client::partitioner::Partitioner;
use crate::kafka::context::Context;
use crate::kafka::dead_letter;
use crate::kafka::topics::{Topic, Topics};
use crate::proto::state::{Rewind, Watermark};

#[derive(Debug)]
pub struct Record {
    pub topic: Topic,
    /// Without it, the key decides.
    pub partition: Option<u32>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Option<OwnedHeaders>,
}

impl Record {
    pub fn size(&self) -> usize {
        self.key.iter().chain(&self.value).map(Vec::len).sum()
    }
}

#[derive(Debug)]
pub struct Outbox {
    partition: u32,
    pub records: Vec<Record>,
    pub forwarding: Forwarding,
}

impl Outbox {
    pub fn new(partition: u32, topics: &Topics) -> Self {
        Self { partition, records: Vec::new(), forwarding: Forwarding::new(partition, topics) }
    }

    fn push(&mut self, topic: Topic, partition: Option<u32>, key: Option<Vec<u8>>, value: Option<Vec<u8>>) {
        self.records.push(Record { topic, partition, key, value, headers: None });
    }

    /// Without a value, it deletes the key.
    pub fn state(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.push(Topic::State, Some(self.partition), Some(key), value);
    }

    /// Takes the states and what is to be forwarded, and gives back the events.
    pub fn output(&mut self, output: &mut Output, Context { settings, topics, shared }: &Context) -> Events {
        for pair in output.states.iter_mut().flat_map(|states| states.drain(..)) {
            self.state(pairs::key(&pair.subject), pairs::encode(&pair));
        }
        let silences = output.silence_states.drain(..).map(|state| silences::record(&state));
        for (key, value) in
            silences.chain(output.copies.drain(..).map(|(id, copies)| format::store_copies(&id, &copies)))
        {
            self.state(key, value);
        }
        output.forwards.drain(..).for_each(|(to, id, forward)| self.forwarding.send(to, &id, forward));
        for (id, horizon) in output.releases.drain(..) {
            self.forwarding.release(settings.partitioner.home(&id, topics.partitions), &id, horizon);
        }
        for event in &output.events {
            let [first, second] = &event.subject.objects;
            let (rule, first, second) = (event.subject.rule.as_str(), first.as_str(), second.as_str());
            let pair = serde_json::json!([rule, first, second]).to_string();
            let (partition, key) = if settings.keys_by_encounter {
                // The pair still decides the partition, so that its events stay in order.
                let key = serde_json::json!([rule, first, second, format!("{:016x}", event.id)]);
                (Some(Partitioner::Murmur2.home(&pair, topics.output_partitions)), key.to_string())
            } else {
                (None, pair)
            };
            let value = match &settings.registered {
                Some(schemas) => schemas.event(event, shared.model.surface),
                None => settings.encoding.event(event, shared.model.surface),
            };
            self.push(Topic::Output, partition, Some(key.into()), Some(value));
        }
        for event in &output.silences {
            let (object, kind) = (event.object.as_str(), event.change.name());
            let key = if settings.keys_by_encounter {
                let id = format!("{:016x}", event.id());
                let counterpart = match &event.change {
                    SilenceChange::Suspect(suspect) => Some(suspect.counterpart.as_str()),
                    _ => None,
                };
                serde_json::Value::from_iter([object, &id, kind].into_iter().chain(counterpart)).to_string()
            } else {
                object.into()
            };
            let partition = Partitioner::Murmur2.home(object, topics.silence_partitions);
            let value = match &settings.registered {
                Some(schemas) => schemas.silence(event, shared.model.surface),
                None => settings.encoding.silence(event, shared.model.surface),
            };
            self.push(Topic::Silences, Some(partition), Some(key.into()), Some(value));
        }
        output.take_events()
    }

    /// `count` is how many of the record's fixes were dropped; `dropped` is the first.
    pub fn dead_letter(&mut self, message: &BorrowedMessage, dropped: &Dropped, count: u32) {
        let [key, value] = dead_letter::key_and_value(message);
        let headers = Some(dead_letter::headers(message, dropped, count));
        self.records.push(Record { topic: Topic::DeadLetter, partition: None, key, value, headers });
    }

    /// Turns all that is for other shards into records.
    pub fn forward(&mut self, watermarks: [Option<Watermark>; 2], rewind: Option<Rewind>) {
        for (topic, partition, batch) in self.forwarding.take_batches(watermarks, rewind) {
            self.push(topic, Some(partition), None, Some(format::encode(&batch)));
        }
    }
}
