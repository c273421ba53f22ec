//! The objects and the encounters that an instance holds, whether of a live feed or of files.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::encounter_cache::EncounterCache;
use super::shared::SharedState;
use crate::engine::{Event, StoredNecklace};

impl SharedState {
    /// Reads an object's kept fixes, and tells whether that is all that any instance has of it. An engine
    /// is locked meanwhile, so `read` must be quick.
    pub fn with_necklace<T>(&self, id: &str, read: impl Fn(&StoredNecklace) -> T) -> (Option<T>, bool) {
        if let Some(findings) = self.findings.get() {
            return (findings.necklaces.get(id).map(|necklace| read(necklace)), true);
        }
        let engines = self.engines();
        let home = engines.iter().find(|engine| engine.lock().is_home_of(id));
        // A copy ends where its engine no longer needed it.
        let holder =
            home.or_else(|| engines.iter().max_by_key(|engine| engine.lock().necklace(id)?.newest()));
        (holder.and_then(|engine| engine.lock().necklace(id).map(read)), home.is_some())
    }

    /// As [`Self::with_necklace`], for work that takes time. An object that is not held has no fixes.
    pub fn necklace(&self, id: &str) -> (Arc<StoredNecklace>, bool) {
        if let Some(necklace) = self.findings.get().and_then(|findings| findings.necklaces.get(id)) {
            return (necklace.clone(), true);
        }
        let (found, is_whole) = self.with_necklace(id, StoredNecklace::clone);
        (Arc::new(found.unwrap_or_else(|| StoredNecklace::new(self.model.defaults(id)))), is_whole)
    }

    /// The ids of the objects, in order.
    pub fn ids(&self) -> Vec<SmolStr> {
        if let Some(findings) = self.findings.get() {
            return findings.necklaces.keys().cloned().collect();
        }
        let mut ids = Vec::new();
        self.engines().iter().for_each(|engine| ids.extend(engine.lock().ids().cloned()));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    pub fn is_watched(&self, id: &str) -> bool {
        self.model.rules.iter().any(|rule| rule.watch.matches(id))
            || self
                .engines()
                .first()
                .is_some_and(|engine| engine.lock().watch_list().entries_for(id).next().is_some())
    }

    /// Reads this instance's own encounters, and then those of all instances if it has them.
    fn each_cache<T>(&self, read: impl Fn(&EncounterCache) -> T) -> impl Iterator<Item = T> {
        let overview = self.overview.lock().clone();
        let own = self.cache.as_ref().map(&read);
        own.into_iter().chain(overview.map(|overview| read(&overview.encounters)))
    }

    pub fn encounter(&self, id: u64) -> Option<Arc<Event>> {
        self.each_cache(|cache| cache.get(id)).flatten().max_by_key(|event| event.revision)
    }

    /// The last revision of each, in no order.
    pub fn encounters(&self) -> Vec<Arc<Event>> {
        let merge = |own: Vec<Arc<Event>>, all: Vec<Arc<Event>>| {
            let mut latest: FxHashMap<u64, Arc<Event>> =
                all.into_iter().map(|event| (event.id, event)).collect();
            for event in own {
                if latest.get(&event.id).is_none_or(|known| known.revision < event.revision) {
                    latest.insert(event.id, event);
                }
            }
            latest.into_values().collect()
        };
        self.each_cache(EncounterCache::all).reduce(merge).unwrap_or_default()
    }

    /// How many closed encounters this instance has listed or read, and no longer holds.
    pub fn forgotten(&self) -> u64 {
        self.each_cache(EncounterCache::forgotten).max().unwrap_or(0)
    }

    /// Whether the lists have what other instances have found too.
    pub fn has_all_encounters(&self) -> bool {
        !self.is_partial() || self.overview.lock().as_ref().is_some_and(|overview| overview.is_whole)
    }
}
