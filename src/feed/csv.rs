//! The rows of CSV and TSV.
//!
//! Rows are found by line and then split, so that a stray quote costs at most its own row.

use csv_core::ReadRecordResult;

use super::columns::Columns;
use super::dropped::{Dropped, Reason};
use super::intake::{FeedError, Intake};
use super::names::Field;
use super::record::{self, Record, When};
use super::text::Lines;
use super::timestamp::DateOrder;

/// A quoted cell may run over this many lines.
const MOST_LINES: usize = 32;

/// One row, split.
pub struct Cells {
    delimiter: u8,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// The bytes between one cell's end and the next one's start.
    spacing: usize,
}

impl Cells {
    pub fn new(delimiter: u8) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { delimiter, parser, bytes: Vec::new(), ends: Vec::new(), spacing: 0 }
    }

    /// Tells whether every quote was closed. If not, the row is split as if it had none.
    pub fn split(&mut self, row: &[u8]) -> bool {
        let has_quotes = memchr::memchr(b'"', row).is_some();
        if has_quotes && self.split_quoted(row) {
            return true;
        }
        self.bytes.clear();
        self.bytes.extend_from_slice(row);
        self.ends.clear();
        self.ends.extend(memchr::memchr_iter(self.delimiter, row).chain([row.len()]));
        self.spacing = 1;
        !has_quotes
    }

    fn split_quoted(&mut self, row: &[u8]) -> bool {
        self.bytes.resize(row.len() + 2, 0);
        self.ends.resize(memchr::memchr_iter(self.delimiter, row).count() + 2, 0);
        self.parser.reset();
        let (mut written, mut ended, mut result) = (0, 0, ReadRecordResult::InputEmpty);
        // The parser would take a quote after `, ` literally, so it gets each piece without its spaces.
        let (mut inside, delimiter) = (false, self.delimiter);
        let pieces = row.split_inclusive(|&byte| byte == delimiter).map(|piece| {
            let spaces = if inside { 0 } else { piece.iter().take_while(|&&byte| byte == b' ').count() };
            inside ^= memchr::memchr_iter(b'"', piece).count() % 2 == 1;
            &piece[spaces..]
        });
        for piece in pieces.chain([&b"\n"[..]]).filter(|piece| !piece.is_empty()) {
            let (outcome, _, bytes, ends) =
                self.parser.read_record(piece, &mut self.bytes[written..], &mut self.ends[ended..]);
            (result, written, ended) = (outcome, written + bytes, ended + ends);
            if result != ReadRecordResult::InputEmpty {
                break;
            }
        }
        self.ends.truncate(ended);
        self.spacing = 0;
        result == ReadRecordResult::Record
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Trimmed, and empty beyond the row's end.
    pub fn get(&self, column: usize) -> &[u8] {
        let Some(&end) = self.ends.get(column) else { return &[] };
        self.bytes[column.checked_sub(1).map_or(0, |before| self.ends[before] + self.spacing)..end]
            .trim_ascii()
    }
}

pub fn read(mut lines: Lines, columns: &Columns, intake: &mut Intake) -> Result<(), FeedError> {
    if columns.station_type.is_some() {
        intake.usual_order = Some(DateOrder::DayFirst);
    }
    let (mut cells, mut row, mut next) = (Cells::new(columns.delimiter), Vec::new(), Vec::new());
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
        let is_blank = (0..cells.len()).all(|column| cells.get(column).is_empty());
        // Files that were joined end to end repeat their header.
        if !is_blank && row.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&row) != columns.header.as_bytes() {
            take_row(&cells, columns, intake)?;
        }
        match read_ahead {
            Some(line) => (intake.line, row, next) = (line, next, row),
            None => more = lines.next(&mut row, intake)?,
        }
    }
    Ok(())
}

fn take_row(cells: &Cells, columns: &Columns, intake: &mut Intake) -> Result<(), FeedError> {
    let mut text = |column: Option<usize>| intake.text(column.map_or(&[], |column| cells.get(column)));
    let [mut id, mut time, first, second, mut accuracy, max_speed] = columns.fields.map(&mut text);
    if columns.is_mmsi
        && let Some(digits) = undressed(&id)
    {
        id = digits.into();
    }
    if accuracy.is_empty() {
        accuracy = text(columns.other_accuracy);
    }
    if columns.date.is_some() && time.bytes().take(3).any(|byte| byte == b':') {
        time = format!("{} {time}", text(columns.date)).into();
    }
    let number = |field: Field, text: &str| record::number(field.name(intake.options.surface), text);
    let fault = check_row(cells, columns).err();
    let reason = fault.as_ref().map(|fault| fault.reason);
    if let (Some(fault), Some(Reason::NotAVessel | Reason::BadId)) = (&fault, reason) {
        return intake.take(Err(fault.clone()));
    }
    let mut record = Record { fault, ..Record::new(&id, When::Text(&time), [None; 2]) };
    record.position =
        [record.note(number(Field::First, &first)), record.note(number(Field::Second, &second))];
    record.accuracy = record.note(number(Field::Accuracy, &accuracy));
    record.max_speed = record.note(number(Field::MaxSpeed, &max_speed));
    // In a row with too few or too many cells, the limit may be in any of them.
    if reason == Some(Reason::Malformed) {
        record.max_speed = columns.fields[Field::MaxSpeed as usize].map(|_| f64::NAN);
    }
    intake.take(Ok(record))
}

/// A number that is written as `367000140.0` or `367,000,140`, in bare digits.
fn undressed(number: &str) -> Option<String> {
    let is_mark = |c: char| matches!(c, '.' | ',' | '\'') || c.is_whitespace();
    let whole =
        [".0", ",0", ".00", ",00"].iter().find_map(|zeros| number.strip_suffix(zeros)).unwrap_or(number);
    let is_grouped = whole.split(is_mark).skip(1).all(|group| group.len() == 3);
    let is_dressed =
        number.contains(is_mark) && is_grouped && whole.chars().all(|c| c.is_ascii_digit() || is_mark(c));
    is_dressed.then(|| whole.replace(is_mark, ""))
}

fn check_row(cells: &Cells, columns: &Columns) -> Result<(), Dropped> {
    let cell = |column: Option<usize>| column.map_or(&[][..], |column| cells.get(column));
    let [id, _, first, second, ..] = columns.fields;
    let is_short = columns.fields[..4].iter().flatten().any(|&column| column >= cells.len());
    // A delimiter in a later cell does no harm, but an unquoted decimal comma would shift the position.
    let is_shifted = (columns.count..cells.len()).any(|column| !cells.get(column).is_empty())
        && !(cell(first).contains(&b'.') && cell(second).contains(&b'.'));
    let station = cell(columns.station_type);
    if is_short || is_shifted {
        Err(Reason::Malformed.because(format!(
            "{} cells, where the header has {}",
            cells.len(),
            columns.count
        )))
    } else if !station.is_empty()
        && !station.get(..5).is_some_and(|start| start.eq_ignore_ascii_case(b"class"))
    {
        Err(Reason::NotAVessel.into())
    } else if ["false", "f", "no", "0"]
        .iter()
        .any(|no| cell(columns.valid).eq_ignore_ascii_case(no.as_bytes()))
    {
        Err(Reason::Flagged.into())
    } else if matches!(cell(id), [b'1'..=b'9', b'.' | b',', .., b'E', b'+', b'0'..=b'9', b'0'..=b'9']) {
        Err(Reason::BadId
            .because("a spreadsheet has rounded the id to a power of ten, so it may be another's too"))
    } else {
        Ok(())
    }
}
