//! How plausible an encounter is.
//!
//! Objects meet where they stop, and an unheard object has most likely stopped where it was last
//! heard or where it is heard next. So each of the two is given three equal chances: at its first
//! fix, at its second, or on the straight line between. Each of the nine combinations counts as
//! together by how near it is. Summed over the encounter, that estimates their time together.

use crate::geometry::BeadPair;

/// Estimated nanoseconds together. Whole numbers add up the same in any order.
pub type Weight = u64;

const PER_SECOND: f64 = 1e9;
/// A contact is sampled this often, up to so many times.
const SAMPLE_INTERVAL: f64 = 120.0;
const MOST_SAMPLES: f64 = 16.0;

/// `near` is the distance, in metres, at which two guesses count as an eighth of being together.
pub fn weight(pair: &BeadPair, [from, to]: [f64; 2], near: f64) -> Weight {
    let samples = ((to - from) / SAMPLE_INTERVAL + 1.0).min(MOST_SAMPLES) as u32;
    let (step, near) = ((to - from) / f64::from(samples), near * near);
    let together = |sample: u32| -> f64 {
        let apart = pair.guesses_apart(from + (f64::from(sample) + 0.5) * step);
        apart.iter().map(|square| (near / (near + square)).powi(3)).sum::<f64>() / apart.len() as f64
    };
    ((0..samples).map(together).sum::<f64>() * step * PER_SECOND) as Weight
}

/// A minute together scores 0.5, an hour 0.8. The root keeps the faint ones apart.
pub fn score(weight: Weight) -> f32 {
    let root = (weight as f64 / (60.0 * PER_SECOND)).cbrt();
    (root / (1.0 + root)) as f32
}
