//! What a shard has for the other shards in its next transaction.

use super::format;
use crate::engine::time::Time;
use crate::engine::{Forward, StoredFix};
use crate::kafka::topics::{Topic, Topics};
use crate::monitor::telemetry;
use crate::proto::state::batch::{Entry, Notice};
use crate::proto::state::{Batch, Rewind, Watermark};

/// With the longest ids, a batch of this many stays under a broker's default record size.
const MOST_IN_A_BATCH: usize = 2000;

/// For one partition of a topic. Its parts are sent in this order.
#[derive(Clone, Debug, Default)]
struct Parcel {
    history: Vec<Entry>,
    fixes: Vec<Entry>,
    silences: Vec<Notice>,
    releases: Vec<Notice>,
}

#[derive(Debug)]
pub struct Forwarding {
    source: u32,
    /// By partition of the repartition topic.
    strays: Vec<Parcel>,
    /// By partition of the watched topic. If that has just one, every shard reads it.
    copies: Vec<Parcel>,
}

impl Forwarding {
    pub fn new(source: u32, topics: &Topics) -> Self {
        let parcels = |topic: Topic| vec![Parcel::default(); topics.count(topic) as usize];
        Self { source, strays: parcels(Topic::Repartition), copies: parcels(Topic::Watched) }
    }

    pub fn repartition(&mut self, home: u32, id: &str, stored_fix: &StoredFix) {
        self.strays[home as usize].fixes.push(format::store_fix(id, stored_fix));
    }

    /// To the shards that read a partition of the watched topic.
    pub fn send(&mut self, partition: u32, id: &str, forward: Forward) {
        let Some(parcel) = self.copies.get_mut(partition as usize).filter(|_| self.strays.len() > 1) else {
            return;
        };
        match forward {
            Forward::Fix(fix) => parcel.fixes.push(format::store_fix(id, &fix)),
            Forward::History(fixes) => {
                parcel.history.extend(fixes.iter().map(|fix| format::store_fix(id, fix)))
            }
            Forward::Silence(time) => parcel.silences.push(Notice { id: id.into(), time }),
        }
    }

    /// To all shards, where the work is shared by id.
    pub fn broadcast(&mut self, id: &str, forward: Forward) {
        self.send(0, id, forward);
    }

    pub fn release(&mut self, home: u32, id: &str, horizon: Time) {
        self.copies[home as usize].releases.push(Notice { id: id.into(), time: horizon });
    }

    /// Each batch with its topic and partition. The `watermarks` are those of the two topics, and follow the fixes.
    pub fn take_batches(
        &mut self,
        watermarks: [Option<Watermark>; 2],
        rewind: Option<Rewind>,
    ) -> Vec<(Topic, u32, Batch)> {
        let count = |parcels: &[Parcel]| {
            parcels.iter().map(|parcel| (parcel.history.len() + parcel.fixes.len()) as u64).sum()
        };
        telemetry::forwarded(count(&self.strays), count(&self.copies));
        let (has_peers, mut batches) = (self.strays.len() > 1, Vec::new());
        let topics = [(Topic::Repartition, &mut self.strays), (Topic::Watched, &mut self.copies)];
        for ((topic, parcels), watermark) in topics.into_iter().zip(watermarks).filter(|_| has_peers) {
            let is_shared = parcels.len() == 1;
            for (partition, parcel) in
                (0..).zip(parcels).filter(|&(partition, _)| is_shared || partition != self.source)
            {
                let made = std::mem::take(parcel).into_batches(watermark.clone()).into_iter();
                batches.extend(
                    made.map(|batch| (topic, partition, Batch { source: self.source, rewind, ..batch })),
                );
            }
        }
        batches
    }
}

fn chunks<T>(items: Vec<T>) -> impl Iterator<Item = Vec<T>> {
    let mut rest = items.into_iter();
    std::iter::from_fn(move || (rest.len() > 0).then(|| rest.by_ref().take(MOST_IN_A_BATCH).collect()))
}

impl Parcel {
    fn into_batches(self, watermark: Option<Watermark>) -> Vec<Batch> {
        let mut batches = Vec::new();
        batches.extend(chunks(self.history).map(|fixes| Batch { fixes, history: true, ..Batch::default() }));
        batches.extend(chunks(self.fixes).map(|fixes| Batch { fixes, ..Batch::default() }));
        batches.extend(chunks(self.silences).map(|silences| Batch { silences, ..Batch::default() }));
        batches.extend(chunks(self.releases).map(|releases| Batch { releases, ..Batch::default() }));
        match batches.last_mut() {
            Some(last) => last.progress = watermark,
            None => batches
                .extend(watermark.map(|watermark| Batch { progress: Some(watermark), ..Batch::default() })),
        }
        batches
    }
}
