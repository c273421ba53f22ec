//! The zone that a column's name gives, as in `Time (UTC+2)` or `LMT_Date`.

use jiff::tz::{Offset, TimeZone};

use super::names::{is_among, plain};
use crate::feed::values::timestamp::Zone;

const UTC: &str = "utc gmt zulu";
const LOCAL: &str = "local lmt";
/// Abbreviations that mean one offset, in hours, whoever writes them.
const FIXED: [(&str, i8); 8] =
    [("cest", 2), ("eest", 3), ("edt", -4), ("mdt", -6), ("pdt", -7), ("hst", -10), ("jst", 9), ("kst", 9)];
/// These mean different zones in different countries, or are written for summer time too.
const UNSURE: &str =
    "localtime lt cet eet wet est cst mst pst cdt bst ist ast aest aedt nzst nzdt msk et ct pt";

/// The [`plain`] name without its zone, and the zone.
pub fn split_zone(name: &str) -> (String, Zone) {
    let utc_at = ["utc", "gmt"].iter().find_map(|word| name.to_ascii_lowercase().find(word));
    if let Some(at) = utc_at
        && let Some(offset) = offset(&name[at + 3..])
    {
        return (plain(&name[..at]), Zone::Fixed(offset));
    }
    for (before, after) in [name.split_once(['(', '[']), name.rsplit_once([' ', '_'])].into_iter().flatten() {
        if let Some(zone) = zone(after.trim_matches([' ', ')', ']'])) {
            return (plain(before), zone);
        }
    }
    let name = plain(name);
    for (words, zone) in [(UTC, Zone::Fixed(Offset::UTC)), (LOCAL, Zone::Local)] {
        if let Some(rest) =
            words.split(' ').find_map(|word| name.strip_suffix(word).or(name.strip_prefix(word)))
        {
            return (rest.into(), zone);
        }
    }
    (name, Zone::Unsaid)
}

fn zone(text: &str) -> Option<Zone> {
    let word = plain(text);
    if is_among(&word, UTC) || word == "z" {
        Some(Zone::Fixed(Offset::UTC))
    } else if is_among(&word, LOCAL) || is_among(&word, UNSURE) {
        Some(Zone::Local)
    } else if let Some((_, hours)) = FIXED.iter().find(|(name, _)| *name == word) {
        Offset::from_hours(*hours).ok().map(Zone::Fixed)
    } else if text.contains('/') {
        TimeZone::get(text).ok().map(Zone::Named)
    } else {
        offset(text).map(Zone::Fixed)
    }
}

/// Such as `+2`, `-05:00` or `+0530`.
fn offset(text: &str) -> Option<Offset> {
    let text = text.trim_matches([' ', ')', ']']);
    let digits = text.strip_prefix(['+', '-', '\u{2212}'])?.trim();
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
        None => (digits, "0"),
    };
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes.parse::<u8>().ok()?) * 60;
    Offset::from_seconds(if text.starts_with('+') { seconds } else { -seconds }).ok()
}
