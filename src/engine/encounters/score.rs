//! How plausible an encounter is, and how long the two were probably together.
//!
//! Objects meet where they stop, and an unheard object has most likely stopped where it was last
//! heard or where it is heard next. So each of the two is given three equal chances: at its first
//! fix, at its second, or on the straight line between. Each of the nine combinations counts as
//! together by how near it is. Summed over the encounter, that estimates their time together.

use crate::geometry::Pairing;

/// Estimated nanoseconds together. Whole numbers add up the same in any order.
pub type Weight = u64;

pub const PER_SECOND: f64 = 1e9;
/// A contact is sampled this often, up to so many times.
const SAMPLE_INTERVAL: f64 = 120.0;
const MOST_SAMPLES: f64 = 16.0;

/// `near` is the distance, in metres, at which two guesses count as an eighth of being together.
pub fn weight(pair: &impl Pairing, span: [f64; 2], near: f64) -> Weight {
    let near = near * near;
    let share =
        |apart: [f64; 9]| apart.iter().map(|square| (near / (near + square)).powi(3)).sum::<f64>() / 9.0;
    (integrate(pair, span, share) * PER_SECOND) as Weight
}

/// The seconds of a span, each counted by the `share` that the squared distances of the guesses give.
fn integrate(pair: &impl Pairing, [from, to]: [f64; 2], share: impl Fn([f64; 9]) -> f64) -> f64 {
    let samples = ((to - from) / SAMPLE_INTERVAL + 1.0).min(MOST_SAMPLES) as u32;
    let step = (to - from) / f64::from(samples);
    (0..samples).map(|sample| share(pair.guesses_apart(from + (f64::from(sample) + 0.5) * step))).sum::<f64>()
        * step
}

/// What is taken to be true of one object during a contact.
#[derive(Clone, Copy, Debug)]
pub struct Conduct {
    pub is_silent: bool,
    /// Its straight line keeps to the rule's `slower_than`.
    pub is_slow: bool,
}

/// The likely milliseconds in which the two were `within` a distance, and slow.
///
/// An object that is being heard is on its straight line. A silent one has the three chances, and at
/// either fix it lies still.
pub fn together(pair: &impl Pairing, span: [f64; 2], within: f64, conduct: [Conduct; 2]) -> u32 {
    let [a, b] = conduct.map(|Conduct { is_silent, is_slow }| match (is_silent, f64::from(is_slow)) {
        (true, slow) => [1.0, slow, 1.0].map(|chance| chance / 3.0),
        (false, slow) => [0.0, slow, 0.0],
    });
    let seconds = if conduct.iter().any(|conduct| conduct.is_silent) {
        let near = (within + 1e-6).powi(2);
        integrate(pair, span, |apart| {
            (0..9).filter(|&guess| apart[guess] <= near).map(|guess| a[guess / 3] * b[guess % 3]).sum()
        })
    } else {
        a[1] * b[1] * pair.time_near_on_lines(span, within)
    };
    (seconds * 1e3).round() as u32
}

/// A minute together scores 0.5, an hour 0.8. The root keeps the faint ones apart.
pub fn score(weight: Weight) -> f32 {
    let root = (weight as f64 / (60.0 * PER_SECOND)).cbrt();
    (root / (1.0 + root)) as f32
}
