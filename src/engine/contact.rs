//! A contact between two beads, and the facts about it that an encounter adds up.

use super::event::{Encounter, Grade, Witness};
use super::necklace::Bead;
use super::rules::Rule;
use super::score;
use super::time::{MILLISECOND, SECOND, Time, ceil_ms, floor_ms, seconds};
use crate::geometry::{Pair, Surface};

/// What is known of one contact, or of several joined. Joining is commutative and associative, so
/// an encounter does not depend on the order in which its contacts were found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Facts {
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

impl Facts {
    /// Takes in `other`, and tells whether that gave the better witness.
    pub fn join(&mut self, other: &Self) -> bool {
        self.start = self.start.min(other.start);
        self.end = self.end.max(other.end);
        self.weight = self.weight.saturating_add(other.weight);
        self.grade = self.grade.max(other.grade);
        self.widened |= other.widened;
        self.silent |= other.silent;
        self.exposed |= other.exposed;
        let closer = (other.line_distance, other.closest) < (self.line_distance, self.closest);
        if closer {
            (self.line_distance, self.closest) = (other.line_distance, other.closest);
        }
        closer
    }

    pub fn encounter(&self, position: [f64; 2]) -> Encounter {
        Encounter {
            start: self.start,
            end: self.end,
            witness: Witness { time: self.closest, position },
            grade: self.grade,
            score: score::score(self.weight),
            line_distance: self.line_distance,
            speed_exceeded: self.widened,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    pub facts: Facts,
    /// The times of the two beads' first fixes, which identify them.
    pub beads: [Time; 2],
    /// The later of their second fixes. Once the horizon has passed it, the contact is settled.
    pub until: Time,
}

impl Contact {
    /// The beads must come in order of their objects' ids, so that rounding is the same everywhere.
    pub fn between(surface: Surface, a: &Bead, b: &Bead, rule: &Rule) -> Option<Self> {
        Self::during(surface, [a, b], [a.time[0].max(b.time[0]), a.time[1].min(b.time[1])], rule)
    }

    /// The part of the contact that lies in `shared`, a span that both beads cover.
    pub fn during(surface: Surface, [a, b]: [&Bead; 2], shared: [Time; 2], rule: &Rule) -> Option<Self> {
        let within = rule.within;
        let (solid_a, solid_b) = (a.solid(shared[0]), b.solid(shared[0]));
        let length = seconds(shared[1] - shared[0]);
        let [from, to] = solid_a.window(&solid_b, within)?;
        let window = Some([from.max(0.0), to.min(length)]).filter(|[from, to]| from <= to)?;
        let pair = Pair::new(surface, &solid_a, &solid_b);
        let span = pair.contact(window, within)?;

        let instant = |time: f64| shared[0] + (time * SECOND as f64) as Time;
        let (start, end) = (instant(span[0]), (instant(span[1]) + 1).min(shared[1]));
        let (closest, line_distance) = pair.closest_on_lines(span);
        // The witness keeps to a whole millisecond inside the contact, if there is one.
        let closest = floor_ms(instant(closest) + MILLISECOND / 2).max(ceil_ms(start)).min(floor_ms(end));
        let is_certain = |time: f64| pair.greatest_distance(time) <= within + 1e-6;
        let grade = if line_distance > within + 1e-6 {
            Grade::Possible
        } else if is_certain(0.0) || is_certain(length) {
            Grade::Certain
        } else {
            Grade::Likely
        };
        let facts = Facts {
            start: floor_ms(start),
            end: ceil_ms(end),
            closest,
            line_distance: line_distance as f32,
            weight: score::weight(&pair, span, (within + a.accuracy[0] + b.accuracy[0]).max(1.0)),
            grade,
            widened: a.widened || b.widened,
            silent: a.duration().max(b.duration()) >= rule.min_silence,
            exposed: rule.zones.as_ref().is_none_or(|zones| !zones.hide(&pair, span, within)),
        };
        Some(Self { facts, beads: [a.time[0], b.time[0]], until: a.time[1].max(b.time[1]) })
    }
}

/// Where two beads that are in contact at `time` could have met.
pub fn meeting_place(surface: Surface, a: &Bead, b: &Bead, time: Time) -> [f64; 2] {
    let time = time.max(a.time[0].max(b.time[0])).min(a.time[1].min(b.time[1]));
    surface.coordinates(Pair::new(surface, &a.solid(time), &b.solid(time)).meeting_place(0.0))
}
