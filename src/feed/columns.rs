//! Finds a fix's fields in a CSV header.

use super::csv::Cells;
use super::dropped::quoted;
use super::intake::Intake;
use super::names::{ACCURACY, Field, plain};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

#[derive(Debug)]
pub struct Columns {
    pub header: String,
    pub delimiter: u8,
    pub count: usize,
    /// In the order of [`Field::ALL`].
    pub fields: [Option<usize>; Field::ALL.len()],
    /// The id is a whole number, which a spreadsheet may have dressed up.
    pub is_mmsi: bool,
    /// Where the time column holds only the time of day.
    pub date: Option<usize>,
    /// Movebank has a column for each make of tag.
    pub other_accuracy: Option<usize>,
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
    pub fn find(header: &str, intake: &Intake) -> Result<Self, NoHeader> {
        let attempts =
            DELIMITERS.into_iter().rev().map(|delimiter| Self::split_at(delimiter, header, intake));
        let merit = |attempt: &Result<Self, NoHeader>| {
            attempt.as_ref().map_or_else(|missing| missing.recognised, |_| usize::MAX)
        };
        attempts.max_by_key(merit).expect("there are delimiters")
    }

    fn split_at(delimiter: u8, header: &str, intake: &Intake) -> Result<Self, NoHeader> {
        let (options, mut cells) = (intake.options, Cells::new(delimiter));
        cells.split(header.as_bytes());
        let written: Vec<_> =
            (0..cells.len()).map(|column| String::from_utf8_lossy(cells.get(column))).collect();
        let names: Vec<(&str, String)> = written.iter().map(|name| (&**name, plain(name))).collect();
        let column = |wanted: &str| names.iter().position(|(_, name)| name == wanted);

        let (mut fields, mut missing, mut ambiguities) = ([None; Field::ALL.len()], Vec::new(), Vec::new());
        for field in Field::ALL.into_iter().filter(|&field| !options.is_outside(field)) {
            let given = options.name_of(field);
            let found = match given {
                Some(given) => {
                    Ok(names.iter().position(|(name, _)| *name == given).or_else(|| column(&plain(given))))
                }
                None => field.find(&names, options.surface),
            };
            let is_optional =
                matches!(field, Field::Accuracy | Field::MaxSpeed) || field == Field::Id && intake.has_key();
            match (found, given) {
                (Err(ambiguity), _) => ambiguities.push(ambiguity),
                (Ok(None), Some(given)) => {
                    missing.push(format!("{} (from --{})", quoted(given), field.setting()))
                }
                (Ok(None), None) if !is_optional => {
                    missing.push(format!(
                        "the {} (name it with --{})",
                        field.name(options.surface),
                        field.setting()
                    ));
                }
                (Ok(found), _) => fields[field as usize] = found,
            }
        }

        let recognised = fields.iter().flatten().count() + ambiguities.len();
        if !missing.is_empty() {
            let listed: Vec<String> = names.iter().take(30).map(|(name, _)| quoted(name)).collect();
            let planar = if column("x").and(column("y")).is_some() {
                "; for x and y in metres, pass --planar"
            } else {
                ""
            };
            let cause = format!("no column for {} among {}{planar}", missing.join(" or "), listed.join(", "));
            return Err(NoHeader { cause, recognised, ambiguous: false });
        }
        if !ambiguities.is_empty() {
            return Err(NoHeader { cause: ambiguities.join("; "), recognised, ambiguous: true });
        }
        let mut accuracies = ACCURACY.iter().filter_map(|name| column(name));
        Ok(Self {
            header: header.to_owned(),
            delimiter,
            count: names.len(),
            fields,
            is_mmsi: fields[Field::Id as usize].is_some_and(|id| names[id].1 == "mmsi"),
            date: column("date").or(column("dateutc")),
            other_accuracy: accuracies.nth(1).filter(|_| options.name_of(Field::Accuracy).is_none()),
            valid: column("visible").or(column("valid")),
            station_type: column("typeofmobile"),
        })
    }
}
