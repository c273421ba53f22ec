//! Which fixes a running monitor takes.

use super::status::counts::RecordCounts;
use crate::engine::time::Time;
use crate::engine::{Clock, InputFix, MAX_AHEAD, Model, Refusal, StoredFix, Untimely};
use crate::feed::{Dropped, Reason, quoted};
use crate::output::text;

/// Checks that a fix can make a bead and is timely, and lets it move the clock. If it is late, the
/// counts notes whose it was.
pub fn admit(
    fix: &InputFix,
    clock: &mut Clock,
    arrival: Time,
    model: &Model,
    counts: &mut RecordCounts,
) -> Result<(), Dropped> {
    if !model.has_speed_limit(fix) {
        return Err(Refusal::NoSpeedLimit.about(fix.id));
    }
    clock.admit(fix.id, fix.time, arrival).map_err(|untimely| {
        let (id, time) = (quoted(fix.id), text::time(fix.time));
        if untimely != Untimely::Future {
            counts.late.blame(fix.id, 1);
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
    fix: Option<InputFix<'a>>,
    clock: &Clock,
    arrival: Time,
    model: &Model,
) -> Option<(&'a str, StoredFix)> {
    let fix = fix.filter(|_| dropped.reason != Reason::Repeat).or_else(|| dropped.remnant())?;
    is_plausible(fix.time, clock, arrival)
        .then(|| (fix.id, StoredFix::new(&fix, model.surface).without_position()))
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
