//! What lies between two consecutive fixes of an object.

use super::bead::{Gap, LegBead};
use super::silence::Silence;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::geometry::Vec3;

/// The time between two consecutive fixes. The object was in one of its beads, if it has any.
///
/// An object's legs do not overlap, although its beads can. Contacts are therefore found leg by leg,
/// which counts each moment once.
#[derive(Clone, Debug, PartialEq)]
pub struct Leg {
    pub time: [Time; 2],
    /// The bead from its first fix to its second.
    pub own: Result<LegBead, Gap>,
    /// The bridges that span it.
    pub bridges: Vec<LegBead>,
    /// Only between these times is its bead free of doubt, so that a grade of `certain` can rest on it.
    pub trusted: [Time; 2],
    /// Present if its longest bead is long for its object.
    pub silence: Option<Silence>,
}

impl Leg {
    /// A leg with no wrong fix near it.
    pub fn plain(time: [Time; 2], own: Result<LegBead, Gap>) -> Self {
        Self { time, own, bridges: Vec::new(), trusted: [MIN_TIME, MAX_TIME], silence: None }
    }

    pub fn beads(&self) -> impl Iterator<Item = &LegBead> {
        self.own.iter().chain(&self.bridges)
    }

    pub fn longest_bead(&self) -> Option<&LegBead> {
        self.beads().max_by_key(|bead| bead.duration())
    }

    /// The centre and the radius of a ball that holds its bead, if it has just one.
    pub fn ball(&self) -> Option<(Vec3, f64)> {
        let bead = self.own.as_ref().ok().filter(|_| self.bridges.is_empty())?.spatial(self.time[0]);
        Some((bead.middle(), bead.reach()))
    }

    pub fn is_covered(&self) -> bool {
        self.own.is_ok() || !self.bridges.is_empty()
    }

    pub fn is_trusted_at(&self, time: Time) -> bool {
        self.trusted[0] < time && time < self.trusted[1]
    }

    pub fn duration(&self) -> Time {
        self.time[1] - self.time[0]
    }

    /// The leg of an object that does the same, but later.
    pub fn later_by(&self, lag: Time) -> Self {
        let later = |span: [Time; 2]| span.map(|time| time + lag);
        Self {
            time: later(self.time),
            own: self.own.map(|bead| bead.later_by(lag)),
            bridges: self.bridges.iter().map(|bead| bead.later_by(lag)).collect(),
            trusted: later(self.trusted),
            silence: self.silence.map(|silence| Silence { time: later(silence.time), ..silence }),
        }
    }

    /// The time that it shares with another leg. It ends before it starts if there is none.
    pub fn shared_with(&self, other: &Self) -> [Time; 2] {
        [self.time[0].max(other.time[0]), self.time[1].min(other.time[1])]
    }
}
