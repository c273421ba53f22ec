//! A contact between two legs, and its summary, which an encounter adds up.

use smallvec::SmallVec;

use super::score;
use crate::engine::event::{Encounter, Grade, MeetingPoint};
use crate::engine::settings::rules::Rule;
use crate::engine::time::{MILLISECOND, SECOND, Time, ceil_ms, floor_ms, seconds};
use crate::engine::tracks::bead::{Leg, LegBead};
use crate::geometry::{BeadPair, Surface};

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
    pub grade: Grade,
    pub widened: bool,
    /// One of the beads is as long as the rule's least silence.
    pub silent: bool,
    /// It could have happened outside the rule's zones.
    pub exposed: bool,
}

impl ContactSummary {
    /// Takes in `other`, and tells whether that gave the better witness.
    pub fn join(&mut self, other: &Self) -> bool {
        self.start = self.start.min(other.start);
        self.end = self.end.max(other.end);
        self.weight = self.weight.saturating_add(other.weight);
        self.grade = self.grade.max(other.grade);
        self.widened |= other.widened;
        self.silent |= other.silent;
        self.exposed |= other.exposed;
        let closer = other.witness_rank() < self.witness_rank();
        if closer {
            (self.line_distance, self.closest) = (other.line_distance, other.closest);
        }
        closer
    }

    /// Whether it reaches all the thresholds of a rule.
    pub fn meets(&self, rule: &Rule) -> bool {
        self.end - self.start >= rule.min_duration
            && self.grade >= rule.min_grade
            && self.silent
            && self.exposed
            && (rule.min_score == 0.0 || score::score(self.weight) >= rule.min_score)
    }

    /// The contact for which this is least gives an encounter its witness.
    fn witness_rank(&self) -> (f32, Time) {
        (self.line_distance, self.closest)
    }

    pub fn encounter(&self, position: [f64; 2]) -> Encounter {
        Encounter {
            start: self.start,
            end: self.end,
            witness: MeetingPoint { time: self.closest, position },
            grade: self.grade,
            score: score::score(self.weight),
            line_distance: self.line_distance,
            speed_exceeded: self.widened,
            cut_short: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LegContact {
    pub summary: ContactSummary,
    /// The times of the two legs' first fixes, which identify them.
    pub legs: [Time; 2],
    /// The end of the time that they share. Once nothing can change up to it, the contact is settled.
    pub until: Time,
}

impl LegContact {
    /// Gives `take` each contact between a bead of one leg and a bead of the other during `shared`,
    /// a span that both cover. The legs must come in order of their objects' ids, so that rounding is
    /// the same everywhere.
    pub fn find<'a>(
        surface: Surface,
        [a, b]: [&'a Leg; 2],
        shared: [Time; 2],
        rule: &Rule,
        mut take: impl FnMut(Self, [&'a LegBead; 2]),
    ) {
        let contact =
            |summary: ContactSummary| Self { summary, legs: [a.time[0], b.time[0]], until: shared[1] };
        let trusted = shared.map(|time| a.is_trusted_at(time) && b.is_trusted_at(time));
        let summary = |beads: [&'a LegBead; 2]| {
            Some((ContactSummary::of(surface, beads, shared, trusted, rule)?, beads))
        };
        if a.bridges.is_empty() && b.bridges.is_empty() {
            if let (Ok(x), Ok(y)) = (&a.own, &b.own)
                && let Some((summary, beads)) = summary([x, y])
            {
                take(contact(summary), beads);
            }
            return;
        }
        let all: SmallVec<[(ContactSummary, [&LegBead; 2]); 4]> =
            a.beads().flat_map(|x| b.beads().filter_map(move |y| summary([x, y]))).collect();
        // The beads of a leg are alternatives, so only the most plausible adds to the time together.
        let best = (0..all.len()).max_by_key(|&index| all[index].0.weight);
        for (index, (summary, beads)) in all.into_iter().enumerate() {
            let weight = if Some(index) == best { summary.weight } else { 0 };
            take(contact(ContactSummary { weight, ..summary }), beads);
        }
    }

    /// The place of its witness, given the legs that it was found between.
    pub fn place(&self, surface: Surface, [a, b]: [&Leg; 2], rule: &Rule) -> Option<[f64; 2]> {
        let mut beads = a.beads().next().zip(b.beads().next()).map(<[&LegBead; 2]>::from);
        if !(a.bridges.is_empty() && b.bridges.is_empty()) {
            Self::find(surface, [a, b], a.shared_with(b), rule, |found, theirs| {
                if found.summary.witness_rank() == self.summary.witness_rank() {
                    beads = Some(theirs);
                }
            });
        }
        beads.map(|[a, b]| meeting_place(surface, a, b, self.summary.closest))
    }
}

impl ContactSummary {
    /// The contact of two beads during `shared`, if they have one. `trusted` tells for its start and
    /// its end whether a grade of `certain` may rest on that moment.
    pub fn of(
        surface: Surface,
        [a, b]: [&LegBead; 2],
        shared: [Time; 2],
        trusted: [bool; 2],
        rule: &Rule,
    ) -> Option<Self> {
        let within = rule.within;
        let (spatial_a, spatial_b) = (a.spatial(shared[0]), b.spatial(shared[0]));
        let length = seconds(shared[1] - shared[0]);
        let [from, to] = spatial_a.window(&spatial_b, within)?;
        let window = Some([from.max(0.0), to.min(length)]).filter(|[from, to]| from <= to)?;
        let pair = BeadPair::new(surface, &spatial_a, &spatial_b);
        let span = pair.contact(window, within)?;

        let instant = |time: f64| shared[0] + (time * SECOND as f64) as Time;
        let (start, end) = (instant(span[0]), (instant(span[1]) + 1).min(shared[1]));
        let (closest, line_distance) = pair.closest_on_lines(span);
        // The witness keeps to a whole millisecond inside the contact, if there is one.
        let closest = floor_ms(instant(closest) + MILLISECOND / 2).max(ceil_ms(start)).min(floor_ms(end));
        let is_certain = |time: f64| pair.greatest_distance(time) <= within + 1e-6;
        let grade = if line_distance > within + 1e-6 {
            Grade::Possible
        } else if trusted[0] && is_certain(0.0) || trusted[1] && is_certain(length) {
            Grade::Certain
        } else {
            Grade::Likely
        };
        Some(Self {
            start: floor_ms(start),
            end: ceil_ms(end),
            closest,
            line_distance: line_distance as f32,
            weight: score::weight(&pair, span, (within + a.accuracy[0] + b.accuracy[0]).max(1.0)),
            grade,
            widened: a.widened || b.widened,
            silent: a.duration().max(b.duration()) >= rule.min_silence,
            exposed: rule.zones.as_ref().is_none_or(|zones| !zones.hide(&pair, span, within)),
        })
    }
}

/// Where two beads that are in contact at `time` could have met.
pub fn meeting_place(surface: Surface, a: &LegBead, b: &LegBead, time: Time) -> [f64; 2] {
    let time = time.max(a.time[0].max(b.time[0])).min(a.time[1].min(b.time[1]));
    surface.coordinates(BeadPair::new(surface, &a.spatial(time), &b.spatial(time)).meeting_place(0.0))
}
