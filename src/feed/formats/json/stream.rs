//! Cuts JSON into records as it arrives: objects one after another, in an array, or as the
//! `features` of a collection. Only one record is held at a time, and a broken one ends at its line.

use serde_json::Value;

use super::record::{self, Standing};
use crate::feed::dropped::Reason;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::intake::text::Lines;

/// As many levels as [`Splitter::arrays`] has bits.
const MAX_DEPTH: u32 = 64;
/// Bytes. What a collection says before its features is looked at again for each of them.
const LARGEST_PREAMBLE: usize = 16 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Between,
    Structure,
    Quoted,
    Escaped,
    /// In something that is not a record, up to the end of the line.
    Skipping,
    /// The same within an array, where a record may follow on the line.
    SkippingElement,
}

#[derive(Debug, Default)]
struct Splitter {
    state: State,
    line: u64,
    previous: u8,
    /// The arrays that are open around the records.
    outer: u32,
    /// The line on which the last of those was opened.
    opened_on: u64,
    /// The members that came before the `features` that are being read.
    collection: Option<Value>,
    /// Whether records have come one to a line.
    by_line: bool,
    record: Vec<u8>,
    /// The record's length, which goes on counting once it is too large to keep.
    length: usize,
    depth: u32,
    /// A bit for each open level, innermost lowest: whether it is an array.
    arrays: u64,
    /// This is not a record, but what follows a collection's features.
    is_remainder: bool,
}

pub fn read(mut lines: Lines, intake: &mut Intake) -> Result<(), FeedError> {
    lines.peek()?;
    let mut splitter = Splitter { line: lines.number, ..Splitter::default() };
    loop {
        let available = lines.input.fill_buf()?;
        if available.is_empty() {
            splitter.finish(intake);
            return Ok(());
        }
        available.iter().try_for_each(|&byte| splitter.push(byte, intake))?;
        intake.check_skipped(splitter.length)?;
        let count = available.len();
        lines.input.consume(count);
    }
}

fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl Splitter {
    fn push(&mut self, byte: u8, intake: &mut Intake) -> Result<(), FeedError> {
        self.length += 1;
        match self.state {
            State::Between => self.between(byte, intake),
            State::Quoted | State::Escaped if ends_line(byte) => {
                self.abandon(intake, "a string is not closed")
            }
            State::Quoted | State::Escaped => {
                self.keep(byte, intake);
                self.state = match (self.state, byte) {
                    (State::Quoted, b'"') => State::Structure,
                    (State::Quoted, b'\\') => State::Escaped,
                    _ => State::Quoted,
                };
            }
            State::Structure => self.structure(byte, intake)?,
            State::Skipping | State::SkippingElement if ends_line(byte) => {
                // A bracket at the start of a line of something else opened no array of records.
                self.outer *= u32::from(self.opened_on != self.line);
                self.state = State::Between;
            }
            State::SkippingElement if byte == b'{' || byte == b']' => {
                self.state = State::Between;
                self.between(byte, intake);
            }
            State::Skipping | State::SkippingElement => {}
        }
        self.line += u64::from(byte == b'\r' || byte == b'\n' && self.previous != b'\r');
        self.previous = byte;
        Ok(())
    }

    fn between(&mut self, byte: u8, intake: &mut Intake) {
        (intake.line, self.length) = (self.line, 1);
        match byte {
            b'{' => self.begin(false),
            b'[' if self.outer < MAX_DEPTH => (self.outer, self.opened_on) = (self.outer + 1, self.line),
            b'[' => {
                self.outer = 0;
                self.refuse_depth(intake);
            }
            b']' if self.outer > 0 => {
                self.outer -= 1;
                if self.collection.take().is_some() {
                    self.begin(true);
                }
            }
            // With JSON sequences' separator, and the bytes of a byte-order mark in joined files.
            b' ' | b'\t' | b'\r' | b'\n' | b',' | 0x1e | 0xef | 0xbb | 0xbf => {}
            _ => {
                intake.reject(Reason::Malformed.because("not a JSON object"));
                self.state = if self.outer > 0 { State::SkippingElement } else { State::Skipping };
            }
        }
    }

    fn begin(&mut self, is_remainder: bool) {
        self.record.splice(.., [b'{']);
        (self.state, self.length, self.depth, self.arrays, self.is_remainder) =
            (State::Structure, 1, 1, 0, is_remainder);
    }

    fn keep(&mut self, byte: u8, intake: &Intake) {
        if self.length <= intake.options.max_record_size {
            self.record.push(byte);
        }
    }

    fn structure(&mut self, byte: u8, intake: &mut Intake) -> Result<(), FeedError> {
        match byte {
            b'"' => self.state = State::Quoted,
            b'{' if ends_line(self.previous) && !self.expects_object(intake) => {
                self.abandon(intake, "an object is not closed");
                self.salvage(intake)?;
                self.between(byte, intake);
                return Ok(());
            }
            b'[' if self.depth == 1 && self.outer == 0 && self.follows_features_key() => {
                self.record.extend(b"null}");
                let members = Some(&self.record).filter(|record| record.len() <= LARGEST_PREAMBLE);
                self.collection =
                    Some(members.and_then(|text| serde_json::from_slice(text).ok()).unwrap_or_default());
                (self.state, self.outer) = (State::Between, 1);
                return Ok(());
            }
            b'{' | b'[' if self.depth == MAX_DEPTH => self.refuse_depth(intake),
            b'{' | b'[' => {
                (self.depth, self.arrays) = (self.depth + 1, self.arrays << 1 | u64::from(byte == b'['))
            }
            b'}' | b']' => (self.depth, self.arrays) = (self.depth - 1, self.arrays >> 1),
            _ => {}
        }
        self.keep(byte, intake);
        if self.depth > 0 {
            return Ok(());
        }
        self.state = State::Between;
        self.by_line = self.outer == 0 && intake.line == self.line && !self.is_remainder;
        if self.length > intake.options.max_record_size {
            intake.reject(intake.too_large());
        } else if !self.is_remainder {
            let outside_collections = if self.outer == 0 { Standing::Alone } else { Standing::InArray };
            let standing = self.collection.as_ref().map_or(outside_collections, Standing::InCollection);
            record::decode(&self.record, standing, intake)?;
        }
        Ok(())
    }

    /// Whether an object at the start of a line belongs to the open record, or begins the next.
    fn expects_object(&self, intake: &Intake) -> bool {
        !self.by_line
            && match self.record.trim_ascii_end().last() {
                Some(b'[' | b',') => self.arrays & 1 == 1,
                Some(b':') => self.line > intake.line + 1,
                _ => false,
            }
    }

    /// An object that has a position before its `features` is no collection.
    fn follows_features_key(&self) -> bool {
        let before = self.record.trim_ascii_end().strip_suffix(b":").map(<[u8]>::trim_ascii_end);
        before.is_some_and(|before| {
            before.ends_with(b"\"features\"") && memchr::memmem::find(before, b"\"lat").is_none()
        })
    }

    fn refuse_depth(&mut self, intake: &mut Intake) {
        intake.reject(Reason::TooDeep.because(format!("nested more than {MAX_DEPTH} deep")));
        self.state = State::Skipping;
    }

    fn abandon(&mut self, intake: &mut Intake, cause: &'static str) {
        let is_oversized = self.length > intake.options.max_record_size;
        intake.reject(if is_oversized { intake.too_large() } else { Reason::Malformed.because(cause) });
        self.state = State::Between;
    }

    /// A line that was cut short within an array has taken the whole record after it for an element.
    fn salvage(&self, intake: &mut Intake) -> Result<(), FeedError> {
        let lines = self.record.split(|&byte| ends_line(byte)).filter(|line| !line.is_empty()).skip(1);
        lines.filter(|line| matches!(line, [b'{', .., b'}'])).try_for_each(|line| {
            intake.line += 1;
            record::decode(line, Standing::Alone, intake)
        })
    }

    fn finish(&mut self, intake: &mut Intake) {
        let is_inside = matches!(self.state, State::Structure | State::Quoted | State::Escaped);
        if is_inside || self.outer > 0 && !self.by_line {
            self.abandon(intake, "the JSON is cut short");
        }
    }
}
