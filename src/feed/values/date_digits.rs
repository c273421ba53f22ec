//! A date written as bare digits, such as `202406151000`, which would also pass for a Unix time.

use std::ops::RangeInclusive;

pub struct DateDigits {
    /// The same date with separators.
    pub spelled: String,
    pub likelihood: Likelihood,
    /// Its year has two digits, and no custom says whether they come first or last.
    pub needs_order: bool,
}

/// That the digits are a date, from the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likelihood {
    /// As a Unix time it would be in the 2030s.
    Possible,
    /// As a Unix time it would be before 1981, or centuries ahead.
    Likely,
    /// It starts with a year of four digits, and has a time of day.
    Certain,
}

pub fn read(text: &str) -> Option<DateDigits> {
    let digits = text.strip_suffix(".0").unwrap_or(text);
    let has_length = matches!(
        (digits.len(), digits.as_bytes()),
        (8 | 12 | 14 | 17, _) | (10, [b'2', ..] | [b'1', b'9', ..])
    );
    if !has_length || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let part = |start: usize, length: usize| digits.get(start..start + length).unwrap_or("00");
    let is_in =
        |text: &str, range: RangeInclusive<u32>| text.parse().is_ok_and(|value| range.contains(&value));
    let clock = |start: usize| {
        let [hour, minute, second] = [0, 2, 4].map(|offset| part(start + offset, 2));
        let is_sound = is_in(hour, 0..=23) && is_in(minute, 0..=59) && is_in(second, 0..=60);
        is_sound.then(|| format!("{hour}:{minute}:{second}.{}", part(start + 6, 3)))
    };
    let found = |spelled: String, likelihood| Some(DateDigits { spelled, likelihood, needs_order: false });

    let (year, month, day) = (part(0, 4), part(4, 2), part(6, 2));
    if is_in(year, 1970..=2199)
        && is_in(month, 1..=12)
        && is_in(day, 1..=31)
        && let Some(time) = clock(8)
    {
        return match digits.len() {
            8 => found(format!("{year}-{month}-{day}"), Likelihood::Likely),
            10 => found(format!("{year}-{month}-{day} {time}"), Likelihood::Possible),
            _ => found(format!("{year}-{month}-{day} {time}"), Likelihood::Certain),
        };
    }
    let (first, second) = (part(0, 2), part(2, 2));
    let starts_as_date = is_in(first, 1..=31) && is_in(second, 1..=31) && is_in(first.min(second), 1..=12);
    match digits.len() {
        12 | 14
            if starts_as_date
                && is_in(part(4, 4), 1970..=2099)
                && let Some(time) = clock(8) =>
        {
            found(format!("{first}/{second}/{} {time}", part(4, 4)), Likelihood::Likely)
        }
        12 if starts_as_date => {
            let spelled = format!("{first}/{second}/{} {}", part(4, 2), clock(6)?);
            Some(DateDigits { spelled, likelihood: Likelihood::Likely, needs_order: true })
        }
        _ => None,
    }
}
