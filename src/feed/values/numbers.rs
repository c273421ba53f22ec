//! Numbers as tables and strings hold them, with any country's separators.

use crate::feed::dropped::{Dropped, Reason, quoted};

const NONE: [&str; 11] = ["", "NA", "N/A", "#N/A", "<NA>", "\\N", "null", "(null)", "none", "-", "--"];

/// A number, in which a lone comma marks decimals. It is `None` for the usual ways of writing that
/// there is none.
#[inline]
pub fn number(name: &str, text: &str) -> Result<Option<f64>, Dropped> {
    text.parse().map_or_else(|_| respelled(name, text.trim()), |value| Ok(Some(value)))
}

fn respelled(name: &str, text: &str) -> Result<Option<f64>, Dropped> {
    if is_none(text) {
        return Ok(None);
    }
    // East Asian keyboards type digits at full width.
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let respelled: String = text.replacen('\u{2212}', "-", 1).chars().map(narrow).collect();
    let value = respelled.replacen(',', ".", 1).parse().ok();
    let value = value.or_else(|| grouped(&respelled, '.')).or_else(|| grouped(&respelled, ','));
    value
        .map(Some)
        .ok_or_else(|| Reason::NotANumber.because(format!("{name} {} is not a number", quoted(text))))
}

pub fn is_none(text: &str) -> bool {
    NONE.iter().any(|none| text.eq_ignore_ascii_case(none))
}

/// The value of a number that has its thousands set apart, if `decimal` marks its decimals.
pub fn grouped(text: &str, decimal: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, "0"));
    let separator =
        whole.chars().find(|&c| matches!(c, ',' | '.' | '\'' | '\u{2019}') || c.is_whitespace())?;
    let (first, rest) = whole.split_once(separator)?;
    let first = first.strip_prefix('-').unwrap_or(first);
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.split(separator).all(|group| group.len() == 3);
    format!("{}.{fraction}", whole.replace(separator, "")).parse().ok().filter(|_| is_grouped)
}

/// An accuracy or a speed, in a record whose coordinates have `decimal` for their decimal mark. The
/// number is multiplied by `scale`, unless it has a unit of its own that `with_unit` knows.
pub fn size(
    name: &str,
    text: &str,
    decimal: char,
    scale: f64,
    with_unit: fn(&str) -> Result<f64, String>,
) -> Result<Option<f64>, Dropped> {
    let read =
        |text: &str| grouped(text, decimal).map_or_else(|| number(name, text), |value| Ok(Some(value)));
    let text = text.trim().trim_start_matches(['±', ' ']);
    read(text).map(|value| value.map(|value| value * scale)).or_else(|unreadable| {
        let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        match (read(digits.trim()), with_unit(&format!("1{unit}"))) {
            (Ok(Some(value)), Ok(scale)) => Ok(Some(value * scale)),
            _ => Err(unreadable),
        }
    })
}
