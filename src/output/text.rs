//! Times, numbers and users' text, written out.

use std::borrow::Cow;

use crate::engine::time::{DAY, HOUR, MILLISECOND, MINUTE, SECOND, Time};

/// RFC 3339 in UTC, to the millisecond, or to the microsecond if it has any.
pub fn push_time(out: &mut Vec<u8>, time: Time) {
    let instant = jiff::Timestamp::from_microsecond(time).unwrap_or_default();
    let civil = jiff::tz::Offset::UTC.to_datetime(instant);
    let micros = time.rem_euclid(SECOND);
    let mut text = *b"0000-00-00T00:00:00.000000";
    for (end, digits, value) in [
        (4, 4, civil.year().unsigned_abs().into()),
        (7, 2, civil.month() as u32),
        (10, 2, civil.day() as u32),
        (13, 2, civil.hour() as u32),
        (16, 2, civil.minute() as u32),
        (19, 2, civil.second() as u32),
        (26, 6, micros as u32),
    ] {
        text[end - digits..end].iter_mut().rev().fold(value, |rest: u32, digit| {
            *digit += (rest % 10) as u8;
            rest / 10
        });
    }
    out.extend_from_slice(&text[..if micros % MILLISECOND == 0 { 23 } else { 26 }]);
    out.push(b'Z');
}

pub fn time(time: Time) -> String {
    let mut text = Vec::new();
    push_time(&mut text, time);
    String::from_utf8_lossy(&text).into_owned()
}

pub fn rounded(value: f64, decimals: u32) -> f64 {
    let scale = 10f64.powi(decimals as i32);
    (value * scale).round() / scale
}

/// With at most this many decimals and at least one, and never an exponent.
pub fn push_decimal(out: &mut Vec<u8>, value: f64, decimals: u32) {
    let scale = 10u64.pow(decimals);
    let scaled = (value.abs() * scale as f64 + 0.5) as u64;
    if value < 0.0 && scaled > 0 {
        out.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    out.extend_from_slice(buffer.format(scaled / scale).as_bytes());
    out.push(b'.');
    let fraction = buffer.format(scale + scaled % scale)[1..].trim_end_matches('0');
    out.extend_from_slice(if fraction.is_empty() { "0" } else { fraction }.as_bytes());
}

pub fn push_json_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("writing to memory cannot fail");
}

/// Such as `3d04h`, `2h05m`, `3m10s` or `4.2s`.
pub fn duration(length: Time) -> String {
    match length {
        ..MINUTE => format!("{:.1}s", length as f64 / SECOND as f64),
        MINUTE..HOUR => format!("{}m{:02}s", length / MINUTE, length % MINUTE / SECOND),
        _ if length >= 2 * DAY => format!("{}d{:02}h", length / DAY, length % DAY / HOUR),
        _ => format!("{}h{:02}m", length / HOUR, length % HOUR / MINUTE),
    }
}

pub fn speed(speed: f64) -> String {
    format!("{speed:.1} m/s ({:.1} kn, {:.0} km/h)", speed * 3600.0 / 1852.0, speed * 3.6)
}

/// With anything that could steer a terminal or reorder a line written as an escape.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{200e}' | '\u{200f}')
    };
    if !text.contains(steers) {
        return text.into();
    }
    text.chars().map(|c| if steers(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_rfc_3339() {
        assert_eq!(time(1_593_475_390_250_000), "2020-06-30T00:03:10.250Z");
        assert_eq!(time(-1), "1969-12-31T23:59:59.999999Z");
    }

    #[test]
    fn decimals_are_short_and_plain() {
        for (value, expected) in [
            (-74.03910004, "-74.0391"),
            (3.0, "3.0"),
            (-1e-9, "0.0"),
            (0.0000012, "0.0000012"),
            (0.99999999, "1.0"),
        ] {
            let mut text = Vec::new();
            push_decimal(&mut text, value, 7);
            assert_eq!(text, expected.as_bytes());
        }
    }

    #[test]
    fn control_characters_are_shown_not_sent() {
        assert_eq!(printable("a\u{1b}[2J\n\u{202e}é"), "a\\u{1b}[2J\\n\\u{202e}é");
    }
}
