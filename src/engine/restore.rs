//! Rebuilds an engine from its pairs' states and its kept fixes.
//!
//! The states hold the settled contacts and the fixes give the others, so the ledgers come out as
//! they were, and publishing goes on with the same ids and revisions.

use smol_str::SmolStr;

use super::encounters::state::PairState;
use super::fix::StoredFix;
use super::output::Output;
use super::pipeline::Engine;
use super::settings::watch_list::Watch;
use super::silences::event::{SilenceEvent, SilenceState};
use super::time::Time;
use super::tracks::progress::EngineCheckpoint;

/// An engine that is being rebuilt. It can do nothing else until it is finished.
pub struct Restoring(Engine, EngineCheckpoint);

impl Restoring {
    /// `engine` must be new.
    pub fn new(mut engine: Engine, engine_checkpoint: EngineCheckpoint) -> Self {
        engine.start_at(engine_checkpoint);
        Self(engine, engine_checkpoint)
    }

    /// Takes in the watch list. It must come before the fixes.
    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)]) {
        changes.iter().for_each(|(pattern, watch)| self.0.load_watch(pattern, watch.clone()));
    }

    /// Takes a fix that the engine had taken before, without matching it. The thinned ones must come
    /// first, and the order is otherwise free.
    pub fn load(&mut self, id: &str, fix: StoredFix) {
        self.0.load_fix(id, fix);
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
