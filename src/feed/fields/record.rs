//! The checks that every fix passes, whatever format it came in.

use std::borrow::Cow;

use super::names::coordinate_names;
use crate::engine::time::{CALENDAR, Time};
use crate::engine::{InputFix, MAX_ACCURACY, MAX_SPEED};
use crate::feed::dropped::{Dropped, DroppedLimit, Reason, quoted};
use crate::feed::values::timestamp::Zone;
use crate::geometry::Surface;

pub const SWAPPED_HINT: &str = "; latitude and longitude may be swapped";
pub const MAX_ID_BYTES: usize = 256;
/// Bytes. No id, time, number or point needs more, even with padding.
const LONGEST_VALUE: usize = 1024;

/// A record's time.
#[derive(Clone, Copy, Debug)]
pub enum When<'a> {
    Text(&'a str),
    /// A Unix time in any unit.
    Number(f64),
    Exactly(Time),
    /// What a clock showed in some zone, counted as if that were UTC.
    Local(Time),
}

impl When<'_> {
    pub const MISSING: Self = Self::Text("");
}

/// How far an id can be trusted to stand for one object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IdKind {
    /// Its name says so, or the user does.
    #[default]
    Certain,
    /// It is called something like `id`, and may stand for the row.
    Generic,
    /// The same, where another column has as good a claim.
    Contested,
    /// It is a name, which several objects may have.
    Name,
    /// It is the name of the file, or of the track with this number, and other tracks may have it too.
    Track(u32),
}

impl IdKind {
    /// Whether another of the record's values may be the better id.
    pub fn is_doubted(self) -> bool {
        matches!(self, Self::Generic | Self::Contested | Self::Name)
    }
}

/// The parts of a record that make a fix.
#[derive(Clone, Debug)]
pub struct Record<'a> {
    pub id: &'a str,
    pub id_kind: IdKind,
    /// What else could be the id, if that is in doubt.
    pub other_id: &'a str,
    /// What people call the object, or nothing.
    pub name: &'a str,
    pub time: When<'a>,
    pub zone: &'a Zone,
    pub position: [Option<f64>; 2],
    pub accuracy: Option<f64>,
    pub max_speed: Option<f64>,
    /// Why the format has already ruled the record out. Its speed limit still counts.
    pub fault: Option<Dropped>,
}

impl<'a> Record<'a> {
    pub fn new(id: &'a str, time: When<'a>, position: [Option<f64>; 2]) -> Self {
        Self {
            id,
            id_kind: IdKind::Certain,
            other_id: "",
            name: "",
            time,
            zone: Zone::UNSAID,
            position,
            accuracy: None,
            max_speed: None,
            fault: None,
        }
    }

    /// A number as it was read. One that is unreadable becomes NaN, and the record's fault.
    pub fn note(&mut self, number: Result<Option<f64>, Dropped>) -> Option<f64> {
        number.unwrap_or_else(|fault| {
            self.fault.get_or_insert(fault);
            Some(f64::NAN)
        })
    }

    /// `time` is the reading of its own. An error there counts only if the position is good, since
    /// a record without a position often lacks both.
    pub fn check(mut self, time: Result<Time, Dropped>, surface: Surface) -> Result<InputFix<'a>, Dropped> {
        let known_time = time.as_ref().ok().copied();
        let outcome = self.fault.take().map_or_else(|| self.fix(time, surface), Err);
        outcome.map_err(|dropped| Dropped { limit: known_time.and_then(|time| self.limit(time)), ..dropped })
    }

    fn limit(&self, time: Time) -> Option<Box<DroppedLimit>> {
        let id = checked_id(self.id).ok().filter(|_| CALENDAR.contains(&time))?.into();
        let max_speed = speed(self.max_speed).unwrap_or(Some(f64::INFINITY));
        Some(Box::new(DroppedLimit { id, time, max_speed }))
    }

    fn fix(&self, time: Result<Time, Dropped>, surface: Surface) -> Result<InputFix<'a>, Dropped> {
        let (position, id, time) = (position(self.position, surface)?, checked_id(self.id)?, time?);
        if !CALENDAR.contains(&time) {
            return Err(Reason::BadTime.because("the time is not in the years 1 to 9998"));
        }
        // Producers write an unknown accuracy as -1 or NaN. The configured one then applies.
        let accuracy = self.accuracy.filter(|radius| (0.0..=MAX_ACCURACY).contains(radius));
        Ok(InputFix { id, time, position, accuracy, max_speed: speed(self.max_speed)? })
    }
}

/// A value that many records may share, so that each would read and copy it again. One that is too long for
/// any field gives way to a shorter one that starts alike, and is no id, time or number either.
pub fn clipped(text: &str) -> Cow<'_, str> {
    if text.len() <= LONGEST_VALUE {
        return text.into();
    }
    format!("{}{}", &text[..text.floor_char_boundary(MAX_ID_BYTES)], "…".repeat(MAX_ID_BYTES / 2)).into()
}

pub fn checked_id(id: &str) -> Result<&str, Dropped> {
    match id {
        "" => Err(Reason::BadId.because("no id; --id-field says where it is")),
        id if id.len() > MAX_ID_BYTES => {
            Err(Reason::BadId.because(format!("the id {} is longer than {MAX_ID_BYTES} bytes", quoted(id))))
        }
        id => Ok(id),
    }
}

fn position(position: [Option<f64>; 2], surface: Surface) -> Result<[f64; 2], Dropped> {
    let [Some(first), Some(second)] = position else {
        let [first, second] = coordinate_names(surface);
        return Err(Reason::Empty.because(format!("{first} or {second} is missing")));
    };
    let on_globe = surface == Surface::Globe;
    if first.is_nan() || second.is_nan() {
        Err(Reason::NotANumber.because("a coordinate is not a number"))
    } else if on_globe && (first == 91.0 || second == 181.0) {
        Err(Reason::Unavailable.into())
    } else if on_globe && first == 0.0 && second == 0.0 {
        Err(Reason::NullIsland.into())
    } else if surface.contains([first, second]) {
        Ok([first, second])
    } else if on_globe && (180.0..=360.0).contains(&second) && surface.contains([first, second - 360.0]) {
        Ok([first, second - 360.0])
    } else {
        let hint = match on_globe && first.fract() == 0.0 && second.fract() == 0.0 {
            _ if surface.contains([second, first]) => SWAPPED_HINT,
            true if first.abs().max(second.abs()) > 1e5 => {
                "; for scaled degrees pass --degree-unit, such as e7"
            }
            _ => "",
        };
        Err(Reason::OutOfRange.because(format!("the position {first:?}, {second:?} is out of range{hint}")))
    }
}

fn speed(value: Option<f64>) -> Result<Option<f64>, Dropped> {
    match value {
        Some(value) if value.is_nan() => Err(Reason::NotANumber.because("max_speed is not a number")),
        Some(value) if !(0.0..=MAX_SPEED).contains(&value) => {
            Err(Reason::OutOfRange.because(format!("max_speed {value:?} is out of range")))
        }
        _ => Ok(value),
    }
}
