//! Could three or more objects have been within half of the distance of one point at one time?

use super::answer::Closest;
use super::joined::Found;
use crate::engine::encounters::contact::LegContact;
use crate::engine::encounters::priority::Hidden;
use crate::engine::encounters::summary::ContactSummary;
use crate::engine::event::{Grade, MeetingPoint};
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{SECOND, Time, seconds};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::leg::Leg;
use crate::geometry::{BeadGroup, BeadPair, SpatialBead};

/// One bead of each object, and the time that their legs share.
#[derive(Clone)]
struct Choice<'a> {
    members: Vec<(&'a Leg, &'a LegBead)>,
    shared: [Time; 2],
}

impl Choice<'_> {
    fn beads(&self) -> Vec<SpatialBead> {
        self.members.iter().map(|(_, bead)| bead.spatial(self.shared[0])).collect()
    }

    fn span(&self) -> [f64; 2] {
        [0.0, seconds(self.shared[1] - self.shared[0])]
    }

    fn instant(&self, time: f64) -> Time {
        self.shared[0] + (time * SECOND as f64).round() as Time
    }
}

/// Gives `take` every way to add a bead of each further object. `take` is asked about incomplete choices too,
/// and tells whether to go on with them.
fn extend<'a>(choice: &Choice<'a>, legs: &'a [Vec<Leg>], take: &mut impl FnMut(&Choice<'a>) -> bool) {
    let (Some(next), [from, to]) = (legs.get(choice.members.len()), choice.shared) else { return };
    // Legs that merely touch a longer time add nothing to it, and would multiply the choices.
    let touches = |time: Time, edge: Time| time == edge && from < to && !choice.members.is_empty();
    let later = &next[next.partition_point(|leg| leg.time[1] < from)..];
    let overlapping = || later.iter().take_while(|leg| leg.time[0] <= to);
    let is_redundant = |leg: &Leg| {
        touches(leg.time[1], from) && overlapping().any(|other| other.time[0] == from)
            || touches(leg.time[0], to) && overlapping().any(|other| other.time[1] == to)
    };
    for (leg, bead) in overlapping()
        .filter(|leg| !is_redundant(leg))
        .flat_map(|leg| leg.beads().map(move |bead| (leg, bead)))
    {
        let longer = Choice {
            members: [&choice.members[..], &[(leg, bead)]].concat(),
            shared: [from.max(leg.time[0]), to.min(leg.time[1])],
        };
        if take(&longer) {
            extend(&longer, legs, take);
        }
    }
}

pub fn contacts<'a>(legs: &'a [Vec<Leg>], span: [Time; 2], rule: &Rule, model: &'a Model) -> Vec<Found<'a>> {
    let (mut found, mut counted_until) = (Vec::new(), span[0]);
    extend(&Choice { members: Vec::new(), shared: span }, legs, &mut |choice| {
        let beads = choice.beads();
        let Some(window) = BeadGroup::window(model.surface, &beads, choice.span(), rule.within) else {
            return false;
        };
        let group = (beads.len() == legs.len()).then(|| BeadGroup::new(model.surface, &beads));
        if let Some((group, span)) =
            group.and_then(|group| group.contact(window, rule.within).map(|span| (group, span)))
        {
            let mut contact = summarise(choice, group, span, rule, model);
            // The beads of a leg are alternatives, and each moment counts once.
            if contact.summary.end <= counted_until {
                (contact.summary.weight, contact.summary.together) = (0, 0);
            }
            counted_until = counted_until.max(contact.summary.end);
            found.push(contact);
        }
        true
    });
    found
}

/// A gathering is as plausible as the least plausible of its pairs.
fn summarise<'a>(
    choice: &Choice<'a>,
    group: BeadGroup,
    span: [f64; 2],
    rule: &Rule,
    model: &'a Model,
) -> Found<'a> {
    let (members, beads) = (&choice.members, choice.beads());
    let of_pair = |(i, j): (usize, usize)| {
        let pair = BeadPair::new(model.surface, &beads[i], &beads[j]);
        LegContact::during(
            (&pair, span),
            &beads[i],
            [members[i].0, members[j].0],
            [members[i].1, members[j].1],
            choice.shared,
            rule,
        )
    };
    let pairs: Vec<LegContact> =
        (0..members.len()).flat_map(|j| (0..j).map(move |i| (i, j))).map(of_pair).collect();
    let least =
        |value: fn(&ContactSummary) -> u64| pairs.iter().map(|pair| value(&pair.summary)).min().unwrap_or(0);
    let (time, line_distance) = group.closest_on_lines(span);
    let is_certain = |end: usize| {
        members.iter().all(|(leg, _)| leg.is_trusted_at(choice.shared[end]))
            && group.greatest_distance(choice.span()[end]) <= rule.within + 1e-6
    };
    let is_heard = members.iter().all(|(leg, _)| leg.silence.is_none());
    let on_lines =
        if is_heard { (1e3 * group.time_near_on_lines(span, rule.within)) as u64 } else { u64::MAX };
    let summary = ContactSummary {
        closest: pairs[0].summary.moment_near(choice.instant(time)),
        line_distance: line_distance as f32,
        weight: least(|summary| summary.weight),
        together: least(|summary| summary.together.into()).min(on_lines) as u32,
        grade: match line_distance <= rule.within + 1e-4 {
            true if (0..2).any(is_certain) => Grade::Certain,
            true => Grade::Likely,
            false => Grade::Possible,
        },
        widened: members.iter().any(|(_, bead)| bead.widened),
        ..pairs[0].summary
    };
    let hidden = |(side, (leg, _)): (usize, &(&Leg, &LegBead))| {
        let silence = leg.silence.filter(|_| choice.shared[0] < choice.shared[1])?;
        Some(Hidden::plain(side, silence, summary.weight, summary.line_distance))
    };
    let place = move || Some(model.surface.coordinates(group.meeting_place(time)));
    Found {
        summary,
        silences: members.iter().enumerate().filter_map(hidden).collect(),
        particulars: None,
        place: Box::new(place),
    }
}

/// The smallest circle that can have held them all during a span. It also gives the width of the smallest circle
/// around their straight lines at that time.
pub fn closest(legs: &[Vec<Leg>], span: [Time; 2], model: &Model) -> Option<(Closest, f64)> {
    let mut best = None::<(Closest, f64)>;
    extend(&Choice { members: Vec::new(), shared: span }, legs, &mut |choice| {
        let (beads, least) = (choice.beads(), best.map_or(1e9, |(best, _)| best.distance));
        let window = BeadGroup::window(model.surface, &beads, choice.span(), least).filter(|_| least > 0.0);
        if let Some(window) = window.filter(|_| beads.len() == legs.len()) {
            let group = BeadGroup::new(model.surface, &beads);
            let (time, in_plane) = group.closest(window);
            let by_chords = beads.iter().flat_map(|a| beads.iter().map(move |b| a.least_distance(b)));
            let distance = by_chords.fold(in_plane, f64::max);
            if distance < least {
                let witness = MeetingPoint {
                    time: choice.instant(time),
                    position: model.surface.coordinates(group.meeting_place(time)),
                };
                best = Some((Closest { distance, witness }, group.line_distance(time)));
            }
        }
        window.is_some()
    });
    best
}
