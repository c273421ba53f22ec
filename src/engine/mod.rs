//! Fixes in, events out. No I/O and no clock: the caller says how far time has got.
//!
//! A fix extends or splits its object's [necklace](necklace). The [matcher] tests the new legs
//! against the kept ones near them, and each contact goes into its pair's [ledger]. Publishing
//! compares a ledger's encounters with what was last said about them.
//!
//! The *horizon* is the caller's promise that no older fix will come. What lies before it settles,
//! closes and is evicted.

pub mod bead;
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
mod progress;
mod query;
mod repairs;
mod restore;
mod rules;
mod score;
mod selector;
mod stats;
#[cfg(test)]
mod tests;
pub mod time;
mod unmatched;
mod watch;
mod zones;

use std::hint::black_box;
use std::sync::Arc;

use smallvec::SmallVec;

pub use bead::{Bead, Breach, Leg};
pub use clock::{Ballot, Clock, MAX_AHEAD, Majority, Untimely, Votes, median};
pub use contact::Facts;
pub use encounters::{Output, PairState, Publish};
pub use envelope::Envelope;
pub use event::{Change, Encounter, Event, Grade, Order, Subject, Witness};
pub use fix::{Fix, Knot, Own};
pub use index::Index;
pub use ledger::{Published, Settled};
pub use model::{Group, Limit, Limits, Model};
pub use necklace::{Changes, Necklace};
pub use progress::Progress;
pub use query::{Answer, Case, Verdict};
pub use repairs::BrokenLeg;
pub use restore::{Bookmark, Restoring};
pub use rules::{MAX_RULES, Rule};
pub use selector::Selector;
pub use stats::{Sizes, Stats};
pub use unmatched::Unmatched;
pub use watch::{Watch, WatchList};
pub use zones::{Zones, outline};

use encounters::Encounters;
use matcher::{Known, Matcher};
use objects::{Object, ObjectNumber, Objects};
use rules::Role;
use stats::Departures;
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
    progress: Progress,
    /// The horizon at the last eviction.
    evicted: Time,
    /// The past of a newly watched object has been matched. Its contacts must settle at the next
    /// publication, or a restore would take them to be stored already.
    has_unsettled_past: bool,
    /// Only kept for its memory.
    changes: Changes,
    stats: Stats,
    departures: Departures,
    unmatched: Unmatched,
}

impl Engine {
    pub fn new(model: Arc<Model>, home: Home) -> Self {
        Self {
            matcher: Matcher::new(&model),
            unmatched: Unmatched::new(&model),
            model,
            home,
            watch_list: WatchList::default(),
            objects: Objects::default(),
            encounters: Encounters::default(),
            kept: 0,
            progress: Progress::START,
            evicted: DAWN,
            has_unsettled_past: false,
            changes: Changes::default(),
            stats: Stats::default(),
            departures: Departures::default(),
        }
    }

    /// An engine that is every object's home.
    pub fn alone(model: Arc<Model>) -> Self {
        Self::new(model, Box::new(|_| true))
    }

    /// Takes a fix, and matches the legs that it makes. It must not be older than the horizon, unless
    /// it is the past of a newly watched object, or all that is left of a [dropped](Fix::dropped) fix.
    pub fn insert(&mut self, id: &str, knot: Knot) -> Result<Taken, Refusal> {
        let is_old = knot.time < self.progress.horizon;
        let Some(number) = self.place(id, &knot, is_old)? else { return Ok(Taken::Repeat) };
        let mut changes = std::mem::take(&mut self.changes);
        let is_new = self.put(number, knot, &mut changes);
        for leg in &changes.removed {
            self.matcher.withdraw(&self.objects, number, leg, &mut self.encounters);
        }
        // A late speed limit can change legs whose contacts are settled. Those stay as they are.
        let known = Known { settled: is_old && !knot.has_position(), ..Known::nothing() };
        changes.added.iter().for_each(|leg| self.match_leg(number, leg, &known));
        let object = &self.objects[number];
        if known.settled {
            let settled_until = object.necklace.settled_until(self.progress.horizon, &self.model);
            for leg in changes.added.iter().filter(|leg| leg.time[0] < settled_until) {
                self.progress.may_have_missed(leg.time[1]);
            }
        }
        if object.role.local {
            if object.necklace.len() == 1 {
                self.progress.note_first_fix(knot.time, &self.model);
            }
            self.stats.count(&object.id, &object.necklace, &changes);
        }
        self.has_unsettled_past |= is_old && knot.has_position();
        self.changes = changes;
        Ok(match (is_new, object.role.is_watched()) {
            (false, _) => Taken::Repeat,
            (true, true) => Taken::Watched,
            (true, false) => Taken::Unwatched,
        })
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

    /// Finds the fix's object, if there is room for both. Gives none for a dropped fix that cannot matter.
    fn place(&mut self, id: &str, knot: &Knot, is_late: bool) -> Result<Option<ObjectNumber>, Refusal> {
        let (known, limits) = (self.objects.find(id), self.model.limits);
        let necklace = known.map(|number| &self.objects[number].necklace);
        let defaults = necklace.map_or_else(|| self.model.defaults(id), |necklace| necklace.defaults);
        let full = if self.kept >= limits.beads {
            Some(Limit::Beads)
        } else {
            (known.is_none() && self.objects.len() >= limits.objects).then_some(Limit::Objects)
        };
        let has_limit = defaults.max_speed(knot) >= 0.0;
        if !knot.has_position() && (is_late || full.is_some() || !has_limit) {
            return Ok(known.filter(|_| necklace.is_some_and(|necklace| necklace.is_raised_by(knot))));
        }
        if !has_limit {
            return Err(Refusal::NoSpeedLimit);
        }
        if let Some(limit) = full {
            self.stats.given_up[limit as usize] += 1;
            self.progress.give_up([knot.time; 2], self.model.max_gap, &self.model);
            return Err(Refusal::Full(limit));
        }
        Ok(known.or_else(|| {
            if let Some(last) = self.departures.take(id).filter(|&last| last < knot.time) {
                self.stats.count_uncovered(id, [last, knot.time]);
            }
            Some(self.add_object(id))
        }))
    }

    fn add_object(&mut self, id: &str) -> ObjectNumber {
        let role = Role::new(id, &self.model.rules, &self.watch_list, (self.home)(id));
        self.unmatched.see(id);
        self.objects.add(Object::new(id, role, Necklace::new(self.model.defaults(id))))
    }

    /// Adds a fix to its necklace, and tells whether it was new.
    fn put(&mut self, number: ObjectNumber, knot: Knot, changes: &mut Changes) -> bool {
        let necklace = &mut self.objects[number].necklace;
        self.kept -= necklace.len();
        let is_new = necklace.insert(knot, &self.model, changes);
        self.kept += necklace.len();
        is_new
    }

    /// Enters the contacts of all an object's kept legs, but for the `known` ones.
    fn match_necklace(&mut self, number: ObjectNumber, known: &Known) {
        let kept = [self.progress.cutoff(&self.model), DUSK];
        let legs: Vec<Leg> = self.objects[number].necklace.during(kept, &self.model).collect();
        legs.iter().for_each(|leg| self.match_leg(number, leg, known));
    }

    fn match_leg(&mut self, number: ObjectNumber, leg: &Leg, known: &Known) {
        if !leg.is_covered() {
            return;
        }
        let Self { matcher, objects, progress, model, stats, encounters, .. } = self;
        matcher.find_contacts(objects, (number, leg), (known, progress), model, stats);
        for (key, contact) in matcher.found.drain(..) {
            stats.contacts += 1;
            if let Err(limit) = encounters.add(objects, (key, contact), model) {
                stats.given_up[limit as usize] += 1;
                progress.give_up([contact.facts.start, contact.facts.end], model.merge_gap, model);
            }
        }
    }

    /// Moves the horizon on, and adds to `output` what has changed.
    pub fn publish(&mut self, horizon: Time, which: Publish, output: &mut Output) {
        let moved = std::mem::take(&mut self.has_unsettled_past) || horizon > self.progress.horizon;
        self.progress.horizon = self.progress.horizon.max(horizon);
        self.encounters.publish(&mut self.objects, &self.model, (&self.progress, moved), which, output);
        // Eviction visits every object, so it waits until there is a fair amount to evict.
        if self.progress.horizon > self.evicted + self.model.retention() / 16 {
            self.evict();
        }
    }

    /// Closes everything, at the end of the input.
    pub fn finish(&mut self, which: Publish, output: &mut Output) {
        // The events can use the index's memory.
        self.matcher.evict(DUSK);
        let end = Progress { horizon: DUSK, ..self.progress };
        self.encounters.publish(&mut self.objects, &self.model, (&end, true), which, output);
    }

    fn evict(&mut self) {
        let cutoff = self.progress.cutoff(&self.model);
        self.evicted = self.progress.horizon;
        self.matcher.evict(cutoff);
        for number in self.objects.numbers() {
            let object = &mut self.objects[number];
            self.kept -= object.necklace.evict(cutoff, &self.model);
            if object.pairs == 0 && object.necklace.newest().is_none_or(|newest| newest < cutoff) {
                if let Some(last) = object.necklace.knots().last().filter(|_| object.role.local) {
                    // Whenever it is heard again, this silence will have been too long for a bead.
                    self.stats.silences += 1;
                    self.departures.note(&object.id, last.time);
                }
                self.kept -= object.necklace.len();
                self.objects.remove(number);
            }
        }
    }

    pub fn horizon(&self) -> Time {
        self.progress.horizon
    }

    /// Up to this time, something was given up: silence is no alibi. It is [`DUSK`] while the end of
    /// some lost input is not known.
    pub fn given_up_until(&self) -> Option<Time> {
        let Progress { given_up, resumed, .. } = self.progress;
        Some(given_up.max(resumed)).filter(|&time| time > DAWN)
    }

    /// Notes a fix of the input. If some input was lost, the first such fix shows how much.
    pub fn resume(&mut self, time: Time) {
        if self.progress.resumed == DUSK {
            self.progress.resume(time, &self.model);
        }
    }

    /// The patterns of the model that no object has matched here.
    pub fn unmatched(&self) -> &Unmatched {
        &self.unmatched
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
