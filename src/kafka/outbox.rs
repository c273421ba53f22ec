//! What a shard has to write in its next transaction.

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Header, OwnedHeaders};

use super::format;
use super::topics::Topic;
use crate::engine::{Event, Knot, Output};
use crate::feed::Dropped;
use crate::geometry::Surface;
use crate::monitor::telemetry;
use crate::output::Encoding;
use crate::proto::state::{Batch, Progress, Rewind, batch};

/// With the longest ids, a batch of this many stays under a broker's default record size.
const KNOTS_IN_A_BATCH: usize = 2000;
/// So does a dead letter that is cut to these.
const MOST_DEAD_BYTES: usize = 900_000;
const MOST_DEAD_KEY_BYTES: usize = 10_000;

#[derive(Debug)]
pub struct Record {
    pub topic: Topic,
    /// Without it, the key decides.
    pub partition: Option<u32>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Option<OwnedHeaders>,
}

#[derive(Debug)]
pub struct Outbox {
    partition: u32,
    pub records: Vec<Record>,
    /// Of the dead letters, the only records whose size the input decides.
    pub bytes: usize,
    /// By their home.
    strays: Vec<Vec<batch::Knot>>,
    watched: Vec<batch::Knot>,
    history: Vec<batch::Knot>,
}

impl Outbox {
    pub fn new(partition: u32, partitions: u32) -> Self {
        let strays = vec![Vec::new(); partitions as usize];
        Self { partition, records: Vec::new(), bytes: 0, strays, watched: Vec::new(), history: Vec::new() }
    }

    fn push(&mut self, topic: Topic, partition: Option<u32>, key: Option<Vec<u8>>, value: Option<Vec<u8>>) {
        self.records.push(Record { topic, partition, key, value, headers: None });
    }

    /// Without a value, it deletes the key.
    pub fn state(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.push(Topic::State, Some(self.partition), Some(key), value);
    }

    /// Takes the states, and gives back the events.
    pub fn output(&mut self, output: &mut Output, encoding: Encoding, surface: Surface) -> Vec<Event> {
        for pair in output.states.iter_mut().flat_map(|states| states.drain(..)) {
            self.state(format::pair_key(&pair.subject), format::encode_pair(&pair));
        }
        for event in &output.events {
            let [first, second] = &event.subject.objects;
            let key =
                serde_json::to_vec(&[&event.subject.rule, first, second].map(|text| text.as_str())).ok();
            self.push(Topic::Output, None, key, Some(encoding.event(event, surface)));
        }
        std::mem::take(&mut output.events)
    }

    /// `count` is how many of the record's fixes were dropped; `dropped` is the first.
    pub fn dead_letter(&mut self, message: &BorrowedMessage, dropped: &Dropped, count: u32) {
        let headers = [
            ("alibi-reason", dropped.reason.name().to_owned()),
            ("alibi-cause", dropped.cause.to_string()),
            ("alibi-dropped", count.to_string()),
            ("alibi-topic", message.topic().to_owned()),
            ("alibi-partition", message.partition().to_string()),
            ("alibi-offset", message.offset().to_string()),
            ("alibi-size", message.payload_len().to_string()),
        ];
        let headers = headers.iter().fold(OwnedHeaders::new(), |headers, (key, value)| {
            headers.insert(Header { key, value: Some(value) })
        });
        let cut =
            |bytes: Option<&[u8]>, most: usize| bytes.map(|bytes| bytes[..bytes.len().min(most)].to_vec());
        let (key, value) = (cut(message.key(), MOST_DEAD_KEY_BYTES), cut(message.payload(), MOST_DEAD_BYTES));
        self.bytes += message.payload_len().min(MOST_DEAD_BYTES) + 256;
        self.records.push(Record {
            topic: Topic::DeadLetter,
            partition: None,
            key,
            value,
            headers: Some(headers),
        });
    }

    pub fn repartition(&mut self, home: u32, id: &str, knot: &Knot) {
        self.strays[home as usize].push(format::store_knot(id, knot));
    }

    fn has_peers(&self) -> bool {
        self.strays.len() > 1
    }

    pub fn broadcast(&mut self, id: &str, knot: &Knot) {
        if self.has_peers() {
            self.watched.push(format::store_knot(id, knot));
        }
    }

    /// Sends the past of a newly watched object.
    pub fn broadcast_history(&mut self, id: &str, knots: &[Knot]) {
        if self.has_peers() {
            self.history.extend(knots.iter().map(|knot| format::store_knot(id, knot)));
        }
    }

    /// Turns the waiting fixes into records, each topic's followed by its mark.
    pub fn forward(&mut self, [progress, forwarded]: [Option<Progress>; 2], rewind: Option<Rewind>) {
        let batch = |history, progress| Batch {
            source: self.partition,
            knots: Vec::new(),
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
            let knots = std::mem::take(&mut self.strays[home as usize]);
            self.batches((Topic::Repartition, home), knots, progress.clone());
        }
        let (history, watched) = (std::mem::take(&mut self.history), std::mem::take(&mut self.watched));
        self.batches((Topic::Watched, 0), history, past);
        self.batches((Topic::Watched, 0), watched, forwarded);
    }

    /// Sends `knots` in batches like `model`, of which only the last has its mark.
    fn batches(&mut self, (topic, partition): (Topic, u32), knots: Vec<batch::Knot>, mut model: Batch) {
        let (mut rest, mut mark) = (knots.into_iter(), model.progress.take());
        while rest.len() > 0 || mark.is_some() {
            let knots = rest.by_ref().take(KNOTS_IN_A_BATCH).collect();
            let batch = Batch { knots, progress: mark.take_if(|_| rest.len() == 0), ..model.clone() };
            self.push(topic, Some(partition), None, Some(format::encode(&batch)));
        }
    }
}
