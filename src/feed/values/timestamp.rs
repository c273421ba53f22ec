//! The ways that people and programs write a time.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::date_digits::{self, Likelihood};
use crate::engine::time::{CALENDAR, SECOND, Time};
use crate::feed::dropped::{Dropped, Reason, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    /// For years of two digits.
    YearMonthDay,
}

/// The zone that the name of a column gives its times.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Zone {
    Unsaid,
    Fixed(Offset),
    Named(TimeZone),
    /// It is not UTC, and only the user can say what it is.
    Local,
}

impl Zone {
    pub const UNSAID: &Self = &Self::Unsaid;
}

/// What a time leaves unsaid.
#[derive(Clone, Debug, Default)]
pub struct TimeStyle {
    /// For times that name no zone. Without it they are UTC.
    pub zone: Option<TimeZone>,
    pub order: Option<DateOrder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeError {
    Unreadable,
    /// Such as 01/02/2024.
    DayOrMonth,
    /// Such as 240615100000.
    YearOrDay,
    /// It is a local time, in a zone that nobody has named.
    NoZone,
    /// The clocks went back, so it came twice.
    Twice,
    /// The clocks went forward over it.
    Skipped,
}

impl TimeError {
    pub fn about(self, text: &str) -> Dropped {
        let text = quoted(text);
        Reason::BadTime.because(match self {
            Self::Unreadable if text == "\"\"" => "no time; --time-field says where it is".to_owned(),
            Self::Unreadable => format!("{text} is not a date and time"),
            Self::DayOrMonth => {
                format!("{text} may have the day or the month first: pass --date-order dmy or mdy")
            }
            Self::YearOrDay => {
                format!("{text} may have the year first or last: pass --date-order ymd, dmy or mdy")
            }
            Self::NoZone => format!("{text} is in a column of local times: name their zone with --timezone"),
            Self::Twice => format!("{text} came twice in that --timezone, as the clocks went back"),
            Self::Skipped => format!("{text} did not exist in that --timezone, as the clocks went forward"),
        })
    }
}

/// A Unix time in seconds, milliseconds, microseconds or nanoseconds, told apart by size. That is
/// right for seconds until the year 5138, and for the others from March 1973.
pub fn from_number(value: f64) -> Result<Time, TimeError> {
    let per_unit = match value.abs() {
        ..1e11 => 1e6,
        ..1e14 => 1e3,
        ..1e17 => 1.0,
        ..1e20 => 1e-3,
        _ => return Err(TimeError::Unreadable),
    };
    Ok((value * per_unit).round() as Time)
}

/// The form that most feeds have, such as `2024-06-15T10:00:00.5Z`, at speed. It also tells whether the
/// `Z` was there. Without it, the time is as if in UTC.
pub fn standard(text: &str) -> Option<(Time, bool)> {
    let (start, rest) = text.as_bytes().split_first_chunk::<19>()?;
    let [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', _, _] = start else {
        return None;
    };
    let number = |digits: &[u8]| {
        digits
            .iter()
            .try_fold(0, |value, digit| digit.is_ascii_digit().then(|| value * 10 + Time::from(digit - b'0')))
    };
    let pair = |at: usize| number(&start[at..at + 2]);
    let (rest, names_utc) = rest.strip_suffix(b"Z").map_or((rest, false), |rest| (rest, true));
    let micros = match rest {
        [] => 0,
        [b'.', digits @ ..] if (1..=6).contains(&digits.len()) => {
            number(digits)? * Time::pow(10, 6 - digits.len() as u32)
        }
        _ => return None,
    };
    let (hour @ ..24, minute @ ..60, second @ ..60) = (pair(11)?, pair(14)?, pair(17)?) else { return None };
    let date = jiff::civil::Date::new(number(&start[..4])? as i16, pair(5)? as i8, pair(8)? as i8).ok()?;
    let midnight = date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs();
    Some(((midnight + (hour * 60 + minute) * 60 + second) * SECOND + micros, names_utc))
}

pub fn parse(text: &str, style: &TimeStyle) -> Result<Time, TimeError> {
    parse_in(text, Zone::UNSAID, style.zone.as_ref(), style.order)
}

/// A time's own offset comes first, then its column's zone, and then the user's.
pub fn parse_in(
    text: &str,
    column: &Zone,
    zone: Option<&TimeZone>,
    order: Option<DateOrder>,
) -> Result<Time, TimeError> {
    let text = text.trim();
    let Some(mut written) = Written::read(text) else {
        let number = text.parse().or_else(|_| text.replacen(',', ".", 1).parse());
        return number.map_err(|_| TimeError::Unreadable).and_then(from_number);
    };
    if let Some([year, month, day]) = short_date(text)
        && (order == Some(DateOrder::YearMonthDay) || year > 31)
    {
        written.date = Date::Known { year: full_year(year), month, day };
    }
    place(written.local(order)?, written.offset, column, zone)
}

/// The date and time in UTC.
pub fn civil(time: Time) -> Option<DateTime> {
    jiff::Timestamp::from_microsecond(time).ok().map(|instant| Offset::UTC.to_datetime(instant))
}

/// A clock's reading that is counted as if in UTC. It gets its zone as text without an offset does.
pub fn from_local(time: Time, column: &Zone, zone: Option<&TimeZone>) -> Result<Time, Dropped> {
    if matches!((column, zone), (Zone::Unsaid, None)) {
        return Ok(time);
    }
    let local = civil(time).ok_or_else(|| TimeError::Unreadable.about(&time.to_string()))?;
    place(local, None, column, zone).map_err(|error| error.about(&local.to_string()))
}

fn place(
    local: DateTime,
    offset: Option<Offset>,
    column: &Zone,
    zone: Option<&TimeZone>,
) -> Result<Time, TimeError> {
    let at = |offset: Offset| {
        offset.to_timestamp(local).map(|time| time.as_microsecond()).map_err(|_| TimeError::Unreadable)
    };
    match (offset, column, zone) {
        (Some(offset), ..) | (None, &Zone::Fixed(offset), _) => at(offset),
        (None, Zone::Unsaid, None) => at(Offset::UTC),
        (None, Zone::Local, None) => Err(TimeError::NoZone),
        (None, Zone::Named(zone), _) | (None, _, Some(zone)) => {
            match zone.to_ambiguous_timestamp(local).offset() {
                AmbiguousOffset::Unambiguous { offset } => at(offset),
                AmbiguousOffset::Fold { .. } => Err(TimeError::Twice),
                AmbiguousOffset::Gap { .. } => Err(TimeError::Skipped),
            }
        }
    }
}

/// A time that a person gives as a setting. A date alone is its first moment.
pub fn moment(text: &str, style: &TimeStyle) -> Result<Time, String> {
    let digits =
        date_digits::read(text).filter(|date| date.likelihood != Likelihood::Possible && !date.needs_order);
    let text = digits.as_ref().map_or(text, |date| &date.spelled);
    let midnight = |error: TimeError| {
        if error == TimeError::Unreadable { parse(&format!("{text} 00:00"), style) } else { Err(error) }
    };
    let time = parse(text, style)
        .or_else(midnight)
        .and_then(|time| CALENDAR.contains(&time).then_some(time).ok_or(TimeError::Unreadable));
    time.map_err(|error| error.about(text).cause.into())
}

/// The order of day and month, if this time can be read in one and not in the other.
pub fn evident_order(text: &str) -> Option<DateOrder> {
    text.bytes().take(4).find(|byte| b"/-".contains(byte))?;
    match Written::read(text.trim())?.date {
        Date::Either { first: 13..=31, second: 1..=12, .. } => Some(DateOrder::DayFirst),
        Date::Either { first: 1..=12, second: 13..=31, .. } => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

/// The three numbers of a date that starts and ends with two digits, as in `24/06/15` or `24-Jun-15`.
pub fn short_date(text: &str) -> Option<[u32; 3]> {
    let [b'0'..=b'9', b'0'..=b'9', b'/' | b'-' | b'.', ..] = text.as_bytes() else { return None };
    let mut cursor = Cursor(text.as_bytes());
    let (first, _) = cursor.digits(2)?;
    cursor.skip(b"/-.");
    let middle = cursor.name(&MONTHS).or_else(|| Some(cursor.digits(2)?.0))?;
    cursor.skip(b"/-.");
    let (last, 2) = cursor.digits(4)? else { return None };
    Some([first, middle, last])
}

fn full_year(two_digits: u32) -> u32 {
    two_digits + if two_digits < 69 { 2000 } else { 1900 }
}

#[derive(Clone, Copy)]
enum Date {
    Known { year: u32, month: u32, day: u32 },
    Either { year: u32, first: u32, second: u32 },
}

/// A date, a time of day and perhaps an offset, not yet checked against the calendar.
struct Written {
    date: Date,
    since_midnight: Time,
    offset: Option<Offset>,
}

impl Written {
    fn read(text: &str) -> Option<Self> {
        let mut cursor = Cursor(text.as_bytes());
        let (date, compact) = cursor.date()?;
        let separated = cursor.skip(b"Tt ,_");
        let since_midnight = cursor.time_of_day(compact, separated)?;
        // Fourteen bare digits are a date only if they look like one; others are a Unix time.
        if !separated && !matches!(date, Date::Known { year: 1970..=2199, .. } if compact) {
            return None;
        }
        let offset = cursor.offset()?;
        Some(Self { date, since_midnight, offset })
    }

    fn local(&self, order: Option<DateOrder>) -> Result<DateTime, TimeError> {
        let (year, month, day) = match (self.date, order) {
            (Date::Known { year, month, day }, _) => (year, month, day),
            (Date::Either { year, first, second }, Some(DateOrder::DayFirst)) => (year, second, first),
            (Date::Either { year, first, second }, Some(DateOrder::MonthFirst)) => (year, first, second),
            (Date::Either { year, first, second }, _) if first == second || first.max(second) > 12 => {
                (year, first.min(second), first.max(second))
            }
            (Date::Either { .. }, _) => return Err(TimeError::DayOrMonth),
        };
        let date =
            jiff::civil::Date::new(year as i16, month as i8, day as i8).map_err(|_| TimeError::Unreadable)?;
        let since_midnight = jiff::SignedDuration::from_micros(self.since_midnight);
        DateTime::from(date).checked_add(since_midnight).map_err(|_| TimeError::Unreadable)
    }
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, most: usize, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take(most).take_while(|byte| wanted(byte)).count());
        self.0 = rest;
        taken
    }

    fn skip(&mut self, any_of: &[u8]) -> bool {
        !self.take(usize::MAX, |byte| any_of.contains(byte)).is_empty()
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    /// The value of up to `most` digits, and how many there were.
    fn digits(&mut self, most: usize) -> Option<(u32, usize)> {
        let digits = self.take(most, u8::is_ascii_digit);
        let value = digits.iter().fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
        (!digits.is_empty()).then_some((value, digits.len()))
    }

    /// Which of the names comes next, in full or cut to three letters or more, counting from one.
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        let word = Cursor(self.0).take(usize::MAX, u8::is_ascii_alphabetic);
        let position = names.iter().position(|name| {
            word.len() >= 3
                && name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        })?;
        self.0 = &self.0[word.len()..];
        self.skip(b" ,.-/");
        Some(position as u32 + 1)
    }

    fn year(&mut self) -> Option<u32> {
        match self.digits(4)? {
            (year, 4) => Some(year),
            (year, 2) => Some(full_year(year)),
            _ => None,
        }
    }

    /// The date, and whether it was written without separators.
    fn date(&mut self) -> Option<(Date, bool)> {
        if self.0.first()?.is_ascii_alphabetic() {
            self.name(&WEEKDAYS);
            if let Some(month) = self.name(&MONTHS) {
                let (day, _) = self.digits(2)?;
                self.skip(b" ,");
                return Some((Date::Known { year: self.year()?, month, day }, false));
            }
        }
        let (first, length) = self.digits(8)?;
        if length == 8 {
            return Some((
                Date::Known { year: first / 10_000, month: first / 100 % 100, day: first % 100 },
                true,
            ));
        }
        let separator = *self.take(1, |byte| b"-/. ".contains(byte)).first()?;
        let Some((second, _)) = self.digits(2) else {
            self.skip(b" ");
            let month = self.name(&MONTHS).filter(|_| length <= 2)?;
            return Some((Date::Known { year: self.year()?, month, day: first }, false));
        };
        self.take(1, |&byte| byte == separator).first()?;
        let date = match length {
            4 => Date::Known { year: first, month: second, day: self.digits(2)?.0 },
            // Nobody who writes dates with dots puts the month first.
            1 | 2 if separator == b'.' => Date::Known { year: self.year()?, month: second, day: first },
            1 | 2 => Date::Either { year: self.year()?, first, second },
            _ => return None,
        };
        Some((date, false))
    }

    fn time_of_day(&mut self, compact: bool, separated: bool) -> Option<Time> {
        let (mut hour, _) = self.digits(2)?;
        (self.eat(":") || compact).then_some(())?;
        let (minute, 2) = self.digits(2)? else { return None };
        let has_seconds =
            self.eat(":") || compact && (!separated || self.0.first().is_some_and(u8::is_ascii_digit));
        let second = if has_seconds { self.digits(2)?.0 } else { 0 };
        let mut micros = 0;
        if self.eat(".") || self.eat(",") {
            let (fraction, length) = self.digits(6)?;
            micros = fraction * 10u32.pow(6 - length as u32);
            self.skip(b"0123456789");
        }
        // Some locales put a narrow no-break space before AM and PM.
        while self.skip(b" ") || self.eat("\u{202f}") || self.eat("\u{a0}") {}
        for (suffix, added) in [("am", 0), ("pm", 12)] {
            if self.eat(suffix) {
                hour = (1..=12).contains(&hour).then_some(hour % 12 + added)?;
            }
        }
        // A leap second is read as the first second of the next minute.
        (hour < 24 && minute < 60 && second <= 60).then_some(())?;
        Some(Time::from((hour * 60 + minute) * 60 + second) * SECOND + Time::from(micros))
    }

    /// The rest of the text, which must be an offset or nothing.
    fn offset(&mut self) -> Option<Option<Offset>> {
        self.skip(b" ");
        let utc = self.eat("z") || self.eat("utc") || self.eat("gmt");
        let sign = if self.eat("-") { -1 } else { i32::from(self.eat("+")) };
        if sign == 0 {
            return self.0.is_empty().then_some(utc.then_some(Offset::UTC));
        }
        let (hours, _) = self.digits(2)?;
        self.eat(":");
        let minutes = self.digits(2).map_or(0, |(minutes, _)| minutes);
        // A zone's name after the offset, as Go and Java write, adds nothing.
        (minutes < 60 && matches!(self.0.first(), None | Some(b' ' | b'['))).then_some(())?;
        Offset::from_seconds(sign * (hours * 3600 + minutes * 60) as i32).ok().map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOMENT: Time = 1_593_525_790 * SECOND;

    #[test]
    fn every_spelling_of_one_moment() {
        for text in [
            "2020-06-30T14:03:10Z",
            "2020-06-30t14:03:10z",
            " 2020-06-30 14:03:10 ",
            "2020-06-30 14:03:10.000",
            "2020/6/30 14:03:10 UTC",
            "2020-06-30T16:03:10+02:00",
            "2020-06-30T16:03:10+02",
            "2020-06-30T08:33:10-0530",
            "2020-06-30 14:03:10.000000658 +0000 UTC",
            "2020-06-30T16:03:10+02:00[Europe/Berlin]",
            "20200630T140310Z",
            "20200630140310",
            "30/06/2020 14:03:10",
            "30.06.2020 14:03:10,0",
            "6/30/20 2:03:10 PM",
            "6/30/2020, 2:03:10\u{202f}PM",
            "30-Jun-2020 14:03:10",
            "Tue, 30 Jun 2020 14:03:10 GMT",
            "June 30, 2020 2:03:10 pm",
            "1593525790",
            "1593525790,0",
            "1.59352579e9",
            "1593525790000",
            "1593525790000000",
            "1593525790000000000",
        ] {
            assert_eq!(parse(text, &TimeStyle::default()), Ok(MOMENT), "{text}");
        }
    }

    #[test]
    fn the_fast_path_agrees_with_the_general_one() {
        for text in ["2020-06-30T14:03:10Z", "2020-02-29 23:59:59.25", "1931-01-01T00:00:00.000001Z"] {
            assert_eq!(
                standard(text),
                Some((parse(text, &TimeStyle::default()).unwrap(), text.ends_with('Z')))
            );
        }
        for text in ["2021-02-29T00:00:00Z", "2020-06-30T24:00:00Z", "2020-06-30T14:03:10+02:00"] {
            assert_eq!(standard(text), None);
        }
    }

    #[test]
    fn fractions_keep_their_microseconds() {
        for text in ["2020-06-30T14:03:10.123456789Z", "1593525790.123456", "1593525790123.456"] {
            assert_eq!(parse(text, &TimeStyle::default()), Ok(MOMENT + 123_456), "{text}");
        }
    }

    #[test]
    fn what_is_not_a_moment_is_refused() {
        for text in [
            "",
            "noon",
            "2020-06-30",
            "2020-02-30 00:00",
            "2020-06-30 25:00",
            "2020-06-30 14:03 EST",
            "14:03",
            "NaN",
            "inf",
        ] {
            assert_eq!(parse(text, &TimeStyle::default()), Err(TimeError::Unreadable), "{text}");
        }
    }

    #[test]
    fn day_and_month_are_never_guessed() {
        let read = |order| parse("01/02/1970 00:00", &TimeStyle { order, zone: None });
        assert_eq!(read(None), Err(TimeError::DayOrMonth));
        assert_eq!(read(Some(DateOrder::DayFirst)), Ok(31 * 86_400 * SECOND));
        assert_eq!(read(Some(DateOrder::MonthFirst)), Ok(86_400 * SECOND));
    }

    #[test]
    fn a_zone_applies_only_to_times_that_name_none() {
        let style = TimeStyle { zone: Some(TimeZone::posix("EST5EDT,M3.2.0,M11.1.0").unwrap()), order: None };
        assert_eq!(parse("2020-06-30 10:03:10", &style), Ok(MOMENT));
        assert_eq!(parse("2020-06-30T14:03:10Z", &style), Ok(MOMENT));
        assert_eq!(parse("2020-03-08 02:30", &style), Err(TimeError::Skipped));
        assert_eq!(parse("2020-11-01 01:30", &style), Err(TimeError::Twice));
    }
}
