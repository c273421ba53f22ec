//! Small feeds in which each object reports every ten minutes. Times are seconds from [`super::START`].

use std::ops::Range;

use serde_json::Value;

use super::fix;

pub const HOUR: i64 = 3600;
pub const DAY: i64 = 24 * HOUR;

/// `a` and `b`, side by side.
pub fn meeting(span: Range<i64>) -> Vec<Value> {
    span.step_by(600).flat_map(|second| [fix("a", second, 0.0), fix("b", second, 20.0)]).collect()
}

/// `name-0`, `name-1` and so on, each far from every other object.
pub fn crowd(name: &str, count: u32, span: Range<i64>) -> Vec<Value> {
    let west = 1e6 * f64::from(name.as_bytes()[0] % 8) + 1e5;
    let one = |second, number| fix(&format!("{name}-{number}"), second, -west - 5e4 * f64::from(number));
    span.step_by(600).flat_map(|second| (0..count).map(move |number| one(second, number))).collect()
}

/// In order of time.
pub fn merged(feeds: impl IntoIterator<Item = Vec<Value>>) -> Vec<Value> {
    let mut fixes: Vec<Value> = feeds.into_iter().flatten().collect();
    fixes.sort_by_key(|fix| fix["time"].as_i64());
    fixes
}
