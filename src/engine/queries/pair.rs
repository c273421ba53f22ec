//! Could two objects have met?

use super::answer::Closest;
use super::joined::Found;
use crate::engine::encounters::contact::{LegContact, meeting_place};
use crate::engine::event::MeetingPoint;
use crate::engine::habits::Weigher;
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{SECOND, Time, seconds};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::leg::Leg;
use crate::geometry::{BeadPair, Pairing, overlapping};

/// m/s.
const BEYOND_ANY_SPEED: f64 = 1e6;

/// The pairs of legs, each with the part of a span that both cover.
fn leg_pairs(legs: [&[Leg]; 2], span: [Time; 2]) -> impl Iterator<Item = (&Leg, &Leg, [Time; 2])> {
    let [first, second] = legs.map(|legs| {
        let begun = &legs[..legs.partition_point(|leg| leg.time[0] <= span[1])];
        &begun[begun.partition_point(|leg| leg.time[1] < span[0])..]
    });
    overlapping(first, second, |leg| leg.time).map(move |(a, b)| {
        let [from, to] = a.shared_with(b);
        (a, b, [from.max(span[0]), to.min(span[1])])
    })
}

/// The pairs of beads of those legs.
pub fn bead_pairs(
    legs: [&[Leg]; 2],
    span: [Time; 2],
) -> impl Iterator<Item = (&LegBead, &LegBead, [Time; 2])> {
    leg_pairs(legs, span)
        .flat_map(|(a, b, shared)| a.beads().flat_map(move |x| b.beads().map(move |y| (x, y, shared))))
}

/// `objects` are the two ids, by which habits know them.
pub fn contacts<'a>(
    legs: [&'a [Leg]; 2],
    span: [Time; 2],
    objects: [&str; 2],
    rule: &Rule,
    model: &'a Model,
) -> Vec<Found<'a>> {
    let (mut weigher, mut found) = (model.habits.clone().map(Weigher::new), Vec::new());
    for (a, b, shared) in leg_pairs(legs, span) {
        let habits = weigher.as_mut().map(|weigher| (weigher, objects));
        LegContact::find(model.surface, [a, b], shared, rule, habits, |contact, [x, y]| {
            let place = move || Some(meeting_place(model.surface, x, y, contact.summary.closest));
            found.push(Found::new(&contact, &[a, b], model, place));
        });
    }
    found
}

pub fn speed_to_meet(legs: [&[Leg]; 2], span: [Time; 2], within: f64, model: &Model) -> Option<f64> {
    let (rule, mut least) = (Rule { within, ..Rule::default() }, BEYOND_ANY_SPEED);
    for (a, b, shared) in bead_pairs(legs, span) {
        let meet_at = |speed: f64| {
            let [a, b] = [a, b].map(|bead| LegBead { speed: bead.speed.max(speed), ..*bead });
            let legs = [a, b].map(|bead| Leg::plain(bead.time, Ok(bead)));
            LegContact::between(model.surface, legs.each_ref(), [&a, &b], shared, &rule).is_some()
        };
        let mut too_slow = if meet_at(least) { 0.0 } else { least };
        while least - too_slow > 1e-4 {
            let speed = 0.5 * (too_slow + least);
            *(if meet_at(speed) { &mut least } else { &mut too_slow }) = speed;
        }
    }
    (least < BEYOND_ANY_SPEED).then_some(least)
}

/// The closest that they can have come during a span. It also gives the distance of their straight lines at that time.
pub fn closest(legs: [&[Leg]; 2], span: [Time; 2], model: &Model) -> Option<(Closest, f64)> {
    let approaches = bead_pairs(legs, span).map(|(a, b, [from, to])| {
        let (spatial_a, spatial_b) = (a.spatial(from), b.spatial(from));
        let pair = BeadPair::new(model.surface, &spatial_a, &spatial_b);
        let (time, distance) = pair.closest([0.0, seconds(to - from)]);
        let moment = from + (time * SECOND as f64).round() as Time;
        (distance.max(spatial_a.least_distance(&spatial_b)), moment, pair.line_distance(time), [a, b])
    });
    let (distance, time, on_lines, [a, b]) = approaches.min_by(|x, y| x.0.total_cmp(&y.0))?;
    Some((
        Closest {
            distance,
            witness: MeetingPoint { time, position: meeting_place(model.surface, a, b, time) },
        },
        on_lines,
    ))
}
