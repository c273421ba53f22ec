//! The ids of the objects in an engine, so that they can be listed without its lock.

use std::sync::Arc;

use hashbrown::HashSet;
use parking_lot::Mutex;
use smol_str::SmolStr;

use crate::engine::Engine;

/// It may also hold ids that have left the engine.
#[derive(Clone, Default)]
pub struct Roster(Arc<Mutex<HashSet<SmolStr>>>);

impl Roster {
    pub fn note(&self, id: &str) {
        self.0.lock().get_or_insert_with(id, |id| id.into());
    }

    pub fn ids(&self) -> Vec<SmolStr> {
        self.0.lock().iter().cloned().collect()
    }

    /// Drops those that have left, once they are the greater part.
    pub fn prune(&self, engine: &Engine) {
        let mut ids = self.0.lock();
        if ids.len() > 2 * engine.sizes().objects {
            ids.retain(|id| engine.necklace(id).is_some());
        }
    }
}
