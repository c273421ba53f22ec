//! Whether a counterpart has lingered where a silent object could have got to.

use crate::engine::fix::StoredFix;
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{MAX_TIME, SECOND, Time, seconds};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::necklace::StoredNecklace;
use crate::engine::tracks::repairs::LONGEST_BRIDGE;
use crate::geometry::Vec3;

/// Metres. A place this near to the last one that was looked up is taken to lie in the same zones.
const SAME_SPOT: f64 = 25.0;

/// Everywhere that an object can have got to since a fix.
#[derive(Clone, Copy, Debug)]
pub struct Cone {
    time: Time,
    apex: Vec3,
    accuracy: f64,
    speed: f64,
}

impl Cone {
    /// The cone of the fix at `time`. If that may be a wrong one, there are also those of the other doubtful fixes.
    pub fn all_at(necklace: &StoredNecklace, time: Time) -> Vec<Self> {
        let until = &necklace.fixes()[..necklace.count_before(time + 1)];
        let since = until.get(until.len().saturating_sub(LONGEST_BRIDGE)).map_or(time, |fix| fix.time);
        let doubtful = necklace.broken_during([since, time]).iter().flat_map(|leg| &leg.ends);
        // A dropped fix can have raised the limit since.
        let limits =
            necklace.fixes_during([time, MAX_TIME]).filter(|fix| fix.time == time || !fix.has_position());
        let limit = limits
            .map(|fix| necklace.defaults.max_speed(fix))
            .filter(|speed| speed.is_finite())
            .fold(0.0, f64::max);
        let cone = |fix: &StoredFix| Self {
            time: fix.time,
            apex: fix.point(),
            accuracy: necklace.defaults.accuracy(fix),
            speed: necklace.defaults.max_speed(fix).max(limit),
        };
        until.last().into_iter().chain(doubtful.filter(|fix| fix.time <= time)).map(cone).collect()
    }

    /// From when the object can have been within `slack` of a place. It errs toward sooner.
    fn arrival(&self, place: Vec3, slack: f64, model: &Model) -> Time {
        let distance = model.surface.distance(self.apex, place) - self.accuracy - slack;
        let travel = if distance > 0.0 { distance / self.speed * SECOND as f64 } else { 0.0 };
        self.time + travel.min(MAX_TIME as f64) as Time
    }

    /// False if another object cannot have been in it during a span. It is far cheaper than [`spells`].
    pub fn may_hold(&self, other: &StoredNecklace, [from, to]: [Time; 2], model: &Model) -> bool {
        // Either fix could be a wrong one.
        let ends = [from, to].map(|time| other.fixes().get(other.count_before(time).saturating_sub(1)));
        ends.into_iter().flatten().any(|fix| {
            let travel = other.defaults.max_speed(fix) * seconds(to.max(fix.time) - from.min(fix.time));
            self.arrival(fix.point(), travel + other.defaults.accuracy(fix) + model.widest(), model) <= to
        })
    }
}

/// Legs in a row in which an object lingered by a rule, with no interruption longer than `merge_gap`.
#[derive(Debug)]
pub struct Spell {
    beads: Vec<LegBead>,
    /// No fix of it, with its error radius, lies farther from the first.
    extent: f64,
}

/// The spells of an object that share a moment with a span, and are long enough.
pub fn spells(necklace: &StoredNecklace, span: [Time; 2], rule: &Rule, model: &Model) -> Vec<Spell> {
    let (mut spells, mut looked_up) = (Vec::<Spell>::new(), None::<(Vec3, bool)>);
    let mut is_excluded = |place: Vec3| {
        rule.zones.as_ref().is_some_and(|zones| {
            looked_up.take_if(|(last, _)| (place - *last).length() > SAME_SPOT);
            looked_up.get_or_insert_with(|| (place, zones.holds(model.surface.coordinates(place)))).1
        })
    };
    for leg in necklace.during(span, model) {
        let slow = leg.beads().filter(|bead| rule.slower_than.is_none_or(|speed| bead.is_slower_than(speed)));
        let Some(bead) = slow.into_iter().find(|bead| !bead.centre.into_iter().all(&mut is_excluded)) else {
            continue;
        };
        let bead = LegBead { time: leg.time, ..*bead };
        if spells.last().is_none_or(|spell| spell.time()[1] + model.merge_gap < leg.time[0]) {
            spells.push(Spell { beads: Vec::new(), extent: 0.0 });
        }
        if let Some(Spell { beads, extent }) = spells.last_mut() {
            beads.push(bead);
            let reach = [0, 1].map(|end| {
                model.surface.longest_way(beads[0].centre[0], bead.centre[end]) + bead.accuracy[end]
            });
            *extent = extent.max(reach[0]).max(reach[1]);
        }
    }
    spells.retain(|spell| spell.time()[1] - spell.time()[0] >= rule.min_lingering());
    spells
}

impl Spell {
    fn time(&self) -> [Time; 2] {
        [self.beads[0].time[0], self.beads[self.beads.len() - 1].time[1]]
    }

    /// If it lasts for long enough inside a cone and a span: from when until when, and where it is then.
    pub fn inside(
        &self,
        cone: &Cone,
        [from, to]: [Time; 2],
        rule: &Rule,
        model: &Model,
    ) -> Option<([Time; 2], Vec3)> {
        let soonest = cone.arrival(self.beads[0].centre[0], self.extent + rule.within, model).max(from);
        if soonest + rule.min_lingering() > to.min(self.time()[1]) {
            return None;
        }
        let mut since = None;
        self.beads.iter().find_map(|bead| {
            let arrivals =
                [0, 1].map(|end| cone.arrival(bead.centre[end], bead.accuracy[end] + rule.within, model));
            let [start, end] =
                [arrivals[0].min(arrivals[1]).max(bead.time[0]).max(from), bead.time[1].min(to)];
            since = (start <= end).then(|| since.unwrap_or(start));
            since
                .filter(|since| end - since >= rule.min_lingering())
                .map(|since| ([since, end], bead.centre[1]))
        })
    }
}
