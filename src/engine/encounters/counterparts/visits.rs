//! The contacts of a leg with a place, which takes the second side.

use crate::engine::encounters::contact::{LegContact, meeting_place};
use crate::engine::places::place::Place;
use crate::engine::places::visit::Visit;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{Time, seconds};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::leg::Leg;
use crate::geometry::{Pairing, Surface, Vec3};

/// The leg of an object that stands exactly at a point.
fn standing(time: [Time; 2], point: Vec3) -> LegBead {
    LegBead { time, centre: [point; 2], accuracy: [0.0; 2], speed: 0.0, widened: false }
}

/// The contacts during `shared`, which the leg covers.
pub fn find(surface: Surface, leg: &Leg, shared: [Time; 2], place: &Place, rule: &Rule) -> Vec<LegContact> {
    let still = standing(leg.time, place.point.unwrap_or_default());
    let legs = [leg, &Leg::plain(leg.time, Ok(still))];
    let of_bead = |bead: &LegBead| -> Vec<LegContact> {
        if place.point.is_some() {
            return Vec::from_iter(LegContact::between(surface, legs, [bead, &still], shared, rule));
        }
        let spatial = bead.spatial(shared[0]);
        let visit = Visit::new(surface, spatial, place, rule.within);
        let spans = visit.spans([0.0, seconds(shared[1] - shared[0])]).into_iter();
        spans
            .map(|span| LegContact::during((&visit, span), &spatial, legs, [bead, &still], shared, rule))
            .collect()
    };
    let mut by_bead: Vec<Vec<LegContact>> = leg.beads().map(of_bead).collect();
    // The beads of a leg are alternatives, so only the most plausible adds to the sums of time.
    by_bead.sort_by_key(|contacts| contacts.iter().map(|contact| contact.summary.weight).sum::<u64>());
    by_bead.iter_mut().rev().skip(1).flatten().for_each(LegContact::discount);
    by_bead.concat()
}

/// Where the object could have been at a place, at a time of a contact.
pub fn witness(surface: Surface, leg: &Leg, time: Time, place: &Place, within: f64) -> Option<[f64; 2]> {
    let time = time.clamp(leg.time[0], leg.time[1]);
    let visits = || leg.beads().map(|bead| (bead, Visit::new(surface, bead.spatial(time), place, within)));
    let is_near =
        |(_, visit): &(&LegBead, Visit)| leg.bridges.is_empty() || visit.distance(0.0) <= within + 1.0;
    let (bead, visit) = visits().find(is_near).or_else(|| visits().next())?;
    Some(match place.point {
        Some(point) => meeting_place(surface, bead, &standing(leg.time, point), time),
        None => surface.coordinates(visit.meeting_place(0.0)),
    })
}
