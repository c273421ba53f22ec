//! Tests a leg against another object's legs, and enters the contacts in their ledgers.

use rustc_hash::FxHashMap;

use crate::engine::encounters::contact::LegContact;
use crate::engine::encounters::ownership::Ownership;
use crate::engine::encounters::pairs::{Encounters, PairKey};
use crate::engine::encounters::run::RunSize;
use crate::engine::encounters::unsettled::Split;
use crate::engine::fix::StoredFix;
use crate::engine::habits::Weigher;
use crate::engine::settings::model::Model;
use crate::engine::stats::Stats;
use crate::engine::time::{MIN_TIME, Time};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::history::legs::{self, for_each_leg};
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{Object, ObjectNumber, Objects};
use crate::engine::tracks::progress::Progress;
use crate::engine::tracks::role::{Role, members};

/// The contacts that a search leaves out, because the ledgers have them already.
#[derive(Debug, Default)]
pub struct AlreadyMatched<'a> {
    /// Those that are settled under this model, which may have another `detail` than the engine's.
    pub settled: Option<&'a Model>,
    /// Those that were found while these objects had these other roles.
    pub former_roles: FxHashMap<ObjectNumber, Role>,
    /// The legs are the past of an object that is new here, so not even those before the cutoff have been matched.
    pub is_history: bool,
}

impl AlreadyMatched<'_> {
    /// Objects with new roles are matched again in order of number, so a pair of them waits for the second.
    fn rules(&self, objects: &Objects, number: ObjectNumber, other: ObjectNumber) -> u64 {
        let Some(role) = self.former_roles.get(&number) else { return 0 };
        match self.former_roles.get(&other) {
            Some(_) if other > number => u64::MAX,
            theirs => role.rules_with(theirs.unwrap_or(&objects[other].role), || {
                objects[number].precedes(&objects[other])
            }),
        }
    }
}

pub struct Tester<'a> {
    pub model: &'a Model,
    pub known: &'a AlreadyMatched<'a>,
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
            (object.precedes(other), settled[0].min(settled[1]) - layer.long_slot(model));
        let pair = if is_first { [number, neighbour] } else { [neighbour, number] };
        let span = [leg.time[0].max(earliest), leg.time[1].min(until)];
        if span[0] > span[1] {
            return;
        }
        // Most legs are ruled out by their fixes alone, before a bead is made of them.
        let (ball, mut out_of_reach) =
            (leg.ball().map(|(centre, reach)| (centre, reach + model.widest())), 0);
        let is_near = |[from, to]: [&StoredFix; 2]| {
            let is_near = ball.is_none_or(|ball| other.necklace.may_touch([from, to], ball));
            out_of_reach += u64::from(!is_near);
            is_near
        };
        let mut take = |theirs: Leg| {
            let legs = if is_first { [leg, &theirs] } else { [&theirs, leg] };
            if !self.is_known(legs, until_of(legs, layer, model), settled) && wanted(&theirs) {
                self.stats.pair_tests += u64::from(rules.count_ones());
                for rule in members(rules) {
                    self.find(objects, PairKey::of_objects(pair, rule), legs, layer, RunSize::FIRST);
                }
            }
        };
        match layer {
            Layer::Fine => other.necklace.detailed_where(span, model, is_near).for_each(&mut take),
            Layer::Coarse => for_each_leg(&other.necklace, layer, span, model, &mut take),
        }
        self.stats.pair_tests += out_of_reach * u64::from(rules.count_ones());
    }

    /// Enters the contacts of two legs, which are in the order of the pair.
    fn find(&mut self, objects: &Objects, key: PairKey, legs: [&Leg; 2], layer: Layer, run: RunSize) {
        let (model, shared, mut weigher) = (self.model, legs[0].shared_with(legs[1]), self.weigher.take());
        let habits = weigher.as_deref_mut().map(|weigher| (weigher, key.objects.map(|of| &*objects[of].id)));
        LegContact::find(
            model.surface,
            legs,
            shared,
            &model.rules[key.rule as usize],
            habits,
            |mut contact, beads| {
                let slot_end = layer.slot_end(legs, model);
                let is_old = slot_end.is_some() && shared[1] < self.progress.horizon;
                contact.until = [slot_end.unwrap_or(shared[1]); 2];
                contact.run = if is_old { RunSize::ENDLESS } else { run };
                contact.summary.ownership = self.ownership(legs, beads, layer);
                self.enter(objects, key, contact, layer, legs);
            },
        );
        self.weigher = weigher;
    }

    pub fn ownership(&self, legs: [&Leg; 2], beads: [&LegBead; 2], layer: Layer) -> Ownership {
        Ownership::of(legs, beads, layer, !self.known.former_roles.is_empty(), self.model)
    }

    /// Enters the contacts of a split once more, as far as their legs are `wanted`.
    pub fn find_again(
        &mut self,
        objects: &Objects,
        (key, layer): (PairKey, Layer),
        Split { until: [from, to], run }: Split,
        wanted: impl Fn(&Self, [&Leg; 2], Time) -> bool,
    ) {
        let (model, span) = (self.model, [from - layer.long_slot(self.model), to]);
        let [first, second] = key.objects.map(|of| legs::of(&objects[of].necklace, layer, span, model));
        for a in &first {
            let later = &second[second.partition_point(|b| b.time[1] < a.time[0])..];
            for b in later.iter().take_while(|b| b.time[0] <= a.time[1]) {
                let until = until_of([a, b], layer, model);
                if (from..=to).contains(&until)
                    && (layer == Layer::Fine || [a, b].iter().any(|leg| Layer::of(leg, model) == layer))
                    && !self.is_known([a, b], until, [MIN_TIME; 2])
                    && wanted(self, [a, b], until)
                {
                    self.find(objects, key, [a, b], layer, run);
                }
            }
        }
    }

    /// Enters the contacts that runs had kept out of the stored sums.
    pub fn find_held_back(&mut self, objects: &Objects) {
        let former = self.known.settled.unwrap_or(self.model);
        for (key, held_in, from) in self.encounters.held_back() {
            let settled = self.settled(key.objects.map(|of| &objects[of]))[held_in as usize];
            let split = Split { until: [from, settled - 1], run: RunSize::FIRST };
            for layer in Layer::ALL.into_iter().take(1 + usize::from(self.model.detail.is_some())) {
                self.find_again(objects, (key, layer), split, |_, legs, _| layer_of(legs, former) == held_in);
            }
        }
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
            None if self.known.is_history => self.progress.matched_from(layer, self.model),
            None => self.progress.cutoff(layer, self.model),
        })
    }

    /// Whether the contacts of two legs are left out, given their `until` and those times.
    pub fn is_known(&self, legs: [&Leg; 2], until: Time, settled: [Time; 2]) -> bool {
        let former = self.known.settled.unwrap_or(self.model);
        let layer = layer_of(legs, former) as usize;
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

    /// Takes back the contacts with a neighbour of the legs that a fix has `removed`. The caller goes on
    /// to test those that it has `added`.
    pub fn withdraw(
        &mut self,
        objects: &Objects,
        [number, neighbour]: [ObjectNumber; 2],
        (removed, added): (&[[Time; 2]], &[Leg]),
        layer: Layer,
    ) {
        let (object, other) = (&objects[number], &objects[neighbour]);
        let (pair, side) =
            if object.precedes(other) { ([number, neighbour], 0) } else { ([neighbour, number], 1) };
        let settled = self.settled([object, other]);
        for key in members(object.rules_with(other)).map(|rule| PairKey::of_objects(pair, rule)) {
            let split = self
                .encounters
                .remove(key, layer, |live| live.remove(side, removed, settled[layer as usize]));
            let Some(split) = split.flatten() else { continue };
            self.find_again(objects, (key, layer), split, |tester, legs, until| {
                added.iter().all(|new| new.time != legs[side].time) || tester.is_known(legs, until, settled)
            });
        }
    }
}

/// Once nothing can change up to this time, the contacts of two legs are settled.
fn until_of(legs: [&Leg; 2], layer: Layer, model: &Model) -> Time {
    layer.slot_end(legs, model).unwrap_or(legs[0].time[1].min(legs[1].time[1]))
}

fn layer_of([a, b]: [&Leg; 2], model: &Model) -> Layer {
    if Layer::of(a, model) == Layer::Coarse { Layer::Coarse } else { Layer::of(b, model) }
}
