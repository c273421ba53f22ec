//! What the engine reports.

use std::cmp::Ordering;

use smol_str::SmolStr;

use super::reasons::Reasons;
use super::time::Time;

/// How sure a meeting is.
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
    pub(crate) const ALL: [Self; 3] = [Self::Possible, Self::Likely, Self::Certain];

    pub(crate) fn name(self) -> &'static str {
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
#[derive(Clone, Debug, PartialEq)]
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
    /// It lies in a bead longer than `detail`, which was matched against the other object's thinned necklace.
    pub coarse: bool,
    /// The likely time together.
    pub together: Time,
    /// In order of time.
    pub silences: Vec<Unheard>,
    pub priority: f32,
    pub reasons: Reasons,
    /// Absent for an ordinary meeting.
    pub particulars: Option<Box<Particulars>>,
}

impl Encounter {
    /// The name of the place, if it is a visit to one.
    pub fn place(&self) -> Option<&str> {
        match self.particulars.as_deref()? {
            Particulars::Place(name) => Some(name),
            Particulars::Followed { .. } => None,
        }
    }

    /// If one object came after the other: the side that was first, and by how long.
    pub fn lead(&self) -> Option<(usize, Time)> {
        match *self.particulars.as_deref()? {
            Particulars::Followed { first, lag } => Some((first, lag)),
            Particulars::Place(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Particulars {
    /// It is a visit to the place with this name.
    Place(SmolStr),
    /// At the witness, the object on the side `first` had been there `lag` before the other. The encounter's times are the other's.
    Followed { first: usize, lag: Time },
}

impl Particulars {
    /// From a lag that is negative if the second object was first.
    pub fn of_lag(lag: Time) -> Option<Self> {
        (lag != 0).then(|| Self::Followed { first: usize::from(lag < 0), lag: lag.abs() })
    }
}

/// A silence of one of an encounter's two objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unheard {
    pub time: [Time; 2],
    /// 0 for the first object, 1 for the second, and so on.
    pub side: usize,
}

/// What has happened to an encounter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// It is new.
    Opened,
    /// Further fixes have changed it.
    Updated,
    /// No fix that is still accepted can alter it. This is the last revision.
    Closed,
    /// A late fix ruled it out, or merged it into another. This is the last revision.
    Retracted,
}

impl Change {
    pub(crate) const ALL: [Self; 4] = [Self::Opened, Self::Updated, Self::Closed, Self::Retracted];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Opened => "opened",
            Self::Updated => "updated",
            Self::Closed => "closed",
            Self::Retracted => "retracted",
        }
    }
}

/// A rule and two objects, in order of their ids. Under a rule with places, the second is a place's name.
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
    /// An encounter of the same pair and rule that had not closed when this one opened.
    pub follows: Option<u64>,
    pub subject: Subject,
    pub encounter: Encounter,
}

impl Event {
    /// The ids of its objects: two, or one if it is a visit to a place.
    pub fn objects(&self) -> &[SmolStr] {
        &self.subject.objects[..if self.encounter.place().is_some() { 1 } else { 2 }]
    }
}

/// An order for listing encounters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Start,
    /// The highest first.
    Score,
    /// The highest first.
    Priority,
}

impl Order {
    pub const NAMED: [(&str, Self); 3] =
        [("start", Self::Start), ("score", Self::Score), ("priority", Self::Priority)];

    pub fn compare(self, a: &Event, b: &Event) -> Ordering {
        let by_rank = match self {
            Self::Start => Ordering::Equal,
            Self::Score => b.encounter.score.total_cmp(&a.encounter.score),
            Self::Priority => b.encounter.priority.total_cmp(&a.encounter.priority),
        };
        by_rank.then(a.encounter.start.cmp(&b.encounter.start)).then_with(|| a.subject.cmp(&b.subject))
    }

    /// Drops all but the first `count` events, and leaves those in no order.
    pub fn keep_first(self, events: &mut Vec<Event>, count: usize) {
        if events.len() > count {
            events.select_nth_unstable_by(count, |a, b| self.compare(a, b));
            events.truncate(count);
        }
    }
}
