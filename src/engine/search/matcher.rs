//! Finds the contacts of new beads.
//!
//! Each object has a list of the neighbours of its current envelope. The index is asked only when
//! an object needs a new envelope, and the answer goes on the lists of both sides.

use rustc_hash::FxHashMap;

use super::index::Index;
use crate::engine::encounters::contact::LegContact;
use crate::engine::encounters::pairs::{Encounters, PairKey};
use crate::engine::habits::Weigher;
use crate::engine::settings::model::Model;
use crate::engine::time::Time;
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::envelope::Envelope;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{ObjectNumber, Objects};
use crate::engine::tracks::progress::Progress;
use crate::engine::tracks::role::{Role, members};
use crate::engine::tracks::stats::Stats;

/// The contacts that a search leaves out, because the ledgers have them already.
#[derive(Debug)]
pub struct AlreadyMatched {
    /// Those that are settled.
    pub settled: bool,
    /// Those that were found while these objects had these other roles.
    pub former_roles: FxHashMap<ObjectNumber, Role>,
}

impl AlreadyMatched {
    pub fn nothing() -> Self {
        Self { settled: false, former_roles: FxHashMap::default() }
    }

    /// Objects with new roles are matched again in order of number, so a pair of them waits for the second.
    fn rules(&self, objects: &Objects, number: ObjectNumber, other: ObjectNumber) -> u64 {
        let Some(role) = self.former_roles.get(&number) else { return 0 };
        match self.former_roles.get(&other) {
            Some(_) if other > number => u64::MAX,
            theirs => role.rules_with(theirs.unwrap_or(&objects[other].role), || {
                objects[number].id < objects[other].id
            }),
        }
    }
}

#[derive(Debug)]
pub struct Matcher {
    /// Apart, because an unwatched object needs to search only the watched.
    watched: Index,
    unwatched: Index,
    /// The greatest meeting distance of any rule.
    widest: f64,
    weigher: Option<Weigher>,
    /// The contacts that were found and not yet taken.
    pub found: Vec<(PairKey, LegContact)>,
}

impl Matcher {
    pub fn new(model: &Model) -> Self {
        let index = || Index::new(model.surface);
        let weigher = model.habits.clone().map(Weigher::new);
        Self { watched: index(), unwatched: index(), widest: model.widest(), weigher, found: Vec::new() }
    }

    /// The objects matched with `number` that have an envelope overlapping `envelope`, sorted.
    fn search(
        &self,
        objects: &Objects,
        number: ObjectNumber,
        envelope: &Envelope,
        found: &mut Vec<ObjectNumber>,
    ) {
        found.clear();
        self.watched.search(envelope, found);
        if objects[number].role.is_watched() {
            self.unwatched.search(envelope, found);
        }
        distinct(found);
        found.retain(|&other| other != number && objects[number].rules_with(&objects[other]) != 0);
    }

    /// Makes sure that the object's envelope holds `bead`.
    fn cover(&mut self, objects: &mut Objects, number: ObjectNumber, bead: &LegBead) {
        if objects[number].envelope.holds(bead, self.widest) {
            return;
        }
        let envelope = Envelope::ahead_of(bead, self.widest);
        let mut neighbours = std::mem::take(&mut objects[number].neighbours);
        self.search(objects, number, &envelope, &mut neighbours);
        for &other in &neighbours {
            let other = &mut objects[other];
            if other.envelope.overlaps(&envelope)
                && let Err(position) = other.neighbours.binary_search(&number)
            {
                other.neighbours.insert(position, number);
            }
        }
        if neighbours.capacity() > 4 * neighbours.len() + 16 {
            neighbours.shrink_to_fit();
        }
        let object = &mut objects[number];
        (object.envelope, object.neighbours) = (envelope, neighbours);
        if object.role.is_watched() { &mut self.watched } else { &mut self.unwatched }
            .insert(number, envelope);
    }

    /// Indexes a leg's beads, and adds to `found` its contacts with the kept legs, but for the `known` ones.
    pub fn find_contacts(
        &mut self,
        objects: &mut Objects,
        (number, leg): (ObjectNumber, &Leg),
        (known, progress): (&AlreadyMatched, &Progress),
        model: &Model,
        stats: &mut Stats,
    ) {
        let mut of_all_beads = Vec::new();
        for bead in leg.beads() {
            self.cover(objects, number, bead);
            if !leg.bridges.is_empty() {
                of_all_beads.extend(&objects[number].neighbours);
            }
        }
        let object = &objects[number];
        let neighbours =
            if leg.bridges.is_empty() { &object.neighbours } else { distinct(&mut of_all_beads) };
        for &neighbour in neighbours.iter().filter(|&&neighbour| neighbour != number) {
            let other = &objects[neighbour];
            let rules = object.rules_with(other) & !known.rules(objects, number, neighbour);
            let settled_until = if known.settled {
                progress.settled_until([&object.necklace, &other.necklace], model).max(progress.cutoff(model))
            } else {
                progress.cutoff(model)
            };
            for theirs in other.necklace.during(leg.time, model) {
                let shared = leg.shared_with(&theirs);
                if shared[1] < settled_until || leg.time[1].max(theirs.time[1]) < progress.all_settled_before
                {
                    continue;
                }
                let (pair, legs) = if object.id < other.id {
                    ([number, neighbour], [leg, &theirs])
                } else {
                    ([neighbour, number], [&theirs, leg])
                };
                for rule in members(rules) {
                    stats.pair_tests += 1;
                    let habits =
                        self.weigher.as_mut().map(|weigher| (weigher, pair.map(|of| &*objects[of].id)));
                    LegContact::find(
                        model.surface,
                        legs,
                        shared,
                        &model.rules[rule],
                        habits,
                        |contact, _| {
                            self.found.push((PairKey { objects: pair, rule: rule as u32 }, contact));
                        },
                    );
                }
            }
        }
    }

    /// Takes back the contacts of a leg that a fix has split or changed.
    pub fn withdraw(&self, objects: &Objects, number: ObjectNumber, leg: &Leg, encounters: &mut Encounters) {
        let (object, mut neighbours, mut searched) = (&objects[number], Vec::new(), Vec::new());
        for bead in leg.beads() {
            if object.envelope.holds(bead, self.widest) {
                neighbours.extend(&object.neighbours);
            } else {
                self.search(objects, number, &Envelope::ahead_of(bead, self.widest), &mut searched);
                neighbours.extend(&searched);
            }
        }
        for &neighbour in distinct(&mut neighbours) {
            let other = &objects[neighbour];
            let (pair, side) =
                if object.id < other.id { ([number, neighbour], 0) } else { ([neighbour, number], 1) };
            for rule in members(object.rules_with(other)) {
                encounters.remove(PairKey { objects: pair, rule: rule as u32 }, side, leg.time[0]);
            }
        }
    }

    pub fn evict(&mut self, cutoff: Time) {
        self.watched.evict(cutoff);
        self.unwatched.evict(cutoff);
        self.weigher.iter_mut().for_each(|weigher| weigher.evict(cutoff));
    }

    #[cfg(test)]
    pub fn envelopes(&self) -> usize {
        self.watched.len() + self.unwatched.len()
    }
}

fn distinct(numbers: &mut Vec<ObjectNumber>) -> &Vec<ObjectNumber> {
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}
