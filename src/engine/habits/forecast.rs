//! Where an object may have been at each moment of a silence.

use super::analogues::{self, Analogue, Draw, Passage};
use super::guess::Guess;
use super::learned::Habits;
use crate::engine::time::{Time, seconds};
use crate::geometry::Vec3;

/// A silence is guessed at one moment for every two steps of the history, up to so many.
const MOST_MOMENTS: usize = 24;
/// m/s. No object is taken to cruise more slowly.
const LEAST_SPEED: f64 = 0.5;
/// How much a draw counts for the root of its evidence, where knowing nothing counts as one.
const BOTH_ENDS: f64 = 30.0;
const ONE_END: f64 = 0.15;
/// An analogue's velocity is taken over so many seconds before and after.
const VELOCITY_SECONDS: f64 = 90.0;
/// While an analogue is within so many metres of its own end, it is moved to the silence's end.
const PULL_RANGE: f64 = 400.0;
/// How far off an analogue is likely to be, in metres, and how much further for each m/s.
const ERROR: f64 = 30.0;
const ERROR_SECONDS: f64 = 30.0;
/// An analogue loses half its chance where it takes this many times the cruising speed to follow it.
const HASTE: f64 = 1.5;
/// How likely the object is to be waiting at an end, where the analogues leave that open.
const WAITING: f64 = 3.2;

#[derive(Debug)]
pub struct Forecast {
    /// In seconds.
    duration: f64,
    /// At the middles of equal parts of the silence.
    moments: Vec<Moment>,
}

#[derive(Debug)]
pub struct Moment {
    /// In seconds from the start of the silence.
    pub time: f64,
    /// The likeliest first.
    pub guesses: Vec<Guess>,
    /// From 0 to 1: how little the analogues say.
    pub doubt: f64,
}

impl Forecast {
    /// `time` must be a span of some length.
    pub fn new(habits: &Habits, object: Option<u32>, time: [Time; 2], ends: [Vec3; 2]) -> Self {
        let duration = seconds(time[1] - time[0]);
        let distance = (ends[1] - ends[0]).length();
        let speed = habits.cruising_speed(object).unwrap_or(LEAST_SPEED).max(distance / duration);
        let passage = Passage { object, time, ends, duration, distance, speed };
        let count = (((time[1] - time[0]) / habits.history.step / 2) as usize).clamp(1, MOST_MOMENTS);
        let draws = analogues::draw(&habits.history, &passage, count);
        let moment = |index: usize| Moment::new(&passage, (index as f64 + 0.5) / count as f64, &draws);
        Self { duration, moments: (0..count).map(moment).collect() }
    }

    /// The moment nearest to so many seconds into the silence.
    pub fn at(&self, time: f64) -> &Moment {
        let index = (time / self.duration * self.moments.len() as f64) as usize;
        &self.moments[index.min(self.moments.len() - 1)]
    }

    /// The seconds between two moments.
    pub fn interval(&self) -> f64 {
        self.duration / self.moments.len() as f64
    }

    /// How many guesses it holds.
    pub fn size(&self) -> usize {
        self.moments.iter().map(|moment| 1 + moment.guesses.len()).sum()
    }

    /// The chance that `other` is right, and that the object is with it, so many seconds into the silence.
    pub fn chance_with(&self, other: &Guess, time: f64, near: f64) -> f64 {
        let moment = self.at(time);
        moment.guesses.iter().map(|own| own.after(time - moment.time).together(other, near)).sum()
    }
}

impl Moment {
    /// The moment at a `share` of the silence.
    fn new(passage: &Passage, share: f64, draws: &[Draw; 3]) -> Self {
        let (time, mut guesses) = (share * passage.duration, Vec::new());
        let factors = [ONE_END * (1.0 - share).powi(4), ONE_END * share.powi(4), BOTH_ENDS];
        let weights = [0, 1, 2].map(|kind| factors[kind] * draws[kind].evidence.sqrt());
        let doubt = 1.0 / (1.0 + weights.iter().sum::<f64>());
        for (kind, matched) in [(2, [1.0, 1.0]), (0, [1.0, 0.0]), (1, [0.0, 1.0])] {
            for (analogue, drawn) in &draws[kind].analogues {
                follow(analogue, passage, share, matched, drawn * weights[kind] * doubt).add_to(&mut guesses);
            }
        }

        // With no analogue at all this adds nothing, and the estimate without habits stands alone.
        let spare = (passage.duration - passage.distance / passage.speed).max(1.0);
        for (end, waited) in passage.ends.into_iter().zip([time, passage.duration - time]) {
            Guess::at_rest(end, WAITING * doubt * (1.0 - doubt) * (1.0 - waited / spare), 0.0)
                .add_to(&mut guesses);
        }

        guesses.sort_by(|a, b| b.chance.total_cmp(&a.chance));
        guesses.shrink_to_fit();
        Self { time, guesses, doubt }
    }
}

/// Where an analogue is at a `share` of its length. `matched` is one for each end that it was drawn for.
fn follow(analogue: &Analogue, passage: &Passage, share: f64, matched: [f64; 2], chance: f64) -> Guess {
    let &Analogue { track, steps: [from, to], ends } = analogue;
    let (step, window) = (from + (to - from) * share, (to - from) * VELOCITY_SECONDS / passage.duration);
    let velocity = (track.at(step + window) - track.at(step - window)) * (0.5 / VELOCITY_SECONDS);
    // While the analogue lies where it began, so does the object. Elsewhere the two use the same places.
    let (point, offsets) = (track.at(step), [0, 1].map(|end| passage.ends[end] - ends[end]));
    let pulls = [0, 1].map(|end| {
        let away = (point - ends[end]).square() / PULL_RANGE.powi(2) + 0.01;
        matched[end] * [1.0 - share, share][end] / (away * away)
    });
    let free = 1.0 / (1.0 + pulls[0] + pulls[1]);
    let point = point + (offsets[0] * pulls[0] + offsets[1] * pulls[1]) * free;
    let speed_for =
        |end: usize, share: f64| (point - passage.ends[end]).length() / (share * passage.duration);
    let needed = speed_for(0, share).max(speed_for(1, 1.0 - share));
    Guess {
        point,
        velocity,
        chance: chance / (1.0 + (needed / (HASTE * passage.speed)).powi(6)),
        variance: free * ERROR.powi(2) + velocity.square() * ERROR_SECONDS.powi(2),
    }
}
