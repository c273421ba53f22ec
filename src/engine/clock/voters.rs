//! The objects that have a say in event time, each with one vote.
//!
//! In a large feed they are a sample, chosen by a hash of the id. Whether an object is in it does not
//! depend on how much it sends, and a fix of any other object costs only that hash.

use rustc_hash::FxHashMap;

use crate::engine::settings::model::Model;
use crate::engine::time::{HOUR, MIN_TIME, Time};

/// Beyond this many voters, the sample is halved.
const MOST: usize = 2048;
/// An object keeps its vote for this many of its longest intervals between fixes.
const INTERVALS: Time = 4;
/// It also keeps it through this many moves of event time. After a pause of the whole feed, the first
/// objects to come back must not push out the others.
const MOVES: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Voter {
    /// Its last fix's time, and not its greatest, so that one wrong date does not stick. While
    /// it is late, its earliest late fix's time.
    pub time: Time,
    pub is_late: bool,
    /// The wall-clock time at which `time` last rose.
    pub advanced_at: Time,
    /// Event time when it was last heard, and how often that has moved since.
    heard_at: Time,
    moves: u8,
    last_interval: Time,
    longest_interval: Time,
}

impl Voter {
    /// Takes a fix, and gives the interval at which the object seems to report.
    pub fn hear(&mut self, time: Time, is_late: bool, [now, wall]: [Time; 2]) -> Time {
        let (interval, before) =
            (if self.time > MIN_TIME { time - self.time } else { 0 }, self.last_interval);
        if time > self.time {
            (self.advanced_at, self.last_interval) = (wall, interval);
            self.longest_interval = self.longest_interval.max(interval);
        }
        (self.time, self.is_late, self.heard_at, self.moves) = (time, is_late, now, 0);
        // One long interval may be a jump of its clock.
        interval.min(before)
    }
}

#[derive(Debug)]
pub struct Voters {
    by_hash: FxHashMap<u64, Voter>,
    /// The sample holds the objects whose hashes begin with this many zero bits.
    level: u32,
    /// The least and the most event time for which a silent object keeps its vote.
    terms: [Time; 2],
}

impl Voters {
    pub fn new(model: &Model) -> Self {
        let terms = [model.lateness.max(HOUR).min(model.retention()), model.retention()];
        Self { by_hash: FxHashMap::default(), level: 0, terms }
    }

    /// The object's vote, unless it is outside the sample.
    pub fn of(&mut self, id: &str) -> Option<&mut Voter> {
        let hash = xxhash_rust::xxh3::xxh3_64(id.as_bytes());
        if self.by_hash.len() > MOST {
            self.level += 1;
            self.by_hash.retain(|hash, _| hash.leading_zeros() >= self.level);
        }
        (hash.leading_zeros() >= self.level).then(|| {
            self.by_hash.entry(hash).or_insert(Voter {
                time: MIN_TIME,
                is_late: false,
                advanced_at: MIN_TIME,
                heard_at: MIN_TIME,
                moves: 0,
                last_interval: 0,
                longest_interval: 0,
            })
        })
    }

    pub fn len(&self) -> usize {
        self.by_hash.len()
    }

    /// How many objects each voter stands for.
    pub fn scale(&self) -> u64 {
        1 << self.level.min(40)
    }

    pub fn timely(&self) -> impl Iterator<Item = &Voter> {
        self.by_hash.values().filter(|voter| !voter.is_late)
    }

    pub fn late(&self) -> impl Iterator<Item = &Voter> {
        self.by_hash.values().filter(|voter| voter.is_late)
    }

    /// Notes that event time has gone back to `now`, so that objects from `horizon` on are not late.
    pub fn reinstate(&mut self, horizon: Time, now: Time) {
        for voter in self.by_hash.values_mut() {
            (voter.is_late, voter.heard_at) = (voter.is_late && voter.time < horizon, now);
        }
    }

    /// Notes that event time has moved to `now`, and forgets the objects that have gone silent. Those
    /// last heard before `stopped` are known to be silent, however few moves there have been.
    pub fn expire(&mut self, now: Time, stopped: Time) {
        let ([least, most], before) = (self.terms, self.len());
        self.by_hash.retain(|_, voter| {
            voter.moves = voter.moves.saturating_add(1);
            let term = match voter.longest_interval {
                0 => most,
                interval => interval.min(most).saturating_mul(INTERVALS).clamp(least, most),
            };
            // The date of an object that is far from event time says nothing of how long it has been silent.
            if voter.is_late || voter.time > now + most {
                return voter.moves <= MOVES || voter.heard_at >= now - most;
            }
            voter.time >= now - term || voter.moves <= MOVES && voter.time >= stopped
        });
        if self.len() < before.min(MOST / 8) {
            self.level = if self.by_hash.is_empty() { 0 } else { self.level.saturating_sub(1) };
        }
    }
}
