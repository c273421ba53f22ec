//! The weight of a contact in a silence: the time that the forecasts put the two objects together.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::forecast::Forecast;
use super::guess::Guess;
use super::learned::Habits;
use crate::engine::time::{Time, seconds};
use crate::engine::tracks::bead::LegBead;

/// The forecasts that are kept hold about so many guesses at most, at 64 bytes each.
const MOST_GUESSES: usize = 1_000_000;
/// This share of the weight without habits stays, however much they say.
const LEAST_PLAIN: f64 = 0.02;
/// When both are silent, only the guesses of one that have this chance are tried against the other's.
const LEAST_TRIED: f64 = 0.04;
/// Two forecasts are each spread thin, so they overlap less than the objects meet.
const BOTH_SILENT: f64 = 2.0;

/// All that a forecast depends on: the object, and the times and places of its bead's fixes.
type Key = (Option<u32>, [Time; 2], [[u64; 3]; 2]);

/// It keeps the forecasts that it has made. That saves time, and never changes a weight.
#[derive(Debug)]
pub struct Weigher {
    pub habits: Arc<Habits>,
    forecasts: FxHashMap<Key, Arc<Forecast>>,
    guesses: usize,
}

impl Weigher {
    pub fn new(habits: Arc<Habits>) -> Self {
        Self { habits, forecasts: FxHashMap::default(), guesses: 0 }
    }

    /// The likely seconds that two objects spend `near` each other during `span`, which both beads cover.
    /// `plain` is the estimate without habits. Gives none if neither bead is a silence.
    pub fn seconds_together(
        &mut self,
        ids: [&str; 2],
        beads: [&LegBead; 2],
        span: [Time; 2],
        near: f64,
        plain: f64,
    ) -> Option<f64> {
        let shortest = self.habits.history.shortest_silence();
        // The id breaks a tie, so that it does not matter which of the two is named first.
        let long = usize::from((beads[1].duration(), ids[1]) > (beads[0].duration(), ids[0]));
        let (bead, other, length) = (beads[long], beads[1 - long], seconds(span[1] - span[0]));
        if bead.duration() < shortest || length <= 0.0 {
            return None;
        }
        let objects = ids.map(|id| self.habits.object(id));
        let forecast = self.forecast(objects[long], bead);
        let others = (other.duration() >= shortest).then(|| self.forecast(objects[1 - long], other));
        let familiarity = self.habits.familiarity(objects);

        let together = |since: f64| {
            let [time, others_time] = [bead, other].map(|bead| seconds(span[0] - bead.time[0]) + since);
            let guessed = match &others {
                None => forecast.chance_with(&on_line(other, others_time), time, near),
                Some(others) => {
                    let moment = others.at(others_time);
                    let tried = moment.guesses.iter().take_while(|guess| guess.chance >= LEAST_TRIED);
                    let chance = |guess: &Guess| {
                        forecast.chance_with(&guess.after(others_time - moment.time), time, near)
                    };
                    BOTH_SILENT * tried.map(chance).sum::<f64>()
                }
            };
            let plain_share = LEAST_PLAIN + (1.0 - LEAST_PLAIN) * forecast.at(time).doubt.powi(4);
            let chance = (guessed + plain_share * plain / length).min(1.0);
            chance * familiarity / (1.0 - chance + chance * familiarity)
        };
        let samples = (length / forecast.interval()).round().max(1.0);
        let step = length / samples;
        Some(step * (0..samples as u32).map(|sample| together((f64::from(sample) + 0.5) * step)).sum::<f64>())
    }

    fn forecast(&mut self, object: Option<u32>, bead: &LegBead) -> Arc<Forecast> {
        let key = (object, bead.time, bead.centre.map(|end| [end.x, end.y, end.z].map(f64::to_bits)));
        if let Some(known) = self.forecasts.get(&key) {
            return known.clone();
        }
        if self.guesses > MOST_GUESSES {
            // New beads mostly meet the newer silences, so the older half goes.
            let mut ends: Vec<Time> = self.forecasts.keys().map(|(_, time, _)| time[1]).collect();
            let middle = ends.len() / 2;
            self.evict(*ends.select_nth_unstable(middle).1 + 1);
        }
        let forecast = Arc::new(Forecast::new(&self.habits, object, bead.time, bead.centre));
        self.guesses += forecast.size();
        self.forecasts.insert(key, forecast.clone());
        forecast
    }

    /// Forgets the forecasts of the silences that ended before `cutoff`.
    pub fn evict(&mut self, cutoff: Time) {
        let evicted = self.forecasts.extract_if(|(_, time, _), _| time[1] < cutoff);
        self.guesses -= evicted.map(|(_, forecast)| forecast.size()).sum::<usize>();
    }
}

/// Where an object that is being heard is, so many seconds into its bead.
fn on_line(bead: &LegBead, time: f64) -> Guess {
    let velocity = (bead.centre[1] - bead.centre[0]) * (1.0 / seconds(bead.duration()));
    Guess { point: bead.centre[0], velocity, chance: 1.0, variance: 0.0 }.after(time)
}
