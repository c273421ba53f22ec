//! One object's kept fixes, in order of time, and the legs between them.

use std::ops::Range;

use super::bead::{BeadMaker, Breach};
use super::history::thinning::{FOLLOWING, Thinning, raises_limit};
use super::layer::Layer;
use super::leg::Leg;
use super::repairs::{BrokenLeg, LONGEST_BRIDGE, Repairs, positions};
use super::silence::{LEGS_BEFORE, SHORTEST_SILENCE, Silence};
use crate::engine::fix::list::Fixes;
use crate::engine::fix::{Defaults, StoredFix};
use crate::engine::settings::model::Model;
use crate::engine::time::{MIN_TIME, Time, seconds};
use crate::geometry::Vec3;

/// What a new fix did to a necklace. A leg that changed is in both lists.
#[derive(Debug, Default)]
pub struct Changes {
    pub removed: Vec<Leg>,
    pub added: Vec<Leg>,
    /// Present where the fine layer, which lacks the long bridges, has changed in another way.
    fine: Option<Box<Changes>>,
}

impl Changes {
    /// Each list must be in order of time.
    pub fn between(before: &[Leg], after: &[Leg]) -> Self {
        let missing = |legs: &[Leg], from: &[Leg]| {
            let is_in = |leg: &&Leg| {
                from.binary_search_by_key(&leg.time, |other| other.time)
                    .is_ok_and(|index| from[index] == **leg)
            };
            legs.iter().filter(|leg| !is_in(leg)).cloned().collect()
        };
        Self { removed: missing(before, after), added: missing(after, before), fine: None }
    }

    /// The changes to the fine layer, among which there may be legs that are too long for it.
    pub fn fine(&self) -> &Self {
        self.fine.as_deref().unwrap_or(self)
    }
}

#[derive(Clone, Debug)]
pub struct StoredNecklace {
    /// The fixes that stand. Those of one time lie apart, and are in order of precedence.
    fixes: Fixes,
    pub defaults: Defaults,
    /// Most necklaces need none.
    repairs: Option<Box<Repairs>>,
}

impl StoredNecklace {
    pub fn new(defaults: Defaults) -> Self {
        Self { fixes: Fixes::default(), defaults, repairs: None }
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
        let mut all = [self.fixes(), self.set_aside()].concat();
        all.sort_by_key(|fix| fix.time);
        all
    }

    /// The times of the first and the last fix that stand.
    pub fn span(&self) -> Option<[Time; 2]> {
        Some([self.fixes.first()?.time, self.fixes.last()?.time])
    }

    /// The time of the newest fix that it holds.
    pub fn newest(&self) -> Option<Time> {
        self.fixes.last().into_iter().chain(self.set_aside().last()).map(|fix| fix.time).max()
    }

    /// Reads the last fix, and the room for the next.
    pub fn touch(&mut self) {
        self.fixes.touch();
    }

    /// The number of fixes before `time`. Nearly every search ends within a few of the newest.
    pub fn count_before(&self, time: Time) -> usize {
        let recent = self.fixes.iter().rev().take(4).take_while(|fix| fix.time >= time).count();
        let older = &self.fixes[..self.fixes.len() - recent];
        if recent < 4 { older.len() } else { older.partition_point(|fix| fix.time < time) }
    }

    pub fn repairs(&self) -> Option<&Repairs> {
        self.repairs.as_deref()
    }

    /// No fix can be added before this time, because its slot has been thinned.
    pub fn thinned_until(&self, model: &Model) -> Time {
        let last = self.fixes[..self.fixes.partition_point(StoredFix::is_thinned)].last();
        last.map_or(MIN_TIME, |last| Thinning::new(model.detailed_gap()).slot_at(last.time)[1])
    }

    pub fn maker(&self, model: &Model) -> BeadMaker {
        BeadMaker {
            surface: model.surface,
            max_gap: model.max_gap,
            look_back: model.max_gap,
            defaults: self.defaults,
        }
    }

    /// Takes a fix, and tells whether it was new. `changes` is then what it did to the legs.
    pub fn insert(&mut self, fix: StoredFix, model: &Model, changes: &mut Changes) -> bool {
        changes.removed.clear();
        changes.added.clear();
        changes.fine = None;
        let (index, maker) = (self.count_before(fix.time), self.maker(model));
        if self.fixes.get(index) == Some(&fix) {
            return false;
        }
        if fix.is_thinned() {
            return self.insert_thinned(fix, model, changes);
        }
        let is_near_thinned = self.fixes.get(index.saturating_sub(1)).is_some_and(StoredFix::is_thinned);
        if is_near_thinned && fix.time < self.thinned_until(model) {
            return false;
        }
        self.insert_plainly(index, fix, &maker, changes) || self.insert_and_compare(fix, model, changes)
    }

    /// Takes a fix of stored or forwarded history. The thinned fixes come first, so all before it count as such.
    fn insert_thinned(&mut self, fix: StoredFix, model: &Model, changes: &mut Changes) -> bool {
        if self.fixes_during([fix.time; 2]).any(|held| held.thinned() == fix) {
            return false;
        }
        let (index, maker) = (self.count_before(fix.time), self.maker(model));
        let is_new =
            self.insert_plainly(index, fix, &maker, changes) || self.insert_and_compare(fix, model, changes);
        let end = self.count_before(fix.time + 1);
        let start = self.fixes[..index].partition_point(StoredFix::is_thinned);
        self.fixes[start..end].iter_mut().for_each(|held| *held = held.thinned());
        is_new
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
                let bead = maker.plain(from, to);
                if Breach::of(&bead).is_some() {
                    return false;
                }
                changes.added.push(Leg::plain([from.time, to.time], bead));
            }
        }
        if let (Some(from), Some(to)) = (before, after) {
            changes.removed.push(Leg::plain([from.time, to.time], maker.plain(from, to)));
        }
        self.fixes.replace(index..index, &[fix]);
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
        let look = |necklace: &Self| -> (Vec<Leg>, Option<Vec<Leg>>) {
            let fine = model.detail.map(|_| necklace.detailed([from, to], model).collect());
            (necklace.during([from, to], model).collect(), fine)
        };
        let (before, fine_before) = look(self);

        let (maker, repairs) = (self.maker(model), self.repairs.get_or_insert_default());
        if !repairs.file(&mut self.fixes, fix, &maker) {
            changes.added.clear();
            return false;
        }
        repairs.redo(&self.fixes, fix.time, &maker);
        self.repairs.take_if(|repairs| repairs.is_empty());

        let (after, fine_after) = look(self);
        let fine =
            fine_before.zip(fine_after).map(|(before, after)| Box::new(Changes::between(&before, &after)));
        *changes = Changes { fine, ..Changes::between(&before, &after) };
        true
    }

    /// Whether a dropped fix has a higher speed limit than the fix that stands before it.
    pub fn is_raised_by(&self, dropped: &StoredFix) -> bool {
        raises_limit(dropped, &self.fixes, self.defaults)
    }

    /// The leg from the fix at `index` to the next.
    pub fn leg(&self, index: usize, maker: &BeadMaker) -> Leg {
        let [from, to] = [&self.fixes[index], &self.fixes[index + 1]];
        let mut leg = match &self.repairs {
            None => Leg::plain([from.time, to.time], maker.plain(from, to)),
            Some(repairs) => repairs.leg(&self.fixes, index, maker),
        };
        leg.silence = self.silence(&leg, maker);
        leg
    }

    fn silence(&self, leg: &Leg, maker: &BeadMaker) -> Option<Silence> {
        if leg.bridges.is_empty() && leg.duration() < SHORTEST_SILENCE {
            return None;
        }
        let bead = leg.longest_bead()?;
        Silence::of(bead, &self.fixes[..self.count_before(bead.time[0] + 1)], maker.surface, maker.look_back)
    }

    /// The legs that share a moment with a span, in order. Those of no duration are left out.
    pub fn during(&self, span: [Time; 2], model: &Model) -> impl Iterator<Item = Leg> + use<'_> {
        self.legs(span, self.maker(model), |_| true)
    }

    /// As [`Self::during`], but without the beads that are longer than `detail`.
    pub fn detailed(&self, span: [Time; 2], model: &Model) -> impl Iterator<Item = Leg> + use<'_> {
        self.detailed_where(span, model, |_| true)
    }

    /// As [`Self::detailed`], but only the legs whose two fixes are `wanted`.
    pub fn detailed_where<F: FnMut([&StoredFix; 2]) -> bool>(
        &self,
        span: [Time; 2],
        model: &Model,
        wanted: F,
    ) -> impl Iterator<Item = Leg> + use<'_, F> {
        self.legs(span, BeadMaker { max_gap: model.detailed_gap(), ..self.maker(model) }, wanted)
    }

    /// False if no bead of the leg between two consecutive fixes can reach into a ball.
    pub fn may_touch(&self, [from, to]: [&StoredFix; 2], (centre, radius): (Vec3, f64)) -> bool {
        if self.repairs.as_ref().is_some_and(|repairs| repairs.concern(from.time)) {
            return true;
        }
        let travel = self.defaults.max_speed(from) * seconds(to.time - from.time);
        let reach = radius + 0.5 * (self.defaults.accuracy(from) + self.defaults.accuracy(to) + travel);
        ((from.point() + to.point()) * 0.5 - centre).square() <= (1.000_001 * reach + 0.01).powi(2)
    }

    fn legs<F: FnMut([&StoredFix; 2]) -> bool>(
        &self,
        [from, to]: [Time; 2],
        maker: BeadMaker,
        mut wanted: F,
    ) -> impl Iterator<Item = Leg> + use<'_, F> {
        let later: Range<usize> =
            self.count_before(from).saturating_sub(1)..self.fixes.len().saturating_sub(1);
        later
            .take_while(move |&index| self.fixes[index].time <= to)
            .filter(|&index| self.fixes[index].time < self.fixes[index + 1].time)
            .filter(move |&index| wanted([&self.fixes[index], &self.fixes[index + 1]]))
            .map(move |index| self.leg(index, &maker))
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
        self.set_aside().iter().filter(|fix| fix.max_speed() == Some(f64::INFINITY)).map(|fix| fix.time)
    }

    /// The time before which no fix at or after `horizon` can change a layer's legs. Such a fix may be
    /// bridged back over several of the last ones, though never further than the layer's longest bead.
    pub fn settled_until(&self, layer: Layer, horizon: Time, model: &Model) -> Time {
        let older = &self.fixes[..self.count_before(horizon)];
        let first_in_reach = older.get(older.len().saturating_sub(LONGEST_BRIDGE));
        let by_bridges = first_in_reach.map_or(horizon, |fix| fix.time.max(horizon - layer.gap(model)));
        match model.detail.filter(|_| layer == Layer::Coarse && !older.is_empty()) {
            Some(detail) => by_bridges.min(Thinning::new(detail).settled_until(older, horizon)),
            None => by_bridges,
        }
    }

    /// Thins for good the slots that no leg ending at or after `cutoff` depends on. `take` gets the fixes that stay.
    pub fn thin(&mut self, cutoff: Time, thinning: Thinning, model: &Model, mut take: impl FnMut(StoredFix)) {
        let Some(last) = self.count_before(cutoff).checked_sub(FOLLOWING) else { return };
        let (first, maker) = (self.fixes.partition_point(StoredFix::is_thinned), self.maker(model));
        let (end, mut next, mut kept) =
            (self.count_before(thinning.slot_at(self.fixes[last].time)[0]), first, Vec::new());
        while next < end {
            let slot = next..self.count_before(thinning.slot_at(self.fixes[next].time)[1]);
            next = slot.end;
            let stays = if thinning.applies(&self.fixes, &slot) {
                thinning.choose(&self.fixes, slot, self.repairs(), &maker)
            } else {
                slot.collect()
            };
            kept.extend(stays.into_iter().map(|index| self.fixes[index].thinned()));
        }
        let Some(last_kept) = kept.last() else { return };
        if let Some(Repairs { set_aside, .. }) = self.repairs.as_deref_mut() {
            let until = thinning.slot_at(last_kept.time)[1];
            let is_due = |aside: &StoredFix| aside.time < until && !aside.is_thinned();
            set_aside.retain(|aside| !is_due(aside) || raises_limit(aside, &self.fixes, self.defaults));
            for aside in set_aside.iter_mut().filter(|aside| is_due(aside)) {
                *aside = aside.without_position().thinned();
                take(*aside);
            }
        }
        self.repairs.take_if(|repairs| repairs.is_empty());
        kept.iter().copied().for_each(take);
        self.fixes.replace(first..end, &kept);
    }

    /// Forgets the legs that ended before `cutoff`, and counts the fixes that went with them.
    pub fn evict(&mut self, cutoff: Time, model: &Model) -> usize {
        match self.repairs {
            Some(_) => self.evict_with_margin(cutoff, model),
            // Another engine may put these after older fixes, and no bridge from there may reach the cutoff.
            None if model.cells.is_some() => self.evict_with_margin(cutoff, model),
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
        // A slot that is still whole must stay so, with all that the choice of its fixes depends on.
        let last = self.fixes[..self.count_before(cutoff)].last().filter(|last| !last.is_thinned());
        let (moments, cutoff) = match model.detail.zip(last) {
            Some((detail, last)) => (LONGEST_BRIDGE + 1, Thinning::new(detail).slot_at(last.time)[0]),
            None => (moments, cutoff),
        };
        let (held, older) = (self.len(), &self.fixes[..self.count_before(cutoff)]);
        // The last of them stays however old it is, to show the gap that follows it.
        let too_old = older.last().map_or(cutoff, |last| last.time).min(cutoff - 2 * model.max_gap);
        let last_spared = older.chunk_by(|a, b| a.time == b.time).nth_back(moments + LEGS_BEFORE - 1);
        let oldest = last_spared.map_or(too_old, |same| same[0].time.max(too_old));
        self.fixes.forget_first(self.count_before(oldest));
        if let Some(repairs) = &mut self.repairs {
            repairs.evict(oldest);
        }
        self.repairs.take_if(|repairs| repairs.is_empty());
        held - self.len()
    }
}
