//! One guess at where an object is, and the chance that two guesses are together.

use crate::geometry::Vec3;

/// Guesses that differ by less than this, in metres and in m/s, are made one.
const SAME_PLACE: f64 = 50.0;
const SAME_VELOCITY: f64 = 0.5;
/// A guess with less chance than this is not worth its time.
const LEAST_CHANCE: f64 = 0.001;
/// Two objects that drift apart by the meeting distance in so many seconds are half passing, half meeting.
const PARTING_SECONDS: f64 = 90.0;
/// Beyond so many meeting distances, two guesses are apart.
const APART: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub point: Vec3,
    pub velocity: Vec3,
    pub chance: f64,
    /// The square of how far off `point` is likely to be.
    pub variance: f64,
}

impl Guess {
    pub fn at_rest(point: Vec3, chance: f64, variance: f64) -> Self {
        Self { point, velocity: Vec3::default(), chance, variance }
    }

    /// Where it is so many seconds later.
    pub fn after(&self, seconds: f64) -> Self {
        Self { point: self.point + self.velocity * seconds, ..*self }
    }

    /// Adds it to the guesses for the same moment. Most tracks stay at a few places, so the list stays short.
    pub fn add_to(self, guesses: &mut Vec<Self>) {
        if self.chance < LEAST_CHANCE {
            return;
        }
        let is_same = |other: &&mut Self| {
            (other.point - self.point).square() < SAME_PLACE.powi(2)
                && (other.velocity - self.velocity).square() < SAME_VELOCITY.powi(2)
        };
        let Some(same) = guesses.iter_mut().find(is_same) else { return guesses.push(self) };
        same.chance += self.chance;
        let share = self.chance / same.chance;
        same.point = same.point + (self.point - same.point) * share;
        same.velocity = same.velocity + (self.velocity - same.velocity) * share;
        same.variance += (self.variance - same.variance) * share;
    }

    /// The chance that both are right, and that they are `near` each other and not merely passing.
    pub fn together(&self, other: &Self, near: f64) -> f64 {
        let (apart, reach) =
            ((self.point - other.point).square(), near * near + self.variance + other.variance);
        if apart > APART.powi(2) * reach {
            return 0.0;
        }
        let apart = apart / reach;
        let nearness = 1.0 / (1.0 + apart.powi(6));
        let lingering =
            1.0 / (1.0 + (self.velocity - other.velocity).square() * (PARTING_SECONDS / near).powi(2));
        self.chance * other.chance * (near * near / reach) * nearness * lingering * (2.0 * lingering + 1.0)
            / 3.0
    }
}
