//! One object's kept fixes, in order of time, and the legs between them.

use std::hint::black_box;
use std::ops::Range;

use super::bead::{BeadMaker, Breach, Gap, LegBead};
use super::leg::Leg;
use super::repairs::{BrokenLeg, LONGEST_BRIDGE, Repairs, positions};
use super::silence::{LEGS_BEFORE, SHORTEST_SILENCE, Silence};
use crate::engine::fix::{Defaults, StoredFix};
use crate::engine::settings::model::Model;
use crate::engine::time::Time;

/// What a new fix did to a necklace. A leg that changed is in both lists.
#[derive(Debug, Default)]
pub struct Changes {
    pub removed: Vec<Leg>,
    pub added: Vec<Leg>,
}

#[derive(Clone, Debug)]
pub struct StoredNecklace {
    /// The fixes that stand. Those of one time lie apart, and are in order of precedence.
    fixes: Vec<StoredFix>,
    pub defaults: Defaults,
    /// Most necklaces need none.
    repairs: Option<Box<Repairs>>,
}

impl StoredNecklace {
    pub fn new(defaults: Defaults) -> Self {
        Self { fixes: Vec::new(), defaults, repairs: None }
    }

    pub fn fixes(&self) -> &[StoredFix] {
        &self.fixes
    }

    fn set_aside(&self) -> &[StoredFix] {
        self.repairs.as_ref().map_or(&[], |repairs| &repairs.set_aside)
    }

    /// How many fixes it holds, with those set aside.
    pub fn len(&self) -> usize {
        self.fixes.len() + self.set_aside().len()
    }

    /// The fixes that it holds of a span.
    pub fn fixes_during(&self, [from, to]: [Time; 2]) -> impl Iterator<Item = &StoredFix> {
        let span = [from, to.max(from - 1) + 1];
        [&self.fixes[..], self.set_aside()].into_iter().flat_map(move |fixes| &fixes[positions(fixes, span)])
    }

    /// Every fix that it holds, in order of time. They are enough to build it again.
    pub fn history(&self) -> Vec<StoredFix> {
        let mut all = [&self.fixes, self.set_aside()].concat();
        all.sort_by_key(|fix| fix.time);
        all
    }

    /// The time of the newest fix that it holds.
    pub fn newest(&self) -> Option<Time> {
        self.fixes.last().into_iter().chain(self.set_aside().last()).map(|fix| fix.time).max()
    }

    /// Reads the last fix, and the room for the next.
    pub fn touch(&mut self) {
        black_box(self.fixes.last().copied());
        black_box(self.fixes.spare_capacity_mut().first().copied());
    }

    /// The number of fixes before `time`. Nearly every search ends within a few of the newest.
    fn count_before(&self, time: Time) -> usize {
        let recent = self.fixes.iter().rev().take(4).take_while(|fix| fix.time >= time).count();
        let older = &self.fixes[..self.fixes.len() - recent];
        if recent < 4 { older.len() } else { older.partition_point(|fix| fix.time < time) }
    }

    fn maker(&self, model: &Model) -> BeadMaker {
        BeadMaker { surface: model.surface, max_gap: model.max_gap, defaults: self.defaults }
    }

    /// Takes a fix, and tells whether it was new. `changes` is then what it did to the legs.
    pub fn insert(&mut self, fix: StoredFix, model: &Model, changes: &mut Changes) -> bool {
        changes.removed.clear();
        changes.added.clear();
        let (index, maker) = (self.count_before(fix.time), self.maker(model));
        if self.fixes.get(index) == Some(&fix) {
            return false;
        }
        self.insert_plainly(index, fix, &maker, changes) || self.insert_and_compare(fix, model, changes)
    }

    /// The usual case: a fix that fits between its neighbours, with nothing wrong and no silence near it.
    fn insert_plainly(
        &mut self,
        index: usize,
        fix: StoredFix,
        maker: &BeadMaker,
        changes: &mut Changes,
    ) -> bool {
        let (before, after) = (self.fixes[..index].last(), self.fixes.get(index));
        let is_near_repairs = self.repairs.as_ref().is_some_and(|repairs| {
            index <= LONGEST_BRIDGE || !repairs.end_before(self.fixes[index - LONGEST_BRIDGE - 1].time)
        });
        // A fix between others may split a silence, or change what is usual before one.
        let is_near_silence = after.is_some()
            && self.fixes[index.saturating_sub(1)..]
                .array_windows()
                .take(LEGS_BEFORE + 2)
                .any(|[from, to]| to.time - from.time >= SHORTEST_SILENCE);
        if is_near_repairs || is_near_silence || !fix.has_position() {
            return false;
        }
        for (from, to) in [(before, Some(&fix)), (Some(&fix), after)] {
            if let (Some(from), Some(to)) = (from, to) {
                let bead = plain_bead(from, to, maker);
                if Breach::of(&bead).is_some() {
                    return false;
                }
                changes.added.push(Leg::plain([from.time, to.time], bead));
            }
        }
        if let (Some(from), Some(to)) = (before, after) {
            changes.removed.push(Leg::plain([from.time, to.time], plain_bead(from, to, maker)));
        }
        // Fixes are most of the engine's memory, so they cannot afford a doubling.
        if self.fixes.len() == self.fixes.capacity() {
            self.fixes.reserve_exact(self.fixes.len() / 4 + 4);
        }
        self.fixes.insert(index, fix);
        if let Some(leg) = changes.added.last_mut() {
            leg.silence = self.silence(leg, maker);
        }
        true
    }

    /// Compares all the legs that the fix could change, before and after.
    fn insert_and_compare(&mut self, fix: StoredFix, model: &Model, changes: &mut Changes) -> bool {
        let moment = positions(&self.fixes, [fix.time, fix.time + 1]);
        let time_at = |index: usize| self.fixes.get(index).or(self.fixes.last()).map(|fix| fix.time);
        let from = time_at(moment.start.saturating_sub(LONGEST_BRIDGE)).map_or(fix.time, |t| t.min(fix.time));
        let to =
            time_at(moment.end + LONGEST_BRIDGE + LEGS_BEFORE).map_or(fix.time, |time| time.max(fix.time));
        let before: Vec<Leg> = self.during([from, to], model).collect();

        let (maker, repairs) = (self.maker(model), self.repairs.get_or_insert_default());
        if !repairs.file(&mut self.fixes, fix, &maker) {
            changes.added.clear();
            return false;
        }
        repairs.redo(&self.fixes, fix.time, &maker);
        self.repairs.take_if(|repairs| repairs.is_empty());

        let after: Vec<Leg> = self.during([from, to], model).collect();
        changes.removed = before.iter().filter(|leg| !after.contains(leg)).cloned().collect();
        changes.added = after.into_iter().filter(|leg| !before.contains(leg)).collect();
        true
    }

    /// Whether a dropped fix has a higher speed limit than the fix that stands before it.
    pub fn is_raised_by(&self, dropped: &StoredFix) -> bool {
        let before = self.fixes[..self.count_before(dropped.time + 1)].last();
        before.is_some_and(|before| self.defaults.max_speed(dropped) > self.defaults.max_speed(before))
    }

    /// The leg from the fix at `index` to the next.
    fn leg(&self, index: usize, model: &Model) -> Leg {
        let (maker, [from, to]) = (self.maker(model), [&self.fixes[index], &self.fixes[index + 1]]);
        let mut leg = match &self.repairs {
            None => Leg::plain([from.time, to.time], plain_bead(from, to, &maker)),
            Some(repairs) => repairs.leg(&self.fixes, index, &maker),
        };
        leg.silence = self.silence(&leg, &maker);
        leg
    }

    fn silence(&self, leg: &Leg, maker: &BeadMaker) -> Option<Silence> {
        if leg.bridges.is_empty() && leg.duration() < SHORTEST_SILENCE {
            return None;
        }
        let bead = leg.longest_bead()?;
        Silence::of(bead, &self.fixes[..self.count_before(bead.time[0] + 1)], maker.surface, maker.max_gap)
    }

    /// The legs that share a moment with a span, in order. Those of no duration are left out.
    pub fn during<'a>(&'a self, [from, to]: [Time; 2], model: &'a Model) -> impl Iterator<Item = Leg> + 'a {
        let later: Range<usize> =
            self.count_before(from).saturating_sub(1)..self.fixes.len().saturating_sub(1);
        later
            .take_while(move |&index| self.fixes[index].time <= to)
            .filter(|&index| self.fixes[index].time < self.fixes[index + 1].time)
            .map(|index| self.leg(index, model))
    }

    /// The leg that starts at `start`.
    pub fn leg_from(&self, start: Time, model: &Model) -> Option<Leg> {
        self.during([start + 1, start + 1], model).find(|leg| leg.time[0] == start)
    }

    /// The legs that break the speed limit and share a moment with a span.
    pub fn broken_during(&self, span: [Time; 2]) -> &[BrokenLeg] {
        self.repairs.as_ref().map_or(&[], |repairs| repairs.broken_during(span))
    }

    /// How often it jumps, if that is too often for a stray fix or two. Its id is then likely to be
    /// shared by two objects, or spoofed.
    pub fn looks_shared(&self) -> Option<usize> {
        let jumps = self.repairs.as_ref()?.jumps;
        let share = jumps as f64 / self.fixes.len() as f64;
        (jumps >= 10 && share >= 0.02 || jumps >= 5 && share >= 0.5).then_some(jumps)
    }

    /// The times of the dropped fixes whose speed limits could not be read.
    pub fn unreadable_limits(&self) -> impl Iterator<Item = Time> {
        self.set_aside().iter().filter(|fix| fix.max_speed.get() == Some(f64::INFINITY)).map(|fix| fix.time)
    }

    /// The time before which no fix at or after `horizon` can change anything. Such a fix may be
    /// bridged back over several of the last ones, though never further than `max_gap`.
    pub fn settled_until(&self, horizon: Time, model: &Model) -> Time {
        let older = &self.fixes[..self.count_before(horizon)];
        let first_in_reach = older.get(older.len().saturating_sub(LONGEST_BRIDGE));
        first_in_reach.map_or(horizon, |fix| fix.time.max(horizon - model.max_gap))
    }

    /// Forgets the legs that ended before `cutoff`, and counts the fixes that went with them.
    pub fn evict(&mut self, cutoff: Time, model: &Model) -> usize {
        match self.repairs {
            Some(_) => self.evict_with_margin(cutoff, model),
            None => self.evict_all_but(1, cutoff, model),
        }
    }

    /// As [`Self::evict`], but keeps enough older fixes to make any bridge across `cutoff`.
    pub fn evict_with_margin(&mut self, cutoff: Time, model: &Model) -> usize {
        self.evict_all_but(LONGEST_BRIDGE + 1, cutoff, model)
    }

    /// Keeps the fixes of the last so many `moments` before `cutoff`, and those by which a silence
    /// that starts there is judged.
    fn evict_all_but(&mut self, moments: usize, cutoff: Time, model: &Model) -> usize {
        let (held, older) = (self.len(), &self.fixes[..self.count_before(cutoff)]);
        // The last of them stays however old it is, to show the gap that follows it.
        let too_old = older.last().map_or(cutoff, |last| last.time).min(cutoff - 2 * model.max_gap);
        let last_spared = older.chunk_by(|a, b| a.time == b.time).nth_back(moments + LEGS_BEFORE - 1);
        let oldest = last_spared.map_or(too_old, |same| same[0].time.max(too_old));
        self.fixes.drain(..self.count_before(oldest));
        if self.fixes.capacity() > 2 * self.fixes.len() + 4 {
            self.fixes.shrink_to_fit();
        }
        if let Some(repairs) = &mut self.repairs {
            repairs.evict(oldest);
        }
        self.repairs.take_if(|repairs| repairs.is_empty());
        held - self.len()
    }
}

fn plain_bead(from: &StoredFix, to: &StoredFix, maker: &BeadMaker) -> Result<LegBead, Gap> {
    maker.between(from, to, maker.defaults.max_speed(from))
}
