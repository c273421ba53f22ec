//! The time that most objects have reached, and how it goes on once most have stopped for good.
//!
//! Objects that outlive the others look just like objects that flush a buffer with wrong dates, until
//! the others speak again. So the others are waited for by the wall clock, before they lose their votes.

use crate::engine::settings::model::Model;
use crate::engine::time::{MAX_TIME, MIN_TIME, MINUTE, SECOND, Time};

/// The least wait for a silent majority, when others have gone on from its time without a jump.
pub const PATIENCE: Time = 5 * SECOND;
/// After a jump, the others must keep sending for at least this long, which a flushed buffer does not.
const PATIENCE_AFTER_JUMP: Time = MINUTE;
/// The wait is also at least this many of the majority's usual pauses.
const PAUSES: Time = 3;

#[derive(Debug)]
pub struct Majority {
    retention: Time,
    step: Time,
    median: Time,
    /// The wall-clock time at which the median last changed.
    moved_at: Option<Time>,
    /// About the longest of the recent pauses between its changes, by the wall clock.
    pause: Time,
    /// How far time was carried past objects that had stopped.
    carried: Time,
    lead: Option<Lead>,
}

/// Fixes so far beyond the majority that it would have been evicted by then.
#[derive(Debug)]
struct Lead {
    since: Time,
    earliest: Time,
    last: Time,
}

impl Majority {
    pub fn new(model: &Model) -> Self {
        let (retention, step) = (model.retention(), model.step());
        Self { retention, step, median: MIN_TIME, moved_at: None, pause: 0, carried: MIN_TIME, lead: None }
    }

    pub fn time(&self) -> Time {
        self.median.max(self.carried)
    }

    /// Whether time rests on the objects that outlived a majority, and on no newer majority.
    pub fn is_carried(&self) -> bool {
        self.carried > MIN_TIME && self.median < self.carried + self.retention
    }

    /// Earlier votes are those of objects that have stopped.
    pub fn oldest_vote(&self) -> Time {
        self.carried - self.retention
    }

    /// Takes the median of the votes from [`Self::oldest_vote`] on.
    pub fn set(&mut self, median: Option<Time>, wall: Time) {
        let Some(median) = median.filter(|&median| median != self.median) else { return };
        let pause = self.moved_at.replace(wall).map_or(0, |then| wall - then);
        (self.median, self.pause, self.lead) = (median, pause.max(self.pause / 4 * 3), None);
    }

    /// Carries time past a majority that has stood still for long enough while others went far beyond
    /// it. `front` is the furthest that any object has got without a jump, and `latest` has the times
    /// of the last fixes.
    pub fn outwait(&mut self, front: Time, latest: impl Iterator<Item = Time>, wall: Time) {
        let beyond = self.time() + self.retention;
        // Only a majority can take time past the wall clock, as that of a simulation does.
        let limit = if self.time() > wall + self.step { MAX_TIME } else { wall + self.step };
        let (leads, front) = (|time: &Time| (beyond + 1..=limit).contains(time), front.min(limit));
        let jumped = latest.filter(leads).min();
        let Some(time) = jumped.or(Some(front).filter(leads)).filter(|_| self.time() > MIN_TIME) else {
            return;
        };

        let lead = self.lead.get_or_insert(Lead { since: wall, earliest: time, last: time });
        let is_sending = std::mem::replace(&mut lead.last, time) != time;
        lead.earliest = lead.earliest.min(time);
        let waited = |least: Time| wall - lead.since >= (PAUSES * self.pause).min(self.retention).max(least);
        self.carried = if leads(&front) && waited(PATIENCE) {
            front.min(beyond + self.retention)
        } else if is_sending && waited(PATIENCE_AFTER_JUMP) {
            lead.earliest
        } else {
            return;
        };
        (self.moved_at, self.lead) = (Some(wall), None);
    }
}
