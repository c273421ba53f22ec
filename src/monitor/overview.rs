//! The encounters and the silences of all instances, as their topics tell them.

use super::encounter_cache::EncounterCache;
use super::silence_cache::SilenceCache;

pub struct Overview {
    pub encounters: EncounterCache,
    pub silences: SilenceCache,
}

/// An overview that has caught up with its topics.
#[derive(Clone)]
pub struct CurrentOverview {
    pub lists: std::sync::Arc<Overview>,
    /// Nothing that is still open can lie before the place at which the reading began.
    pub is_whole: bool,
}
