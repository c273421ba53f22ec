//! The alibi query: the legs of the objects that it is about, and what is asked of them.

use std::sync::Arc;

use super::answer::{Answer, Closest, Uncovered};
use super::{delay, group, joined, pair, place};
use crate::engine::event::Event;
use crate::engine::places::place::Places;
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{Time, ceil_ms, floor_ms};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::history::legs::thin_where;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::necklace::StoredNecklace;
use crate::engine::tracks::repairs::BrokenLeg;

#[derive(Clone, Debug)]
pub enum Question {
    /// Could the objects have met? There are two or more.
    Meeting,
    /// Could either of two objects have come to where the other had been, up to this much earlier?
    Following(Time),
    /// Could one object have been at one of these places?
    Visit(Arc<Places>),
}

impl Question {
    /// Whether these objects could have met, or with a delay, whether one could have followed the other.
    pub fn about(ids: &[impl PartialEq], delay: Time) -> Result<Self, String> {
        if (1..ids.len()).any(|index| ids[..index].contains(&ids[index])) {
            Err("the same object is named twice".into())
        } else if ids.len() > AlibiQuery::MOST_OBJECTS {
            Err(format!("a question can be about {} objects at most", AlibiQuery::MOST_OBJECTS))
        } else if delay == 0 {
            Ok(Self::Meeting)
        } else if ids.len() == 2 {
            Ok(Self::Following(delay))
        } else {
            Err("a delay is between two objects, so it cannot go with `with`".into())
        }
    }
}

/// Some objects' legs during a span. Each list has an entry for each object.
#[derive(Clone, Debug)]
pub struct AlibiQuery {
    pub question: Question,
    pub span: [Time; 2],
    /// Those that have a bead.
    pub legs: Vec<Vec<Leg>>,
    pub broken: Vec<Vec<BrokenLeg>>,
    /// Some of the legs are of thinned history.
    pub coarse: bool,
    /// The times of dropped fixes whose speed limits could not be read.
    unreadable_limits: Vec<Vec<Time>>,
}

impl AlibiQuery {
    /// The work grows quickly with the size of a group.
    pub const MOST_OBJECTS: usize = 8;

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

    /// Takes the bounds that are left out from the `times` of the first and the last fix.
    pub fn fill_span([from, to]: [Option<Time>; 2], times: Option<[Time; 2]>) -> [Time; 2] {
        let start = from.or(times.map(|[first, _]| first.min(to.unwrap_or(first)))).or(to).unwrap_or(0);
        [start, to.or(times.map(|[_, last]| last)).unwrap_or(start).max(start)]
    }

    /// Asks whether the objects could have met. A bound that is left out is the first or last fix of any of them.
    pub fn new<'a>(
        necklaces: impl AsRef<[&'a StoredNecklace]>,
        [from, to]: [Option<Time>; 2],
        model: &Model,
    ) -> Self {
        let necklaces = necklaces.as_ref();
        let times = necklaces
            .iter()
            .filter_map(|necklace| necklace.span())
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let span = Self::fill_span([from, to], times);
        let is_long = |leg: &Leg| {
            Layer::of(leg, model) == Layer::Coarse
                && (span[0] == span[1] || leg.time[0] < span[1] && span[0] < leg.time[1])
        };
        let long_legs = |necklace: &&StoredNecklace| {
            model
                .detail
                .iter()
                .flat_map(|_| necklace.during(span, model))
                .filter(is_long)
                .map(|leg| leg.time)
                .collect()
        };
        let long: Vec<Vec<[Time; 2]>> = necklaces.iter().map(long_legs).collect();
        let (mut legs, mut broken) = (Vec::new(), Vec::new());
        for (side, necklace) in necklaces.iter().enumerate() {
            // As in the engine, an object is thinned where another's bead is long.
            let is_wanted = |[from, to]: [Time; 2]| {
                let mut others = long.iter().enumerate().filter(|&(other, _)| other != side);
                others.any(|(_, long)| {
                    long.get(long.partition_point(|time| time[1] <= from)).is_some_and(|time| time[0] < to)
                })
            };
            let mut own: Vec<Leg> = Vec::new();
            thin_where(necklace, span, model, is_wanted, |leg| own.extend(leg.is_covered().then_some(leg)));
            // A fix beyond the span is doubtful too if a bead in the span ends at it, or bridges it.
            let reach = own
                .iter()
                .flat_map(Leg::beads)
                .fold(span, |[from, to], bead| [from.min(bead.time[0]), to.max(bead.time[1])]);
            broken.push(necklace.broken_during(reach).to_vec());
            legs.push(own);
        }
        let coarse = long.len() > 1 && long.iter().any(|long| !long.is_empty())
            || necklaces.iter().any(|necklace| span[0] < necklace.thinned_until(model));
        let unreadable_limits =
            necklaces.iter().map(|necklace| necklace.unreadable_limits().collect()).collect();
        Self { question: Question::Meeting, span, legs, broken, coarse, unreadable_limits }
    }

    /// Asks something else of the same legs. There must be as many objects as that question has.
    pub fn asking(self, question: Question) -> Self {
        Self { question, ..self }
    }

    /// The question that an event answers, given the necklaces of its objects. It is about the encounter's time and
    /// the rest of the legs at its two ends. If one object followed the other, it begins the rule's delay earlier.
    /// There is none if the beads are no longer kept.
    pub fn of_event(
        Event { subject, encounter, .. }: &Event,
        necklaces: &[&StoredNecklace],
        model: &Model,
    ) -> Option<Self> {
        let rule = model.rules.iter().find(|rule| rule.name == subject.rule);
        if let Some((_, lag)) = encounter.lead() {
            let delay = rule.map_or(lag, |rule| rule.delay.max(lag));
            let firsts = necklaces.iter().filter_map(|necklace| Some(necklace.span()?[0]));
            let start = (encounter.start - delay).max(firsts.min()?);
            return Some(
                Self::new(necklaces, [Some(start), Some(encounter.end)], model)
                    .asking(Question::Following(delay)),
            );
        }
        let case = Self::new(necklaces, [Some(encounter.start), Some(encounter.end)], model);
        let ends: Vec<[Time; 2]> = case
            .legs
            .iter()
            .map(|legs| Some([legs.first()?.time[0], legs.last()?.time[1]]))
            .collect::<Option<_>>()?;
        let [start, end] = ends
            .into_iter()
            .reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])])
            .filter(|[start, end]| start <= end)?;
        let question = match encounter.place() {
            Some(name) => Question::Visit(Arc::new(rule?.places.as_ref()?.only(name)?)),
            None => Question::Meeting,
        };
        Some(Self { span: [start, end], question, ..case })
    }

    /// The legs, if there are two objects.
    fn two(&self) -> Option<[&[Leg]; 2]> {
        <&[Vec<Leg>; 2]>::try_from(&self.legs[..]).ok().map(|[first, second]| [&first[..], second])
    }

    /// If there are two objects, their beads that overlap in time, each pair with the part of the span that both cover.
    pub fn pairs(&self) -> impl Iterator<Item = (&LegBead, &LegBead, [Time; 2])> {
        self.two().into_iter().flat_map(|legs| pair::bead_pairs(legs, self.span))
    }

    /// `objects` are the ids, by which habits know them.
    pub fn answer<'a>(&self, objects: impl AsRef<[&'a str]>, within: f64, model: &Model) -> Answer {
        let delay = if let Question::Following(delay) = self.question { delay } else { 0 };
        let rule = Rule { within, delay, ..Rule::default() };
        let mut meetings = match (&self.question, self.two().zip(objects.as_ref().first_chunk())) {
            (Question::Visit(places), _) => place::encounters(&self.legs[0], self.span, places, &rule, model),
            (_, None) => {
                joined::encounters(group::contacts(&self.legs, self.span, &rule, model), model, |_| {
                    Default::default()
                })
            }
            (_, Some((legs, &objects))) => {
                let mut found = pair::contacts(legs, self.span, objects, &rule, model);
                if delay > 0 {
                    found.extend(delay::contacts(legs, self.span, &rule, model));
                }
                let usual = |place| {
                    model
                        .habits
                        .as_ref()
                        .map(|habits| habits.what_is_usual(objects, place))
                        .unwrap_or_default()
                };
                joined::encounters(found, model, usual)
            }
        };
        meetings.iter_mut().for_each(|meeting| meeting.coarse = self.coarse);
        let uncovered = (0..self.legs.len())
            .flat_map(|side| self.uncovered(side).into_iter().map(move |span| Uncovered { side, span }));
        let could_hurry = self.two().filter(|_| meetings.is_empty() && delay == 0);
        Answer {
            span: self.span,
            within,
            delay,
            speed_to_meet: could_hurry.and_then(|legs| pair::speed_to_meet(legs, self.span, within, model)),
            meetings,
            closest: self.closest(self.span, model).map(|(closest, _)| closest),
            uncovered: uncovered.collect(),
            broken: self.broken.clone(),
            coarse: self.coarse,
        }
    }

    /// The closest possible approach during a part of the span in which all are covered, and how far apart the
    /// straight lines are then.
    pub fn closest(&self, span: [Time; 2], model: &Model) -> Option<(Closest, f64)> {
        match (&self.question, self.two()) {
            (Question::Visit(places), _) => place::closest(&self.legs[0], span, places, model),
            (&Question::Following(delay), Some(legs)) => {
                let at_once = pair::closest(legs, span, model);
                let to_beat = at_once.map_or(f64::INFINITY, |(closest, _)| closest.distance);
                delay::closest(legs, (span, self.span[0]), delay, model, to_beat).or(at_once)
            }
            (_, Some(legs)) => pair::closest(legs, span, model),
            (_, None) => group::closest(&self.legs, span, model),
        }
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
