//! What a query finds.

use crate::engine::event::{Encounter, MeetingPoint};
use crate::engine::time::Time;
use crate::engine::tracks::bead::Breach;
use crate::engine::tracks::repairs::BrokenLeg;

/// The answer to "could they have met?"
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The speed limits allow it.
    Possible,
    /// Beads cover every object throughout, and never come within the distance.
    Alibi,
    /// They could not have met while all were covered, but that is not all of the time.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Closest {
    pub distance: f64,
    pub witness: MeetingPoint,
}

/// A span in which one object has no bead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uncovered {
    /// 0 for the first object asked about, 1 for the second, and so on.
    pub side: usize,
    pub span: [Time; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub span: [Time; 2],
    pub within: f64,
    /// How much later than the other an object may have come.
    pub delay: Time,
    pub meetings: Vec<Encounter>,
    /// Over the time that all are covered, if there is any.
    pub closest: Option<Closest>,
    pub uncovered: Vec<Uncovered>,
    /// For each object, its legs in the span that break the speed limit.
    pub broken: Vec<Vec<BrokenLeg>>,
    /// Where two objects have no meeting, and there is no delay: the least speed, in m/s, that would allow one if both had it.
    pub speed_to_meet: Option<f64>,
    /// Some of it rests on thinned history, which errs toward "possible".
    pub coarse: bool,
}

impl Answer {
    /// Whether it leans on a bead that was widened beyond its speed limit.
    pub fn speed_exceeded(&self) -> bool {
        match self.verdict() {
            Verdict::Possible => self.meetings.iter().any(|meeting| meeting.speed_exceeded),
            _ => self.broken.iter().flatten().any(|leg| matches!(leg.breach, Breach::Widened(_))),
        }
    }

    /// The longest that one meeting or visit can have lasted.
    pub fn longest(&self) -> Option<Time> {
        self.meetings.iter().map(|meeting| meeting.end - meeting.start).max()
    }

    pub fn verdict(&self) -> Verdict {
        match (self.meetings.is_empty(), self.uncovered.is_empty()) {
            (false, _) => Verdict::Possible,
            (true, true) => Verdict::Alibi,
            (true, false) => Verdict::Unknown,
        }
    }
}
