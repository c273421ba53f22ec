//! Rules: who is watched against whom, and which encounters are worth an event.

use std::sync::Arc;

use smol_str::SmolStr;

use super::selector::Selector;
use super::zones::Zones;
use crate::engine::event::Grade;
use crate::engine::places::place::Places;
use crate::engine::time::Time;

/// A set of rules is a bit mask.
pub const MAX_RULES: usize = 64;

#[derive(Clone, Debug)]
pub struct Rule {
    pub name: SmolStr,
    pub watch: Selector,
    pub counterparts: Selector,
    /// The meeting distance, in metres.
    pub within: f64,
    pub min_duration: Time,
    pub min_grade: Grade,
    pub min_score: f32,
    pub min_priority: f32,
    pub min_together: Time,
    /// m/s. Only time in which both were slower counts as time together.
    pub slower_than: Option<f64>,
    /// One of the two must have gone unheard for this long, at some point of the encounter.
    pub min_silence: Time,
    /// An encounter that can only have happened in these is not reported.
    pub zones: Option<Arc<Zones>>,
    /// If present, the watched objects are matched against these, and not against `counterparts`.
    pub places: Option<Arc<Places>>,
    /// An object also meets another if it comes to where that was up to this much earlier.
    pub delay: Time,
}

impl Rule {
    /// For how long a counterpart must linger within a silent object's reach to be a suspect.
    pub fn min_lingering(&self) -> Time {
        if self.min_together == 0 && self.slower_than.is_some() {
            self.min_duration
        } else {
            self.min_together
        }
    }
}

impl Default for Rule {
    fn default() -> Self {
        Self {
            name: "default".into(),
            watch: Selector::everyone(),
            counterparts: Selector::everyone(),
            within: 100.0,
            min_duration: 0,
            min_grade: Grade::Possible,
            min_score: 0.0,
            min_priority: 0.0,
            min_together: 0,
            slower_than: None,
            min_silence: 0,
            zones: None,
            places: None,
            delay: 0,
        }
    }
}
