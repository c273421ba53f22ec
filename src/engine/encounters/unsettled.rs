//! The contacts of a ledger that a late fix can still alter.

use smallvec::SmallVec;

use super::contact::LegContact;
use super::run::{RunLimits, RunSize};
use crate::engine::time::{Time, ceil_ms, floor_ms};

#[derive(Debug, Default)]
pub struct Unsettled {
    /// In order of start. In a crowd, most pairs have a single run.
    all: SmallVec<[LegContact; 1]>,
    /// Each pair's slots begin with its own first contact, so that not all pairs settle at once.
    origin: Time,
}

/// The contacts that went with some legs, and must be found again unless they were those legs' own.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    /// All those whose `until` lies in this span.
    pub until: [Time; 2],
    pub run: RunSize,
}

fn overlap(a: [Time; 2], b: [Time; 2]) -> bool {
    a[0] <= b[1] && b[0] <= a[1]
}

fn hull(a: [Time; 2], b: [Time; 2]) -> [Time; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// No run holds back a contact with a follower.
fn is_before(contact: &LegContact, [boundary, time]: [Time; 2]) -> bool {
    contact.until[1] < if contact.follower.is_some() { time } else { boundary }
}

impl Unsettled {
    pub fn all(&self) -> &[LegContact] {
        &self.all
    }

    pub fn add(&mut self, contact: LegContact, merge_gap: Time, length: Time) {
        if self.all.is_empty() {
            self.origin = contact.until[0];
        }
        let limits = RunLimits { merge_gap, length, origin: self.origin };
        let (all, start) = (&mut self.all, contact.summary.start);
        let position = match all.last() {
            Some(last) if last.summary.start > start => {
                all.partition_point(|other| other.summary.start <= start)
            }
            _ => all.len(),
        };
        let (before, after) = all.split_at_mut(position);
        if let Some(run) = before.last_mut()
            && run.extend(&contact, limits)
        {
            if after.first().is_some_and(|next| run.extend(next, limits)) {
                all.remove(position);
            }
            return;
        }
        let mut contact = contact;
        if after.first().is_some_and(|next| contact.extend(next, limits)) {
            all[position] = contact;
            return;
        }
        if all.len() == all.capacity() {
            all.reserve_exact(all.len() / 2 + 1);
        }
        all.insert(position, contact);
    }

    /// Removes the contacts of the legs with these times, on the pair's first or second side. A run that may hold
    /// one goes whole. So does a contact from before `settled`, since the legs that take their place are not tested there.
    pub fn remove(&mut self, side: usize, legs: &[[Time; 2]], settled: Time) -> Option<Split> {
        let mut split: Option<Split> = None;
        self.all.retain(|contact| {
            let LegContact { summary, until, run, .. } = *contact;
            let is_of = |&[from, to]: &[Time; 2]| match run.is_single() {
                true => contact.legs[side] == from,
                false => overlap([summary.start, summary.end], [floor_ms(from), ceil_ms(to)]),
            };
            let goes = contact.follower.is_none() && legs.iter().any(is_of);
            if goes && (!run.is_single() || until[0] < settled) {
                let until = split.map_or(until, |split| hull(split.until, until));
                split = Some(Split { until, run: run.after_split() });
            }
            !goes
        });
        // Contacts are found again by their `until`, so no other may stay in that span.
        let mut split = split?;
        loop {
            let before = split.until;
            self.all.retain(|contact| {
                let goes = contact.follower.is_none() && overlap(contact.until, split.until);
                if goes {
                    split.until = hull(split.until, contact.until);
                }
                !goes
            });
            if split.until == before {
                return Some(split);
            }
        }
    }

    /// Removes the contacts in which a side follows the other, and whose `until` lies in a span.
    pub fn remove_following(&mut self, side: usize, span: [Time; 2]) {
        self.all.retain(|contact| contact.follower != Some(side as u8) || !overlap(contact.until, span));
    }

    /// The latest time, up to `time`, that divides no run.
    pub fn boundary(&self, mut time: Time) -> Time {
        let divided = |time: Time| {
            let begun = self.all.iter().take_while(|contact| contact.summary.start < time);
            begun.filter(|contact| time <= contact.until[1]).map(|contact| contact.until[0]).min()
        };
        while let Some(earlier) = divided(time).filter(|&earlier| earlier < time) {
            time = earlier;
        }
        time
    }

    /// The contacts whose legs parted before `time`, as far as the `boundary` allows.
    pub fn before(&self, times @ [_, time]: [Time; 2]) -> impl Iterator<Item = &LegContact> {
        let begun = self.all.iter().take_while(move |contact| contact.summary.start < time);
        begun.filter(move |contact| is_before(contact, times))
    }

    pub fn forget_before(&mut self, times: [Time; 2]) {
        self.all.retain(|contact| !is_before(contact, times));
        if self.all.len() <= 1 {
            self.all.shrink_to_fit();
        }
    }
}
