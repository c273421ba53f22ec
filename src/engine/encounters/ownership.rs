//! Which engine reports an encounter, where several share their work by place.
//!
//! Each contact lies in one cell, and an encounter belongs to the engine of its first. Any engine that holds both
//! objects adds up their contacts. So one into whose cells an encounter moves can tell that it began elsewhere.

use std::cmp::Ordering;

use crate::engine::settings::model::Model;
use crate::engine::time::Time;
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::geometry::smaller;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ownership {
    /// The number of the first contact's engine, compared with this engine's. Of contacts that start together,
    /// the one with the lowest number is first.
    pub first: Ordering,
    pub claim: Claim,
}

/// Engines that have not looked at the same past can disagree on which contact is first. Then each that has
/// any of the contacts reports the encounter, since twice is better than never.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    /// No contact lies in this engine's cells.
    None,
    IfInDoubt,
    Always,
}

impl Claim {
    pub const ALL: [Self; 3] = [Self::None, Self::IfInDoubt, Self::Always];
}

impl Ownership {
    /// For work that is not shared by place, and for visits, which only an object's home finds.
    pub const SOLE: Self = Self { first: Ordering::Equal, claim: Claim::None };

    /// Of the contact between a bead of each of two legs. It lies at a point to whose engine both objects are
    /// [forwarded](crate::engine::tracks::copies::engines_for).
    pub fn of(legs: [&Leg; 2], beads: [&LegBead; 2], layer: Layer, is_rematch: bool, model: &Model) -> Self {
        let Some(cells) = &model.cells else { return Self::SOLE };
        let point = match layer {
            Layer::Fine => {
                let [a, b] = beads.map(|bead| bead.spatial(bead.time[0]));
                smaller(&a, &b).middle()
            }
            // The object with the long bead is everywhere. The other's bead may be thinned, but starts at a fix.
            Layer::Coarse => beads[usize::from(Layer::of(legs[0], model) == Layer::Coarse)].centre[0],
        };
        let first = cells.engine_at(point).cmp(&cells.own);
        let claim = if is_rematch { Claim::Always } else { Claim::IfInDoubt };
        Self { first, claim: if first.is_eq() { claim } else { Claim::None } }
    }

    /// Each comes with its start.
    pub fn join(a: (Time, Self), b: (Time, Self)) -> Self {
        Self { first: (a.0, a.1.first).min((b.0, b.1.first)).1, claim: a.1.claim.max(b.1.claim) }
    }

    pub fn is_ours(self, is_in_doubt: bool) -> bool {
        self.first.is_eq() || self.claim == Claim::Always || self.claim == Claim::IfInDoubt && is_in_doubt
    }
}
