//! Event time: how far a feed has got, and which fixes are too late or too early for it.

use super::model::Model;
use super::time::{DAWN, DAY, Time};

/// The clock follows the objects behind this many of the latest fixes.
const WINDOW: usize = 64;
/// How far a fix may be dated beyond both the feed's time and its own arrival.
pub const MAX_AHEAD: Time = DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Untimely {
    /// Older than this horizon.
    Late(Time),
    Future,
}

/// An object, by a hash of its id, and a time that it has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Vote {
    pub object: u64,
    pub time: Time,
}

/// The time that half the recently heard objects have reached, and at least two of them. So no
/// tracker can move it alone, and a few with wrong dates cannot move it together.
#[derive(Debug)]
pub struct Clock {
    now: Time,
    lateness: Time,
    step: Time,
    window: Vec<Vote>,
    heard: usize,
}

impl Clock {
    pub fn new(model: &Model) -> Self {
        Self {
            now: DAWN,
            lateness: model.lateness,
            step: model.step(),
            window: Vec::with_capacity(WINDOW),
            heard: 0,
        }
    }

    /// Older fixes are late. It never goes back.
    pub fn horizon(&self) -> Time {
        (self.now - self.lateness).max(DAWN)
    }

    /// Moves on to a horizon that others have reached.
    pub fn follow(&mut self, horizon: Time) {
        if horizon > DAWN {
            self.now = self.now.max(horizon + self.lateness);
        }
    }

    /// What the recently heard objects have reached. The clock follows it in steps.
    pub fn reached(&self) -> Option<Time> {
        median(&self.window)
    }

    /// The latest fix heard. With too few objects to move this clock, it can still second another's.
    pub fn last_vote(&self) -> Option<Vote> {
        self.window.get(self.heard.checked_sub(1)? % WINDOW).copied()
    }

    /// Judges a fix that arrived at wall-clock time `arrival`, and counts it if it is timely.
    pub fn admit(&mut self, id: &str, time: Time, arrival: Time) -> Result<(), Untimely> {
        if time < self.horizon() {
            return Err(Untimely::Late(self.horizon()));
        }
        if self.now > DAWN && time - MAX_AHEAD > arrival.max(self.now) {
            return Err(Untimely::Future);
        }
        let vote = Vote { object: xxhash_rust::xxh3::xxh3_64(id.as_bytes()), time };
        match self.window.get_mut(self.heard % WINDOW) {
            Some(oldest) => *oldest = vote,
            None => self.window.push(vote),
        }
        self.heard += 1;
        if time >= self.now + self.step
            && let Some(median) = median(&self.window).filter(|&median| median >= self.now + self.step)
        {
            self.now = median;
        }
        Ok(())
    }
}

/// The lower median of each object's latest time, if there are two objects or more.
fn median(window: &[Vote]) -> Option<Time> {
    let mut times = latest_by_object(window);
    let middle = times.len().checked_sub(2).map(|_| (times.len() - 1) / 2)?;
    Some(*times.select_nth_unstable(middle).1)
}

/// The latest time that two different objects have reached.
pub fn seconded(votes: &[Vote]) -> Option<Time> {
    let mut times = latest_by_object(votes);
    let second = times.len().checked_sub(2)?;
    Some(*times.select_nth_unstable(second).1)
}

fn latest_by_object(votes: &[Vote]) -> smallvec::SmallVec<[Time; WINDOW]> {
    let mut votes: smallvec::SmallVec<[Vote; WINDOW]> = votes.into();
    votes.sort_unstable();
    votes.chunk_by(|a, b| a.object == b.object).map(|same| same[same.len() - 1].time).collect()
}

#[cfg(test)]
mod tests {
    use super::super::time::{HOUR, MINUTE};
    use super::*;

    const YEAR: Time = 365 * DAY;
    /// A replay: every fix is long past.
    const TODAY: Time = 50 * YEAR;

    #[test]
    fn one_tracker_years_ahead_does_not_move_it() {
        let mut clock = Clock::new(&Model::default());
        for minute in 0..500 {
            for (id, offset) in [("wrong", 3 * YEAR), ("wrong", 3 * YEAR), ("a", 0), ("b", 0)] {
                assert_eq!(clock.admit(id, minute * MINUTE + offset, TODAY), Ok(()));
            }
        }
        assert!((497 * MINUTE - HOUR..=499 * MINUTE - HOUR).contains(&clock.horizon()));
    }

    #[test]
    fn one_object_alone_does_not_move_it() {
        let mut clock = Clock::new(&Model::default());
        (0..500).for_each(|hour| clock.admit("alone", hour * HOUR, TODAY).unwrap());
        assert_eq!(clock.horizon(), DAWN);
    }

    #[test]
    fn a_fix_is_late_only_beyond_lateness() {
        let mut clock = Clock::new(&Model::default());
        ["a", "b"].iter().for_each(|id| clock.admit(id, 5 * HOUR, TODAY).unwrap());
        assert_eq!(clock.admit("c", 4 * HOUR, TODAY), Ok(()));
        assert_eq!(clock.admit("c", 4 * HOUR - 1, TODAY), Err(Untimely::Late(4 * HOUR)));
    }

    #[test]
    fn on_a_live_feed_even_a_majority_cannot_move_it_into_the_future() {
        let mut clock = Clock::new(&Model::default());
        ["a", "b"].iter().for_each(|id| clock.admit(id, TODAY, TODAY).unwrap());
        for id in ["x", "y", "z"] {
            assert_eq!(clock.admit(id, TODAY + 19 * YEAR, TODAY), Err(Untimely::Future));
        }
        assert_eq!(clock.horizon(), TODAY - HOUR);
    }

    #[test]
    fn a_time_is_seconded_by_a_different_object() {
        let vote = |object, time| Vote { object, time };
        assert_eq!(seconded(&[vote(1, 90), vote(1, 99)]), None);
        assert_eq!(seconded(&[vote(1, 90), vote(1, 99), vote(2, 7), vote(3, 5)]), Some(7));
    }
}
