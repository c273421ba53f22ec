//! One spelling for each id, so that an object is not split in two, nor several joined in one.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::feed::dropped::{Dropped, Reason};

/// From this many digits on, text such as `219000001.0` is a float and not a version number.
const LONG_NUMBER: usize = 6;

/// A quick test that most ids pass, and that [`normal_id`] need not be asked about.
#[inline]
pub fn is_normal(id: &str) -> bool {
    !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'.') && !is_placeholder(id)
}

/// An id as the monitor knows it: trimmed, in Unicode's composed form, and empty if it only says
/// that there is none.
pub fn normal_id(id: &str) -> Cow<'_, str> {
    let id = id.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
    match without_zero_fraction(id).filter(|whole| whole.len() >= LONG_NUMBER) {
        Some(whole) => whole.into(),
        None if is_placeholder(id) => "".into(),
        None => composed(id),
    }
}

/// Text in Unicode's composed form (NFC), in which ids are compared.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || unicode_normalization::is_nfc(text) { text.into() } else { text.nfc().collect() }
}

/// Case counts here, because `Nan` and `Na` are names.
#[rustfmt::skip]
fn is_placeholder(id: &str) -> bool {
    matches!(
        id,
        "N/A" | "n/a" | "N/a" | "#N/A" | "NA" | "<NA>" | "N.A." | "n.a." | "NaN" | "nan" | "NAN" | "\\N"
            | "null" | "Null" | "NULL" | "(null)" | "<null>" | "<nil>" | "none" | "None" | "NONE"
            | "unknown" | "Unknown" | "UNKNOWN" | "undefined" | "(blank)" | "-" | "--" | "?"
    )
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits before `.0` or `.00`. No program writes a float with leading zeros.
fn without_zero_fraction(text: &str) -> Option<&str> {
    let (whole, fraction) = text.split_once('.')?;
    let is_number = is_digits(whole) && (whole == "0" || !whole.starts_with('0'));
    (is_number && matches!(fraction, "0" | "00" | "000000")).then_some(whole)
}

/// A float that holds a whole number exactly, in bare digits.
pub fn whole_number(value: f64) -> Option<String> {
    (value.fract() == 0.0 && value.abs() < 9e15).then(|| (value as i64).to_string())
}

/// The id in a cell of a table, where nothing tells text from a number that became a float.
///
/// # Errors
///
/// If digits were lost on the way.
pub fn from_cell(cell: Cow<'_, str>) -> Result<Cow<'_, str>, Dropped> {
    if let Some(whole) = cell.ends_with(".0").then(|| without_zero_fraction(&cell)).flatten() {
        return Ok(whole.to_owned().into());
    }
    let [b'1'..=b'9', b'.' | b',', ..] = cell.as_bytes() else { return Ok(cell) };
    let Some((fraction, exponent)) = cell[2..].split_once(['e', 'E']) else { return Ok(cell) };
    let (true, Ok(power)) = (is_digits(fraction), exponent.parse::<usize>()) else { return Ok(cell) };
    // Java leaves out only zeros, and writes no plus. A spreadsheet writes one, and rounds.
    let is_exact = fraction.len() >= power || !exponent.starts_with('+');
    match cell.replace(',', ".").parse().ok().and_then(whole_number).filter(|_| is_exact) {
        Some(digits) if digits.len() >= LONG_NUMBER => Ok(digits.into()),
        None if cell.contains("E+") => Err(Reason::BadId
            .because("a spreadsheet has rounded the id to a power of ten, so it may be another's too")),
        _ => Ok(cell),
    }
}

/// An MMSI without the marks of `367000140,0` or `367,000,140`. Zero is what an unset transponder sends.
pub fn mmsi(number: Cow<'_, str>) -> Cow<'_, str> {
    if is_digits(&number) {
        return if number.bytes().all(|digit| digit == b'0') { "".into() } else { number };
    }
    let is_mark = |c: char| matches!(c, '.' | ',' | '\'') || c.is_whitespace();
    let whole =
        [".0", ",0", ".00", ",00"].iter().find_map(|zeros| number.strip_suffix(zeros)).unwrap_or(&number);
    let is_grouped = whole.split(is_mark).skip(1).all(|group| group.len() == 3);
    if is_grouped && whole.chars().all(|c| c.is_ascii_digit() || is_mark(c)) {
        whole.replace(is_mark, "").into()
    } else {
        number
    }
}
