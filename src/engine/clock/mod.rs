//! Event time: how far a feed has got, and which fixes are too late or too early for it.
//!
//! Each object has one [vote](voters), and event time follows the [majority]. Objects that speak first
//! are the majority until the others speak, so event time can be [outvoted](Clock::outvoted), and then
//! has to go back. The wall clock is always an argument.

mod ballot;
mod majority;
#[cfg(test)]
mod tests;
mod voters;

pub use ballot::{Ballot, Votes, median};
pub use majority::Majority;

use super::settings::model::Model;
use super::time::{DAY, MAX_TIME, MIN_TIME, MINUTE, SECOND, Time};
use majority::PATIENCE;
use voters::Voters;

/// How far a fix may be dated beyond both the feed's time and its own arrival.
pub const MAX_AHEAD: Time = DAY;
/// Event time that has kept up with the wall clock for this long is right, whoever disagrees.
const CONFIRMATION: Time = 10 * MINUTE;
/// An object that has advanced this recently, by the wall clock, is still under way.
const RECENT: Time = 2 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Untimely {
    /// Older than this horizon.
    Late(Time),
    Future,
}

/// The time that more than half of the objects have reached, however many fixes each of them sends.
#[derive(Debug)]
pub struct Clock {
    now: Time,
    lateness: Time,
    retention: Time,
    step: Time,
    voters: Voters,
    majority: Majority,
    /// The votes cast since they were last counted.
    uncounted: usize,
    /// How far the other partitions let it go. There are none if this is [`MAX_TIME`].
    limit: Time,
    /// As in a [`Ballot`].
    front: Time,
    opening: [Time; 2],
    latest: Time,
    /// The wall-clock times of the first and the last fix.
    arrivals: [Time; 2],
    /// Since when event time has kept up with the wall clock.
    live_since: Option<Time>,
    outvoted: Option<Time>,
}

impl Clock {
    pub fn new(model: &Model) -> Self {
        Self {
            now: MIN_TIME,
            lateness: model.lateness,
            retention: model.retention(),
            step: model.step(),
            voters: Voters::new(model),
            majority: Majority::new(model),
            uncounted: 0,
            limit: MAX_TIME,
            front: MIN_TIME,
            opening: [MAX_TIME, MIN_TIME],
            latest: MIN_TIME,
            arrivals: [MAX_TIME, MIN_TIME],
            live_since: None,
            outvoted: None,
        }
    }

    /// Older fixes are late. Only a [rewind](Self::rewind) takes it back.
    pub fn horizon(&self) -> Time {
        (self.now - self.lateness).max(MIN_TIME)
    }

    /// What most of this partition's objects have reached. The clock follows it in steps.
    pub fn reached(&self) -> Time {
        self.majority.time()
    }

    /// Judges a fix that arrived at wall-clock time `arrival`, and counts its object's vote.
    pub fn admit(&mut self, id: &str, time: Time, arrival: Time) -> Result<(), Untimely> {
        let horizon = self.horizon();
        if time < horizon {
            // An object that keeps up, and also sends old fixes, does not doubt event time.
            if let Some(voter) = self.voters.of(id).filter(|voter| voter.time < horizon) {
                let earliest = if voter.is_late { time.min(voter.time) } else { time };
                voter.hear(earliest, true, [self.now, arrival]);
                self.uncounted += 1;
                self.count_if_due(arrival);
            }
            return Err(Untimely::Late(horizon));
        }
        if self.now > MIN_TIME && time - MAX_AHEAD > arrival.max(self.now) {
            return Err(Untimely::Future);
        }
        self.vote(id, time, arrival);
        if time >= self.reached() + self.step {
            self.count_if_due(arrival);
        }
        Ok(())
    }

    /// Takes note of a fix, without judging it or moving. A restore does this for those taken before.
    pub fn vote(&mut self, id: &str, time: Time, arrival: Time) {
        let mut stride = self.lateness;
        if let Some(voter) = self.voters.of(id) {
            let interval = voter.hear(time, false, [self.now, arrival]);
            stride = stride.max(3 * interval.clamp(0, self.retention));
            self.uncounted += 1;
        }
        if self.latest == MIN_TIME {
            self.opening = [time; 2];
        }
        for front in [&mut self.front, &mut self.opening[1]] {
            // A fix far behind the front shows that those who got there have not outlived the others.
            if (*front..=*front + stride).contains(&time) || time < *front - self.retention {
                *front = time;
            }
        }
        (self.latest, self.arrivals) = (time, [self.arrivals[0].min(arrival), arrival]);
    }

    /// Ends a restore, in which objects that have long been silent got their votes back too.
    pub fn forget_silent(&mut self) {
        self.voters.expire(self.now, MAX_TIME);
    }

    /// Counting visits every voter, so waiting for a share of them keeps the cost of a fix constant.
    fn count_if_due(&mut self, wall: Time) {
        if self.uncounted > self.voters.len() / 4 {
            self.count(wall);
        }
    }

    fn count(&mut self, wall: Time) {
        self.uncounted = 0;
        let oldest = self.majority.oldest_vote();
        let mut times: Vec<Time> =
            self.voters.timely().map(|voter| voter.time).filter(|&time| time >= oldest).collect();
        // The first object to be heard is seldom the only one.
        if times.len() > 1 || self.now > MIN_TIME || wall - self.arrivals[0] >= PATIENCE {
            self.majority.set(lower_median(&mut times), wall);
        }
        self.advance();
        if self.limit == MAX_TIME && self.voters.late().next().is_some() {
            self.challenge(std::iter::empty(), wall);
        }
    }

    fn advance(&mut self) {
        let target = self.reached().min(self.limit);
        if target >= self.now + self.step {
            self.move_to(target);
        }
    }

    fn move_to(&mut self, time: Time) {
        (self.now, self.front) = (time, self.front.max(time));
        self.voters.expire(time, self.majority.oldest_vote().min(time - self.retention));
    }

    /// Lets wall-clock time pass. It is to be called about once a second or more often.
    pub fn tick(&mut self, wall: Time) {
        self.count(wall);
        self.majority.outwait(self.front, std::iter::once(self.latest), wall);
        self.advance();
        let is_live = (wall - self.retention..=wall + self.step).contains(&self.now);
        self.live_since = is_live.then(|| self.live_since.unwrap_or(wall));
    }

    /// Moves on to a horizon that others have reached.
    pub fn follow(&mut self, horizon: Time) {
        if horizon > self.horizon() {
            self.move_to(horizon + self.lateness);
        }
    }

    /// Keeps this clock, which sees only one of several partitions, from moving beyond `time`.
    pub fn limit(&mut self, time: Time) {
        self.limit = time.min(MAX_TIME - 1);
        self.advance();
    }

    pub fn ballot(&self) -> Ballot {
        let [timely, late] = [
            self.voters.timely().map(|voter| voter.time).collect(),
            self.voters.late().map(|voter| voter.time).collect(),
        ]
        .map(|times| Votes::of(times, self.voters.scale()));
        Ballot { timely, late, front: self.front, opening: self.opening, latest: self.latest }
    }

    /// How far a partition can go at once when the whole feed has reached `feed`. It may be read later
    /// than the others, and most of its own objects may have wrong dates, so it waits for the slowest
    /// object that is still under way. `caught_up` tells that it has no unread input.
    pub fn safe_until(&self, feed: Time, caught_up: bool, wall: Time) -> Time {
        let plausible = || self.voters.timely().filter(|voter| voter.time <= feed + self.lateness);
        let Some(middle) = lower_median(&mut plausible().map(|voter| voter.time).collect::<Vec<_>>()) else {
            return MIN_TIME;
        };
        let recent = if caught_up { wall } else { self.arrivals[1] } - RECENT;
        let under_way = plausible().filter(|voter| voter.advanced_at >= recent && voter.time >= middle - DAY);
        let furthest = if self.reached() > feed + self.lateness { middle.min(feed) } else { feed };
        under_way.fold(furthest, |slowest, voter| slowest.min(voter.time))
    }

    /// Checks event time against the late objects, and against the ballots of any other partitions.
    pub fn challenge<'a>(&mut self, others: impl Iterator<Item = &'a Ballot>, wall: Time) {
        let is_confirmed = self.live_since.is_some_and(|since| wall - since >= CONFIRMATION);
        let (own, others) = (self.ballot(), Vec::from_iter(others));
        self.outvoted = own.outvoted(self.horizon(), others.into_iter()).filter(|_| !is_confirmed);
    }

    /// If most objects have turned out to be behind the horizon, the time to go back to.
    pub fn outvoted(&self) -> Option<Time> {
        self.outvoted
    }

    /// Takes event time back to `time`.
    pub fn rewind(&mut self, time: Time, model: &Model) {
        let voters = std::mem::replace(&mut self.voters, Voters::new(model));
        *self = Self { now: time, front: time, voters, limit: self.limit, ..Self::new(model) };
        self.voters.reinstate(self.horizon(), time);
    }
}

/// The latest time that more than half of them have reached.
fn lower_median(times: &mut [Time]) -> Option<Time> {
    let middle = times.len().checked_sub(1)? / 2;
    Some(*times.select_nth_unstable(middle).1)
}
