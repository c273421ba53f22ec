//! Instants and durations, both in whole microseconds.

/// Microseconds since the Unix epoch, or a number of them.
pub type Time = i64;

pub const MILLISECOND: Time = 1_000;
pub const SECOND: Time = 1_000_000;
pub const MINUTE: Time = 60 * SECOND;
pub const HOUR: Time = 60 * MINUTE;
pub const DAY: Time = 24 * HOUR;
/// A little over a century, and the longest that a setting can be.
pub const CENTURY: Time = 3_200_000_000 * SECOND;

/// The start of the year 1 and of the year 9999. Fixes lie between, and can be written in RFC 3339.
pub const CALENDAR: std::ops::Range<Time> = -62_135_596_800 * SECOND..253_370_764_800 * SECOND;
/// Before and after every fix, with room left to add any duration.
pub const MIN_TIME: Time = Time::MIN / 4;
pub const MAX_TIME: Time = Time::MAX / 4;

pub fn seconds(time: Time) -> f64 {
    time as f64 / SECOND as f64
}

pub fn floor_ms(time: Time) -> Time {
    time - time.rem_euclid(MILLISECOND)
}

pub fn ceil_ms(time: Time) -> Time {
    floor_ms(time + MILLISECOND - 1)
}
