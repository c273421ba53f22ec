//! The values of settings and parameters: numbers with units, such as `30kn` or `1h30m`, and choices.

use crate::engine::time::{CENTURY, SECOND, Time, seconds};
use crate::engine::{MAX_DISTANCE, MAX_SPEED};
use crate::feed::dropped::quoted;

/// Each unit's spellings, and its size in the base unit.
type Units = &'static [(&'static str, f64)];

const DISTANCE: Units =
    &[("m meters metres", 1.0), ("km", 1e3), ("nmi nm", 1852.0), ("mi", 1609.344), ("ft", 0.3048)];
const SPEED: Units = &[
    ("m/s mps", 1.0),
    ("kn kt kts knot knots", 1852.0 / 3600.0),
    ("km/h kmh kph", 1.0 / 3.6),
    ("mph", 0.44704),
];
const DURATION: Units = &[
    ("ms", 1e-3),
    ("s sec second seconds", 1.0),
    ("m min minute minutes", 60.0),
    ("h hr hour hours", 3600.0),
    ("d day days", 86_400.0),
];
const SIZE: Units = &[("b", 1.0), ("kb", 1e3), ("mb", 1e6), ("kib", 1024.0), ("mib", 1_048_576.0)];

/// Metres.
pub fn distance(text: &str) -> Result<f64, String> {
    quantity(text, DISTANCE, MAX_DISTANCE, "a distance, such as 500m, 2km or 1nmi")
}

/// Metres a second.
pub fn speed(text: &str) -> Result<f64, String> {
    quantity(text, SPEED, MAX_SPEED, "a speed, such as 15m/s, 30kn or 90km/h")
}

pub fn duration(text: &str) -> Result<Time, String> {
    quantity(text, DURATION, seconds(CENTURY), "a duration, such as 3600s, 75m or 6h")
        .map(|seconds| (seconds * SECOND as f64).round() as Time)
}

pub fn bytes(text: &str) -> Result<usize, String> {
    quantity(text, SIZE, 1e9, "a size, such as 500kB or 4MiB").map(|bytes| bytes as usize)
}

pub fn choice<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, value)| value).ok_or_else(
        || {
            format!(
                "{} is not one of {}",
                quoted(text),
                choices.iter().map(|&(name, _)| name).collect::<Vec<&str>>().join(", ")
            )
        },
    )
}

fn quantity(text: &str, units: Units, most: f64, expected: &str) -> Result<f64, String> {
    let wrong = |why: &str| format!("{} {why}: expected {expected}", quoted(text));
    let (lower, mut total) = (text.trim().to_lowercase(), 0.0);
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
    let mut rest = lower.as_str();
    if rest.starts_with('-') {
        return Err(wrong("is negative"));
    }
    loop {
        let (number, after) = rest.split_at(rest.find(|c| !is_numeric(c)).unwrap_or(rest.len()));
        let (unit, after) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        if number.split_once(',').is_some_and(|(_, decimals)| decimals.len() == 3) {
            return Err(wrong("has a comma that may mark thousands or decimals"));
        }
        let number: f64 =
            number.replace(',', ".").parse().map_err(|_| wrong("is not a number with a unit"))?;
        total += match units.iter().find(|(names, _)| names.split(' ').any(|name| name == unit.trim())) {
            Some((_, size)) => number * size,
            None if !unit.is_empty() => return Err(wrong("has an unknown unit")),
            None if number == 0.0 => 0.0,
            None => return Err(wrong("has no unit")),
        };
        rest = after;
        if rest.is_empty() {
            return if total <= most { Ok(total) } else { Err(wrong("is too large")) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_converted() {
        assert_eq!(
            ["500m", "0.5 KM", "0,5km", "1nmi", "0"].map(|text| distance(text).unwrap()),
            [500.0, 500.0, 500.0, 1852.0, 0.0]
        );
        assert_eq!(
            ["15m/s", "90km/h", "3600kn"].map(|text| speed(text).unwrap().round()),
            [15.0, 25.0, 1852.0]
        );
        assert_eq!(
            ["4500s", "75m", "1h15m", "1.25 hours"].map(|text| duration(text).unwrap()),
            [4500 * SECOND; 4]
        );
    }

    #[test]
    fn nothing_is_guessed() {
        for (text, why) in [
            ("100", "no unit"),
            ("5h", "unknown unit"),
            ("-1m", "negative"),
            ("1,500m", "comma"),
            ("", "not a number"),
            ("NaNm", "not a number"),
        ] {
            assert!(distance(text).unwrap_err().contains(why), "{text}");
        }
    }
}
