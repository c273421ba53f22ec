//! Rebuilds an engine from its pairs' states and its kept fixes.
//!
//! The states hold the settled contacts and the fixes give the others, so the ledgers come out as
//! they were, and publishing goes on with the same ids and revisions.

use smol_str::SmolStr;

use super::encounters::pairs::{Output, PairState};
use super::fix::StoredFix;
use super::pipeline::Engine;
use super::settings::watch_list::Watch;
use super::tracks::progress::EngineCheckpoint;

/// An engine that is being rebuilt. It can do nothing else until it is finished.
pub struct Restoring(Engine);

impl Restoring {
    /// `engine` must be new.
    pub fn new(mut engine: Engine, engine_checkpoint: EngineCheckpoint) -> Self {
        engine.start_at(engine_checkpoint);
        Self(engine)
    }

    /// Takes in the watch list. It must come before the fixes.
    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)]) {
        changes.iter().for_each(|(pattern, watch)| self.0.load_watch(pattern, watch.clone()));
    }

    /// Takes a fix that the engine had taken before, in any order, without matching it.
    pub fn load(&mut self, id: &str, fix: StoredFix) {
        self.0.load_fix(id, fix);
    }

    /// Finds the unsettled contacts again. Pairs that this engine no longer matches, because the
    /// rules have changed, are closed as they were last published.
    pub fn finish(self, states: impl IntoIterator<Item = PairState>, output: &mut Output) -> Engine {
        let mut engine = self.0;
        states.into_iter().filter_map(|state| engine.load_pair(state)).for_each(|state| state.close(output));
        engine.match_loaded();
        engine
    }
}
