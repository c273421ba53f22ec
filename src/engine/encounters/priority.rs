//! Which encounter to read first: one that is plausible, hidden in a silence, and out of the ordinary.
//!
//! Each sign multiplies the odds, and the priority is `odds / (1 + odds)`. An encounter is judged by
//! the most telling of its silences. The factors are set by judgement, and are not fitted to data.

use std::cmp::Reverse;

use super::score::{self, Weight};
use crate::engine::habits::Surroundings;
use crate::engine::reasons::{Reason, Reasons};
use crate::engine::time::{MINUTE, Time};
use crate::engine::tracks::silence::Silence;

/// An encounter keeps only its longest silences, so that it takes constant space however long it lasts.
const MOST_SILENCES: usize = 8;
/// A silence of this length counts a quarter as much as an endless one.
const SHORT_SILENCE: Time = 10 * MINUTE;
/// When a receiver fails for a few minutes, all its objects fall silent together. So doing that counts
/// for nothing in a silence of the first length, and in full from the second.
const AT_ONCE: [Time; 2] = [15 * MINUTE, 30 * MINUTE];
/// A counterpart that lies still for this long counts half as much as one that never leaves.
const HALF_WAIT: Time = 15 * MINUTE;
/// The odds of an encounter in plain view, for a score of one.
const IN_PLAIN_VIEW: f64 = 0.1;
/// The plausibility of a meeting that both had the time for, but that nothing else points to.
const OPPORTUNITY: f64 = 0.6;
/// What is left of the odds for each thing that the habits call usual.
const ROUTINE: f64 = 0.2;
/// A port empties of signals every night, and each ship could have left it and come back. So a witness
/// inside the rule's zones must outweigh all that can raise the odds.
const INSIDE_ZONE: f64 = 0.01;

/// What an encounter's contacts show of one silence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hidden {
    /// 0 if the pair's first object was silent, and 1 if the second.
    pub side: usize,
    pub silence: Silence,
    pub surroundings: Surroundings,
    pub weight: Weight,
    /// For how long the other object was heard lying still within reach, away from any known berth.
    pub waited: Time,
    /// For how long it did so at one. That is no sign of anything.
    pub moored: Time,
    pub line_distance: f32,
    /// Whether the two were side by side at its start, and at its end.
    pub beside: [bool; 2],
}

impl Hidden {
    /// With no sign of what the others did meanwhile.
    pub fn plain(side: usize, silence: Silence, weight: Weight, line_distance: f32) -> Self {
        let surroundings = Surroundings::default();
        Self { side, silence, surroundings, weight, waited: 0, moored: 0, line_distance, beside: [false; 2] }
    }
}

/// The longest silences of an encounter. The order in which they are added leaves no trace.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Silences(pub Vec<Hidden>);

impl Silences {
    pub fn add(&mut self, new: Hidden) {
        let rank =
            |hidden: &Hidden| (Reverse(hidden.silence.duration()), hidden.silence.time[0], hidden.side);
        match self.0.binary_search_by_key(&rank(&new), rank) {
            Ok(index) => {
                let old = &mut self.0[index];
                old.surroundings.is_usual |= new.surroundings.is_usual;
                old.surroundings.crowd = old.surroundings.crowd.max(new.surroundings.crowd);
                old.weight = old.weight.saturating_add(new.weight);
                old.waited += new.waited;
                old.moored += new.moored;
                old.line_distance = old.line_distance.min(new.line_distance);
                old.beside = [0, 1].map(|end| old.beside[end] || new.beside[end]);
            }
            Err(index) if index < MOST_SILENCES => {
                self.0.truncate(MOST_SILENCES - 1);
                self.0.reserve_exact(1);
                self.0.insert(index, new);
            }
            Err(_) => {}
        }
    }

    /// The priority of an encounter with these silences, and the reasons for it. `routine` has what
    /// the habits and the zones say of its place and its pair.
    pub fn priority(&self, weight: Weight, routine: Reasons) -> (f32, Reasons) {
        let is_berth = routine.has(Reason::UsualBerth);
        let mut in_plain_view =
            Odds { odds: IN_PLAIN_VIEW * f64::from(score::score(weight)), reasons: Reasons::default() };
        in_plain_view.apply(is_berth, Reason::UsualBerth, ROUTINE);
        let most_telling =
            self.0.iter().map(|hidden| self.judge(hidden, is_berth)).max_by(|a, b| a.odds.total_cmp(&b.odds));
        let mut odds = most_telling.unwrap_or(in_plain_view);
        odds.apply(routine.has(Reason::UsualPair), Reason::UsualPair, ROUTINE);
        odds.apply(routine.has(Reason::InsideZone), Reason::InsideZone, INSIDE_ZONE);
        ((odds.odds / (1.0 + odds.odds)) as f32, odds.reasons)
    }

    /// `is_berth` tells whether the encounter's witness lies at one.
    fn judge(&self, hidden: &Hidden, is_berth: bool) -> Odds {
        let Hidden { silence, beside, .. } = hidden;
        let others = self.0.iter().filter(|other| other.side != hidden.side);
        let overlaps = others
            .map(|other| (silence.overlap(&other.silence), other))
            .filter(|(overlap, _)| *overlap > 0.0);
        let (overlap, other) = overlaps.max_by(|a, b| a.0.total_cmp(&b.0)).unzip();
        let (overlap, theirs) = (overlap.unwrap_or(0.0), other.map(|other| other.silence));

        // A meeting is plausible if the score says so, or if the other had time to stop and this one the
        // time to go there. In a port, dozens lie still at any time, and any one of them means little.
        let waited = saturating(hidden.waited, HALF_WAIT) / (1.0 + f64::from(hidden.surroundings.crowd));
        let their_time = theirs.map_or(0.0, |theirs| overlap * f64::from(theirs.spare_share)).max(waited);
        let detour =
            silence.spare_distance + theirs.map_or(0.0, |theirs| overlap as f32 * theirs.spare_distance);
        let reach = (-f64::from(hidden.line_distance / detour.max(1.0))).exp();
        let plausibility = f64::from(score::score(hidden.weight)).max(OPPORTUNITY * reach * their_time);

        let length = saturating(silence.duration(), SHORT_SILENCE).powi(2)
            * (1.0 - silence.usual as f64 / silence.duration() as f64);
        let spare = f64::from(silence.spare_share);
        // Two silences that merely overlap are common. Two that begin and end together are not.
        let is_odd = |hidden: &Hidden| !hidden.silence.stayed && !hidden.surroundings.is_usual;
        let both_are_odd = is_odd(hidden) && other.is_some_and(is_odd);
        let counts =
            ((silence.duration() - AT_ONCE[0]) as f64 / (AT_ONCE[1] - AT_ONCE[0]) as f64).clamp(0.0, 1.0);
        let at_once = if both_are_odd { 1.0 + 15.0 * counts * overlap.powi(8) } else { 1.0 };
        let mut odds =
            Odds { odds: plausibility * length * (0.5 + 1.5 * spare) * at_once, reasons: Reasons::default() };
        odds.apply(length >= 0.4, Reason::LongSilence, 1.0);
        odds.apply(overlap >= 0.5, Reason::BothSilent, 1.0);
        odds.apply(spare >= 0.3, Reason::UnexplainedTime, 1.0);
        odds.apply(reach * waited >= 0.25 && !silence.stayed, Reason::CounterpartWaited, 1.0);

        odds.apply(silence.stayed, Reason::StayedPut, 0.3);
        let is_berth = is_berth || hidden.moored > hidden.waited;
        // A ship that switches off or on at its berth has neighbours there, wherever else it goes.
        let is_no_news = is_berth || beside[0] && (beside[1] || silence.stayed);
        odds.apply(beside[0] || beside[1], Reason::SideBySide, if is_no_news { 0.05 } else { 0.5 });
        odds.apply(is_berth, Reason::UsualBerth, ROUTINE);
        odds.apply(hidden.surroundings.is_usual, Reason::UsualSilence, ROUTINE);
        odds
    }
}

struct Odds {
    odds: f64,
    reasons: Reasons,
}

impl Odds {
    fn apply(&mut self, holds: bool, reason: Reason, factor: f64) {
        if holds {
            self.odds *= factor;
            self.reasons.add(reason);
        }
    }
}

/// From zero to one, and a half at `half`.
fn saturating(time: Time, half: Time) -> f64 {
    time as f64 / (time + half) as f64
}
