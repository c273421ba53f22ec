//! The time of the whole feed, beyond which no partition's clock may go.
//!
//! Objects with wrong dates can be most of one partition and few of the feed. So each partition sends
//! the others its ballot, and each adds them all up.

use crate::engine::time::{MIN_TIME, Time};
use crate::engine::{Ballot, Clock, Majority, Model, Votes, median};
use crate::proto::state;

/// How far a partition has been read, and how far it goes.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub next: i64,
    pub end: i64,
}

impl Reading {
    pub fn lag(self) -> i64 {
        (self.end - self.next).max(0)
    }
}

#[derive(Debug)]
pub struct FeedTime {
    majority: Majority,
    lateness: Time,
    /// What the feed had reached so long ago that this partition's fixes of that time have been read.
    passed: Time,
    /// What is to be `passed` next: once the partition is read up to an offset, and at a wall-clock time.
    pending: Option<(Time, i64, Time)>,
}

impl FeedTime {
    pub fn new(model: &Model) -> Self {
        Self { majority: Majority::new(model), lateness: model.lateness, passed: MIN_TIME, pending: None }
    }

    pub fn time(&self) -> Time {
        self.majority.time()
    }

    /// The furthest that any partition has got without a jump. One that was read before event time
    /// began counts if it started together with the feed.
    fn front(&self, ballots: &[Ballot]) -> Time {
        let start = ballots.iter().map(|ballot| ballot.opening[0]).min().unwrap_or(MIN_TIME);
        let openings = ballots.iter().filter(|ballot| ballot.opening[0] <= start + self.lateness);
        let fronts =
            openings.map(|ballot| ballot.opening[1]).chain(ballots.iter().map(|ballot| ballot.front));
        fronts.max().unwrap_or(MIN_TIME)
    }

    /// Counts the ballots of all partitions, and tells the clock of partition `own` how far it may go.
    /// A producer may stall for `timeout` before the feed goes on without it.
    pub fn count(
        &mut self,
        clock: &mut Clock,
        (own, ballots): (usize, &[Ballot]),
        reading: Reading,
        [timeout, wall]: [Time; 2],
    ) {
        let (votes, oldest) =
            (ballots.iter().flat_map(|ballot| ballot.timely.weighted()), self.majority.oldest_vote());
        self.majority.set(median(votes.filter(|&(time, _)| time >= oldest)), wall);
        self.majority.outwait(self.front(ballots), ballots.iter().map(|ballot| ballot.latest), wall);

        let time = self.time();
        // The feed's time falls when more objects are heard, and what it was before is then void.
        self.passed = self.passed.min(time);
        if let Some((pending, end, due)) = &mut self.pending {
            *pending = time.min(*pending);
            if reading.next >= *end && wall >= *due {
                (self.passed, self.pending) = (*pending, None);
            }
        }
        if time > self.passed {
            self.pending.get_or_insert((time, reading.end, wall + timeout));
        }
        clock.limit(self.passed.max(clock.safe_until(time, reading.lag() == 0, wall)));

        // Partitions whose objects have stopped are behind a carried time without doubting it.
        let doubts = |&(partition, ballot): &(usize, &Ballot)| {
            let has_stopped = self.majority.is_carried() && ballot.late.count == 0 && ballot.latest < oldest;
            partition != own && !has_stopped
        };
        clock.challenge(ballots.iter().enumerate().filter(doubts).map(|(_, ballot)| ballot), wall);
    }
}

pub fn store_ballot(Ballot { timely, late, front, opening, latest }: Ballot) -> state::Ballot {
    let [timely, late] =
        [timely, late].map(|Votes { count, times }| Some(state::ballot::Votes { count, times }));
    state::Ballot { timely, late, front, latest, opening_start: opening[0], opening_end: opening[1] }
}

pub fn load_ballot(stored: state::Ballot) -> Ballot {
    let state::Ballot { timely, late, front, latest, opening_start, opening_end } = stored;
    let [timely, late] = [timely, late]
        .map(Option::unwrap_or_default)
        .map(|state::ballot::Votes { count, times }| Votes { count, times });
    Ballot { timely, late, front, opening: [opening_start, opening_end], latest }
}
