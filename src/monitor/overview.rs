//! The encounters and the silences of all instances, as their topics tell them.

use std::sync::Arc;

use super::encounter_cache::EncounterCache;
use super::silence_cache::SilenceCache;

#[derive(Clone)]
pub struct Overview {
    pub encounters: Arc<EncounterCache>,
    pub silences: Arc<SilenceCache>,
    /// Nothing that is still open can lie before the place at which the reading began.
    pub is_whole: bool,
}

impl Overview {
    pub fn new() -> Self {
        Self { encounters: Arc::new(EncounterCache::new()), silences: Arc::default(), is_whole: false }
    }
}
