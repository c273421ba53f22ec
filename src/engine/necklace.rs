//! One object's kept fixes, in order of time, and the beads between them.

use std::cmp::Ordering;
use std::hint::black_box;
use std::ops::Range;

use super::fix::{Defaults, Knot};
use super::model::Model;
use super::time::{Time, seconds};
use crate::geometry::{Solid, Vec3};

/// A bead that needs up to this many times the speed limit is widened. Beyond, it is a jump.
const JUMP_FACTOR: f64 = 3.0;
/// The room that a widened bead is given over the speed it needs.
const WIDENING: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bead {
    pub time: [Time; 2],
    pub centre: [Vec3; 2],
    pub accuracy: [f64; 2],
    pub speed: f64,
    /// Its fixes are too far apart for the limit, so `speed` is above it.
    pub widened: bool,
}

impl Bead {
    /// The bead from one fix to the next.
    pub fn between(from: &Knot, to: &Knot, defaults: Defaults, model: &Model) -> Result<Self, Gap> {
        if to.time - from.time > model.max_gap {
            return Err(Gap::Silence);
        }
        let bead = Self {
            time: [from.time, to.time],
            centre: [from.point, to.point],
            accuracy: [defaults.accuracy(from), defaults.accuracy(to)],
            speed: defaults.max_speed(from),
            widened: false,
        };
        let solid = bead.solid(from.time);
        // Up to 2,000 km an arc is less than 1% longer than its chord.
        if (to.point - from.point).square() <= (0.99 * 2.0 * solid.reach()).min(2e6).powi(2) {
            return Ok(bead);
        }
        let needed = solid.needed_speed(model.surface);
        if solid.is_within_limit(needed) {
            Ok(Self { speed: bead.speed.max(needed), ..bead })
        } else if solid.is_within_limit(needed / JUMP_FACTOR) {
            Ok(Self { speed: WIDENING * needed, widened: true, ..bead })
        } else {
            Err(Gap::Jump(needed))
        }
    }

    /// The bead with its times in seconds from `origin`.
    pub fn solid(&self, origin: Time) -> Solid {
        let time = [seconds(self.time[0] - origin), seconds(self.time[1] - origin)];
        Solid { time, centre: self.centre, accuracy: self.accuracy, speed: self.speed }
    }

    pub fn duration(&self) -> Time {
        self.time[1] - self.time[0]
    }

    /// The speed that its fixes need.
    pub fn needed_speed(&self) -> Option<f64> {
        self.widened.then_some(self.speed / WIDENING)
    }
}

/// Why two consecutive fixes have no bead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gap {
    /// More than `max_gap` passed between them.
    Silence,
    /// They need this speed, far above the limit.
    Jump(f64),
}

/// Where a new fix belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// Before the fix at this index, or at the end.
    New(usize),
    /// In place of the fix at this index, which has the same time.
    Replaces(usize),
    /// Nowhere: a fix with the same time stands.
    Repeat,
}

#[derive(Clone, Debug)]
pub struct Necklace {
    knots: Vec<Knot>,
    pub defaults: Defaults,
}

impl Necklace {
    pub fn new(defaults: Defaults) -> Self {
        Self { knots: Vec::new(), defaults }
    }

    pub fn knots(&self) -> &[Knot] {
        &self.knots
    }

    /// Reads the last fix, and the room for the next.
    pub fn touch(&mut self) {
        black_box(self.knots.last().copied());
        black_box(self.knots.spare_capacity_mut().first().copied());
    }

    /// The number of fixes before `time`. Nearly every search ends within a few of the newest.
    fn count_before(&self, time: Time) -> usize {
        let recent = self.knots.iter().rev().take(4).take_while(|knot| knot.time >= time).count();
        let older = &self.knots[..self.knots.len() - recent];
        if recent < 4 { older.len() } else { older.partition_point(|knot| knot.time < time) }
    }

    pub fn slot(&self, knot: &Knot, model: &Model) -> Slot {
        let index = self.count_before(knot.time);
        match self.knots.get(index).filter(|standing| standing.time == knot.time) {
            None => Slot::New(index),
            Some(standing) if standing == knot => Slot::Repeat,
            Some(standing) => match knot.precedence(standing, model.surface, self.defaults) {
                Ordering::Less => Slot::Replaces(index),
                _ => Slot::Repeat,
            },
        }
    }

    pub fn put(&mut self, slot: Slot, knot: Knot) {
        match slot {
            Slot::New(index) => {
                // Fixes are most of the engine's memory, so they cannot afford a doubling.
                if self.knots.len() == self.knots.capacity() {
                    self.knots.reserve_exact(self.knots.len() / 4 + 4);
                }
                self.knots.insert(index, knot);
            }
            Slot::Replaces(index) => self.knots[index] = knot,
            Slot::Repeat => {}
        }
    }

    /// Of the beads that would start at these indices, those that have both their fixes.
    pub fn existing(&self, beads: Range<usize>) -> Range<usize> {
        beads.start..beads.end.min(self.knots.len().saturating_sub(1))
    }

    /// The bead from the fix at `index` to the next.
    pub fn bead(&self, index: usize, model: &Model) -> Result<Bead, Gap> {
        Bead::between(&self.knots[index], &self.knots[index + 1], self.defaults, model)
    }

    /// The beads that share a moment with a span, in order.
    pub fn during<'a>(&'a self, [from, to]: [Time; 2], model: &'a Model) -> impl Iterator<Item = Bead> + 'a {
        self.existing(self.count_before(from).saturating_sub(1)..usize::MAX)
            .take_while(move |&index| self.knots[index].time <= to)
            .filter_map(|index| self.bead(index, model).ok())
    }

    pub fn bead_from(&self, start: Time, model: &Model) -> Option<Bead> {
        self.during([start + 1, start + 1], model).find(|bead| bead.time[0] == start)
    }

    /// The time before which no fix at or after `horizon` can add or alter a bead.
    pub fn settled_until(&self, horizon: Time, model: &Model) -> Time {
        let last = self.knots[..self.count_before(horizon)].last().map(|knot| knot.time);
        last.filter(|last| horizon - last <= model.max_gap).unwrap_or(horizon)
    }

    /// Forgets the beads that ended before `cutoff`, and counts the fixes that went with them.
    pub fn evict(&mut self, cutoff: Time) -> usize {
        let count = self.count_before(cutoff).saturating_sub(1);
        self.knots.drain(..count);
        if self.knots.capacity() > 2 * self.knots.len() + 4 {
            self.knots.shrink_to_fit();
        }
        count
    }
}
