//! The rows of CSV and TSV.
//!
//! Rows are found by line and then split, so that a stray quote costs at most its own row.

use super::cells::Cells;
use super::columns::{Columns, NoHeader};
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::fields::assemble::{Container, Values};
use crate::feed::fields::names::Field;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::intake::text::Lines;

/// A quoted cell may run over this many lines.
const MOST_LINES: usize = 32;

pub fn read(mut lines: Lines, mut columns: Columns, intake: &mut Intake) -> Result<(), FeedError> {
    let (mut cells, mut row, mut next) = (begin(&columns, intake), Vec::new(), Vec::new());
    // Why the rows are passed over, after a header that cannot be used.
    let mut unusable: Option<String> = None;
    let mut more = lines.next(&mut row, intake)?;
    while more {
        let (first_line, mut read_ahead) = (intake.line, None);
        let mut closed = cells.split(&row);
        for _ in 1..MOST_LINES {
            if closed || row.len() > intake.options.max_record_size || !lines.next(&mut next, intake)? {
                break;
            }
            // A line with all the columns is a row of its own, so the open quote was a stray.
            if memchr::memchr_iter(columns.delimiter, &next).count() + 1 >= columns.count {
                read_ahead = Some(intake.line);
                break;
            }
            row.push(b'\n');
            row.extend_from_slice(&next);
            closed = cells.split(&row);
        }
        intake.line = first_line;
        if (0..cells.len()).any(|column| !cells.get(column).is_empty()) {
            match (new_header(&row, &cells, &columns, intake), &unusable) {
                (None, None) => take_row(&cells, &columns, intake)?,
                (None, Some(cause)) => intake.reject(Reason::Malformed.because(cause.clone())),
                (Some(Ok(new)), _) => {
                    intake.end_table()?;
                    (cells, columns, unusable) = (begin(&new, intake), new, None);
                }
                (Some(Err(NoHeader { cause, .. })), _) => {
                    let cause = format!("line {first_line} is a second header, with {cause}");
                    if !intake.options.live {
                        return Err(FeedError::Refused(cause));
                    }
                    unusable = Some(cause);
                }
            }
        }
        match read_ahead {
            Some(line) => (intake.line, row, next) = (line, next, row),
            None => more = lines.next(&mut row, intake)?,
        }
    }
    Ok(())
}

fn begin(columns: &Columns, intake: &mut Intake) -> Cells {
    columns.describe(intake);
    Cells::new(columns.delimiter)
}

/// The header that a row is, if it is one. Files that were joined end to end each bring their own.
fn new_header(
    row: &[u8],
    cells: &Cells,
    columns: &Columns,
    intake: &mut Intake,
) -> Option<Result<Columns, NoHeader>> {
    let is_numeric = |field: Field| {
        let cell = columns.layout.index(field).map_or(&[][..], |column| cells.get(column));
        matches!(cell, [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..])
    };
    if is_numeric(Field::First) || is_numeric(Field::Time) {
        return None;
    }
    let text = intake.text(row);
    match Columns::find(&text, intake) {
        // `--csv-header` may be there to stand in for this very line.
        Err(missing) if missing.recognised < 2 || intake.options.csv_header.is_some() => None,
        Ok(_) if intake.options.csv_header.is_some() && !has_same_names(&text, &columns.header) => None,
        found => Some(found),
    }
}

fn has_same_names(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|header| {
        let names = header.split(|c: char| !c.is_alphanumeric()).filter(|name| !name.is_empty());
        names.map(str::to_lowercase).collect::<std::collections::BTreeSet<_>>()
    });
    one == other
}

fn take_row(cells: &Cells, columns: &Columns, intake: &mut Intake) -> Result<(), FeedError> {
    let fault = check_row(cells, columns).err();
    let reason = fault.as_ref().map(|fault| fault.reason);
    if reason == Some(Reason::NotAVessel) {
        return intake.take(Err(Reason::NotAVessel.into()));
    }
    let container = Container::Table { delimiter: columns.delimiter };
    let mut values = Values::read(&columns.layout, container, fault, |column| intake.text(cells.get(column)));
    // In a row with too few or too many cells, the limit may be in any of them.
    if reason == Some(Reason::Malformed) {
        values.rest.max_speed = columns.layout.max_speed.map(|_| f64::NAN);
    }
    intake.take(Ok(values.record()))
}

fn check_row(cells: &Cells, columns: &Columns) -> Result<(), Dropped> {
    let cell = |column: Option<usize>| column.map_or(&[][..], |column| cells.get(column));
    // A delimiter in a later cell does no harm, but an unquoted decimal comma would shift the position.
    let is_shifted = (columns.count..cells.len()).any(|column| !cells.get(column).is_empty())
        && ![Field::First, Field::Second]
            .iter()
            .all(|&field| cell(columns.layout.index(field)).contains(&b'.'));
    if cells.len() < columns.needed || is_shifted {
        Err(Reason::Malformed.because(format!(
            "{} cells, where the header has {}",
            cells.len(),
            columns.count
        )))
    } else {
        Columns::check_flags(cell(columns.station_type), cell(columns.valid))
    }
}
