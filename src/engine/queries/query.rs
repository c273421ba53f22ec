//! The alibi query: could these two objects have met during this time?

use super::encounters::contact::{ContactSummary, LegContact, meeting_place};
use super::encounters::priority::Silences;
use super::event::{Encounter, MeetingPoint};
use super::habits::Weigher;
use super::settings::model::Model;
use super::settings::rules::Rule;
use super::time::{SECOND, Time, ceil_ms, floor_ms, seconds};
use super::tracks::bead::{Breach, LegBead};
use super::tracks::history::legs::thin_where;
use super::tracks::layer::Layer;
use super::tracks::leg::Leg;
use super::tracks::necklace::StoredNecklace;
use super::tracks::repairs::BrokenLeg;
use crate::geometry::{BeadPair, overlapping};

/// m/s.
const BEYOND_ANY_SPEED: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Possible,
    /// Beads cover both objects throughout, and never come within the distance.
    Alibi,
    /// They could not have met while both were covered, but that is not all of the time.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Closest {
    pub distance: f64,
    pub witness: MeetingPoint,
}

/// A span in which one object has no bead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uncovered {
    /// 0 for the first object asked about, 1 for the second.
    pub side: usize,
    pub span: [Time; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub span: [Time; 2],
    pub within: f64,
    pub meetings: Vec<Encounter>,
    /// Over the time that both are covered, if there is any.
    pub closest: Option<Closest>,
    pub uncovered: Vec<Uncovered>,
    /// For each object, its legs in the span that break the speed limit.
    pub broken: [Vec<BrokenLeg>; 2],
    /// Where there is no meeting: the least speed, in m/s, that would allow one if both had it.
    pub speed_to_meet: Option<f64>,
    /// Some of it rests on thinned history, which errs toward "possible".
    pub coarse: bool,
}

impl Answer {
    /// Whether it leans on a bead that was widened beyond its speed limit.
    pub fn speed_exceeded(&self) -> bool {
        match self.verdict() {
            Verdict::Possible => self.meetings.iter().any(|meeting| meeting.speed_exceeded),
            _ => self.broken.iter().flatten().any(|leg| matches!(leg.breach, Breach::Widened(_))),
        }
    }

    pub fn verdict(&self) -> Verdict {
        match (self.meetings.is_empty(), self.uncovered.is_empty()) {
            (false, _) => Verdict::Possible,
            (true, true) => Verdict::Alibi,
            (true, false) => Verdict::Unknown,
        }
    }
}

/// Two objects' legs during a span.
#[derive(Clone, Debug)]
pub struct AlibiQuery {
    pub span: [Time; 2],
    /// Those that have a bead.
    pub legs: [Vec<Leg>; 2],
    pub broken: [Vec<BrokenLeg>; 2],
    /// Some of the legs are of thinned history.
    pub coarse: bool,
    /// The times of dropped fixes whose speed limits could not be read.
    unreadable_limits: [Vec<Time>; 2],
}

impl AlibiQuery {
    /// The bounds of a question that is about a span or about one moment.
    pub fn span(
        from: Option<Time>,
        to: Option<Time>,
        at: Option<Time>,
    ) -> Result<[Option<Time>; 2], &'static str> {
        match (from, to, at) {
            (None, None, Some(_)) => Ok([at; 2]),
            (_, _, Some(_)) => Err("`at` cannot go with `from` or `to`"),
            (Some(from), Some(to), None) if from > to => Err("`from` is after `to`"),
            _ => Ok([from, to]),
        }
    }

    /// A bound that is left out is the first or last fix of either object.
    pub fn new(necklaces: [&StoredNecklace; 2], [from, to]: [Option<Time>; 2], model: &Model) -> Self {
        let times = || necklaces.iter().flat_map(|necklace| necklace.fixes()).map(|fix| fix.time);
        let start = from.or(times().min().map(|first| first.min(to.unwrap_or(first)))).or(to).unwrap_or(0);
        let span = [start, to.or(times().max()).unwrap_or(start).max(start)];
        let is_long = |leg: &Leg| {
            Layer::of(leg, model) == Layer::Coarse
                && (span[0] == span[1] || leg.time[0] < span[1] && span[0] < leg.time[1])
        };
        let long: [Vec<[Time; 2]>; 2] = necklaces.map(|necklace| {
            model
                .detail
                .iter()
                .flat_map(|_| necklace.during(span, model))
                .filter(is_long)
                .map(|leg| leg.time)
                .collect()
        });
        // As in the engine, an object is thinned where the other's bead is long.
        let legs = [0, 1].map(|side| {
            let (mut legs, long) = (Vec::new(), &long[1 - side]);
            let is_wanted = |[from, to]: [Time; 2]| {
                long.get(long.partition_point(|time| time[1] <= from)).is_some_and(|time| time[0] < to)
            };
            thin_where(necklaces[side], span, model, is_wanted, |leg| {
                legs.extend(leg.is_covered().then_some(leg))
            });
            legs
        });
        let coarse = long.iter().any(|long| !long.is_empty())
            || necklaces.iter().any(|necklace| span[0] < necklace.thinned_until(model));
        // A fix beyond the span is doubtful too if a bead in the span ends at it, or bridges it.
        let broken = [0, 1].map(|side| {
            let beads = legs[side].iter().flat_map(Leg::beads);
            let reach = beads.fold(span, |[from, to], bead| [from.min(bead.time[0]), to.max(bead.time[1])]);
            necklaces[side].broken_during(reach).to_vec()
        });
        let unreadable_limits = necklaces.map(|necklace| necklace.unreadable_limits().collect());
        Self { span, legs, broken, coarse, unreadable_limits }
    }

    /// An encounter's time, and the rest of the legs at its two ends, which is its context.
    pub fn around(encounter: &Encounter, necklaces: [&StoredNecklace; 2], model: &Model) -> Self {
        let case = Self::new(necklaces, [Some(encounter.start), Some(encounter.end)], model);
        let sides = || case.legs.iter();
        let start = sides().filter_map(|legs| Some(legs.first()?.time[0])).max().unwrap_or(encounter.start);
        let end = sides().filter_map(|legs| Some(legs.last()?.time[1])).min().unwrap_or(encounter.end);
        Self { span: [start, end.max(start)], ..case }
    }

    /// The pairs of legs, each with the part of the span that both cover.
    fn leg_pairs(&self) -> impl Iterator<Item = (&Leg, &Leg, [Time; 2])> {
        overlapping(&self.legs[0], &self.legs[1], |leg| leg.time).filter_map(|(a, b)| {
            let [from, to] = a.shared_with(b);
            let shared = [from.max(self.span[0]), to.min(self.span[1])];
            (shared[0] <= shared[1]).then_some((a, b, shared))
        })
    }

    /// The pairs of beads of those legs.
    pub fn pairs(&self) -> impl Iterator<Item = (&LegBead, &LegBead, [Time; 2])> {
        self.leg_pairs()
            .flat_map(|(a, b, shared)| a.beads().flat_map(move |x| b.beads().map(move |y| (x, y, shared))))
    }

    /// `objects` are the two ids, by which habits know them.
    pub fn answer(&self, objects: [&str; 2], within: f64, model: &Model) -> Answer {
        let uncovered = (0..2)
            .flat_map(|side| self.uncovered(side).into_iter().map(move |span| Uncovered { side, span }));
        let meetings = self.meetings(objects, within, model);
        Answer {
            span: self.span,
            within,
            speed_to_meet: meetings.is_empty().then(|| self.speed_to_meet(within, model)).flatten(),
            meetings,
            closest: self.closest(model),
            uncovered: uncovered.collect(),
            broken: self.broken.clone(),
            coarse: self.coarse,
        }
    }

    fn meetings(&self, objects: [&str; 2], within: f64, model: &Model) -> Vec<Encounter> {
        let (rule, mut contacts) = (Rule { within, ..Rule::default() }, Vec::new());
        let mut weigher = model.habits.clone().map(Weigher::new);
        for (a, b, shared) in self.leg_pairs() {
            let habits = weigher.as_mut().map(|weigher| (weigher, objects));
            LegContact::find(model.surface, [a, b], shared, &rule, habits, |mut found, beads| {
                found.summary.coarse = self.coarse;
                contacts.push((found, [a, b], beads))
            });
        }
        contacts.sort_by_key(|(contact, ..)| contact.summary.start);
        let mut runs: Vec<(ContactSummary, [&LegBead; 2], Silences)> = Vec::new();
        for (contact, legs, beads) in contacts {
            match runs.last_mut().filter(|run| contact.summary.start <= run.0.end + model.merge_gap) {
                Some(run) => {
                    if run.0.join(&contact.summary) {
                        run.1 = beads;
                    }
                }
                None => runs.push((contact.summary, beads, Silences::default())),
            }
            for side in (0..2).filter(|&side| contact.signs[side].is_silent) {
                if let Some(((.., silences), silence)) = runs.last_mut().zip(legs[side].silence) {
                    let around = model.habits.as_ref().map(|habits| habits.surroundings(legs[side]));
                    silences.add(contact.hidden_in(side, silence, around.unwrap_or_default()));
                }
            }
        }
        let encounter = |(summary, [a, b], silences): &(ContactSummary, [&LegBead; 2], Silences)| {
            let place = meeting_place(model.surface, a, b, summary.closest);
            let usual = model.habits.as_ref().map(|habits| habits.what_is_usual(objects, place));
            summary.encounter(place, silences, usual.unwrap_or_default())
        };
        runs.iter().map(encounter).collect()
    }

    fn speed_to_meet(&self, within: f64, model: &Model) -> Option<f64> {
        let (rule, mut least) = (Rule { within, ..Rule::default() }, BEYOND_ANY_SPEED);
        for (a, b, shared) in self.pairs() {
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

    fn closest(&self, model: &Model) -> Option<Closest> {
        let approaches = self.pairs().map(|(a, b, [from, to])| {
            let (spatial_a, spatial_b) = (a.spatial(from), b.spatial(from));
            let (time, distance) =
                BeadPair::new(model.surface, &spatial_a, &spatial_b).closest([0.0, seconds(to - from)]);
            (
                distance.max(spatial_a.least_distance(&spatial_b)),
                from + (time * SECOND as f64).round() as Time,
                a,
                b,
            )
        });
        let (distance, time, a, b) = approaches.min_by(|x, y| x.0.total_cmp(&y.0))?;
        Some(Closest {
            distance,
            witness: MeetingPoint { time, position: meeting_place(model.surface, a, b, time) },
        })
    }

    fn uncovered(&self, side: usize) -> Vec<[Time; 2]> {
        let ([from, to], unreadable) = (self.span, &self.unreadable_limits[side]);
        // From a limit that cannot be read until the next fix, the object may have gone at any speed,
        // and so it may have been anywhere in the whole leg.
        let has_limit = |leg: &&Leg| !unreadable.iter().any(|time| (leg.time[0]..leg.time[1]).contains(time));
        let covered: Vec<[Time; 2]> = self.legs[side].iter().filter(has_limit).map(|leg| leg.time).collect();
        let ends = std::iter::once(from).chain(covered.iter().map(|time| time[1]));
        let starts = covered.iter().map(|time| time[0]).chain([to]);
        let gaps = ends.zip(starts).filter(|(end, start)| end < start || covered.is_empty());
        gaps.map(|(end, start)| [floor_ms(end), ceil_ms(start)]).collect()
    }
}
