//! Finds the objects near a leg of the coarse layer.
//!
//! Long beads are few and huge, so each has an envelope of its own. All other beads go into wide envelopes,
//! a few a day for each object, which also hold whatever beads thinning may put in their place.

use super::split_index::{Candidate, SplitIndex, distinct};
use crate::engine::settings::model::Model;
use crate::engine::time::{MIN_TIME, Time};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::envelope::Envelope;
use crate::engine::tracks::history::thinning::Thinning;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{ObjectNumber, Objects};

#[derive(Debug)]
pub struct LongBeads {
    detail: Time,
    lateness: Time,
    widest: f64,
    long: SplitIndex,
    /// No long bead ends later.
    pub until: Time,
    wide: SplitIndex,
    /// By object, the last wide envelope that it put in the index.
    envelopes: Vec<Envelope>,
}

impl LongBeads {
    pub fn new(detail: Time, model: &Model) -> Self {
        Self {
            detail,
            lateness: model.lateness,
            widest: model.widest(),
            long: SplitIndex::new(model.surface),
            until: MIN_TIME,
            wide: SplitIndex::new(model.surface),
            envelopes: Vec::new(),
        }
    }

    /// A leg that a long bridge spans counts as long, with all its beads.
    fn is_long(&self, leg: &Leg) -> bool {
        leg.beads().any(|bead| bead.duration() > self.detail)
    }

    /// Indexes the beads of a leg.
    pub fn enter(&mut self, objects: &Objects, number: ObjectNumber, leg: &Leg) {
        if self.envelopes.len() <= number as usize {
            self.envelopes.resize(number as usize + 1, Envelope::NOWHERE);
        }
        let is_long = self.is_long(leg);
        for bead in leg.beads() {
            if is_long {
                self.long.insert(objects, number, Envelope::with_delay(bead, leg.time, 0, self.widest));
                self.until = self.until.max(leg.time[1]);
                continue;
            }
            let cone = bead.cone(bead.duration().max(Thinning::new(self.detail).longest_merged()));
            if !self.envelopes[number as usize].holds(&cone, self.widest) {
                let mut envelope =
                    Envelope::around(&LegBead { speed: 2.0 * cone.speed, ..cone }, self.widest);
                envelope.time = [cone.time[0] - self.lateness.min(self.detail), cone.time[1] + self.detail];
                self.envelopes[number as usize] = envelope;
                self.wide.insert(objects, number, envelope);
            }
        }
    }

    /// Adds to `found` the objects whose long beads a leg could touch, up to a `delay` before or after it.
    /// If it has a long bead itself, it adds all others too.
    pub fn search(
        &self,
        objects: &Objects,
        number: ObjectNumber,
        leg: &Leg,
        delay: Time,
        found: &mut Vec<Candidate>,
    ) {
        let is_long = self.is_long(leg);
        if !is_long && leg.time[0] - delay > self.until {
            return;
        }
        for bead in leg.beads() {
            let envelope = Envelope::with_delay(bead, leg.time, delay, self.widest);
            self.long.search(objects, number, &envelope, found);
            if is_long {
                self.wide.search(objects, number, &envelope, found);
            }
        }
        distinct(found, 0);
    }

    /// Makes an object put its next bead into the index anew.
    pub fn forget(&mut self, number: ObjectNumber) {
        self.envelopes
            .get_mut(number as usize)
            .into_iter()
            .for_each(|envelope| *envelope = Envelope::NOWHERE);
    }

    pub fn evict(&mut self, cutoff: Time) {
        self.long.evict(cutoff);
        self.wide.evict(cutoff);
    }
}
