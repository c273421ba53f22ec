//! The checks that every fix passes, whatever format it came in.

use super::dropped::{Dropped, DroppedLimit, Reason, quoted};
use super::names::coordinate_names;
use crate::engine::Fix;
use crate::engine::time::{CALENDAR, Time};
use crate::geometry::Surface;

pub const SWAPPED_HINT: &str = "; latitude and longitude may be swapped";
pub const MAX_ID_BYTES: usize = 256;
/// More than once round the Earth, and the speed of light.
const MAX_ACCURACY: f64 = 1e8;
const MAX_SPEED: f64 = 3e8;

/// A record's time.
#[derive(Clone, Copy, Debug)]
pub enum When<'a> {
    Text(&'a str),
    /// A Unix time in any unit.
    Number(f64),
    Exactly(Time),
}

impl When<'_> {
    pub const MISSING: Self = Self::Text("");
}

/// The parts of a record that make a fix.
#[derive(Clone, Debug)]
pub struct Record<'a> {
    pub id: &'a str,
    pub time: When<'a>,
    pub position: [Option<f64>; 2],
    pub accuracy: Option<f64>,
    pub max_speed: Option<f64>,
    /// Why the format has already ruled the record out. Its speed limit still counts.
    pub fault: Option<Dropped>,
}

impl<'a> Record<'a> {
    pub fn new(id: &'a str, time: When<'a>, position: [Option<f64>; 2]) -> Self {
        Self { id, time, position, accuracy: None, max_speed: None, fault: None }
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
    pub fn check(mut self, time: Result<Time, Dropped>, surface: Surface) -> Result<Fix<'a>, Dropped> {
        let known_time = time.as_ref().ok().copied();
        let outcome = self.fault.take().map_or_else(|| self.fix(time, surface), Err);
        outcome.map_err(|dropped| Dropped { limit: known_time.and_then(|time| self.limit(time)), ..dropped })
    }

    fn limit(&self, time: Time) -> Option<Box<DroppedLimit>> {
        let id = id(self.id).ok().filter(|_| CALENDAR.contains(&time))?.into();
        let max_speed = size("max_speed", self.max_speed, MAX_SPEED).unwrap_or(Some(f64::INFINITY));
        Some(Box::new(DroppedLimit { id, time, max_speed }))
    }

    fn fix(&self, time: Result<Time, Dropped>, surface: Surface) -> Result<Fix<'a>, Dropped> {
        let (position, id, time) = (position(self.position, surface)?, id(self.id)?, time?);
        if !CALENDAR.contains(&time) {
            return Err(Reason::BadTime.because("the time is not in the years 1 to 9998"));
        }
        let accuracy = size("accuracy", self.accuracy, MAX_ACCURACY)?;
        Ok(Fix { id, time, position, accuracy, max_speed: size("max_speed", self.max_speed, MAX_SPEED)? })
    }
}

fn id(id: &str) -> Result<&str, Dropped> {
    match id.trim() {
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
    } else {
        let swapped = if surface.contains([second, first]) { SWAPPED_HINT } else { "" };
        Err(Reason::OutOfRange
            .because(format!("the position {first:?}, {second:?} is out of range{swapped}")))
    }
}

fn size(name: &str, value: Option<f64>, most: f64) -> Result<Option<f64>, Dropped> {
    match value {
        Some(value) if value.is_nan() => Err(Reason::NotANumber.because(format!("{name} is not a number"))),
        Some(value) if !(0.0..=most).contains(&value) => {
            Err(Reason::OutOfRange.because(format!("{name} {value:?} is out of range")))
        }
        _ => Ok(value),
    }
}

/// A number in a cell or a string; `None` for the usual ways of writing that there is none.
pub fn number(name: &str, text: &str) -> Result<Option<f64>, Dropped> {
    let text = text.trim();
    if let Ok(value) = text.parse() {
        return Ok(Some(value));
    }
    if ["", "NA", "N/A", "#N/A", "null", "none", "-"].iter().any(|none| text.eq_ignore_ascii_case(none)) {
        return Ok(None);
    }
    // A decimal comma, or a typeset minus.
    let respelled = text.replacen(',', ".", 1).replacen('\u{2212}', "-", 1);
    respelled
        .parse()
        .map(Some)
        .map_err(|_| Reason::NotANumber.because(format!("{name} {} is not a number", quoted(text))))
}
