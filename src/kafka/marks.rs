//! How a shard knows that no older fix can reach it.
//!
//! Any partition may pass fixes to any other, and a home passes on those that are watched. So a
//! promise travels the same two hops, behind the fixes: each partition tells every other its clock's
//! horizon, and then each tells all the least that it has been told.

use std::time::{Duration, Instant};

use crate::engine::time::{DAWN, Time};
use crate::engine::{Clock, Vote, seconded};
use crate::proto::state::Progress;

/// A partition sends each kind of mark no more often than this.
const MARK_INTERVAL: Duration = Duration::from_millis(250);

pub const NO_PROGRESS: Progress = Progress { horizon: DAWN, idle: false, vote_object: None, vote_time: 0 };

#[derive(Debug)]
pub struct Marks {
    own: usize,
    /// By partition.
    pub progress: Vec<Progress>,
    /// By partition: it has forwarded all its watched fixes from before this time.
    pub forwarded: Vec<Time>,
    sent_progress: Sent,
    sent_forwarded: Sent,
    /// The furthest that this partition's objects have got, and when that last rose.
    reached: (Option<Time>, Instant),
    /// When others began to be ahead of this partition while it stood still, and when they last were.
    behind: Option<[Instant; 2]>,
}

#[derive(Debug, Default)]
struct Sent(Option<(Progress, Instant)>);

impl Sent {
    fn due(&mut self, mark: Progress, now: Instant) -> Option<Progress> {
        self.0
            .is_none_or(|(sent, at)| sent != mark && now >= at + MARK_INTERVAL)
            .then(|| self.0.insert((mark, now)).0)
    }
}

impl Marks {
    pub fn new(own: u32, progress: Vec<Progress>, forwarded: Vec<Time>, now: Instant) -> Self {
        let (sent_progress, sent_forwarded) = Default::default();
        Self {
            own: own as usize,
            progress,
            forwarded,
            sent_progress,
            sent_forwarded,
            reached: (None, now),
            behind: None,
        }
    }

    /// No older fix will come for this shard's own objects.
    fn sources(&self) -> Time {
        self.progress.iter().map(|progress| progress.horizon).min().unwrap_or(DAWN)
    }

    /// No older fix will come at all.
    pub fn horizon(&self) -> Time {
        let others = self.forwarded.iter().enumerate().filter(|&(partition, _)| partition != self.own);
        others.fold(self.sources(), |least, (_, &time)| least.min(time))
    }

    /// The marks that are due: for the repartition topic, and for the watched topic.
    pub fn due(&mut self, clock: &Clock, now: Instant) -> [Option<Progress>; 2] {
        self.progress[self.own].horizon = clock.horizon();
        let forwarded = Progress { horizon: self.sources(), ..NO_PROGRESS };
        [self.sent_progress.due(self.progress[self.own], now), self.sent_forwarded.due(forwarded, now)]
    }

    /// A partition that has been read to its end, and whose time stands still, is idle. It then
    /// follows the slowest active one, so that it stalls nothing.
    ///
    /// It does so only after others have been ahead for a whole `timeout`. Otherwise, when a feed
    /// starts, it would follow the first partition to be read and take its own fixes for late.
    pub fn idle(
        &mut self,
        clock: &mut Clock,
        caught_up: bool,
        (timeout, lateness): (Duration, Time),
        now: Instant,
    ) {
        if clock.reached() > self.reached.0 {
            (self.reached, self.behind) = ((clock.reached(), now), None);
        }
        let idle = caught_up && now >= self.reached.1 + timeout;
        let vote = clock.last_vote().filter(|_| idle);
        let (vote_object, vote_time) = (vote.map(|vote| vote.object), vote.map_or(0, |vote| vote.time));
        self.progress[self.own] = Progress { horizon: clock.horizon(), idle, vote_object, vote_time };

        let others = self
            .progress
            .iter()
            .enumerate()
            .filter(|&(partition, progress)| partition != self.own && !progress.idle);
        let target = others.map(|(_, progress)| progress.horizon).min().unwrap_or_else(|| {
            let votes = self.progress.iter().filter_map(|progress| {
                Some(Vote { object: progress.vote_object?, time: progress.vote_time })
            });
            let agreed = seconded(&votes.collect::<Vec<Vote>>()).map_or(DAWN, |time| time - lateness);
            self.progress.iter().fold(agreed, |most, progress| most.max(progress.horizon))
        });
        self.behind.take_if(|[_, last]| now > *last + timeout);
        if target > clock.horizon() {
            let [since, last] = self.behind.get_or_insert([now; 2]);
            *last = now;
            if idle && now >= *since + timeout {
                clock.follow(target);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Model;
    use crate::engine::time::HOUR;

    const TIMEOUT: (Duration, Time) = (Duration::from_secs(15), HOUR);

    /// Partition 0 of three, looked at each second of a span while the others stand as given.
    fn watch(
        clock: &mut Clock,
        others: impl Fn(u64) -> [Progress; 2],
        seconds: u64,
        caught_up: bool,
    ) -> Time {
        let start = Instant::now();
        let mut marks = Marks::new(0, vec![NO_PROGRESS; 3], vec![DAWN; 3], start);
        for second in 0..=seconds {
            marks.progress[1..].copy_from_slice(&others(second));
            marks.idle(clock, caught_up, TIMEOUT, start + Duration::from_secs(second));
        }
        clock.horizon()
    }

    fn clock() -> Clock {
        Clock::new(&Model::default())
    }

    fn active(horizon: Time) -> Progress {
        Progress { horizon, ..NO_PROGRESS }
    }

    #[test]
    fn an_idle_partition_follows_the_slowest_active_one() {
        assert_eq!(watch(&mut clock(), |_| [active(9 * HOUR), active(5 * HOUR)], 16, true), 5 * HOUR);
    }

    #[test]
    fn a_partition_with_unread_input_follows_nobody() {
        assert_eq!(watch(&mut clock(), |_| [active(9 * HOUR); 2], 60, false), DAWN);
    }

    #[test]
    fn a_long_idle_partition_gives_its_own_fixes_time_to_come_when_the_feed_starts() {
        let others = |second| {
            [if second < 100 { Progress { idle: true, ..NO_PROGRESS } } else { active(9 * HOUR) }; 2]
        };
        assert_eq!(watch(&mut clock(), others, 114, true), DAWN);
        assert_eq!(watch(&mut clock(), others, 115, true), 9 * HOUR);
    }

    #[test]
    fn lone_objects_on_idle_partitions_move_time_together() {
        let lone =
            |object, vote_time| Progress { idle: true, vote_object: Some(object), vote_time, horizon: DAWN };
        assert_eq!(watch(&mut clock(), |_| [lone(1, 7 * HOUR), lone(2, 90_000 * HOUR)], 16, true), 6 * HOUR);
    }

    #[test]
    fn the_horizon_waits_for_both_hops() {
        let mut marks = Marks::new(0, vec![active(9), active(8)], vec![DAWN, 5], Instant::now());
        assert_eq!(marks.horizon(), 5);
        marks.forwarded[1] = 20;
        assert_eq!(marks.horizon(), 8);
    }
}
