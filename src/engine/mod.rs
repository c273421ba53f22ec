//! Fixes in, events out. No I/O and no clock: the caller says how far time has got.
//!
//! A fix extends or splits its object's [necklace](necklace). The [matcher] tests the new beads
//! against the kept ones near them, and each contact goes into its pair's [ledger]. Publishing
//! compares a ledger's encounters with what was last said about them.
//!
//! The *horizon* is the caller's promise that no older fix will come. What lies before it settles,
//! closes and is evicted.

mod clock;
mod contact;
mod encounters;
mod envelope;
mod event;
mod fix;
mod index;
mod ledger;
mod matcher;
mod model;
mod necklace;
mod objects;
mod query;
mod restore;
mod rules;
mod score;
mod stats;
#[cfg(test)]
mod tests;
pub mod time;
mod watch;
mod zones;

use std::hint::black_box;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

pub use clock::{Ballot, Clock, MAX_AHEAD, Majority, Untimely, Votes, median};
pub use contact::Facts;
pub use encounters::{Output, PairState, Publish};
pub use envelope::Envelope;
pub use event::{Change, Encounter, Event, Grade, Order, Subject, Witness};
pub use fix::{Defaults, Fix, Knot, Own};
pub use index::Index;
pub use ledger::{Published, Settled};
pub use model::{Group, Limit, Limits, Model};
pub use necklace::{Bead, Gap, Necklace};
pub use query::{Answer, Case, Verdict};
pub use restore::{Bookmark, Restoring};
pub use rules::{MAX_RULES, Rule, Selector};
pub use stats::{Sizes, Stats};
pub use watch::{Watch, WatchList};
pub use zones::{Zones, outline};

use encounters::Encounters;
use matcher::{Known, Matcher};
use necklace::Slot;
use objects::{Object, ObjectNumber, Objects};
use rules::Role;
use time::{DAWN, DUSK, Time};

/// How many objects are worth [warming](Engine::warm) at a time.
pub const WARMED: usize = 32;

/// Why a fix was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// Neither the fix nor the model has a speed limit.
    NoSpeedLimit,
    Full(Limit),
}

/// What became of a fix that was not refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taken {
    /// Its object is watched, so other engines need it too.
    Watched,
    Unwatched,
    /// It changed nothing.
    Repeat,
}

/// Tells whether an engine is an object's home.
pub type Home = Box<dyn Fn(&str) -> bool + Send>;

/// Matches its own objects with each other and with the watched objects of other engines. Given all
/// those fixes, a set of engines finds each encounter exactly once.
pub struct Engine {
    model: Arc<Model>,
    home: Home,
    watch_list: WatchList,
    objects: Objects,
    matcher: Matcher,
    encounters: Encounters,
    kept: usize,
    horizon: Time,
    /// The horizon at the last eviction.
    evicted: Time,
    /// The newest fix or contact that was given up at a limit.
    given_up: Time,
    stats: Stats,
}

impl Engine {
    pub fn new(model: Arc<Model>, home: Home) -> Self {
        Self {
            matcher: Matcher::new(&model),
            model,
            home,
            watch_list: WatchList::default(),
            objects: Objects::default(),
            encounters: Encounters::default(),
            kept: 0,
            horizon: DAWN,
            evicted: DAWN,
            given_up: DAWN,
            stats: Stats::default(),
        }
    }

    /// An engine that is every object's home.
    pub fn alone(model: Arc<Model>) -> Self {
        Self::new(model, Box::new(|_| true))
    }

    /// Takes a fix, and matches the beads that it makes. It must not be older than the horizon,
    /// unless it is the past of a newly watched object.
    pub fn insert(&mut self, id: &str, knot: Knot) -> Result<Taken, Refusal> {
        let (number, slot) = self.place(id, &knot)?;
        let (index, old) = match slot {
            Slot::New(index) => (index, index.saturating_sub(1)..index),
            Slot::Replaces(index) => (index, index.saturating_sub(1)..index + 1),
            Slot::Repeat => return Ok(Taken::Repeat),
        };
        let necklace = &self.objects[number].necklace;
        for bead in necklace.existing(old).filter_map(|index| necklace.bead(index, &self.model).ok()) {
            self.matcher.withdraw(&self.objects, number, &bead, &mut self.encounters);
        }
        self.put(number, slot, knot);
        self.match_beads(number, index.saturating_sub(1)..index + 1, &Known::nothing());
        Ok(if self.objects[number].role.is_watched() { Taken::Watched } else { Taken::Unwatched })
    }

    /// Brings into the cache what fixes of these objects will need. It changes nothing, but the waits
    /// for memory overlap here, where [`Self::insert`] would sit through them one by one.
    pub fn warm<'a>(&mut self, ids: impl Iterator<Item = &'a [u8]>) {
        let hashes: SmallVec<[u64; WARMED]> = ids.map(|id| self.objects.hash(id)).collect();
        let numbers: SmallVec<[ObjectNumber; WARMED]> =
            hashes.iter().filter_map(|&hash| self.objects.guess(hash)).collect();
        black_box(numbers.iter().fold(0, |sum, &number| sum ^ self.objects[number].touch()));
        numbers.iter().for_each(|&number| self.objects[number].necklace.touch());
    }

    /// Finds the fix's object and its slot there, if there is room for both.
    fn place(&mut self, id: &str, knot: &Knot) -> Result<(ObjectNumber, Slot), Refusal> {
        let known = self.objects.find(id);
        let defaults =
            known.map_or_else(|| self.model.defaults(id), |number| self.objects[number].necklace.defaults);
        if defaults.max_speed(knot) < 0.0 {
            return Err(Refusal::NoSpeedLimit);
        }
        let limits = self.model.limits;
        let full = if self.kept >= limits.beads {
            Some(Limit::Beads)
        } else {
            (known.is_none() && self.objects.len() >= limits.objects).then_some(Limit::Objects)
        };
        if let Some(limit) = full {
            self.stats.given_up[limit as usize] += 1;
            self.given_up = self.given_up.max(knot.time);
            return Err(Refusal::Full(limit));
        }
        let number = known.unwrap_or_else(|| self.add_object(id));
        Ok((number, self.objects[number].necklace.slot(knot, &self.model)))
    }

    fn add_object(&mut self, id: &str) -> ObjectNumber {
        let role = Role::new(id, &self.model.rules, &self.watch_list, (self.home)(id));
        self.objects.add(Object::new(id, role, Necklace::new(self.model.defaults(id))))
    }

    fn put(&mut self, number: ObjectNumber, slot: Slot, knot: Knot) {
        self.kept += usize::from(matches!(slot, Slot::New(_)));
        self.objects[number].necklace.put(slot, knot);
    }

    /// Enters the contacts of some of an object's beads, but for the `known` ones.
    fn match_beads(&mut self, number: ObjectNumber, beads: Range<usize>, known: &Known) {
        for index in self.objects[number].necklace.existing(beads) {
            let object = &self.objects[number];
            let bead = object.necklace.bead(index, &self.model);
            if object.role.local {
                self.stats.count(&bead);
            }
            let Ok(bead) = bead else { continue };
            self.matcher.find_contacts(
                &mut self.objects,
                (number, &bead),
                known,
                &self.model,
                &mut self.stats,
            );
            for (key, contact) in self.matcher.found.drain(..) {
                self.stats.contacts += 1;
                if let Err(limit) =
                    self.encounters.add(&mut self.objects, (key, contact), self.horizon, &self.model)
                {
                    self.stats.given_up[limit as usize] += 1;
                    self.given_up = self.given_up.max(contact.facts.end);
                }
            }
        }
    }

    /// Moves the horizon on, and adds to `output` what has changed.
    pub fn publish(&mut self, horizon: Time, which: Publish, output: &mut Output) {
        let moved = horizon > self.horizon;
        self.horizon = self.horizon.max(horizon);
        self.encounters.publish(&mut self.objects, &self.model, (self.horizon, moved), which, output);
        // Eviction visits every object, so it waits until there is a fair amount to evict.
        if self.horizon > self.evicted + self.model.retention() / 16 {
            self.evict();
        }
    }

    /// Closes everything, at the end of the input.
    pub fn finish(&mut self, which: Publish, output: &mut Output) {
        // The events can use the index's memory.
        self.matcher.evict(DUSK);
        self.encounters.publish(&mut self.objects, &self.model, (DUSK, true), which, output);
    }

    /// A bead to come starts at most `max_gap` before the horizon, and cannot meet older ones.
    fn cutoff(&self) -> Time {
        self.horizon - self.model.max_gap
    }

    fn evict(&mut self) {
        let cutoff = self.cutoff();
        self.evicted = self.horizon;
        self.matcher.evict(cutoff);
        for number in self.objects.numbers() {
            let object = &mut self.objects[number];
            self.kept -= object.necklace.evict(cutoff);
            let knots = object.necklace.knots();
            if object.pairs == 0 && knots.last().is_none_or(|last| last.time < cutoff) {
                // Whenever it is heard again, this silence will have been too long for a bead.
                self.stats.silences += u64::from(object.role.local && !knots.is_empty());
                self.kept -= knots.len();
                self.objects.remove(number);
            }
        }
    }

    pub fn horizon(&self) -> Time {
        self.horizon
    }

    /// Up to this time, something was given up at a limit: silence is no alibi.
    pub fn given_up_until(&self) -> Option<Time> {
        (self.given_up > DAWN).then_some(self.given_up)
    }

    pub fn take_stats(&mut self) -> Stats {
        std::mem::take(&mut self.stats)
    }

    pub fn sizes(&self) -> Sizes {
        let Encounters { contacts, open, .. } = self.encounters;
        Sizes { objects: self.objects.len(), beads: self.kept, contacts, open_encounters: open }
    }

    /// How many pairs a publication visits once the horizon has moved.
    pub fn pairs(&self) -> usize {
        self.encounters.len()
    }

    /// The last revision of each open encounter.
    pub fn open_encounters(&self) -> Vec<Event> {
        self.encounters.open_events(&self.objects, &self.model)
    }

    pub fn is_home_of(&self, id: &str) -> bool {
        (self.home)(id)
    }

    pub fn necklace(&self, id: &str) -> Option<&Necklace> {
        self.objects.find(id).map(|number| &self.objects[number].necklace)
    }
}
