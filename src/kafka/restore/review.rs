//! Decides, when event time goes back, what becomes of each fix that had been read.
//!
//! Fixes that were taken, and are dated before the time to go back to, have been matched with each
//! other. The horizon is set just past them, so that none of their contacts is found twice. Later ones
//! are discarded where the same would happen to theirs. Those that were late are taken after all.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::engine::time::{MIN_TIME, Time};
use crate::engine::{MAX_AHEAD, Model, StoredFix};
use crate::kafka::state::refused::{FixPosition, RefusalKind};
use crate::kafka::topics::Topic;
use crate::proto::state::Rewind;

/// A fix as a restore reads it.
#[derive(Debug)]
pub struct Reread<Id> {
    pub topic: Topic,
    pub position: FixPosition,
    pub id: Id,
    pub stored_fix: StoredFix,
    pub refusal: Option<RefusalKind>,
}

#[derive(Debug)]
pub struct RewindReview {
    pub rewind: Rewind,
    /// Older fixes cannot matter, unless they have never been matched.
    oldest: Time,
    /// Whether the input still reaches back that far.
    is_whole: bool,
    fixes: Vec<Reread<SmolStr>>,
}

#[derive(Debug)]
pub struct Decision {
    pub horizon: Time,
    /// In the order in which they were read, each with its new standing, and whether it is taken only now.
    pub fixes: Vec<(Reread<SmolStr>, bool)>,
    pub discarded: usize,
    /// Up to this time, some fixes cannot be matched with each other any more.
    pub given_up: Time,
}

impl RewindReview {
    /// `is_whole` tells that none of the group's input has expired.
    pub fn new(rewind: Rewind, is_whole: bool, model: &Model) -> Self {
        let oldest = rewind.time - model.lateness - 2 * model.max_gap;
        Self { rewind, oldest, is_whole, fixes: Vec::new() }
    }

    pub fn add(&mut self, Reread { topic, position, id, stored_fix, refusal }: Reread<&str>) {
        if stored_fix.time >= self.oldest || refusal == Some(RefusalKind::Dropped) {
            self.fixes.push(Reread { topic, position, id: id.into(), stored_fix, refusal });
        } else {
            self.is_whole |= topic == Topic::Input && refusal.is_none();
        }
    }

    /// `horizon` is the engine's, from before the rewind.
    pub fn decide(self, horizon: Time, wall: Time, model: &Model) -> Decision {
        let Rewind { time, by_operator, .. } = self.rewind;
        let taken = || self.fixes.iter().filter(|fix| fix.refusal.is_none() && fix.stored_fix.has_position());
        let mut newest: FxHashMap<SmolStr, Time> = FxHashMap::default();
        for Reread { id, stored_fix, .. } in taken().filter(|fix| fix.stored_fix.time < time.min(horizon)) {
            let newest = newest.entry(id.clone()).or_insert(stored_fix.time);
            *newest = stored_fix.time.max(*newest);
        }
        let mut settled_ahead = taken().filter(|fix| (time..horizon).contains(&fix.stored_fix.time));
        // An object has no contacts with itself, so the fixes of one alone can stay.
        let would_repeat = settled_ahead
            .next()
            .is_some_and(|first| taken().any(|other| other.stored_fix.time >= time && other.id != first.id));
        let discards = by_operator || would_repeat;

        let horizon =
            newest.values().fold(time - model.lateness, |most, &time| most.max(time + 1)).min(horizon);
        let (mut discarded, mut retaken) = (Vec::new(), Vec::new());
        let standings = self.fixes.into_iter().map(|mut fix| {
            let dated = fix.stored_fix.time;
            // A fix before its object's last settled one would split a bead that has had its say.
            let is_retaken = fix.refusal == Some(RefusalKind::Dropped)
                && fix.stored_fix.has_position()
                && dated <= wall.max(time) + MAX_AHEAD
                && newest.get(&fix.id).is_none_or(|&newest| dated > newest);
            if is_retaken {
                fix.refusal = None;
                retaken.push(dated);
            } else if discards && fix.refusal.is_none() && dated >= time {
                fix.refusal = Some(RefusalKind::Discarded);
                discarded.push(dated);
            }
            (fix, is_retaken)
        });
        let fixes = standings.collect();

        let last_retaken = retaken.iter().copied().max().unwrap_or(MIN_TIME);
        let unmatched = discarded.iter().copied().filter(|&time| time <= last_retaken).max();
        let expired = (!self.is_whole).then(|| retaken.iter().copied().min().unwrap_or(time).max(time));
        Decision {
            horizon,
            fixes,
            discarded: discarded.len(),
            given_up: unmatched.max(expired).unwrap_or(MIN_TIME),
        }
    }
}
