//! The messages of `proto/`, as prost generates them.

use prost_types::Timestamp;

use crate::engine::time::{SECOND, Time};
use crate::geometry::Surface;

/// Fixes and events.
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/alibi.v1.rs"));
}

/// The internal topics.
pub mod state {
    include!(concat!(env!("OUT_DIR"), "/alibi.state.v1.rs"));
}

/// The file of habits.
pub mod habits {
    include!(concat!(env!("OUT_DIR"), "/alibi.habits.v1.rs"));
}

pub fn timestamp(time: Time) -> Timestamp {
    Timestamp { seconds: time.div_euclid(SECOND), nanos: time.rem_euclid(SECOND) as i32 * 1000 }
}

pub fn time(timestamp: Timestamp) -> Time {
    timestamp.seconds.saturating_mul(SECOND).saturating_add(Time::from(timestamp.nanos) / 1000)
}

/// As `lat`, `lon`, `x` and `y`.
pub fn position([first, second]: [f64; 2], surface: Surface) -> [Option<f64>; 4] {
    match surface {
        Surface::Globe => [Some(first), Some(second), None, None],
        Surface::Plane => [None, None, Some(first), Some(second)],
    }
}
