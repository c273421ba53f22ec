//! What a shard has to write in its next transaction.

use rdkafka::message::{BorrowedMessage, OwnedHeaders};

use super::dead_letter;
use super::{format, pairs};
use crate::engine::{Events, Output, SilenceChange, StoredFix};
use crate::feed::Dropped;
use crate::kafka::client::partitioner::Partitioner;
use crate::kafka::context::Context;
use crate::kafka::topics::Topic;
use crate::monitor::telemetry;
use crate::proto::state::{Batch, Rewind, Watermark, batch};

/// With the longest ids, a batch of this many stays under a broker's default record size.
const FIXES_IN_A_BATCH: usize = 2000;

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
    /// By their home.
    strays: Vec<Vec<batch::Entry>>,
    watched: Vec<batch::Entry>,
    history: Vec<batch::Entry>,
}

impl Outbox {
    pub fn new(partition: u32, partitions: u32) -> Self {
        let strays = vec![Vec::new(); partitions as usize];
        Self { partition, records: Vec::new(), strays, watched: Vec::new(), history: Vec::new() }
    }

    fn push(&mut self, topic: Topic, partition: Option<u32>, key: Option<Vec<u8>>, value: Option<Vec<u8>>) {
        self.records.push(Record { topic, partition, key, value, headers: None });
    }

    /// Without a value, it deletes the key.
    pub fn state(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.push(Topic::State, Some(self.partition), Some(key), value);
    }

    /// Takes the states, and gives back the events.
    pub fn output(&mut self, output: &mut Output, Context { settings, topics, shared }: &Context) -> Events {
        for pair in output.states.iter_mut().flat_map(|states| states.drain(..)) {
            self.state(pairs::key(&pair.subject), pairs::encode(&pair));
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

    pub fn repartition(&mut self, home: u32, id: &str, stored_fix: &StoredFix) {
        self.strays[home as usize].push(format::store_fix(id, stored_fix));
    }

    fn has_peers(&self) -> bool {
        self.strays.len() > 1
    }

    pub fn broadcast(&mut self, id: &str, stored_fix: &StoredFix) {
        if self.has_peers() {
            self.watched.push(format::store_fix(id, stored_fix));
        }
    }

    /// Sends the past of a newly watched object.
    pub fn broadcast_history(&mut self, id: &str, fixes: &[StoredFix]) {
        if self.has_peers() {
            self.history.extend(fixes.iter().map(|stored_fix| format::store_fix(id, stored_fix)));
        }
    }

    /// Turns the waiting fixes into records, each topic's followed by its watermark.
    pub fn forward(&mut self, [progress, forwarded]: [Option<Watermark>; 2], rewind: Option<Rewind>) {
        let batch = |history, progress| Batch {
            source: self.partition,
            fixes: Vec::new(),
            progress,
            history,
            rewind,
        };
        let (progress, past, forwarded) =
            (batch(false, progress), batch(true, None), batch(false, forwarded.filter(|_| self.has_peers())));
        let strays: usize = self.strays.iter().map(Vec::len).sum();
        telemetry::forwarded(strays as u64, (self.watched.len() + self.history.len()) as u64);
        for home in (0..self.strays.len() as u32).filter(|&home| home != self.partition).collect::<Vec<u32>>()
        {
            let fixes = std::mem::take(&mut self.strays[home as usize]);
            self.batches((Topic::Repartition, home), fixes, progress.clone());
        }
        let (history, watched) = (std::mem::take(&mut self.history), std::mem::take(&mut self.watched));
        self.batches((Topic::Watched, 0), history, past);
        self.batches((Topic::Watched, 0), watched, forwarded);
    }

    /// Sends `fixes` in batches like `model`, of which only the last has its watermark.
    fn batches(&mut self, (topic, partition): (Topic, u32), fixes: Vec<batch::Entry>, mut model: Batch) {
        let (mut rest, mut watermark) = (fixes.into_iter(), model.progress.take());
        while rest.len() > 0 || watermark.is_some() {
            let fixes = rest.by_ref().take(FIXES_IN_A_BATCH).collect();
            let batch = Batch { fixes, progress: watermark.take_if(|_| rest.len() == 0), ..model.clone() };
            self.push(topic, Some(partition), None, Some(format::encode(&batch)));
        }
    }
}
