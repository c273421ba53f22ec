//! Rebuilds an engine from its pairs' states and its kept fixes.
//!
//! The states hold the settled contacts and the fixes give the others, so the ledgers come out as
//! they were, and publishing goes on with the same ids and revisions.

use smol_str::SmolStr;

use super::engine::Engine;
use crate::engine::encounters::pairs::PairKey;
use crate::engine::encounters::state::PairState;
use crate::engine::fix::StoredFix;
use crate::engine::output::Output;
use crate::engine::search::tester::AlreadyMatched;
use crate::engine::settings::model::Model;
use crate::engine::settings::watch_list::Watch;
use crate::engine::silences::event::{SilenceEvent, SilenceState};
use crate::engine::stats::Stats;
use crate::engine::time::Time;
use crate::engine::tracks::copies::Copies;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::progress::EngineCheckpoint;

/// An engine that is being rebuilt. It can do nothing else until it is finished.
pub struct Restoring(Engine, EngineCheckpoint);

impl Restoring {
    /// `engine` must be new.
    pub fn new(mut engine: Engine, engine_checkpoint: EngineCheckpoint) -> Self {
        (engine.progress, engine.encounters.serial) = (engine_checkpoint.progress, engine_checkpoint.serial);
        Self(engine, engine_checkpoint)
    }

    /// Takes in the watch list. It must come before the fixes.
    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)]) {
        changes.iter().for_each(|(pattern, watch)| self.0.watch_list.set(pattern, watch.clone()));
    }

    /// Takes a fix that the engine had taken before, without matching it. The thinned ones must come
    /// first, and the order is otherwise free.
    pub fn load(&mut self, id: &str, fix: StoredFix) {
        self.0.load_fix(id, fix);
    }

    /// Takes in which engines have copies of a local object. It must come after the fixes.
    pub fn copies(&mut self, id: &str, copies: Copies) {
        let number = self.0.objects.find(id).unwrap_or_else(|| self.0.add_object(id));
        *self.0.forwarder.copies(number) = copies;
    }

    /// Takes the stored events of the silences that were being followed, and the feed's activity. If silences
    /// are no longer reported, they are forgotten.
    pub fn silences(&mut self, mut events: Vec<SilenceEvent>, activity: &[[Time; 2]], output: &mut Output) {
        events.sort_by_key(|event| event.counterpart().is_some());
        let unwanted = events.into_iter().filter_map(|event| self.0.load_silence(event));
        output.silence_states.extend(unwanted.map(SilenceState::Forgotten));
        self.0.note_activity(activity);
    }

    /// Finds the unsettled contacts again. Pairs that this engine no longer matches, because the
    /// rules have changed, are closed as they were last published.
    pub fn finish(self, states: impl IntoIterator<Item = PairState>, output: &mut Output) -> Engine {
        let mut engine = self.0;
        states.into_iter().filter_map(|state| engine.load_pair(state)).for_each(|state| output.close(state));
        engine.match_loaded(self.1.detail);
        engine
    }
}

impl Engine {
    /// Keeps a fix without matching it.
    fn load_fix(&mut self, id: &str, fix: StoredFix) {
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
    fn load_pair(&mut self, state: PairState) -> Option<PairState> {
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
    fn load_silence(&mut self, event: SilenceEvent) -> Option<SilenceEvent> {
        let Some(tracker) = &mut self.silences else { return Some(event) };
        tracker.restore(event);
        None
    }

    /// Finds the contacts of the loaded fixes that had not been settled under an earlier `detail`.
    fn match_loaded(&mut self, detail: Option<Time>) {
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
