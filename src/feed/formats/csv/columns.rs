//! Finds a fix's fields in a CSV header, or among the names of another table's columns.

use std::sync::Arc;

use super::cells::Cells;
use crate::feed::dropped::{Dropped, Reason, quoted};
use crate::feed::fields::layout::{Layout, X_AND_Y_HINT};
use crate::feed::fields::names::{Field, Name, plain};
use crate::feed::intake::records::Intake;
use crate::feed::values::timestamp::DateOrder;

pub const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

#[derive(Debug)]
pub struct Columns {
    pub header: String,
    pub delimiter: u8,
    pub count: usize,
    /// How many cells a row needs to have its id, its time and its position.
    pub needed: usize,
    pub layout: Arc<Layout>,
    /// False for an outlier.
    pub valid: Option<usize>,
    /// The Danish Maritime Authority's `Type of mobile`.
    pub station_type: Option<usize>,
}

/// Why a line is not a header that can be used.
#[derive(Debug)]
pub struct NoHeader {
    pub cause: String,
    /// How many fields it does have.
    pub recognised: usize,
    /// It has them all, and one of them twice.
    pub ambiguous: bool,
}

impl Columns {
    pub fn find(header: &str, intake: &mut Intake) -> Result<Self, NoHeader> {
        let header = header.trim_start_matches('\u{feff}');
        let is_possible = |&delimiter: &u8| delimiter == b',' || header.as_bytes().contains(&delimiter);
        let delimiters = DELIMITERS.into_iter().rev().filter(is_possible);
        let attempts = delimiters.map(|delimiter| Self::split_at(delimiter, header, intake));
        let merit = |attempt: &Result<Self, NoHeader>| {
            attempt.as_ref().map_or_else(|missing| missing.recognised, |_| usize::MAX)
        };
        attempts.max_by_key(merit).expect("the comma is always tried")
    }

    fn split_at(delimiter: u8, header: &str, intake: &mut Intake) -> Result<Self, NoHeader> {
        let mut cells = Cells::new(delimiter);
        cells.split(header.as_bytes());
        let names: Vec<Name> =
            (0..cells.len()).map(|column| Name::new(&String::from_utf8_lossy(cells.get(column)))).collect();
        Ok(Self { header: header.to_owned(), delimiter, ..Self::among(&names, intake)? })
    }

    /// The same for any table whose columns have names.
    pub fn among(names: &[Name], intake: &mut Intake) -> Result<Self, NoHeader> {
        let options = intake.options;
        let plains: Vec<String> = names.iter().map(|name| plain(&name.written)).collect();
        let column = |wanted: &str| plains.iter().position(|name| name == wanted);
        let pins = Field::ALL.map(|field| {
            let given = options.name_of(field)?;
            let loosely = || names.iter().position(|name| plain(&name.label) == plain(given));
            names.iter().position(|name| name.label == given).or_else(loosely)
        });
        let layout = intake.layout(names, pins);

        let is_there = |field: &Field| {
            layout.index(*field).is_some() || layout.ambiguities.iter().any(|(tied, _)| tied == field)
        };
        let absent = Field::ALL.into_iter().filter(|field| !options.is_outside(*field) && !is_there(field));
        let missing: Vec<String> = absent
            .filter_map(|field| match (field, options.name_of(field)) {
                (_, Some(given)) => Some(format!("{} (from --{})", quoted(given), field.setting())),
                (Field::Accuracy | Field::MaxSpeed, _) => None,
                (Field::Id, _) if intake.has_key() => None,
                _ => {
                    Some(format!("the {} (name it with --{})", field.name(options.surface), field.setting()))
                }
            })
            .collect();
        let recognised = Field::ALL.into_iter().filter(is_there).count();
        if !missing.is_empty() {
            let listed: Vec<String> = names.iter().take(30).map(|name| quoted(&name.label)).collect();
            let hint = if layout.has_x_and_y { X_AND_Y_HINT } else { "" };
            let cause = format!("no column for {} among {}{hint}", missing.join(" or "), listed.join(", "));
            return Err(NoHeader { cause, recognised, ambiguous: false });
        }
        if let Some(cause) = layout.ambiguity(intake.is_batch) {
            return Err(NoHeader { cause, recognised, ambiguous: true });
        }
        Ok(Self {
            header: String::new(),
            delimiter: b',',
            count: names.len(),
            needed: Field::ALL[..4]
                .iter()
                .filter_map(|&field| layout.index(field))
                .max()
                .map_or(0, |last| last + 1),
            valid: column("visible").or(column("valid")),
            station_type: column("typeofmobile"),
            layout,
        })
    }

    /// Tells the intake that rows with these columns follow.
    pub fn describe(&self, intake: &mut Intake) {
        intake.dates.usual_order = self.station_type.map(|_| DateOrder::DayFirst);
        intake.describe(&self.layout.origin);
    }

    /// Whether a row is ruled out by its cells under [`Self::station_type`] and [`Self::valid`].
    #[inline]
    pub fn check_flags(station: &[u8], valid: &[u8]) -> Result<(), Dropped> {
        if !station.is_empty() && !station.get(..5).is_some_and(|start| start.eq_ignore_ascii_case(b"class"))
        {
            Err(Reason::NotAVessel.into())
        } else if ["false", "f", "no", "0"].iter().any(|no| valid.eq_ignore_ascii_case(no.as_bytes())) {
            Err(Reason::Flagged.into())
        } else {
            Ok(())
        }
    }
}
