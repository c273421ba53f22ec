//! Guesses where a silent object went, from where it and others went before. This only ranks encounters.
//!
//! The [learner] turns fixes into a [history] of tracks. From those come the objects' [speeds], their
//! [companions] and the [routine], and [learned] holds them all. For a silence, the [analogues] are past
//! stretches of track with nearly the same ends. The [forecast] makes them into a [guess] or several for
//! each moment, and the [weigher] turns the forecasts into the weight of a contact.
//!
//! The constants were fitted to gaps cut into real harbour traffic; docs/habits.md says how.

pub mod analogues;
pub mod companions;
pub mod forecast;
pub mod guess;
pub mod history;
pub mod learned;
pub mod learner;
pub mod routine;
pub mod speeds;
#[cfg(test)]
mod tests;
pub mod weigher;

pub use companions::Companions;
pub use history::{History, Track};
pub use learned::Habits;
pub use learner::{Learner, MOST_OBJECTS, MOST_SAMPLES, STEPS};
pub use routine::{BERTH_RADIUS, Surroundings};
pub use speeds::quantile;
pub use weigher::Weigher;
