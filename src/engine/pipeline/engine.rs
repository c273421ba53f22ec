//! The engine itself: it passes each fix through the necklaces, the matcher and the ledgers.

use std::hint::black_box;
use std::sync::Arc;

use smallvec::SmallVec;
use smol_str::SmolStr;

use super::forwarder::Forwarder;
use crate::engine::encounters::pairs::{Encounters, Publish};
use crate::engine::event::Event;
use crate::engine::fix::StoredFix;
use crate::engine::habits::Weigher;
use crate::engine::output::Output;
use crate::engine::search::matcher::Matcher;
use crate::engine::search::rematch::{Reassigned, reassign};
use crate::engine::search::tester::{AlreadyMatched, Tester};
use crate::engine::settings::model::{Cap, Model};
use crate::engine::settings::unmatched::Unmatched;
use crate::engine::settings::watch_list::{Watch, WatchList};
use crate::engine::silences::event::SilenceEvent;
use crate::engine::silences::tracker::{Advance, SilenceTracker};
use crate::engine::stats::{Departures, Sizes, Stats};
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::necklace::{Changes, StoredNecklace};
use crate::engine::tracks::objects::{Object, ObjectNumber, Objects};
use crate::engine::tracks::progress::{EngineCheckpoint, Progress};
use crate::engine::tracks::role::Role;

/// How many objects are worth [warming](Engine::warm) at a time.
pub const WARMED: usize = 32;

/// Why a fix was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// Neither the fix nor the model has a speed limit.
    NoSpeedLimit,
    Full(Cap),
}

/// What became of a fix that was not refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taken {
    /// Its object is watched, so all other engines need it too. That is never so where the work is shared by place.
    Watched,
    Unwatched,
    /// It changed nothing.
    Repeat,
}

/// Tells whether an engine is an object's home.
pub type Home = Box<dyn Fn(&str) -> bool + Send>;

/// Matches its own objects and those that other engines forward to it. Given all those fixes, a set of
/// engines reports each encounter exactly once.
pub struct Engine {
    pub(super) model: Arc<Model>,
    pub(super) home: Home,
    pub(super) watch_list: WatchList,
    pub(super) objects: Objects,
    pub(super) matcher: Matcher,
    pub(super) weigher: Option<Weigher>,
    pub(super) encounters: Encounters,
    pub(super) silences: Option<SilenceTracker>,
    /// The fixes that have been thinned for good, and not yet taken.
    pub(super) history: Vec<(SmolStr, StoredFix)>,
    pub(super) kept: usize,
    pub(super) progress: Progress,
    /// The horizon at the last eviction.
    pub(super) evicted: Time,
    /// The watch list has changed, so the next publication must look at everything.
    pub(super) is_rematched: bool,
    pub(super) forwarder: Forwarder,
    /// Only kept for its memory.
    pub(super) changes: Changes,
    pub(super) stats: Stats,
    pub(super) departures: Departures,
    pub(super) unmatched: Unmatched,
}

impl Engine {
    pub fn new(model: Arc<Model>, home: Home) -> Self {
        Self {
            matcher: Matcher::new(&model),
            weigher: model.habits.clone().map(Weigher::new),
            silences: model.silence_after.map(SilenceTracker::new),
            history: Vec::new(),
            unmatched: Unmatched::new(&model),
            model,
            home,
            watch_list: WatchList::default(),
            objects: Objects::default(),
            encounters: Encounters::default(),
            kept: 0,
            progress: Progress::START,
            evicted: MIN_TIME,
            is_rematched: false,
            forwarder: Forwarder::default(),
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
    /// it is the past of an object that is new here, or all that is left of a [dropped](crate::engine::fix::InputFix::dropped) fix.
    pub fn insert(&mut self, id: &str, fix: StoredFix) -> Result<Taken, Refusal> {
        let is_old = fix.time < self.progress.horizon;
        let Some(number) = self.place(id, &fix, is_old)? else { return Ok(Taken::Repeat) };
        let (necklace, mut changes) = (&self.objects[number].necklace, std::mem::take(&mut self.changes));
        let before = self.matcher.before(necklace, &fix, &self.model);
        let unmarked_from = fix.is_thinned().then(|| necklace.thinned_until(&self.model));
        let is_new = self.put(number, fix, &mut changes);
        // A late speed limit can change legs whose contacts are settled. Those stay as they are.
        let is_late_limit = is_old && !fix.has_position();
        let settled = is_late_limit.then(|| self.model.clone());
        let known =
            AlreadyMatched { settled: settled.as_deref(), is_history: is_old, ..AlreadyMatched::default() };
        self.encounters.fixes += 1;
        self.with_tester(&known, |matcher, objects, tester| {
            matcher.apply(objects, number, (&changes, before), tester)
        });
        let (model, object) = (&*self.model, &self.objects[number]);
        // To a copy, the limits in its history only look late. Its home knows which ones were.
        let is_judge = object.role.local || model.cells.is_none();
        if is_late_limit && is_judge {
            for leg in &changes.added {
                if leg.time[0]
                    < object.necklace.settled_until(Layer::of(leg, model), self.progress.horizon, model)
                {
                    self.progress.may_have_missed(leg.time[1]);
                }
            }
        }
        if let Some(from) = unmarked_from {
            let marked = object.necklace.fixes_during([from.min(fix.time), fix.time]).filter(|_| is_new);
            self.history.extend(marked.map(|fix| (object.id.clone(), *fix)));
        } else if !is_new
            && is_judge
            && (is_late_limit || !is_old)
            && fix.time < object.necklace.thinned_until(model)
        {
            self.progress.may_have_missed(fix.time);
        }
        if let Some(tracker) = self.silences.as_mut().filter(|_| !is_old && fix.has_position()) {
            tracker.activity.add([fix.time; 2]);
        }
        if object.necklace.len() == 1 && (object.role.local || model.cells.is_some()) {
            self.progress.note_first_fix(fix.time, model);
        }
        if object.role.local {
            self.stats.count(&object.id, &object.necklace, &changes);
        }
        if is_old && is_new && fix.has_position() {
            self.encounters.with_past.insert(number);
        }
        if is_new && object.role.local && model.cells.is_some() {
            self.forwarder.forward(object, number, (Some(fix), &changes.added), model);
        }
        self.changes = changes;
        Ok(match (is_new, object.role.is_watched() && model.cells.is_none()) {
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
    pub(super) fn place(
        &mut self,
        id: &str,
        fix: &StoredFix,
        is_late: bool,
    ) -> Result<Option<ObjectNumber>, Refusal> {
        let (known, caps) = (self.objects.find(id), self.model.caps);
        let necklace = known.map(|number| &self.objects[number].necklace);
        let defaults = necklace.map_or_else(|| self.model.defaults(id), |necklace| necklace.defaults);
        let full = if self.kept >= caps.beads {
            Some(Cap::Beads)
        } else {
            (known.is_none() && self.objects.len() >= caps.objects).then_some(Cap::Objects)
        };
        let has_limit = defaults.max_speed(fix) >= 0.0;
        if !fix.has_position() && (is_late || full.is_some() || !has_limit) {
            return Ok(known.filter(|_| necklace.is_some_and(|necklace| necklace.is_raised_by(fix))));
        }
        if !has_limit {
            return Err(Refusal::NoSpeedLimit);
        }
        if let Some(limit) = full {
            self.stats.given_up[limit as usize] += 1;
            self.progress.give_up([fix.time; 2], self.model.max_gap, &self.model);
            return Err(Refusal::Full(limit));
        }
        Ok(known.or_else(|| {
            if let Some(last) = self.departures.take(id).filter(|&last| last < fix.time) {
                self.stats.count_uncovered(id, [last, fix.time]);
            }
            Some(self.add_object(id))
        }))
    }

    pub(super) fn add_object(&mut self, id: &str) -> ObjectNumber {
        let role = Role::new(id, &self.model, &self.watch_list, (self.home)(id));
        self.unmatched.see(id);
        self.objects.add(Object::new(id, role, StoredNecklace::new(self.model.defaults(id))))
    }

    /// Adds a fix to its necklace, and tells whether it was new.
    pub(super) fn put(&mut self, number: ObjectNumber, fix: StoredFix, changes: &mut Changes) -> bool {
        let necklace = &mut self.objects[number].necklace;
        self.kept -= necklace.len();
        let is_new = necklace.insert(fix, &self.model, changes);
        self.kept += necklace.len();
        is_new
    }

    pub(super) fn with_tester(
        &mut self,
        known: &AlreadyMatched,
        work: impl FnOnce(&mut Matcher, &mut Objects, &mut Tester),
    ) {
        let Self { matcher, objects, progress, model, stats, encounters, weigher, .. } = self;
        let weigher = weigher.as_mut();
        work(matcher, objects, &mut Tester { model, known, progress, encounters, weigher, stats });
    }

    /// Moves the horizon on, and adds to `output` what has changed.
    pub fn publish(&mut self, horizon: Time, which: Publish, output: &mut Output) {
        let (before, is_rematched) = (self.progress.horizon, std::mem::take(&mut self.is_rematched));
        let has_past = is_rematched || self.model.cells.is_none() && !self.encounters.with_past.is_empty();
        self.progress.horizon = before.max(horizon);
        self.publish_silences(before, has_past, which, output);
        let moved = is_rematched || horizon > before;
        self.encounters.publish(&self.objects, &self.model, (&self.progress, moved), which, output);
        // Eviction visits every object, so it waits until there is a fair amount to evict.
        if self.progress.horizon > self.evicted + self.model.retention() / 16 {
            self.evict();
            self.release_copies(output);
        }
        self.forwarder.hand_over(output);
        if output.states.is_none() {
            self.history.clear();
        }
    }

    fn publish_silences(&mut self, before: Time, is_thorough: bool, which: Publish, output: &mut Output) {
        let Some(tracker) = self.silences.as_mut().filter(|_| self.progress.horizon > MIN_TIME) else {
            return;
        };
        // Where nothing can come late, the horizon is event time itself.
        let lead = if which == Publish::Final { 0 } else { self.model.lateness };
        let (horizons, home) = ([before, self.progress.horizon], &self.home);
        let begun = tracker.publish(
            &self.objects,
            Advance { horizons, lead, is_thorough },
            (&self.model, home),
            output,
        );
        begun.iter().for_each(|(id, start)| self.forwarder.announce(&self.objects, id, *start, &self.model));
        let has_just_ended = |&[_, end]: &[Time; 2]| horizons[0] < end - lead && end - lead <= horizons[1];
        self.stats.outages.extend(tracker.activity.outages().filter(has_just_ended));
    }

    /// Closes every encounter, at the end of the input. Silences that go on stay as they are.
    pub fn finish(&mut self, which: Publish, output: &mut Output) {
        // The events can use the index's memory.
        self.matcher.evict([MAX_TIME; 2]);
        self.publish_silences(self.progress.horizon, true, which, output);
        let end = Progress { horizon: MAX_TIME, ..self.progress };
        self.encounters.publish(&self.objects, &self.model, (&end, true), which, output);
    }

    pub fn horizon(&self) -> Time {
        self.progress.horizon
    }

    /// Up to this time, something was given up: silence is no alibi. It is [`MAX_TIME`] while the end of
    /// some lost input is not known.
    pub fn given_up_until(&self) -> Option<Time> {
        let Progress { given_up, resumed, .. } = self.progress;
        Some(given_up.max(resumed)).filter(|&time| time > MIN_TIME)
    }

    /// Notes a fix of the input. If some input was lost, the first such fix shows how much.
    pub fn resume(&mut self, time: Time) {
        if self.progress.resumed == MAX_TIME {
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

    #[cfg(test)]
    pub fn envelopes(&self) -> usize {
        self.matcher.envelopes()
    }

    /// How many pairs a publication visits once the horizon has moved.
    pub fn pairs(&self) -> usize {
        self.encounters.len()
    }

    /// The last revision of each open encounter.
    pub fn open_encounters(&self) -> Vec<Event> {
        self.encounters.open_events(&self.objects, &self.model)
    }

    /// The `silent` and `suspect` events that this engine has published of the silences that go on.
    pub fn open_silences(&self) -> Vec<SilenceEvent> {
        self.silences.iter().flat_map(|tracker| tracker.open(&self.home)).collect()
    }

    /// The spans in which the feed was being heard, if silences are reported.
    pub fn activity(&self) -> &[[Time; 2]] {
        self.silences.as_ref().map_or(&[], |tracker| tracker.activity.spans())
    }

    /// Tells the engine when fixes that it does not get were being heard, so that it takes no such time for an outage.
    pub fn note_activity(&mut self, spans: &[[Time; 2]]) {
        if let Some(tracker) = &mut self.silences {
            spans.iter().for_each(|&span| tracker.activity.add(span));
        }
    }

    pub fn is_home_of(&self, id: &str) -> bool {
        (self.home)(id)
    }

    pub fn ids(&self) -> impl Iterator<Item = &SmolStr> {
        self.objects.ids()
    }

    pub fn necklace(&self, id: &str) -> Option<&StoredNecklace> {
        self.objects.find(id).map(|number| &self.objects[number].necklace)
    }

    /// Changes the watch list. New pairs are matched back over the kept beads, and pairs that are
    /// no longer matched close. Gives the local objects that other engines now need the past of.
    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)], output: &mut Output) -> Vec<SmolStr> {
        changes.iter().for_each(|(pattern, watch)| self.watch_list.set(pattern, watch.clone()));
        let Reassigned { known, changed, newly_watched } =
            reassign(&mut self.objects, changes, &self.watch_list, &self.model);
        if !changed.is_empty() {
            self.encounters.release(&self.objects, (&self.model, &self.progress), output);
        }
        let counted = self.stats.clone();
        self.with_tester(&known, |matcher, objects, tester| {
            matcher.match_anew(objects, &changed, false, tester)
        });
        self.is_rematched |= !changed.is_empty();
        self.stats = Stats { given_up: self.stats.given_up, ..counted };
        newly_watched
    }

    pub fn watch_list(&self) -> &WatchList {
        &self.watch_list
    }

    /// The local objects that all other engines need.
    pub fn watched(&self) -> Vec<SmolStr> {
        let objects = self.objects.numbers().into_iter().map(|number| &self.objects[number]);
        objects
            .filter(|object| object.role.local && object.role.is_watched() && self.model.cells.is_none())
            .map(|object| object.id.clone())
            .collect()
    }

    /// Valid right after [`Engine::publish`].
    pub fn engine_checkpoint(&self) -> EngineCheckpoint {
        EngineCheckpoint {
            progress: self.progress,
            serial: self.encounters.serial,
            detail: self.model.detail,
        }
    }
}
