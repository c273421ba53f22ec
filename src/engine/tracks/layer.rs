//! The two ways in which necklaces are matched.

use super::history::thinning::Thinning;
use super::leg::Leg;
use crate::engine::settings::model::Model;
use crate::engine::time::{HOUR, Time};

/// The contacts of a longer leg are settled a slot of time at once.
const LONG_LEG: Time = 6 * HOUR;
/// The longest leg has this many slots.
const SLOTS: Time = 16;

/// Each layer has encounters of its own, so that a silence of weeks holds no exact encounter open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// The beads up to `detail` long, against each other. Without `detail`, that is all of them.
    Fine,
    /// The longer beads, against thinned necklaces.
    Coarse,
}

impl Layer {
    pub const ALL: [Self; 2] = [Self::Fine, Self::Coarse];

    /// The layer in which a leg's longest bead is matched.
    pub fn of(leg: &Leg, model: &Model) -> Self {
        let is_long = model.detail.is_some_and(|detail| leg.beads().any(|bead| bead.duration() > detail));
        if is_long { Self::Coarse } else { Self::Fine }
    }

    /// How far back a fix can change its legs.
    pub fn gap(self, model: &Model) -> Time {
        match (self, model.detail) {
            (Self::Coarse, Some(detail)) => {
                model.max_gap.max(detail + Thinning::new(detail).longest_merged())
            }
            _ => model.detailed_gap(),
        }
    }

    /// A run of contacts settles as one, so its legs are kept for this much longer than a single contact needs.
    pub fn run_length(self, model: &Model) -> Time {
        (self.gap(model) / 6).clamp(1, HOUR)
    }

    /// The length of a long leg's slots. It is zero if no leg is long.
    pub fn long_slot(self, model: &Model) -> Time {
        if self.gap(model) > LONG_LEG { self.gap(model) / SLOTS } else { 0 }
    }

    /// Under a rule with a delay, a follower's legs are matched in slots of this length.
    pub fn follower_slot(self, model: &Model) -> Time {
        (self.gap(model) / SLOTS).max(1)
    }

    /// How long before its `until` a contact's legs can have ended.
    pub fn look_back(self, model: &Model) -> Time {
        if model.delay() > 0 { model.delay() + self.follower_slot(model) } else { self.long_slot(model) }
    }

    /// If just one of two legs is long, the end of its slot that holds the time that they share.
    pub fn slot_end(self, legs: [&Leg; 2], model: &Model) -> Option<Time> {
        let is_long = legs.map(|leg| leg.duration() > LONG_LEG);
        (is_long[0] != is_long[1] && self.long_slot(model) > 0).then(|| {
            let (side, length) = (usize::from(is_long[1]), self.long_slot(model));
            let shared_until = legs[0].time[1].min(legs[1].time[1]);
            (shared_until + (-shared_until).rem_euclid(length)).min(legs[side].time[1])
        })
    }
}
