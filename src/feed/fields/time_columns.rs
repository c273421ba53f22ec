//! Which of a record's values is the time of its position, and which holds the date that goes with it.

use std::borrow::Cow;

use jiff::tz::Offset;

use super::names::{Field, Name, is_among, plain};
use super::time_names::split_zone;
use crate::engine::time::{DAY, Time};
use crate::feed::dropped::quoted;
use crate::feed::values::timestamp::{self, TimeError, TimeStyle, Zone};

/// The time of the position itself, best first. A source that repeats an old position under a new
/// time of the record would otherwise seem to have seen the object there.
const OF_THE_POSITION: &str = "fixtime timestampexternal lastposupdate timeposition positiontime positiontimestamp \
    postime postimestamp lastpositiontime lastpositionupdate positionupdatedat fixtimestamp fixdatetime lastfixtime \
    gpsfixtime gpstime gpstimestamp gpsdatetime locationtime locationtimestamp acquisitiontime";
/// Ranks of the record's own time. An empty name is a column called only `UTC`.
const OF_THE_RECORD: [&str; 3] = [
    "time timestamp basedatetime datetime recordedat unixtime epoch",
    "date  ts tst t",
    "dateandtime timeofday",
];
/// Beyond this, a number under a name such as `fix_time` is a duration, or counts from another epoch.
const OLDEST_POSITION: Time = 5 * 365 * DAY;

#[derive(Debug)]
struct TimeColumn {
    index: usize,
    /// For when the cell holds only the time of day.
    date: Option<usize>,
    zone: Zone,
}

#[derive(Debug)]
pub struct TimeColumns {
    best: TimeColumn,
    /// For a record in which the best gives no time.
    spare: Option<TimeColumn>,
}

/// A name that could be the time's. The lowest order wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    distance: u8,
    is_local: bool,
    of_the_record: bool,
    rank: usize,
    zone: u8,
}

fn order(name: &Name, (stem, zone): &(String, Zone)) -> Option<Order> {
    let without_unit = stem.strip_suffix("ms").filter(|rest| !rest.is_empty());
    let stems = [Some(&**stem), without_unit, stem.strip_suffix('s').filter(|rest| !rest.is_empty())];
    let (of_the_record, rank) = stems.into_iter().flatten().find_map(|stem| {
        let of_the_position =
            OF_THE_POSITION.split(' ').position(|known| known == stem).map(|rank| (false, rank));
        of_the_position.or_else(|| Some((true, OF_THE_RECORD.iter().position(|list| is_among(stem, list))?)))
    })?;
    let is_utc = *zone == Zone::Fixed(Offset::UTC);
    let zone_rank = match zone {
        _ if is_utc => u8::from(!plain(&name.written).starts_with(stem)),
        Zone::Unsaid => 2,
        _ => 3,
    };
    let order = Order {
        distance: name.distance,
        is_local: *zone == Zone::Local,
        of_the_record,
        rank,
        zone: zone_rank,
    };
    (name.may_be(Field::Time) && (is_utc || !stem.is_empty())).then_some(order)
}

/// Whether a name has as good a claim as `time` itself.
pub fn is_rival_of_time(name: &str) -> bool {
    let mut rests = OF_THE_RECORD[0].split(' ').filter_map(|known| name.strip_prefix(known));
    rests.any(|rest| matches!(rest, "" | "s" | "ms"))
}

impl TimeColumns {
    /// `pinned` is the column that the user or the format has chosen.
    ///
    /// # Errors
    ///
    /// With two names that have an equal claim.
    pub fn find(names: &[Name], pinned: Option<usize>) -> Result<Option<Self>, [usize; 2]> {
        let parts: Vec<(String, Zone)> = names.iter().map(|name| split_zone(&name.written)).collect();
        if let Some(index) = pinned {
            let mut best = TimeColumn::new(index, &parts);
            // Whoever names a column of local times has seen it, so it is in UTC without `--timezone`.
            if best.zone == Zone::Local {
                best.zone = Zone::Unsaid;
            }
            return Ok(Some(Self { best, spare: None }));
        }
        let mut claims: Vec<(Order, usize)> = (0..names.len())
            .filter_map(|index| Some((order(&names[index], &parts[index])?, index)))
            .collect();
        claims.sort();
        let Some((&(first, index), others)) = claims.split_first() else { return Ok(None) };
        if let Some(&(_, other)) = others.first().filter(|(second, _)| *second == first) {
            return Err([index, other]);
        }
        let best = TimeColumn::new(index, &parts);
        let spare = others.iter().find(|&&(second, other)| {
            let stands_in = !first.of_the_record
                || second.distance > first.distance
                || second.rank == first.rank && second.zone > first.zone && !second.is_local
                || parts[index].0 == "date" && parts[other].0.contains("time");
            stands_in && second.distance < Name::PARENT && Some(other) != best.date
        });
        Ok(Some(Self { best, spare: spare.map(|&(_, index)| TimeColumn::new(index, &parts)) }))
    }

    pub fn index(&self) -> usize {
        self.best.index
    }

    /// Every value that a time may be read from.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        std::iter::once(&self.best)
            .chain(&self.spare)
            .flat_map(|time| [Some(time.index), time.date])
            .flatten()
    }

    /// The zone that the best column's name gives.
    pub fn zone(&self) -> &Zone {
        &self.best.zone
    }

    pub fn describe(&self, names: &[Name]) -> String {
        let labels = [self.best.date, Some(self.best.index)].into_iter().flatten();
        labels.map(|index| quoted(&names[index].label)).collect::<Vec<_>>().join(" with ")
    }

    pub fn read<'a>(&self, cell: &mut impl FnMut(usize) -> Cow<'a, str>) -> (Cow<'a, str>, &Zone) {
        let text = self.best.read(cell);
        let Some(spare) = &self.spare else { return (text, &self.best.zone) };
        let (other, style) = (spare.read(cell), TimeStyle::default());
        let is_useless = match (timestamp::parse(&text, &style), timestamp::parse(&other, &style)) {
            (_, Err(TimeError::Unreadable)) => false,
            (Err(error), _) => error == TimeError::Unreadable,
            (Ok(time), Ok(other)) => {
                text.parse::<f64>().is_ok() && other.saturating_sub(time) > OLDEST_POSITION
            }
            (Ok(time), Err(_)) => time < OLDEST_POSITION,
        };
        if is_useless { (other, &spare.zone) } else { (text, &self.best.zone) }
    }
}

impl TimeColumn {
    fn new(index: usize, parts: &[(String, Zone)]) -> Self {
        let (stem, zone) = &parts[index];
        let twin = stem.replace("time", "date");
        let dates = parts.iter().enumerate().filter(|&(other, (name, its_zone))| {
            let is_date = stem.contains("time") && *name == twin || is_among(name, "date day");
            other != index && is_date && (its_zone == zone || [its_zone, zone].contains(&&Zone::Unsaid))
        });
        let date = dates.min_by_key(|(_, (name, its_zone))| (its_zone != zone, *name != twin, name == "day"));
        let zone = match (zone, date) {
            (Zone::Unsaid, Some((_, (_, of_the_date)))) if stem == "time" && *of_the_date != Zone::Local => {
                of_the_date
            }
            _ => zone,
        };
        Self { index, date: date.map(|(index, _)| index), zone: zone.clone() }
    }

    fn read<'a>(&self, cell: &mut impl FnMut(usize) -> Cow<'a, str>) -> Cow<'a, str> {
        let time = cell(self.index);
        let Some(date) = self.date else { return time };
        let digits = time.bytes().take_while(u8::is_ascii_digit).count();
        let clock = match (digits, time.as_bytes().get(digits)) {
            (1 | 2, Some(b':')) => time.clone(),
            (6, None | Some(b'.' | b'Z')) => format!("{}:{}:{}", &time[..2], &time[2..4], &time[4..]).into(),
            // It may be hours and minutes, or seconds. Beside its date it is unreadable, and not in 1970.
            (1..=5, None) => format!("at {time}").into(),
            _ => return time,
        };
        let date = cell(date);
        // A spreadsheet or a database writes a date as its midnight.
        let midnight =
            [" 00:00", "T00:00", " 0:00", " 12:00:00 AM"].iter().find_map(|midnight| date.find(midnight));
        match &date[..midnight.unwrap_or(date.len())] {
            day if day.len() < 6 => time,
            day => format!("{day} {clock}").into(),
        }
    }
}
