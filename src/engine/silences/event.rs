//! What the engine reports about a watched object that goes unheard.

use smol_str::SmolStr;

use crate::engine::time::{Time, floor_ms};

/// Where an object was heard, and when.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub time: Time,
    pub position: [f64; 2],
}

/// A counterpart that has lingered where a silent object could have got to.
#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub rule: SmolStr,
    pub counterpart: SmolStr,
    /// From when it lingered within reach, and until when it was known to.
    pub lingered: [Time; 2],
    /// Where it was at the end of that time.
    pub position: [f64; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub enum SilenceChange {
    /// The object has gone unheard for the model's `silence_after`.
    Silent,
    /// It comes once for each counterpart.
    Suspect(Suspect),
    /// The object is back at this fix, or a late fix has filled the silence.
    Heard(Waypoint),
    /// `max_gap` has passed, so whom it met is unknown.
    Lost,
}

impl SilenceChange {
    pub const NAMES: [&str; 4] = ["silent", "suspect", "heard", "lost"];

    pub fn name(&self) -> &'static str {
        Self::NAMES[match self {
            Self::Silent => 0,
            Self::Suspect(_) => 1,
            Self::Heard(_) => 2,
            Self::Lost => 3,
        }]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct SilenceEvent {
    pub change: SilenceChange,
    pub object: SmolStr,
    pub last_fix: Waypoint,
    /// The last fix's error radius in metres, and its speed limit in m/s. They say how far the object can have got.
    pub accuracy: f64,
    pub max_speed: f64,
    /// The habits say that objects usually fall silent there.
    pub is_routine: bool,
}

impl SilenceEvent {
    pub fn id(&self) -> u64 {
        silence_id(&self.object, self.last_fix.time)
    }

    pub fn counterpart(&self) -> Option<&str> {
        match &self.change {
            SilenceChange::Suspect(suspect) => Some(&suspect.counterpart),
            _ => None,
        }
    }
}

/// The id of the silence that follows an object's fix. It is the same in every engine and every run, and
/// for an event that is read back from Avro, whose times are whole milliseconds.
pub fn silence_id(object: &str, last_heard: Time) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(object.as_bytes(), floor_ms(last_heard) as u64)
}

/// What must be stored of a silence: its last event, and the event of each suspect.
#[derive(Clone, Debug, PartialEq)]
pub enum SilenceState {
    Kept(SilenceEvent),
    Forgotten(SilenceEvent),
}
