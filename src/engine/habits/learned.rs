//! Everything that was learned from a history. It does not change while it is in use.

use smol_str::SmolStr;

use super::companions::{self, Companions};
use super::history::History;
use super::learner::Learner;
use super::routine::{Routine, Surroundings};
use super::speeds::{cruising_speeds, quantile};
use crate::engine::reasons::{Reason, Reasons};
use crate::engine::tracks::leg::Leg;
use crate::geometry::Surface;

/// A pair that has met once has this much more than the odds of a pair that never has.
const PER_MEETING: f64 = 0.5;
/// Further meetings add less and less.
const MEETINGS_POWER: f64 = 0.6;

#[derive(Debug)]
pub struct Habits {
    /// Of the file that they were read from.
    pub digest: u64,
    pub surface: Surface,
    /// Sorted. The other parts name an object by its index here.
    pub ids: Vec<SmolStr>,
    pub history: History,
    pub companions: Companions,
    pub routine: Routine,
    speeds: Vec<Option<f64>>,
    /// For an object that has not been seen under way.
    usual_speed: Option<f64>,
}

impl Habits {
    /// The parts must name no object beyond `ids`.
    pub fn new(surface: Surface, ids: Vec<SmolStr>, history: History, companions: Companions) -> Self {
        let speeds = cruising_speeds(&history, ids.len());
        let usual_speed = quantile(speeds.iter().flatten().copied().collect(), 0.5);
        let routine = Routine::of(&history);
        Self { digest: 0, surface, ids, history, companions, routine, speeds, usual_speed }
    }

    pub fn learned(surface: Surface, learner: Learner) -> Self {
        let (ids, history) = learner.finish();
        let companions = companions::count(&history);
        Self::new(surface, ids, history, companions)
    }

    pub fn object(&self, id: &str) -> Option<u32> {
        self.ids.binary_search_by(|known| known.as_str().cmp(id)).ok().map(|index| index as u32)
    }

    /// In m/s, unless nothing in the history has moved.
    pub fn cruising_speed(&self, object: Option<u32>) -> Option<f64> {
        object.and_then(|object| self.speeds[object as usize]).or(self.usual_speed)
    }

    /// Those of a leg's silence.
    pub fn surroundings(&self, leg: &Leg) -> Surroundings {
        let Some((bead, silence)) = leg.longest_bead().zip(leg.silence) else {
            return Surroundings::default();
        };
        self.routine.surroundings(bead.centre, silence.spare_distance.into())
    }

    /// What is ordinary about two objects meeting at a place.
    pub fn what_is_usual(&self, ids: [&str; 2], place: [f64; 2]) -> Reasons {
        let mut reasons = Reasons::default();
        if self.routine.is_berth(self.surface.embed(place)) {
            reasons.add(Reason::UsualBerth);
        }
        if let [Some(a), Some(b)] = ids.map(|id| self.object(id))
            && self.routine.is_usual_pair([a, b])
        {
            reasons.add(Reason::UsualPair);
        }
        reasons
    }

    /// The factor by which the past of a pair changes the odds that it meets.
    pub fn familiarity(&self, objects: [Option<u32>; 2]) -> f64 {
        let [Some(a), Some(b)] = objects else { return 1.0 };
        let meetings = self.companions.get(&[a.min(b), a.max(b)]);
        let met = meetings.map_or(0.0, |&meetings| PER_MEETING * f64::from(meetings).powf(MEETINGS_POWER));
        1.0 + met
    }
}
