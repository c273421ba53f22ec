//! Which fixes a running monitor takes, and the counting and logging of those that it does not.

use std::fmt::Display;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::share::Share;
use crate::engine::time::Time;
use crate::engine::{Clock, Fix, Knot, MAX_AHEAD, Model, Refusal, Untimely};
use crate::feed::{Dropped, Reason, quoted};
use crate::output::text;

/// The wall clock.
pub fn now() -> Time {
    jiff::Timestamp::now().as_microsecond()
}

/// Checks that a fix can make a bead and is timely, and lets it move the clock. If it is late, the
/// tally notes whose it was.
pub fn admit(
    fix: &Fix,
    clock: &mut Clock,
    arrival: Time,
    model: &Model,
    tally: &mut Tally,
) -> Result<(), Dropped> {
    if !model.has_speed_limit(fix) {
        return Err(Refusal::NoSpeedLimit.about(fix.id));
    }
    clock.admit(fix.id, fix.time, arrival).map_err(|untimely| {
        let (id, time) = (quoted(fix.id), text::time(fix.time));
        if untimely != Untimely::Future {
            tally.late.blame(fix.id, 1);
        }
        match untimely {
            Untimely::Late(horizon) => Reason::Late.because(format!(
                "{id} at {time} is later than --lateness: the feed takes fixes from {}",
                text::time(horizon)
            )),
            Untimely::Future => Reason::Future
                .because(format!("{id} at {time} is more than a day ahead of both the feed and the clock")),
        }
    })
}

/// The speed limit that a dropped record leaves behind, and whose it is. `fix` is present if the record
/// was read, and then refused.
pub fn limit_left_by<'a>(
    dropped: &'a Dropped,
    fix: Option<Fix<'a>>,
    clock: &Clock,
    arrival: Time,
    model: &Model,
) -> Option<(&'a str, Knot)> {
    let fix = fix.filter(|_| dropped.reason != Reason::Repeat).or_else(|| dropped.remnant())?;
    is_plausible(fix.time, clock, arrival)
        .then(|| (fix.id, Knot::new(&fix, model.surface).without_position()))
}

/// A time far in the future is wrong, and whatever was kept under it would never be evicted.
pub fn is_plausible(time: Time, clock: &Clock, arrival: Time) -> bool {
    time - MAX_AHEAD <= arrival.max(clock.reached()).max(clock.horizon())
}

impl Refusal {
    pub fn about(self, id: &str) -> Dropped {
        let id = quoted(id);
        match self {
            Self::NoSpeedLimit => Reason::NoSpeedLimit
                .because(format!("{id} has no speed limit: pass --max-speed, such as 30kn")),
            Self::Full(limit) => Reason::Limit
                .because(format!("{id} was refused at --{}, so its coverage is unknown", limit.name())),
        }
    }
}

/// Records read and dropped.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub read: u64,
    /// In the order of [`Reason::ALL`].
    pub dropped: [u64; Reason::ALL.len()],
    /// The late fixes, by object.
    pub late: Share,
    /// Fixes that an earlier tally has as late, and that were taken after all.
    pub recovered: u64,
}

impl Tally {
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
