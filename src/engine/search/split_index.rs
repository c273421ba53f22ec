//! Watched and unwatched objects are indexed apart, because an unwatched one needs to search only the watched.

use super::index::Index;
use crate::engine::time::Time;
use crate::engine::tracks::envelope::Envelope;
use crate::engine::tracks::objects::{ObjectNumber, Objects};
use crate::geometry::Surface;

/// An object that a leg could touch, and a time after which it could not.
pub type Candidate = (ObjectNumber, Time);

#[derive(Debug)]
pub struct SplitIndex {
    watched: Index,
    unwatched: Index,
}

impl SplitIndex {
    pub fn new(surface: Surface) -> Self {
        Self { watched: Index::new(surface), unwatched: Index::new(surface) }
    }

    pub fn insert(&mut self, objects: &Objects, number: ObjectNumber, envelope: Envelope) {
        if objects[number].role.is_watched() { &mut self.watched } else { &mut self.unwatched }
            .insert(number, envelope);
    }

    /// Adds to `found` the objects matched with `number` that have an envelope overlapping `envelope`, sorted.
    pub fn search(
        &self,
        objects: &Objects,
        number: ObjectNumber,
        envelope: &Envelope,
        found: &mut Vec<Candidate>,
    ) {
        let before = found.len();
        let mut take = |other: ObjectNumber, until: Time| found.push((other, until));
        self.watched.search(envelope, &mut take);
        if objects[number].role.is_watched() {
            self.unwatched.search(envelope, &mut take);
        }
        distinct(found, before);
        let is_unmatched = |&mut (other, _): &mut Candidate| {
            other == number || objects[number].rules_with(&objects[other]) == 0
        };
        found.extract_if(before.., is_unmatched).for_each(drop);
    }

    pub fn evict(&mut self, cutoff: Time) {
        self.watched.evict(cutoff);
        self.unwatched.evict(cutoff);
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.watched.len() + self.unwatched.len()
    }
}

/// Sorts the candidates from a position on, and leaves each of those objects once, with its latest time.
pub fn distinct(found: &mut Vec<Candidate>, from: usize) {
    found[from..].sort_unstable_by_key(|&(number, _)| number);
    let mut kept = from;
    for index in from..found.len() {
        if kept > from && found[kept - 1].0 == found[index].0 {
            found[kept - 1].1 = found[kept - 1].1.max(found[index].1);
        } else {
            found[kept] = found[index];
            kept += 1;
        }
    }
    found.truncate(kept);
}
