//! What the engine reports.

use std::cmp::Ordering;

use smol_str::SmolStr;

use super::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    /// The speed limits allow it.
    Possible,
    /// The straight-line tracks come within the distance.
    Likely,
    /// At some fix's time, all the positions that the two could have had are within the distance.
    Certain,
}

impl Grade {
    pub const ALL: [Self; 3] = [Self::Possible, Self::Likely, Self::Certain];

    pub fn name(self) -> &'static str {
        match self {
            Self::Possible => "possible",
            Self::Likely => "likely",
            Self::Certain => "certain",
        }
    }
}

/// A time and a place at which the meeting is possible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeetingPoint {
    pub time: Time,
    pub position: [f64; 2],
}

/// An encounter as it stands. Its times are whole milliseconds, rounded outward.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encounter {
    pub start: Time,
    pub end: Time,
    pub witness: MeetingPoint,
    pub grade: Grade,
    pub score: f32,
    pub line_distance: f32,
    pub speed_exceeded: bool,
    /// Something was given up during it or next to it, so it may have been longer or closer.
    pub cut_short: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Opened,
    Updated,
    /// No fix that is still accepted can alter it. This is the last revision.
    Closed,
    /// A late fix ruled it out, or merged it into another. This is the last revision.
    Retracted,
}

impl Change {
    pub const ALL: [Self; 4] = [Self::Opened, Self::Updated, Self::Closed, Self::Retracted];

    pub fn name(self) -> &'static str {
        match self {
            Self::Opened => "opened",
            Self::Updated => "updated",
            Self::Closed => "closed",
            Self::Retracted => "retracted",
        }
    }
}

/// A rule and two objects, in order of their ids.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Subject {
    pub rule: SmolStr,
    pub objects: [SmolStr; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub change: Change,
    pub id: u64,
    pub revision: u32,
    pub subject: Subject,
    pub encounter: Encounter,
}

/// An order for listing encounters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Start,
    /// The highest first.
    Score,
}

impl Order {
    pub const NAMED: [(&str, Self); 2] = [("start", Self::Start), ("score", Self::Score)];

    pub fn compare(self, a: &Event, b: &Event) -> Ordering {
        let by_score = if self == Self::Score {
            b.encounter.score.total_cmp(&a.encounter.score)
        } else {
            Ordering::Equal
        };
        by_score.then(a.encounter.start.cmp(&b.encounter.start)).then_with(|| a.subject.cmp(&b.subject))
    }

    /// Drops all but the first `count` events, and leaves those in no order.
    pub fn keep_first(self, events: &mut Vec<Event>, count: usize) {
        if events.len() > count {
            events.select_nth_unstable_by(count, |a, b| self.compare(a, b));
            events.truncate(count);
        }
    }
}
