//! The encounters that the HTTP side can list: all that are open, and those that closed last.

use std::collections::VecDeque;
use std::sync::Arc;

use dashmap::DashMap;
use parking_lot::Mutex;
use tokio::sync::broadcast;

use crate::engine::time::Time;
use crate::engine::{Change, Event, Order};

const MOST_CLOSED: usize = 10_000;
/// How many commits a follower may fall behind.
const BACKLOG: usize = 64;

#[derive(Debug)]
pub struct EncounterCache {
    /// By id, with the partition that owns each.
    encounters: DashMap<u64, (u32, Event), rustc_hash::FxBuildHasher>,
    /// Ids and ends, in order of closing.
    closed: Mutex<VecDeque<(u64, Time)>>,
    live: broadcast::Sender<Arc<Vec<Event>>>,
}

impl EncounterCache {
    pub fn new() -> Self {
        Self { encounters: DashMap::default(), closed: Mutex::default(), live: broadcast::channel(BACKLOG).0 }
    }

    /// Takes in events, and forgets closed encounters that ended before `cutoff`.
    pub fn update(&self, partition: u32, events: &[Event], cutoff: Time) {
        let mut closed = self.closed.lock();
        for event in events {
            match event.change {
                Change::Retracted => drop(self.encounters.remove(&event.id)),
                _ => drop(self.encounters.insert(event.id, (partition, event.clone()))),
            }
            closed.extend((event.change == Change::Closed).then_some((event.id, event.encounter.end)));
        }
        while let Some(&(id, _)) =
            closed.front().filter(|(_, end)| *end < cutoff || closed.len() > MOST_CLOSED)
        {
            self.encounters.remove(&id);
            closed.pop_front();
        }
    }

    pub fn announce(&self, events: Vec<Event>) {
        if !events.is_empty() {
            // It is no fault that nobody is following.
            self.live.send(Arc::new(events)).ok();
        }
    }

    pub fn follow(&self) -> broadcast::Receiver<Arc<Vec<Event>>> {
        self.live.subscribe()
    }

    pub fn forget(&self, partition: u32) {
        self.encounters.retain(|_, (owner, _)| *owner != partition);
    }

    pub fn get(&self, id: u64) -> Option<Event> {
        self.encounters.get(&id).map(|entry| entry.1.clone())
    }

    /// How many events pass a filter, and the first `limit` of them in an order.
    pub fn list(&self, filter: impl Fn(&Event) -> bool, order: Order, limit: usize) -> (usize, Vec<Event>) {
        let (mut count, mut first) = (0, Vec::new());
        for entry in self.encounters.iter().filter(|entry| filter(&entry.1)) {
            count += 1;
            first.push(entry.1.clone());
            if first.len() > 2 * limit {
                order.keep_first(&mut first, limit);
            }
        }
        first.sort_unstable_by(|a, b| order.compare(a, b));
        first.truncate(limit);
        (count, first)
    }
}
