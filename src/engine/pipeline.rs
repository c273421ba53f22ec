//! The engine itself: it passes each fix through the necklaces, the matcher and the ledgers.

use std::hint::black_box;
use std::sync::Arc;

use smallvec::SmallVec;
use smol_str::SmolStr;

use super::encounters::pairs::{Encounters, PairKey, Publish};
use super::encounters::state::PairState;
use super::event::Event;
use super::fix::StoredFix;
use super::habits::Weigher;
use super::output::Output;
use super::search::matcher::Matcher;
use super::search::rematch::{Reassigned, reassign};
use super::search::tester::{AlreadyMatched, Tester};
use super::settings::model::{Cap, Model};
use super::settings::unmatched::Unmatched;
use super::settings::watch_list::{Watch, WatchList};
use super::silences::event::SilenceEvent;
use super::silences::tracker::{Advance, SilenceTracker};
use super::time::{MAX_TIME, MIN_TIME, Time};
use super::tracks::history::thinning::Thinning;
use super::tracks::layer::Layer;
use super::tracks::necklace::{Changes, StoredNecklace};
use super::tracks::objects::{Object, ObjectNumber, Objects};
use super::tracks::progress::{EngineCheckpoint, Progress};
use super::tracks::role::Role;
use super::tracks::stats::{Departures, Sizes, Stats};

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
    weigher: Option<Weigher>,
    encounters: Encounters,
    silences: Option<SilenceTracker>,
    /// The fixes that have been thinned for good, and not yet taken.
    history: Vec<(SmolStr, StoredFix)>,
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
    /// it is the past of a newly watched object, or all that is left of a [dropped](super::fix::InputFix::dropped) fix.
    pub fn insert(&mut self, id: &str, fix: StoredFix) -> Result<Taken, Refusal> {
        let is_old = fix.time < self.progress.horizon;
        let Some(number) = self.place(id, &fix, is_old)? else { return Ok(Taken::Repeat) };
        let (model, mut changes) = (self.model.clone(), std::mem::take(&mut self.changes));
        let before = self.matcher.before(&self.objects[number].necklace, &fix, &model);
        let unmarked_from = fix.is_thinned().then(|| self.objects[number].necklace.thinned_until(&model));
        let is_new = self.put(number, fix, &mut changes);
        // A late speed limit can change legs whose contacts are settled. Those stay as they are.
        let is_late_limit = is_old && !fix.has_position();
        let known = AlreadyMatched { settled: is_late_limit.then_some(&*model), ..AlreadyMatched::default() };
        self.encounters.fixes += 1;
        self.with_tester(&known, |matcher, objects, tester| {
            matcher.apply(objects, number, (&changes, before), tester)
        });
        let object = &self.objects[number];
        if is_late_limit {
            for leg in &changes.added {
                if leg.time[0]
                    < object.necklace.settled_until(Layer::of(leg, &model), self.progress.horizon, &model)
                {
                    self.progress.may_have_missed(leg.time[1]);
                }
            }
        }
        if let Some(from) = unmarked_from {
            let marked = object.necklace.fixes_during([from.min(fix.time), fix.time]).filter(|_| is_new);
            self.history.extend(marked.map(|fix| (object.id.clone(), *fix)));
        } else if !is_new && (is_late_limit || !is_old) && fix.time < object.necklace.thinned_until(&model) {
            self.progress.may_have_missed(fix.time);
        }
        if let Some(tracker) = self.silences.as_mut().filter(|_| !is_old && fix.has_position()) {
            tracker.activity.add([fix.time; 2]);
        }
        if object.role.local {
            if object.necklace.len() == 1 {
                self.progress.note_first_fix(fix.time, &self.model);
            }
            self.stats.count(&object.id, &object.necklace, &changes);
        }
        self.has_unsettled_past |= is_old && fix.has_position();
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
    fn place(&mut self, id: &str, fix: &StoredFix, is_late: bool) -> Result<Option<ObjectNumber>, Refusal> {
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

    fn add_object(&mut self, id: &str) -> ObjectNumber {
        let role = Role::new(id, &self.model.rules, &self.watch_list, (self.home)(id));
        self.unmatched.see(id);
        self.objects.add(Object::new(id, role, StoredNecklace::new(self.model.defaults(id))))
    }

    /// Adds a fix to its necklace, and tells whether it was new.
    fn put(&mut self, number: ObjectNumber, fix: StoredFix, changes: &mut Changes) -> bool {
        let necklace = &mut self.objects[number].necklace;
        self.kept -= necklace.len();
        let is_new = necklace.insert(fix, &self.model, changes);
        self.kept += necklace.len();
        is_new
    }

    fn with_tester(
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
        let (before, has_past) = (self.progress.horizon, std::mem::take(&mut self.has_unsettled_past));
        self.progress.horizon = before.max(horizon);
        self.publish_silences(before, has_past, which, output);
        let moved = has_past || horizon > before;
        self.encounters.publish(&self.objects, &self.model, (&self.progress, moved), which, output);
        // Eviction visits every object, so it waits until there is a fair amount to evict.
        if self.progress.horizon > self.evicted + self.model.retention() / 16 {
            self.evict();
        }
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
        tracker.publish(&self.objects, Advance { horizons, lead, is_thorough }, (&self.model, home), output);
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

    fn evict(&mut self) {
        let (model, horizon) = (&*self.model, self.progress.horizon);
        let kept_from = Layer::ALL.map(|layer| self.progress.kept_from(layer, model));
        self.evicted = horizon;
        self.matcher.evict(kept_from);
        self.weigher.iter_mut().for_each(|weigher| weigher.evict(kept_from[Layer::Coarse as usize]));
        for number in self.objects.numbers() {
            let Object { id, necklace, pairs, role, .. } = &mut self.objects[number];
            self.kept -= necklace.len();
            // Only the runs of its pairs need more than a contact that is still to be found.
            let [detailed, cutoff] = Layer::ALL.map(|layer| {
                kept_from[layer as usize] + if pairs.get() == 0 { layer.run_length(model) } else { 0 }
            });
            if let Some(thinning) = model.detail.map(Thinning::new) {
                necklace.thin(detailed, thinning, model, |fix| self.history.push((id.clone(), fix)));
            }
            necklace.evict(cutoff, model);
            // A watched object stays until it has been reported as lost, which an outage can delay.
            let tracker = self.silences.as_ref().filter(|_| role.is_of_interest());
            let is_gone = |last: Time| {
                last < cutoff && tracker.is_none_or(|tracker| tracker.has_lost(last, horizon, model))
            };
            if pairs.get() > 0 || !necklace.newest().is_none_or(is_gone) {
                self.kept += necklace.len();
                continue;
            }
            if let Some(last) = necklace.fixes().last().filter(|_| role.local) {
                // Whenever it is heard again, this silence will have been too long for a bead.
                self.stats.silences += 1;
                self.departures.note(id, last.time);
            }
            self.matcher.forget(&mut self.objects, number);
            self.objects.remove(number);
        }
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
            self.encounters.release(&self.objects, &self.model, output);
        }
        let counted = self.stats.clone();
        self.with_tester(&known, |matcher, objects, tester| {
            matcher.match_anew(objects, &changed, false, tester)
        });
        self.has_unsettled_past |= !changed.is_empty();
        self.stats = Stats { given_up: self.stats.given_up, ..counted };
        newly_watched
    }

    pub fn watch_list(&self) -> &WatchList {
        &self.watch_list
    }

    /// The local objects that are watched.
    pub fn watched(&self) -> Vec<SmolStr> {
        let objects = self.objects.numbers().into_iter().map(|number| &self.objects[number]);
        objects
            .filter(|object| object.role.local && object.role.is_watched())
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

    /// Restoring needs no fix from before this time. The oldest kept bead can start `max_gap` before
    /// the cutoff, and it is judged by a few fixes from up to `max_gap` before that.
    pub fn oldest_needed(&self) -> Time {
        self.progress.kept_from(Layer::Coarse, &self.model) - 2 * self.model.max_gap
    }

    /// The fixes of a span that are still needed.
    pub fn needed_fixes(&mut self, [from, to]: [Time; 2]) -> Vec<(SmolStr, StoredFix)> {
        self.evict();
        let span = [from.max(self.oldest_needed()), to];
        let objects = self.objects.numbers().into_iter().map(|number| &self.objects[number]);
        objects
            .flat_map(|object| object.necklace.fixes_during(span).map(|fix| (object.id.clone(), *fix)))
            .collect()
    }

    /// The fixes that have been thinned for good since the last call. They are kept only where states are stored.
    pub fn take_history(&mut self) -> Vec<(SmolStr, StoredFix)> {
        std::mem::take(&mut self.history)
    }

    /// Few objects still have a fix from before this time.
    pub fn mostly_evicted_before(&self) -> Time {
        self.progress.kept_from(Layer::Coarse, &self.model) - self.model.detailed_gap()
    }

    /// Takes the horizon back, after event time has run ahead. What has settled or closed stays so.
    /// What was evicted is gone, and counts as given up unless even the `oldest` fix was far ahead.
    pub fn rewind(&mut self, horizon: Time, oldest: Time) {
        let evicted = self.evicted - self.model.detailed_gap();
        if oldest < evicted.min(horizon + self.model.retention()) && horizon < self.evicted {
            self.progress.may_have_missed(evicted);
        }
        for number in self.objects.numbers() {
            // The index has forgotten these, so a bead that fits one would not be found.
            if self.objects[number].envelope.time[1] < evicted {
                self.matcher.forget(&mut self.objects, number);
            }
        }
        self.progress.go_back(horizon);
        self.evicted = self.evicted.min(horizon);
    }

    /// Goes on from a checkpoint. The engine must be new.
    pub(super) fn start_at(&mut self, EngineCheckpoint { progress, serial, .. }: EngineCheckpoint) {
        (self.progress, self.encounters.serial) = (progress, serial);
    }

    pub(super) fn load_watch(&mut self, pattern: &str, watch: Option<Watch>) {
        self.watch_list.set(pattern, watch);
    }

    /// Keeps a fix without matching it.
    pub(super) fn load_fix(&mut self, id: &str, fix: StoredFix) {
        if fix.time < self.oldest_needed() {
            return;
        }
        let number = match self.place(id, &fix, false) {
            Ok(Some(number)) => number,
            Ok(None) => return,
            // The caps or the speed limits have changed since.
            Err(_) => return self.progress.give_up([fix.time; 2], self.model.max_gap, &self.model),
        };
        let (cutoff, mut changes) =
            (self.progress.kept_from(Layer::Coarse, &self.model), std::mem::take(&mut self.changes));
        if self.put(number, fix, &mut changes) && fix.time < cutoff {
            self.kept -= self.objects[number].necklace.evict_with_margin(cutoff, &self.model);
        }
        self.changes = changes;
    }

    /// Takes in a pair's stored state, or gives it back if this engine no longer matches the pair.
    pub(super) fn load_pair(&mut self, state: PairState) -> Option<PairState> {
        let [first, second] = &state.subject.objects;
        let (model, mut number) =
            (self.model.clone(), |id: &str| self.objects.find(id).unwrap_or_else(|| self.add_object(id)));
        let rule = model.rules.iter().position(|rule| rule.name == state.subject.rule);
        let key = rule.and_then(|rule| match &model.rules[rule].places {
            Some(places) => places.find(second).map(|place| PairKey::at_place(number(first), rule, place)),
            None => Some(PairKey::of_objects([number(first), number(second)], rule)),
        });
        let Some(key) = key.filter(|key| key.is_matched(&self.objects) || state.is_dormant()) else {
            return Some(state);
        };
        self.encounters.restore(&self.objects, key, state);
        None
    }

    /// Takes in a silence's stored event, or gives it back if this engine reports no silences.
    pub(super) fn load_silence(&mut self, event: SilenceEvent) -> Option<SilenceEvent> {
        let Some(tracker) = &mut self.silences else { return Some(event) };
        tracker.restore(event);
        None
    }

    /// Finds the contacts of the loaded fixes that had not been settled under an earlier `detail`.
    pub(super) fn match_loaded(&mut self, detail: Option<Time>) {
        let former = Model { detail, ..(*self.model).clone() };
        let (known, all) =
            (AlreadyMatched { settled: Some(&former), ..AlreadyMatched::default() }, self.objects.numbers());
        self.with_tester(&known, |matcher, objects, tester| {
            tester.find_held_back(objects);
            matcher.match_anew(objects, &all, true, tester)
        });
        self.stats = Stats { given_up: self.stats.given_up, ..Stats::default() };
    }
}
