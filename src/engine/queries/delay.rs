//! Could one object have come to where the other had been? Both visits must lie in the time that is asked about.

use super::answer::Closest;
use super::joined::Found;
use crate::engine::encounters::counterparts::delayed::{Follower, witness};
use crate::engine::event::{MeetingPoint, Particulars};
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{SECOND, Time};
use crate::engine::tracks::leg::Leg;

/// Each leg in a span as a follower's, with the other object's legs up to a delay before it.
fn followers(
    legs: [&[Leg]; 2],
    [from, to]: [Time; 2],
    delay: Time,
) -> impl Iterator<Item = (Follower<'_>, &[Leg])> {
    (0..2).flat_map(move |side| {
        let own = &legs[side][legs[side].partition_point(|leg| leg.time[1] < from)..];
        own.iter().take_while(move |leg| leg.time[0] <= to).map(move |leg| {
            let (window, others) = ([leg.time[0].max(from), leg.time[1].min(to)], legs[1 - side]);
            let earlier = &others[..others.partition_point(|other| other.time[0] <= window[1])];
            (
                Follower { side, leg, window },
                &earlier[earlier.partition_point(|other| other.time[1] < window[0] - delay)..],
            )
        })
    })
}

pub fn contacts<'a>(legs: [&'a [Leg]; 2], span: [Time; 2], rule: &Rule, model: &'a Model) -> Vec<Found<'a>> {
    let mut found = Vec::new();
    for (follower @ Follower { side, leg, .. }, leaders) in followers(legs, span, rule.delay) {
        for (contact, ..) in follower.contacts(model.surface, (leaders, span[0]), rule) {
            let Some(leader) = leaders.iter().find(|leader| contact.legs[1 - side] < leader.time[1]) else {
                continue;
            };
            let (time, lag) = (contact.summary.closest, contact.lag());
            let place = move || witness(model.surface, [leader, leg], time, lag.abs());
            let both = if side == 0 { [leg, leader] } else { [leader, leg] };
            found.push(Found {
                particulars: Particulars::of_lag(lag),
                ..Found::new(&contact, &both, model, place)
            });
        }
    }
    found
}

/// The closest that either can have come during `span` to where the other had been `since` a time, if that is
/// less than `to_beat`. It also gives the least such distance between their straight lines.
pub fn closest(
    legs: [&[Leg]; 2],
    (span, since): ([Time; 2], Time),
    delay: Time,
    model: &Model,
    to_beat: f64,
) -> Option<(Closest, f64)> {
    let (mut best, mut on_lines) = (None::<Closest>, f64::INFINITY);
    for (follower, leaders) in followers(legs, span, delay) {
        for leader in leaders.chunks(1) {
            let least = best.map_or(to_beat, |best| best.distance);
            for candidate in follower.candidates(model.surface, (leader, since), delay, least) {
                let pair = candidate.pair;
                on_lines = on_lines.min(pair.closest_on_lines(pair.following).1);
                if least > 0.0 && pair.contact(least.min(1e9)).is_some() {
                    let (times, distance) = pair.closest(pair.following);
                    let [first, time] =
                        times.map(|time| follower.window[0] + (time * SECOND as f64).round() as Time);
                    let position = witness(model.surface, [&leader[0], follower.leg], time, time - first);
                    let found = position
                        .map(|position| Closest { distance, witness: MeetingPoint { time, position } });
                    best = found.filter(|_| distance < best.map_or(to_beat, |best| best.distance)).or(best);
                }
            }
        }
    }
    best.map(|best| (best, on_lines))
}
