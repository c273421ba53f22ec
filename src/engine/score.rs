//! How plausible an encounter is.

use crate::geometry::{Pair, Solid};

/// Expected milliseconds together. Whole numbers add up the same in any order.
pub type Weight = u64;

/// The contact's length, times the chance of being together at its middle if each object wanders
/// about its straight line.
pub fn weight(pair: &Pair, beads: [&Solid; 2], [from, to]: [f64; 2], within: f64) -> Weight {
    let time = 0.5 * (from + to);
    let wander = |bead: &Solid| {
        let (since, until) = (time - bead.time[0], bead.time[1] - time);
        (0.2 * bead.speed * since * until / (since + until)).powi(2) + bead.accuracy[0] * bead.accuracy[1]
    };
    let (near, spread) = (within * within + 1.0, wander(beads[0]) + wander(beads[1]));
    let chance = near * (near + spread) / (near + spread + pair.line_distance(time).powi(2)).powi(2);
    (chance * (to - from) * 1e3) as Weight
}

/// A minute together scores one half.
pub fn score(weight: Weight) -> f32 {
    weight as f32 / (weight as f32 + 60e3)
}
