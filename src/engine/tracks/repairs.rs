//! What a necklace needs beyond its fixes once some of them are wrong.
//!
//! A leg that breaks the speed limit has a wrong end or a wrong limit, and nobody knows which. So
//! each end is bridged across the other, to the first fix that it could have reached. Whether a leg
//! is broken, and whether a bridge exists, depends only on the fixes between its two ends. A new fix
//! can therefore change only those that span its time, and the order of arrival does not matter.

use std::ops::Range;

use super::bead::{BeadMaker, Breach, Gap, LegBead};
use super::leg::Leg;
use crate::engine::fix::StoredFix;
use crate::engine::fix::list::Fixes;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};

/// A bridge crosses the other end of its broken leg, and then looks at eight more fixes.
pub const LONGEST_BRIDGE: usize = 9;
/// A tracker whose clock is stuck must not cost time without bound, so only this many positions for
/// one moment are kept.
const MOST_AT_ONE_TIME: usize = 32;

/// Two consecutive fixes that break the speed limit. Both are doubtful.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BrokenLeg {
    pub ends: [StoredFix; 2],
    pub breach: Breach,
}

impl BrokenLeg {
    pub fn time(&self) -> [Time; 2] {
        self.ends.map(|end| end.time)
    }
}

/// Each list is in order of time.
#[derive(Clone, Debug, Default)]
pub struct Repairs {
    /// Fixes that make no bead, but whose speed limits count: those that were dropped, and those
    /// that gave way to another of the same time.
    pub set_aside: Vec<StoredFix>,
    pub broken: Vec<BrokenLeg>,
    /// How many of those have no bead.
    pub jumps: usize,
    bridges: Vec<LegBead>,
    /// No bridge is longer, which bounds the search for those that span a leg.
    longest: Time,
}

/// The positions of the fixes from one time up to, and not at, another.
pub fn positions(fixes: &[StoredFix], [from, to]: [Time; 2]) -> Range<usize> {
    fixes.partition_point(|fix| fix.time < from)..fixes.partition_point(|fix| fix.time < to)
}

impl Repairs {
    pub fn is_empty(&self) -> bool {
        self.set_aside.is_empty() && self.broken.is_empty() && self.bridges.is_empty()
    }

    /// Whether every fix set aside and every broken leg lies before `time`.
    pub fn end_before(&self, time: Time) -> bool {
        self.set_aside.last().is_none_or(|fix| fix.time < time)
            && self.broken.last().is_none_or(|leg| leg.ends[1].time < time)
    }

    /// Whether the leg that starts at a time may have another bead than its two fixes alone would give it.
    pub fn concern(&self, start: Time) -> bool {
        !self.end_before(start) || self.bridges.last().is_some_and(|last| last.time[0] + self.longest > start)
    }

    /// Files a fix among those of its time, and tells whether it was new.
    ///
    /// The fixes of one time are taken in order of precedence. Each stands, in `fixes`, unless it
    /// agrees with one that stands already.
    pub fn file(&mut self, fixes: &mut Fixes, fix: StoredFix, maker: &BeadMaker) -> bool {
        let moment = [fix.time, fix.time + 1];
        let (standing, aside) = (positions(fixes, moment), positions(&self.set_aside, moment));
        let (mut placed, mut dropped): (Vec<StoredFix>, Vec<StoredFix>) = fixes[standing.clone()]
            .iter()
            .chain(&self.set_aside[aside.clone()])
            .partition(|fix| fix.has_position());
        let speed = |fix: &StoredFix| maker.defaults.max_speed(fix);
        let mut surplus = Some(fix);
        if fix.has_position() {
            if placed.contains(&fix) {
                return false;
            }
            placed.push(fix);
            placed.sort_by(|a, b| a.precedence(b, maker.surface, maker.defaults));
            surplus = (placed.len() > MOST_AT_ONE_TIME).then(|| placed.pop()).flatten();
        }
        // Of the dropped fixes of one time, only the highest limit and an unreadable one matter.
        if let Some(surplus) = surplus {
            let alike = |other: &StoredFix| speed(other).is_finite() == speed(&surplus).is_finite();
            if !dropped.iter().any(|other| alike(other) && speed(other) >= speed(&surplus)) {
                dropped.retain(|other| !alike(other));
                dropped.push(surplus.without_position());
            } else if surplus == fix {
                return false;
            }
        }
        let mut stand: Vec<StoredFix> = Vec::new();
        for fix in placed {
            if stand.iter().any(|other| maker.agree(other, &fix)) { &mut dropped } else { &mut stand }
                .push(fix);
        }
        fixes.replace(standing, &stand);
        self.set_aside.splice(aside, dropped);
        true
    }

    /// The highest speed limit from the fix at `from` until that at `to`.
    pub fn speed_limit(&self, fixes: &[StoredFix], [from, to]: [usize; 2], maker: &BeadMaker) -> f64 {
        let span = [fixes[from].time, fixes[to].time];
        let passed = fixes[from..to].iter().filter(|fix| fix.time < span[1]);
        let limits = passed.chain(&self.set_aside[positions(&self.set_aside, span)]);
        limits.map(|fix| maker.defaults.max_speed(fix)).filter(|speed| speed.is_finite()).fold(0.0, f64::max)
    }

    fn bead(&self, fixes: &[StoredFix], [from, to]: [usize; 2], maker: &BeadMaker) -> Result<LegBead, Gap> {
        maker.between(&fixes[from], &fixes[to], self.speed_limit(fixes, [from, to], maker))
    }

    /// Works out again the broken legs and the bridges that span `time`, where the fixes have changed.
    pub fn redo(&mut self, fixes: &[StoredFix], time: Time, maker: &BeadMaker) {
        let spans = |[from, to]: [Time; 2]| from <= time && time <= to;
        let moment = positions(fixes, [time, time + 1]);
        let near = moment.start.saturating_sub(LONGEST_BRIDGE)
            ..(moment.end + LONGEST_BRIDGE).min(fixes.len()).saturating_sub(1);
        let (mut broken, mut bridges) = (Vec::new(), Vec::new());
        for first in near {
            let Some(breach) = Breach::of(&self.bead(fixes, [first, first + 1], maker)) else { continue };
            broken.push(BrokenLeg { ends: [fixes[first], fixes[first + 1]], breach });
            self.bridge(fixes, (first + 2..fixes.len()).map(|to| ([first, to], to)), maker, &mut bridges);
            self.bridge(fixes, (0..first).rev().map(|from| ([from, first + 1], from)), maker, &mut bridges);
        }
        broken.retain(|leg| spans(leg.time()));
        let stale = self.broken.partition_point(|leg| leg.ends[1].time < time)
            ..self.broken.partition_point(|leg| leg.ends[0].time <= time);
        self.jumps = self.jumps + count_jumps(&broken) - count_jumps(&self.broken[stale.clone()]);
        self.broken.splice(stale, broken);

        bridges.retain(|(_, bead)| spans(bead.time));
        bridges.sort_by_key(|&(ends, _)| ends);
        bridges.dedup_by_key(|&mut (ends, _)| ends);
        self.longest = bridges.iter().fold(self.longest, |longest, (_, bead)| longest.max(bead.duration()));
        let around = self.bridges_from([time - self.longest, time]);
        let untouched = self.bridges[around.clone()].iter().filter(|bead| !spans(bead.time));
        let mut around_now: Vec<LegBead> =
            untouched.chain(bridges.iter().map(|(_, bead)| bead)).copied().collect();
        // The sort is stable, and bridges with the same times are always made together, in one order.
        around_now.sort_by_key(|bead| bead.time);
        self.bridges.splice(around, around_now);
    }

    /// Adds the bridge to the first of the `candidates` that keeps to the limit. Each is the positions
    /// of two ends, and of the far one. Fixes of one time are equally first.
    fn bridge(
        &self,
        fixes: &[StoredFix],
        candidates: impl Iterator<Item = ([usize; 2], usize)>,
        maker: &BeadMaker,
        bridges: &mut Vec<([usize; 2], LegBead)>,
    ) {
        let mut reached = None;
        for (ends, far) in candidates {
            if ends[1] - ends[0] > LONGEST_BRIDGE || reached.is_some_and(|time| time != fixes[far].time) {
                break;
            }
            if let Some(bead) = self.bead(fixes, ends, maker).ok().filter(|bead| !bead.widened) {
                reached = Some(fixes[far].time);
                bridges.push((ends, bead));
            }
        }
    }

    /// The positions of the bridges that start in a span.
    fn bridges_from(&self, [from, to]: [Time; 2]) -> Range<usize> {
        self.bridges.partition_point(|bead| bead.time[0] < from)
            ..self.bridges.partition_point(|bead| bead.time[0] <= to)
    }

    /// The broken legs that share a moment with a span.
    pub fn broken_during(&self, [from, to]: [Time; 2]) -> &[BrokenLeg] {
        let later = &self.broken[self.broken.partition_point(|leg| leg.ends[1].time < from)..];
        &later[..later.partition_point(|leg| leg.ends[0].time <= to)]
    }

    /// The leg from the fix at `first` to the next.
    pub fn leg(&self, fixes: &[StoredFix], first: usize, maker: &BeadMaker) -> Leg {
        let time = [fixes[first].time, fixes[first + 1].time];
        let mut leg = Leg::plain(time, self.bead(fixes, [first, first + 1], maker));
        let candidates = &self.bridges[self.bridges_from([time[1] - self.longest, time[0]])];
        let spanning = candidates.iter().filter(|bead| time[1] <= bead.time[1]);
        leg.bridges.extend(spanning.filter(|bead| bead.duration() <= maker.max_gap));
        // A broken neighbour casts doubt as far as `max_gap` from its other end. Further than that,
        // it could not be known in time to matter.
        let broken = self.broken_during(time).iter().map(BrokenLeg::time);
        for [from, to] in broken.filter(|[from, to]| to - from <= maker.max_gap) {
            if from < time[1] {
                leg.trusted[0] = leg.trusted[0].max(from + maker.max_gap);
            } else {
                leg.trusted[1] = leg.trusted[1].min(to - maker.max_gap);
            }
        }
        if !leg.bridges.is_empty() {
            leg.trusted = [MAX_TIME, MIN_TIME];
        }
        leg
    }

    /// Forgets what lies wholly before `time`.
    pub fn evict(&mut self, time: Time) {
        self.set_aside.retain(|fix| fix.time >= time);
        self.broken.retain(|leg| leg.ends[1].time >= time);
        self.bridges.retain(|bead| bead.time[1] > time);
        self.jumps = count_jumps(&self.broken);
        self.longest = self.bridges.iter().map(LegBead::duration).max().unwrap_or(0);
    }
}

fn count_jumps(legs: &[BrokenLeg]) -> usize {
    legs.iter().filter(|leg| !matches!(leg.breach, Breach::Widened(_))).count()
}
