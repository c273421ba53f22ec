//! The time of day, which the engine itself never asks for.

use crate::engine::time::Time;

pub fn now() -> Time {
    jiff::Timestamp::now().as_microsecond()
}
