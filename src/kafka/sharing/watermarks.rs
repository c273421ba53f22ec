//! How a shard knows that no older fix can reach it.
//!
//! Any partition may pass fixes to any other, and a home passes on those that others need. So a
//! promise travels the same two hops, behind the fixes: each partition tells every other its clock's
//! horizon, and then each tells all the least that it has been told.

use std::time::{Duration, Instant};

use super::feed_time::{FeedTime, Reading, load_ballot, store_ballot};
use crate::engine::time::{MIN_TIME, Time};
use crate::engine::{Ballot, Clock, Engine, Model};
use crate::proto::state::Watermark;

/// A partition sends each kind of watermark no more often than this.
const WATERMARK_INTERVAL: Duration = Duration::from_millis(250);

pub const NO_PROGRESS: Watermark = Watermark {
    horizon: MIN_TIME,
    idle: false,
    ballot: None,
    backlog: false,
    activity: Vec::new(),
    doubted_until: None,
};

#[derive(Debug)]
pub struct Watermarks {
    own: usize,
    /// By partition.
    pub progress: Vec<Watermark>,
    /// By partition: it has forwarded all that it must of the fixes from before this time.
    pub forwarded: Vec<Time>,
    sent_progress: Sent,
    sent_forwarded: Sent,
    feed: FeedTime,
    lateness: Time,
    /// How far this partition's objects have got, and when that last changed.
    reached: (Time, Instant),
    /// When others began to be ahead of this partition while it stood still, and when they last were.
    behind: Option<[Instant; 2]>,
}

#[derive(Debug, Default)]
struct Sent(Option<(Watermark, Instant)>);

impl Sent {
    fn due(&mut self, watermark: &Watermark, now: Instant) -> Option<Watermark> {
        self.0
            .as_ref()
            .is_none_or(|(sent, at)| sent != watermark && now >= *at + WATERMARK_INTERVAL)
            .then(|| self.0.insert((watermark.clone(), now)).0.clone())
    }
}

impl Watermarks {
    pub fn new(
        own: u32,
        progress: Vec<Watermark>,
        forwarded: Vec<Time>,
        model: &Model,
        now: Instant,
    ) -> Self {
        let (sent_progress, sent_forwarded) = Default::default();
        Self {
            own: own as usize,
            progress,
            forwarded,
            sent_progress,
            sent_forwarded,
            feed: FeedTime::new(model),
            lateness: model.lateness,
            reached: (MIN_TIME, now),
            behind: None,
        }
    }

    /// No older fix will come for this shard's own objects.
    fn sources(&self) -> Time {
        self.progress.iter().map(|progress| progress.horizon).min().unwrap_or(MIN_TIME)
    }

    /// No older fix will come at all.
    pub fn horizon(&self) -> Time {
        let others = self.forwarded.iter().enumerate().filter(|&(partition, _)| partition != self.own);
        others.fold(self.sources(), |least, (_, &time)| least.min(time))
    }

    /// As [`Self::horizon`], but no later than this shard has told the others. So whoever reads what it sends
    /// next has a horizon that is no earlier, and needs none of the fixes that it has evicted.
    pub fn common_horizon(&self) -> Time {
        self.horizon().min(self.forwarded[self.own])
    }

    /// The watermarks that are due: for the repartition topic, and for the watched topic.
    /// The second carries the activity that the shard knows of, since one shard alone cannot tell an outage.
    pub fn due(&mut self, clock: &Clock, engine: &Engine, now: Instant) -> [Option<Watermark>; 2] {
        self.progress[self.own].horizon = clock.horizon();
        let forwarded = Watermark {
            horizon: self.sources(),
            activity: engine.activity().concat(),
            doubted_until: engine.doubted_until(),
            ..NO_PROGRESS
        };
        let forwarded =
            self.sent_forwarded.due(&forwarded, now).inspect(|sent| self.forwarded[self.own] = sent.horizon);
        [self.sent_progress.due(&self.progress[self.own], now), forwarded]
    }

    /// Whether another partition is working through a backlog.
    pub fn others_are_catching_up(&self) -> bool {
        self.others().any(|progress| progress.backlog)
    }

    pub fn set_backlog(&mut self, backlog: bool) {
        self.progress[self.own].backlog = backlog;
    }

    fn others(&self) -> impl Iterator<Item = &Watermark> {
        let others = self.progress.iter().enumerate().filter(|&(partition, _)| partition != self.own);
        others.map(|(_, progress)| progress)
    }

    /// Lets time pass for the partition's clock, and keeps it in step with the other partitions.
    pub fn tend(
        &mut self,
        clock: &mut Clock,
        reading: Reading,
        timeout: Duration,
        (now, wall): (Instant, Time),
    ) {
        clock.tick(wall);
        if self.progress.len() == 1 {
            return;
        }
        // Input that has not been looked at yet may hold most of the objects.
        let ballot = Some(clock.ballot())
            .filter(|ballot| reading.lag() == 0 || ballot.timely.count + ballot.late.count > 0);
        self.progress[self.own].ballot = ballot.map(store_ballot);
        let ballots: Option<Vec<Ballot>> =
            self.progress.iter().map(|progress| progress.ballot.clone().map(load_ballot)).collect();
        if let Some(ballots) = ballots {
            self.feed.count(clock, (self.own, &ballots), reading, [timeout.as_micros() as Time, wall]);
        }
        self.idle(clock, reading.lag() == 0, timeout, now);
    }

    /// A partition that has been read to its end, and whose time stands still, is idle. It then
    /// follows the slowest active one, so that it stalls nothing, but never goes beyond the feed's time.
    ///
    /// It does so only after others have been ahead for a whole `timeout`. Otherwise, when a feed
    /// starts, it would follow the first partition to be read and take its own fixes for late.
    fn idle(&mut self, clock: &mut Clock, caught_up: bool, timeout: Duration, now: Instant) {
        if clock.reached() != self.reached.0 {
            (self.reached, self.behind) = ((clock.reached(), now), None);
        }
        let idle = caught_up && now >= self.reached.1 + timeout;
        self.progress[self.own].idle = idle;

        let active = self.others().filter(|progress| !progress.idle).map(|progress| progress.horizon);
        let target = active.fold(self.feed.time() - self.lateness, Time::min);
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
    use crate::engine::time::{DAY, HOUR, SECOND};

    const TODAY: Time = 20_000 * DAY;

    /// Partition 0 of three, looked at each second of a span while the others stand as given.
    fn watch(clock: &mut Clock, others: impl Fn(u64) -> [Watermark; 2], seconds: u64, lag: i64) -> Time {
        let start = Instant::now();
        let mut watermarks =
            Watermarks::new(0, vec![NO_PROGRESS; 3], vec![MIN_TIME; 3], &Model::default(), start);
        for second in 0..=seconds {
            watermarks.progress[1..].clone_from_slice(&others(second));
            let now = (start + Duration::from_secs(second), TODAY + second as Time * SECOND);
            watermarks.tend(clock, Reading { next: 0, end: lag }, Duration::from_secs(15), now);
        }
        clock.horizon()
    }

    /// The clock of a partition whose objects are at these times.
    fn clock(times: &[Time]) -> Clock {
        let mut clock = Clock::new(&Model::default());
        clock.limit(MIN_TIME);
        times.iter().enumerate().for_each(|(id, &time)| clock.admit(&id.to_string(), time, TODAY).unwrap());
        clock
    }

    fn idle(times: &[Time]) -> Watermark {
        Watermark { idle: true, ballot: Some(store_ballot(clock(times).ballot())), ..NO_PROGRESS }
    }

    fn active(horizon: Time) -> Watermark {
        Watermark { horizon, idle: false, ..idle(&[horizon + HOUR; 2]) }
    }

    #[test]
    fn an_idle_partition_follows_the_slowest_active_one() {
        assert_eq!(watch(&mut clock(&[]), |_| [active(9 * HOUR), active(5 * HOUR)], 16, 0), 5 * HOUR);
    }

    #[test]
    fn a_partition_with_unread_input_follows_nobody() {
        assert_eq!(watch(&mut clock(&[]), |_| [active(9 * HOUR), active(9 * HOUR)], 60, 1), MIN_TIME);
    }

    #[test]
    fn a_long_idle_partition_gives_its_own_fixes_time_to_come_when_the_feed_starts() {
        let others = |second| [(); 2].map(|()| if second < 100 { idle(&[]) } else { active(9 * HOUR) });
        assert_eq!(watch(&mut clock(&[]), others, 114, 0), MIN_TIME);
        assert_eq!(watch(&mut clock(&[]), others, 115, 0), 9 * HOUR);
    }

    #[test]
    fn lone_objects_on_idle_partitions_move_time_together() {
        assert_eq!(watch(&mut clock(&[]), |_| [idle(&[7 * HOUR]), idle(&[90_000 * HOUR])], 16, 0), 6 * HOUR);
    }

    #[test]
    fn a_partition_full_of_wrong_dates_keeps_the_time_of_the_feed() {
        let others = |_| [active(9 * HOUR), active(9 * HOUR)];
        assert_eq!(watch(&mut clock(&[30 * DAY; 3]), others, 16, 0), 9 * HOUR);
    }

    #[test]
    fn a_partition_that_is_read_later_than_the_others_waits_for_its_few_right_objects() {
        let others = |_| [active(2 * DAY), active(2 * DAY)];
        for wrong in [7 * HOUR, 30 * DAY] {
            assert_eq!(watch(&mut clock(&[wrong, wrong, 5 * HOUR]), others, 60, 1), 4 * HOUR);
        }
    }

    #[test]
    fn the_horizon_waits_for_both_hops() {
        let (progress, model) = (vec![active(9), active(8)], Model::default());
        let mut watermarks = Watermarks::new(0, progress, vec![MIN_TIME, 5], &model, Instant::now());
        assert_eq!(watermarks.horizon(), 5);
        watermarks.forwarded[1] = 20;
        assert_eq!(watermarks.horizon(), 8);
    }
}
