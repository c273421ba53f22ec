//! Matches the two kinds of counterpart that no object's neighbours hold: places, and objects at an earlier time.

use super::tester::Tester;
use crate::engine::encounters::counterparts::delayed::Follower;
use crate::engine::encounters::counterparts::visits;
use crate::engine::encounters::pairs::PairKey;
use crate::engine::settings::model::Model;
use crate::engine::time::{MIN_TIME, Time};
use crate::engine::tracks::history::legs;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{ObjectNumber, Objects};
use crate::engine::tracks::role::members;

/// The keys of an object with the places that a leg may come near, under some rules.
fn places_near(number: ObjectNumber, leg: &Leg, rules: u64, model: &Model) -> Vec<PairKey> {
    let mut keys = Vec::new();
    for (rule, places) in members(rules).filter_map(|rule| Some((rule, model.rules[rule].places.as_ref()?))) {
        let near = places.near_leg(leg, model.rules[rule].within);
        keys.extend(near.map(|(place, _)| PairKey::at_place(number, rule, place)));
    }
    keys
}

/// Enters a leg's contacts with the places of the rules that watch its object.
pub fn visit(tester: &mut Tester, objects: &Objects, (number, leg): (ObjectNumber, &Leg), layer: Layer) {
    let (model, object) = (tester.model, &objects[number]);
    let former = tester.known.former_roles.get(&number).map_or(0, |role| role.place_rules());
    let rules = object.role.place_rules() & !former;
    if rules == 0 || tester.is_known([leg; 2], leg.time[1], tester.settled([object; 2])) {
        return;
    }
    for key in places_near(number, leg, rules, model) {
        let Some(place) = key.place(model) else { continue };
        tester.stats.pair_tests += 1;
        for contact in visits::find(model.surface, leg, leg.time, place, &model.rules[key.rule as usize]) {
            tester.enter(objects, key, contact, layer, [leg; 2]);
        }
    }
}

/// Takes those contacts back.
pub fn withdraw_visits(
    tester: &mut Tester,
    objects: &Objects,
    (number, leg): (ObjectNumber, &Leg),
    layer: Layer,
) {
    for key in places_near(number, leg, objects[number].role.place_rules(), tester.model) {
        tester.encounters.remove(key, layer, |live| live.remove(0, &[leg.time], MIN_TIME));
    }
}

/// Works out again the delayed contacts of two objects, after the first one's legs have changed during a span.
/// It can have followed the other then, and the other can have followed it for a while longer.
pub fn follow(
    tester: &mut Tester,
    objects: &Objects,
    [number, other]: [ObjectNumber; 2],
    [from, to]: [Time; 2],
    layer: Layer,
) {
    let model = tester.model;
    let pair = if objects[number].precedes(&objects[other]) { [number, other] } else { [other, number] };
    let (rules, settled) =
        (tester.rules(objects, number, other), tester.settled(pair.map(|of| &objects[of])));
    for (index, rule) in
        members(rules).map(|index| (index, &model.rules[index])).filter(|(_, rule)| rule.delay > 0)
    {
        let (key, slot) = (PairKey::of_objects(pair, index), layer.follower_slot(model));
        for side in 0..2 {
            let span = [from, if pair[side] == number { to } else { to + rule.delay }];
            let own = legs::of(&objects[pair[side]].necklace, layer, span, model);
            // A long leg is cut at fixed times, so that no part needs the leader's legs from long before it.
            let windows = own.iter().filter(|leg| leg.is_covered()).flat_map(|leg| {
                let first = (leg.time[0].max(span[0] - 1)).div_euclid(slot);
                let slots = first..=(leg.time[1] - 1).min(span[1]).div_euclid(slot);
                slots.map(move |at| (leg, [leg.time[0].max(at * slot), leg.time[1].min((at + 1) * slot)]))
            });
            let windows: Vec<(&Leg, [Time; 2])> = windows.collect();
            let until = windows.last().map_or(span[1], |(_, window)| window[1].max(span[1]));
            tester.encounters.remove(key, layer, |live| live.remove_following(side, [span[0], until]));
            for (leg, window) in
                windows.into_iter().filter(|(_, window)| window[1] >= settled[0].min(settled[1]))
            {
                let mut leaders = legs::of(
                    &objects[pair[1 - side]].necklace,
                    layer,
                    [window[0] - rule.delay, window[1]],
                    model,
                );
                leaders.retain(|theirs| {
                    layer == Layer::Fine || [leg, theirs].iter().any(|leg| Layer::of(leg, model) == layer)
                });
                if leaders.is_empty() || tester.is_settled_in(layer, window[1], settled) {
                    continue;
                }
                tester.stats.pair_tests += leaders.len() as u64;
                for (mut contact, leader, beads) in
                    (Follower { side, leg, window }).contacts(model.surface, (&leaders, MIN_TIME), rule)
                {
                    contact.summary.ownership = tester.ownership([leader, leg], beads, layer);
                    tester.enter(objects, key, contact, layer, [leg; 2]);
                }
            }
        }
    }
}
