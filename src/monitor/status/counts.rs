//! The counting and logging of the records that were read and dropped.

use std::fmt::Display;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::share::Share;
use crate::engine::time::Time;
use crate::feed::{Dropped, Reason};
use crate::output::text;

/// Records read and dropped.
#[derive(Clone, Debug, Default)]
pub struct RecordCounts {
    pub read: u64,
    /// In the order of [`Reason::ALL`].
    pub dropped: [u64; Reason::ALL.len()],
    /// The late fixes, by object.
    pub late: Share,
    /// Fixes that an earlier counts has as late, and that were taken after all.
    pub recovered: u64,
}

impl RecordCounts {
    /// Counts a record as dropped, and logs it unless there have been too many of its kind.
    pub fn reject(&mut self, dropped: &Dropped, position: impl Display) {
        static LOGS: Mutex<[Throttle; Reason::ALL.len()]> = Mutex::new([Throttle::NEW; Reason::ALL.len()]);
        self.dropped[dropped.reason as usize] += 1;
        if !dropped.reason.is_routine()
            && let Some(unlogged) = { LOGS.lock()[dropped.reason as usize].pass() }
        {
            let unlogged = (unlogged > 0).then_some(unlogged);
            tracing::warn!(
                reason = dropped.reason.name(),
                unlogged,
                "dropped a record at {position}: {}",
                dropped.cause
            );
        }
    }

    /// Notes that event time went back to `time`, and that `count` late fixes were then taken after all.
    pub fn rewound(&mut self, time: Time, count: u64) {
        tracing::warn!(
            "event time had run ahead, and went back to {}; {count} late fixes were taken after all",
            text::time(time)
        );
        self.recovered += count - self.recover(count);
    }

    /// Takes up to `count` fixes off the late ones, and tells how many there were to take.
    fn recover(&mut self, count: u64) -> u64 {
        let count = count.min(self.dropped[Reason::Late as usize]);
        self.dropped[Reason::Late as usize] -= count;
        self.late.part = self.late.part.saturating_sub(count);
        count
    }

    pub fn add(&mut self, other: &Self) {
        self.read += other.read;
        self.recover(other.recovered);
        self.dropped.iter_mut().zip(other.dropped).for_each(|(total, more)| *total += more);
    }
}

/// Lets through a burst of ten, and then one each second.
#[derive(Debug)]
struct Throttle {
    spent_until: Option<Instant>,
    held_back: u64,
}

impl Throttle {
    const NEW: Self = Self { spent_until: None, held_back: 0 };

    /// If this one may pass, how many were held back before it.
    fn pass(&mut self) -> Option<u64> {
        let now = Instant::now();
        let spent_until = self.spent_until.map_or(now, |until| until.max(now));
        if spent_until > now + Duration::from_secs(9) {
            self.held_back += 1;
            return None;
        }
        self.spent_until = Some(spent_until + Duration::from_secs(1));
        Some(std::mem::take(&mut self.held_back))
    }
}
