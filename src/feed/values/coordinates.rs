//! One coordinate as text: in degrees with a hemisphere, minutes and seconds, or in metres.

use super::numbers::{grouped, number};
use crate::feed::dropped::{Dropped, Reason, quoted};

/// The positive and the negative hemisphere, for the latitude and for the longitude.
const HEMISPHERES: [[&str; 2]; 2] = [["north", "south"], ["east", "west"]];

/// Whether `text` names the negative hemisphere of an axis, if it names either.
pub fn is_negative(axis: usize, text: &str) -> Option<bool> {
    let is_named = |name: &&str| text.eq_ignore_ascii_case(name) || text.eq_ignore_ascii_case(&name[..1]);
    HEMISPHERES[axis].iter().position(is_named).map(|position| position == 1)
}

/// A latitude (axis 0) or a longitude, such as `-54.5`, `54,5 S` or `S 54° 30' 00"`.
#[inline]
pub fn degrees(axis: usize, text: &str) -> Result<Option<f64>, Dropped> {
    number(["lat", "lon"][axis], text).or_else(|unreadable| dressed(axis, text).map(Some).ok_or(unreadable))
}

fn dressed(axis: usize, text: &str) -> Option<f64> {
    let text = text.trim();
    let figures = text.trim_matches(|c: char| c.is_ascii_alphabetic());
    let letters = text.replacen(figures, "", 1);
    let is_negative = if letters.is_empty() { false } else { is_negative(axis, &letters)? };
    let (is_negative, figures) = match figures.trim().strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (true, rest),
        None => (is_negative, figures),
    };
    // Bare numbers with spaces between them could be anything, such as a latitude and a longitude.
    if letters.is_empty() && !figures.contains(['°', 'º']) {
        return None;
    }
    let parts = figures.split(['°', 'º', '\'', '"', '′', '″', '’', ' ', ':']).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.replacen(',', ".", 1).parse().ok()).collect::<Option<_>>()?;
    let (_, before_last) = parts.split_last()?;
    let is_sound = parts.len() <= 3
        && before_last.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|part| (0.0..60.0).contains(part));
    let value: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per_degree)| part / per_degree).sum();
    is_sound.then_some(if is_negative { -value } else { value })
}

/// An x or a y. What `1,500` means is shown by the `other` coordinate, or by a table whose delimiter
/// leaves the comma free for decimals.
pub fn metres(name: &str, text: &str, other: &str, is_comma_free: bool) -> Result<Option<f64>, Dropped> {
    let thousands = |text: &str| grouped(text, '.').filter(|_| text.matches([',', '.']).eq([","]));
    match text.contains(',').then(|| thousands(text)).flatten() {
        Some(value) if other.rfind('.') > other.rfind(',') => Ok(Some(value)),
        Some(_) if !is_comma_free && (!other.contains(',') || thousands(other).is_some()) => {
            Err(Reason::NotANumber
                .because(format!("{name} {} has a comma that may mark thousands or decimals", quoted(text))))
        }
        _ => number(name, text),
    }
}
