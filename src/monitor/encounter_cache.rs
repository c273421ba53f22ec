//! The encounters that the HTTP side can list: all that are open, and those that closed last.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dashmap::DashMap;
use parking_lot::Mutex;
use tokio::sync::broadcast;

use crate::engine::time::Time;
use crate::engine::{Change, Event};

const MOST_CLOSED: usize = 10_000;
/// How many commits a follower may fall behind.
const BACKLOG: usize = 64;

#[derive(Debug)]
pub struct EncounterCache {
    /// By id, with the partition that owns each.
    encounters: DashMap<u64, (u32, Arc<Event>), rustc_hash::FxBuildHasher>,
    /// Ids and ends, in order of closing.
    closed: Mutex<VecDeque<(u64, Time)>>,
    /// How many closed ones have been let go.
    forgotten: AtomicU64,
    live: broadcast::Sender<Arc<Vec<Event>>>,
}

impl EncounterCache {
    pub fn new() -> Self {
        Self {
            encounters: DashMap::default(),
            closed: Mutex::default(),
            forgotten: AtomicU64::new(0),
            live: broadcast::channel(BACKLOG).0,
        }
    }

    /// Takes in events, and forgets closed encounters that ended before `cutoff`.
    pub fn update(&self, partition: u32, events: &[Event], cutoff: Time) {
        let mut closed = self.closed.lock();
        for event in events {
            match event.change {
                Change::Retracted => drop(self.encounters.remove(&event.id)),
                _ => drop(self.encounters.insert(event.id, (partition, Arc::new(event.clone())))),
            }
            closed.extend((event.change == Change::Closed).then_some((event.id, event.encounter.end)));
        }
        while let Some(&(id, _)) =
            closed.front().filter(|(_, end)| *end < cutoff || closed.len() > MOST_CLOSED)
        {
            self.forgotten.fetch_add(self.encounters.remove(&id).is_some().into(), Relaxed);
            closed.pop_front();
        }
    }

    /// Takes in the encounters of files, which are never forgotten.
    pub fn keep(&self, events: Vec<Event>) {
        events.into_iter().for_each(|event| drop(self.encounters.insert(event.id, (0, Arc::new(event)))));
    }

    pub fn forgotten(&self) -> u64 {
        self.forgotten.load(Relaxed)
    }

    pub fn len(&self) -> usize {
        self.encounters.len()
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

    pub fn get(&self, id: u64) -> Option<Arc<Event>> {
        self.encounters.get(&id).map(|entry| entry.1.clone())
    }

    /// In no order. Searching and sorting are left to the caller, so that no worker waits for them.
    pub fn all(&self) -> Vec<Arc<Event>> {
        self.encounters.iter().map(|entry| entry.1.clone()).collect()
    }
}
