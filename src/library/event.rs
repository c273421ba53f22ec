//! An event as another program gets it.

use std::time::Duration;

use crate::engine::time::seconds;
use crate::engine::{self, Change, Grade};
use crate::geometry::{Position, Witness};

/// One revision of an encounter. Each holds all that is known, so keep the last one for each `id`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<P> {
    /// What has happened to the encounter.
    pub change: Change,
    /// The same in every revision.
    pub id: u64,
    /// It counts from 1.
    pub revision: u32,
    /// An encounter of the same pair that was open when this one opened. It is probably the same meeting.
    pub follows: Option<u64>,
    /// The two ids, in order.
    pub objects: [String; 2],
    /// The first time at which they could have been within the distance.
    pub start: f64,
    /// The last such time.
    pub end: f64,
    /// A time and a place at which they could have met.
    pub witness: Witness<P>,
    /// How sure the meeting is.
    pub grade: Grade,
    /// How likely it is, from 0 to 1.
    pub score: f32,
    /// How much it deserves a person's attention, from 0 to 1.
    pub priority: f32,
    /// The words that explain the priority, such as `both_silent`.
    pub reasons: Vec<&'static str>,
    /// The likely time together.
    pub together: Duration,
    /// It rests on a bead that was widened, because its fixes break the speed limit.
    pub speed_exceeded: bool,
    /// The monitor was full during it or next to it, so it may have been longer or closer.
    pub cut_short: bool,
    /// It rests on a thinned track, which errs toward "possible".
    pub coarse: bool,
}

impl<P: Position> Event<P> {
    pub(super) fn new(event: &engine::Event) -> Self {
        let encounter = &event.encounter;
        Self {
            change: event.change,
            id: event.id,
            revision: event.revision,
            follows: event.follows,
            objects: event.subject.objects.each_ref().map(ToString::to_string),
            start: seconds(encounter.start),
            end: seconds(encounter.end),
            witness: Witness {
                time: seconds(encounter.witness.time),
                position: P::from_coordinates(encounter.witness.position),
            },
            grade: encounter.grade,
            score: encounter.score,
            priority: encounter.priority,
            reasons: encounter.reasons.names().collect(),
            together: Duration::from_micros(encounter.together.unsigned_abs()),
            speed_exceeded: encounter.speed_exceeded,
            cut_short: encounter.cut_short,
            coarse: encounter.coarse,
        }
    }
}
