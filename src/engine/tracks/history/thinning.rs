//! Which fixes of a necklace stay when it is thinned.
//!
//! Time is cut into fixed slots, and each slot is thinned by itself. A fix is left out only if its error disc
//! lies in the cones of both its neighbours. By the triangle inequality, the bead between the fixes that stay
//! then contains all the beads that it replaces, so thinning loses no meeting.
//!
//! The choice depends on the slot's own fixes and on a few around it, but not on whether the slots before
//! have been thinned already. So every engine makes the same choice, whenever it looks.

use std::ops::Range;

use crate::engine::fix::{Defaults, StoredFix};
use crate::engine::time::{HOUR, MINUTE, Time, seconds};
use crate::engine::tracks::bead::{BeadMaker, STILL, is_slower_than};
use crate::engine::tracks::repairs::{LONGEST_BRIDGE, Repairs, positions};
use crate::engine::tracks::silence::{LEAST_INTERVALS, LEGS_BEFORE, SHORTEST_SILENCE};

/// A slot is thinned only once this many fixes follow it, since they can still change the choice.
pub const FOLLOWING: usize = LONGEST_BRIDGE + LEGS_BEFORE + 2;
const SHORTEST_STOP: Time = 5 * MINUTE;

#[derive(Clone, Copy, Debug)]
pub struct Thinning {
    detail: Time,
    slot: Time,
}

impl Thinning {
    pub fn new(detail: Time) -> Self {
        Self { detail, slot: (detail / 6).clamp(1, HOUR) }
    }

    /// The slot that holds a time: its start, and the start of the next.
    pub fn slot_at(self, time: Time) -> [Time; 2] {
        let start = time - time.rem_euclid(self.slot);
        [start, start + self.slot]
    }

    /// No leg that replaces others is longer. A longer one is therefore a real silence.
    pub fn longest_merged(self) -> Time {
        2 * self.slot
    }

    /// Whether the slot with these positions is thinned. If the following fixes take longer than `detail`
    /// to come, it never is, so that an object's return from a silence changes nothing before it.
    pub fn applies(self, fixes: &[StoredFix], slot: &Range<usize>) -> bool {
        let last = slot.end - 1;
        slot.len() > 1
            && fixes.get(last + FOLLOWING).is_some_and(|later| later.time - fixes[last].time <= self.detail)
    }

    /// No fix at or after `horizon` can change the choice before this time. `older` has the fixes before it.
    pub fn settled_until(self, older: &[StoredFix], horizon: Time) -> Time {
        let by_time = horizon - self.detail - self.slot;
        let by_count = older.len().checked_sub(FOLLOWING).map(|index| older[index].time);
        self.slot_at(by_count.map_or(by_time, |time| time.max(by_time)))[0]
    }

    /// If a new fix, which goes before the one at `index`, can change a slot that is thinned: the span
    /// in which it can change legs.
    pub fn reach(self, fixes: &[StoredFix], index: usize, time: Time) -> Option<[Time; 2]> {
        let time_at = |index: usize| fixes.get(index).or(fixes.last()).map_or(time, |fix| fix.time);
        let first = self.slot_at(time_at(index.saturating_sub(FOLLOWING + 1)).min(time));
        let first_whole = (fixes.len() + 1).checked_sub(FOLLOWING).map(time_at);
        // A rival for its moment can make several fixes stand or give way.
        let has_rival = fixes.get(index).is_some_and(|fix| fix.time == time);
        (has_rival || first_whole.is_some_and(|whole| whole >= first[1]))
            .then(|| [first[0], self.slot_at(time_at(index + FOLLOWING).max(time))[1]])
    }

    /// The positions of the fixes that stay, in a slot to which thinning [applies](Self::applies).
    pub fn choose(
        self,
        fixes: &[StoredFix],
        slot: Range<usize>,
        repairs: Option<&Repairs>,
        maker: &BeadMaker,
    ) -> Vec<usize> {
        let mut stays = vec![false; slot.len()];
        let mut keep = |[first, last]: [usize; 2]| {
            (first.max(slot.start)..slot.end.min(last + 1))
                .for_each(|index| stays[index - slot.start] = true);
        };
        keep([slot.start; 2]);
        let duration = |index: usize| fixes[index + 1].time - fixes[index].time;
        let mut durations: Vec<Time> = slot.clone().map(duration).collect();
        let usual = *durations.select_nth_unstable((slot.len() - 1) / 2).1;
        let silence = SHORTEST_SILENCE.max(LEAST_INTERVALS * usual).min(self.slot);
        for index in slot.clone() {
            let [from, to] = [&fixes[index], &fixes[index + 1]];
            let (speed, defaults) = (maker.defaults.max_speed(from), maker.defaults);
            let room = speed * seconds(duration(index)) - maker.surface.longest_way(from.point(), to.point());
            let growth = defaults.accuracy(to) - defaults.accuracy(from);
            if room < -growth || duration(index) >= silence {
                keep([index; 2]);
            }
            if room < growth || duration(index) >= silence || defaults.max_speed(to) != speed {
                keep([index + 1; 2]);
            }
        }
        // A real silence is judged by the legs before it.
        for index in
            (slot.start..slot.end + LEGS_BEFORE).filter(|&index| duration(index) > self.longest_merged())
        {
            keep([index.saturating_sub(LEGS_BEFORE), index]);
        }
        if let Some(repairs) = repairs {
            let around = [slot.start.saturating_sub(LONGEST_BRIDGE), slot.end - 1 + FOLLOWING - 1];
            let at = |time: Time| positions(fixes, [time, time + 1]);
            // All that a bridge could join or be judged by stays, so the same bridges are made again.
            for [from, to] in
                repairs.broken_during(around.map(|index| fixes[index].time)).iter().map(|leg| leg.time())
            {
                let first = at(from).start.saturating_sub(LONGEST_BRIDGE - 1 + LEGS_BEFORE);
                keep([first, at(to).end - 1 + LONGEST_BRIDGE - 1]);
            }
            let span = [fixes[slot.start].time, fixes[slot.end].time];
            for aside in &repairs.set_aside[positions(&repairs.set_aside, span)] {
                if raises_limit(aside, fixes, maker.defaults) {
                    let before = at(aside.time).end - 1;
                    keep([before, before + 1]);
                }
            }
        }
        stops(&fixes[slot.start..=slot.end], |end| keep([slot.start + end; 2]));
        slot.clone().filter(|index| stays[index - slot.start]).collect()
    }
}

/// Whether a fix that was set aside has a higher speed limit than the one that stands before it.
pub fn raises_limit(aside: &StoredFix, fixes: &[StoredFix], defaults: Defaults) -> bool {
    let before = fixes[..fixes.partition_point(|fix| fix.time <= aside.time)].last();
    before.is_some_and(|before| defaults.max_speed(aside) > defaults.max_speed(before))
}

/// Gives `take` the positions at which stops begin and end.
///
/// Single legs would show a receiver's jitter as many stops, so this looks for stay points: fixes that keep
/// near the first of them for a while.
fn stops(fixes: &[StoredFix], mut take: impl FnMut(usize)) {
    let radius = STILL * seconds(SHORTEST_STOP);
    let is_still = |leg: usize| {
        is_slower_than(
            [fixes[leg].point(), fixes[leg + 1].point()],
            fixes[leg + 1].time - fixes[leg].time,
            STILL,
        )
    };
    let (mut first, mut stop) = (0, None::<[usize; 2]>);
    while first + 1 < fixes.len() {
        let is_near = |fix: &&StoredFix| (fix.point() - fixes[first].point()).square() <= radius * radius;
        let mut last = first + fixes[first + 1..].iter().take_while(is_near).count();
        // A slow drifter whose fixes are far apart in time is never near its last one.
        last = last.max(first + usize::from(is_still(first)));
        // A stay at the edge of the slot may go on beyond it.
        let is_stay =
            first == 0 || last + 1 == fixes.len() || fixes[last].time - fixes[first].time >= SHORTEST_STOP;
        let still = || (first..last).filter(|&leg| is_stay && is_still(leg));
        let Some((start, end)) = is_stay.then(|| still().next().zip(still().next_back())).flatten() else {
            first += 1;
            continue;
        };
        match &mut stop {
            Some(stop) if stop[1] == start => stop[1] = end + 1,
            _ => stop.replace([start, end + 1]).into_iter().flatten().for_each(&mut take),
        }
        first = end + 1;
    }
    stop.into_iter().flatten().for_each(take);
}
