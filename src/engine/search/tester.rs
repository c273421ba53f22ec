//! Tests a leg against another object's legs, and enters the contacts in their ledgers.

use rustc_hash::FxHashMap;

use crate::engine::encounters::contact::{ContactKind, LegContact};
use crate::engine::encounters::pairs::{Encounters, PairKey};
use crate::engine::habits::Weigher;
use crate::engine::settings::model::Model;
use crate::engine::time::{MIN_TIME, Time};
use crate::engine::tracks::history::legs::for_each_leg;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{Object, ObjectNumber, Objects};
use crate::engine::tracks::progress::Progress;
use crate::engine::tracks::role::{Role, members};
use crate::engine::tracks::stats::Stats;

/// The contacts that a search leaves out, because the ledgers have them already.
#[derive(Debug, Default)]
pub struct AlreadyMatched<'a> {
    /// Those that are settled under this model, which may have another `detail` than the engine's.
    pub settled: Option<&'a Model>,
    /// Those that were found while these objects had these other roles.
    pub former_roles: FxHashMap<ObjectNumber, Role>,
}

impl AlreadyMatched<'_> {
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

pub struct Tester<'a> {
    pub model: &'a Model,
    pub known: &'a AlreadyMatched<'a>,
    /// The legs are the past of a newly watched object, so more may come from behind the horizon.
    pub is_past: bool,
    pub progress: &'a mut Progress,
    pub encounters: &'a mut Encounters,
    pub weigher: Option<&'a mut Weigher>,
    pub stats: &'a mut Stats,
}

impl Tester<'_> {
    /// Tests a leg against those of the neighbour's legs in a layer that start by `until` and are `wanted`.
    pub fn test(
        &mut self,
        objects: &Objects,
        (number, leg): (ObjectNumber, &Leg),
        (neighbour, until): (ObjectNumber, Time),
        layer: Layer,
        wanted: impl Fn(&Leg) -> bool,
    ) {
        let (model, object, other) = (self.model, &objects[number], &objects[neighbour]);
        let rules = self.rules(objects, number, neighbour);
        if rules == 0 {
            return;
        }
        let settled = self.settled([object, other]);
        let (is_first, earliest) =
            (object.id < other.id, settled[0].min(settled[1]) - layer.run_length(model));
        let pair = if is_first { [number, neighbour] } else { [neighbour, number] };
        let span = [leg.time[0].max(earliest), leg.time[1].min(until)];
        if span[0] > span[1] {
            return;
        }
        let (mut final_until, mut weigher) = ([None; 2], self.weigher.take());
        for_each_leg(&other.necklace, layer, span, model, |theirs| {
            let (legs, shared) =
                (if is_first { [leg, &theirs] } else { [&theirs, leg] }, leg.shared_with(&theirs));
            let run = layer.run(legs, model);
            let until = run.map_or(shared[1], |(_, until)| until);
            if self.is_known(legs, until, settled) || !wanted(&theirs) {
                return;
            }
            // A run cannot give back one short leg's share, so it takes only those that no fix can change.
            let run_of = run.map(|(long, _)| long).filter(|&long| {
                let until = final_until[1 - long].get_or_insert_with(|| match pair[1 - long] {
                    short if short == number && self.is_past => MIN_TIME,
                    short => objects[short].necklace.settled_until(layer, self.progress.horizon, model),
                });
                legs[1 - long].time[1] < *until
            });
            for rule in members(rules) {
                self.stats.pair_tests += 1;
                let habits = weigher.as_deref_mut().map(|weigher| (weigher, pair.map(|of| &*objects[of].id)));
                LegContact::find(
                    model.surface,
                    legs,
                    shared,
                    &model.rules[rule],
                    habits,
                    |mut contact, _| {
                        contact.until = until;
                        contact.kind =
                            run_of.map_or(ContactKind::Single, |side| ContactKind::Run(side as u8));
                        self.enter(objects, PairKey::of_objects(pair, rule), contact, layer, legs);
                    },
                );
            }
        });
        self.weigher = weigher;
    }

    /// The rules under which two objects are still to be matched.
    pub fn rules(&self, objects: &Objects, number: ObjectNumber, other: ObjectNumber) -> u64 {
        if number == other {
            0
        } else {
            objects[number].rules_with(&objects[other]) & !self.known.rules(objects, number, other)
        }
    }

    /// By layer of the model under which they were settled: the time before which two objects' contacts are not wanted.
    pub fn settled(&self, objects: [&Object; 2]) -> [Time; 2] {
        Layer::ALL.map(|layer| match self.known.settled {
            Some(former) => {
                let settled =
                    self.progress.settled_until(layer, objects.map(|object| &object.necklace), former);
                settled.max(self.progress.cutoff(layer, former))
            }
            None => self.progress.cutoff(layer, self.model),
        })
    }

    /// Whether the contacts of two legs are left out, given their `until` and those times.
    pub fn is_known(&self, legs: [&Leg; 2], until: Time, settled: [Time; 2]) -> bool {
        let former = self.known.settled.unwrap_or(self.model);
        let layer = legs.iter().map(|leg| Layer::of(leg, former) as usize).max().unwrap_or(0);
        until < settled[layer]
            || legs[0].time[1].max(legs[1].time[1]) < self.progress.all_settled_before[layer]
    }

    /// The same for contacts of many legs, which are taken to have been in this layer before.
    pub fn is_settled_in(&self, layer: Layer, until: Time, settled: [Time; 2]) -> bool {
        until < settled[layer as usize].max(self.progress.all_settled_before[layer as usize])
    }

    /// Enters a contact of two legs in its ledger, or notes that there is no room.
    pub fn enter(
        &mut self,
        objects: &Objects,
        key: PairKey,
        mut contact: LegContact,
        layer: Layer,
        legs: [&Leg; 2],
    ) {
        if layer == Layer::Coarse {
            contact.summary.make_coarse(legs, self.model);
        }
        self.stats.contacts += 1;
        if let Err(limit) = self.encounters.add(objects, key, contact, self.model) {
            self.stats.given_up[limit as usize] += 1;
            self.progress.give_up(
                [contact.summary.start, contact.summary.end],
                self.model.merge_gap,
                self.model,
            );
        }
    }

    /// Takes back the contacts that a leg has with a neighbour.
    pub fn withdraw(
        &mut self,
        objects: &Objects,
        (number, leg): (ObjectNumber, &Leg),
        neighbour: ObjectNumber,
        layer: Layer,
    ) {
        let (object, other) = (&objects[number], &objects[neighbour]);
        let (pair, side) =
            if object.id < other.id { ([number, neighbour], 0) } else { ([neighbour, number], 1) };
        for rule in members(object.rules_with(other)) {
            self.encounters
                .remove(PairKey::of_objects(pair, rule), layer, |ledger| ledger.remove(side, leg.time[0]));
        }
    }
}
