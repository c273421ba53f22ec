//! Finds the objects near a leg of the fine layer.
//!
//! Each object has a list of the neighbours of its current envelope. The index is asked only when
//! an object needs a new envelope, and the answer goes on the lists of both sides.

use super::split_index::{Candidate, SplitIndex, distinct};
use crate::engine::settings::model::Model;
use crate::engine::time::Time;
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::envelope::Envelope;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{Neighbour, ObjectNumber, Objects};

#[derive(Debug)]
pub struct Neighbours {
    index: SplitIndex,
    /// The greatest meeting distance of any rule.
    widest: f64,
    /// Only kept for its memory.
    searched: Vec<Candidate>,
}

impl Neighbours {
    pub fn new(model: &Model) -> Self {
        Self { index: SplitIndex::new(model.surface), widest: model.widest(), searched: Vec::new() }
    }

    /// Makes sure that the object's envelope holds `bead`.
    fn cover(&mut self, objects: &mut Objects, number: ObjectNumber, bead: &LegBead) {
        if objects[number].envelope.holds(bead, self.widest) {
            return;
        }
        let envelope = Envelope::ahead_of(bead, self.widest);
        self.searched.clear();
        self.index.search(objects, number, &envelope, &mut self.searched);
        for &(other, _) in &self.searched {
            let other = &mut objects[other];
            if other.envelope.overlaps(&envelope) {
                let entry = Neighbour::new(number, envelope.time[1], &other.envelope);
                match other.neighbours.binary_search_by_key(&number, |neighbour| neighbour.number) {
                    Ok(position) => other.neighbours[position] = other.neighbours[position].max(entry),
                    Err(position) => other.neighbours.insert(position, entry),
                }
            }
        }
        let object = &mut objects[number];
        object.envelope = envelope;
        object.neighbours.clear();
        object
            .neighbours
            .extend(self.searched.iter().map(|&(other, until)| Neighbour::new(other, until, &envelope)));
        if object.neighbours.capacity() > 4 * object.neighbours.len() + 16 {
            object.neighbours.shrink_to_fit();
        }
        self.index.insert(objects, number, envelope);
    }

    /// Indexes a leg's beads, and adds to `found` the objects that it could touch.
    pub fn enter(
        &mut self,
        objects: &mut Objects,
        number: ObjectNumber,
        leg: &Leg,
        found: &mut Vec<Candidate>,
    ) {
        for bead in leg.beads() {
            self.cover(objects, number, bead);
            found.extend(objects[number].neighbours_from(leg.time[0]));
        }
        if !leg.bridges.is_empty() {
            distinct(found, 0);
        }
    }

    /// Adds to `found` the objects that an indexed leg could touch.
    pub fn search(&self, objects: &Objects, number: ObjectNumber, leg: &Leg, found: &mut Vec<Candidate>) {
        for bead in leg.beads() {
            if objects[number].envelope.holds(bead, self.widest) {
                found.extend(objects[number].neighbours_from(leg.time[0]));
            } else {
                self.index.search(objects, number, &Envelope::ahead_of(bead, self.widest), found);
            }
        }
        distinct(found, 0);
    }

    /// Adds to `found` the objects that were near a leg's beads up to a `delay` before or after it.
    pub fn search_around(
        &self,
        objects: &Objects,
        number: ObjectNumber,
        leg: &Leg,
        delay: Time,
        found: &mut Vec<Candidate>,
    ) {
        for bead in leg.beads() {
            self.index.search(
                objects,
                number,
                &Envelope::with_delay(bead, leg.time, delay, self.widest),
                found,
            );
        }
    }

    pub fn evict(&mut self, cutoff: Time) {
        self.index.evict(cutoff);
    }

    #[cfg(test)]
    pub fn envelopes(&self) -> usize {
        self.index.len()
    }
}
