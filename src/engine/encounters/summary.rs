//! The summary of a contact, which an encounter adds up.

use super::ownership::Ownership;
use super::priority::Silences;
use super::score;
use crate::engine::event::{Encounter, Grade, MeetingPoint, Particulars, Unheard};
use crate::engine::reasons::{Reason, Reasons};
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{MILLISECOND, Time, floor_ms};
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;

/// What is known of one contact, or of several joined. Joining is commutative and associative, so
/// an encounter does not depend on the order in which its contacts were found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ContactSummary {
    pub start: Time,
    pub end: Time,
    /// When the straight-line tracks are closest: the witness's time.
    pub closest: Time,
    pub line_distance: f32,
    pub weight: score::Weight,
    /// The likely time together outside the rule's zones, in milliseconds.
    pub together: u32,
    pub grade: Grade,
    pub widened: bool,
    /// One of the beads is as long as the rule's least silence.
    pub silent: bool,
    /// It could have happened outside the rule's zones.
    pub exposed: bool,
    /// It is of the coarse layer.
    pub coarse: bool,
    /// It lies at an end of its long leg, so it may be the rest of a meeting that the fine layer has.
    pub adjoins: bool,
    pub ownership: Ownership,
}

impl ContactSummary {
    /// Takes in `other`, and tells whether that gave the better witness.
    pub fn join(&mut self, other: &Self) -> bool {
        self.ownership = Ownership::join((self.start, self.ownership), (other.start, other.ownership));
        self.start = self.start.min(other.start);
        self.end = self.end.max(other.end);
        self.weight = self.weight.saturating_add(other.weight);
        self.together = self.together.saturating_add(other.together);
        self.grade = self.grade.max(other.grade);
        self.widened |= other.widened;
        self.silent |= other.silent;
        self.exposed |= other.exposed;
        self.adjoins |= other.adjoins;
        let closer = other.witness_rank() < self.witness_rank();
        if closer {
            (self.line_distance, self.closest) = (other.line_distance, other.closest);
        }
        closer
    }

    /// Marks a contact between two legs as one of the coarse layer.
    pub fn make_coarse(&mut self, legs: [&Leg; 2], model: &Model) {
        let mut long = legs.iter().filter(|leg| Layer::of(leg, model) == Layer::Coarse);
        self.coarse = true;
        self.adjoins = long.any(|leg| {
            self.start - leg.time[0] <= model.merge_gap || leg.time[1] - self.end <= model.merge_gap
        });
    }

    /// Whether it reaches the thresholds of a rule, other than that on the priority.
    pub fn meets(&self, rule: &Rule) -> bool {
        (self.adjoins || self.end - self.start >= rule.min_duration)
            && self.grade >= rule.min_grade
            && Time::from(self.together) * MILLISECOND >= rule.min_together
            && self.silent
            && self.exposed
            && (rule.min_score == 0.0 || score::score(self.weight) >= rule.min_score)
    }

    /// Whether this engine is the one to report it.
    pub fn is_ours(&self, doubted_until: Time) -> bool {
        self.ownership.is_ours(self.start <= doubted_until)
    }

    /// The whole millisecond of it that is nearest to a time.
    pub fn moment_near(&self, time: Time) -> Time {
        floor_ms(time + MILLISECOND / 2).clamp(self.start, self.end)
    }

    /// The contact for which this is least gives an encounter its witness.
    pub(super) fn witness_rank(&self) -> (f32, Time) {
        (self.line_distance, self.closest)
    }

    pub fn encounter(
        &self,
        position: [f64; 2],
        silences: &Silences,
        routine: Reasons,
        particulars: Option<Particulars>,
    ) -> Encounter {
        let (priority, mut reasons) = silences.priority(self.weight, routine);
        if matches!(particulars, Some(Particulars::Place(_))) {
            reasons.remove(Reason::CounterpartWaited);
        }
        let mut unheard: Vec<Unheard> = silences
            .0
            .iter()
            .map(|hidden| Unheard { time: hidden.silence.time, side: hidden.side })
            .collect();
        unheard.sort_unstable();
        Encounter {
            start: self.start,
            end: self.end,
            witness: MeetingPoint { time: self.closest, position },
            grade: self.grade,
            score: score::score(self.weight),
            line_distance: self.line_distance,
            speed_exceeded: self.widened,
            cut_short: false,
            coarse: self.coarse,
            together: Time::from(self.together) * MILLISECOND,
            silences: unheard,
            priority,
            reasons,
            particulars: particulars.map(Box::new),
        }
    }
}
