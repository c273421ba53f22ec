//! Could an object have been at one of some places?

use std::collections::BTreeMap;

use super::answer::Closest;
use super::joined::{self, Found};
use crate::engine::encounters::counterparts::visits;
use crate::engine::event::{Encounter, MeetingPoint, Particulars};
use crate::engine::places::place::Places;
use crate::engine::places::visit::Visit;
use crate::engine::reasons::Reasons;
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{SECOND, Time, seconds};
use crate::engine::tracks::leg::Leg;
use crate::geometry::Pairing;

/// The legs in a span, each with the time that it shares with it.
fn during(legs: &[Leg], [from, to]: [Time; 2]) -> impl Iterator<Item = (&Leg, [Time; 2])> {
    let later = legs[legs.partition_point(|leg| leg.time[1] < from)..].iter();
    later
        .take_while(move |leg| leg.time[0] <= to)
        .map(move |leg| (leg, [leg.time[0].max(from), leg.time[1].min(to)]))
}

/// The possible visits to each place, in order of time.
pub fn encounters(
    legs: &[Leg],
    span: [Time; 2],
    places: &Places,
    rule: &Rule,
    model: &Model,
) -> Vec<Encounter> {
    let mut by_place: BTreeMap<u32, Vec<Found>> = BTreeMap::new();
    for (leg, shared) in during(legs, span) {
        for (number, place) in places.near_leg(leg, rule.within) {
            for contact in visits::find(model.surface, leg, shared, place, rule) {
                let witness =
                    move || visits::witness(model.surface, leg, contact.summary.closest, place, rule.within);
                let particulars = Some(Particulars::Place(place.name.clone()));
                by_place
                    .entry(number)
                    .or_default()
                    .push(Found { particulars, ..Found::new(&contact, &[leg], model, witness) });
            }
        }
    }
    let joined =
        by_place.into_values().flat_map(|found| joined::encounters(found, model, |_| Reasons::default()));
    let mut encounters: Vec<Encounter> = joined.collect();
    encounters.sort_by_key(|encounter| encounter.start);
    encounters
}

/// The closest that it can have come to any of them during a span. It also gives its straight line's distance
/// from that place at that time.
pub fn closest(legs: &[Leg], span: [Time; 2], places: &Places, model: &Model) -> Option<(Closest, f64)> {
    let beads = during(legs, span)
        .flat_map(|(leg, shared)| leg.beads().map(move |bead| (bead.spatial(shared[0]), shared)));
    let mut beads: Vec<_> =
        beads.map(|(bead, shared)| (places.least_distance(&bead), bead, shared)).collect();
    beads.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut best, mut least) = (None, f64::INFINITY);
    for (_, bead, [from, to]) in beads {
        for (bound, place) in places.by_distance(&bead) {
            if bound >= least || least <= 0.0 {
                break;
            }
            let visit = Visit::new(model.surface, bead, place, 0.0);
            if let Some((time, distance)) = visit.closest([0.0, seconds(to - from)], least) {
                (best, least) = (Some((visit, from, time)), distance);
            }
        }
    }
    best.map(|(visit, origin, time)| {
        let position = model.surface.coordinates(visit.meeting_place(time));
        let witness = MeetingPoint { time: origin + (time * SECOND as f64).round() as Time, position };
        (Closest { distance: least, witness }, visit.line_distance(time))
    })
}
