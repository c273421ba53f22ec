//! Where every format hands in its records: ids and times from outside the record are filled in,
//! the order of day and month is worked out, and the fix is checked.

use std::borrow::Cow;
use std::io;

use smol_str::SmolStr;

use super::dropped::{Dropped, Reason, quoted};
use super::message::Message;
use super::names::Field;
use super::options::{Options, Source};
use super::record::{Record, When};
use super::timestamp::{self, DateOrder, TimeError, TimeStyle};
use crate::engine::Fix;

/// How many rows may wait for a date that shows whether the day or the month comes first.
const MOST_WAITING: usize = 4_000_000;

/// Why a whole input cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum FeedError {
    /// It is in no format that is known, or lacks a column.
    #[error("{0}")]
    Unrecognised(String),
    /// It is ambiguous, or beyond a limit.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Io(#[from] io::Error),
}

#[derive(Clone, Copy, Debug)]
pub struct Place<'a> {
    pub file: &'a str,
    /// From one. In a binary format, the record's number.
    pub line: u64,
}

/// Takes each record's outcome.
pub type Sink<'a> = &'a mut dyn FnMut(Place<'_>, Result<Fix<'_>, Dropped>);

/// A record whose date could be read in two ways.
struct Waiting {
    line: u64,
    id: SmolStr,
    time: SmolStr,
    rest: Record<'static>,
}

pub struct Intake<'a> {
    pub options: &'a Options,
    pub line: u64,
    /// The order that this dialect's dates have, unless they show otherwise.
    pub usual_order: Option<DateOrder>,
    /// Whether some text was not UTF-8, and its code page had to be guessed.
    pub guessed_encoding: bool,
    file: &'a str,
    message: &'a Message<'a>,
    sink: Sink<'a>,
    times: TimeStyle,
    waiting: Vec<Waiting>,
}

impl<'a> Intake<'a> {
    pub fn new(options: &'a Options, file: &'a str, message: &'a Message<'a>, sink: Sink<'a>) -> Self {
        let (times, waiting) = (options.times.clone(), Vec::new());
        Self {
            options,
            line: 1,
            usual_order: None,
            guessed_encoding: false,
            file,
            message,
            sink,
            times,
            waiting,
        }
    }

    /// The file's name without its folder and extensions.
    pub fn file_stem(&self) -> &'a str {
        let name = self.file.rsplit(['/', '\\']).next().unwrap_or_default();
        let name = name.trim_end_matches(".gz").trim_end_matches(".zst");
        name.rsplit_once('.').map_or(name, |(stem, _)| stem)
    }

    pub fn has_key(&self) -> bool {
        self.message.key.is_some()
    }

    /// Bytes as text: UTF-8, or else the code page that most other files are in.
    pub fn text<'b>(&mut self, bytes: &'b [u8]) -> Cow<'b, str> {
        str::from_utf8(bytes).map_or_else(
            |_| {
                self.guessed_encoding = true;
                encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0
            },
            Cow::Borrowed,
        )
    }

    pub fn reject(&mut self, dropped: impl Into<Dropped>) {
        (self.sink)(Place { file: self.file, line: self.line }, Err(dropped.into()));
    }

    /// Takes what a format made of a record.
    ///
    /// # Errors
    ///
    /// If the file's dates cannot be read without a guess.
    pub fn take(&mut self, record: Result<Record, Dropped>) -> Result<(), FeedError> {
        let mut record = match record {
            Ok(record) => record,
            Err(dropped) => {
                self.reject(dropped);
                return Ok(());
            }
        };
        record.id = match self.outside(Field::Id) {
            Some(id) => id,
            None if record.id.is_empty() => self.key(),
            None => record.id,
        };
        record.time = match self.options.sources[Field::Time as usize] {
            Some(Source::Timestamp) => self.message.timestamp.map_or(When::MISSING, When::Exactly),
            _ => self.outside(Field::Time).map_or(record.time, When::Text),
        };
        if let When::Text(text) = record.time
            && record.fault.is_none()
            && let Some(order) = timestamp::evident_order(text).filter(|_| self.options.times.order.is_none())
        {
            self.learn(order, text)?;
        }
        self.read_time(record)
    }

    fn outside(&self, field: Field) -> Option<&'a str> {
        match self.options.sources[field as usize].as_ref()? {
            Source::Named(_) | Source::Timestamp => None,
            Source::Key => Some(self.key()),
            Source::FileName => Some(self.file_stem()),
            Source::Header(name) => {
                Some(self.message.header(name).and_then(|value| str::from_utf8(value).ok()).unwrap_or(""))
            }
        }
    }

    /// The Kafka key. Digitraffic's MQTT topic, which bridges use as the key, stands for its MMSI.
    fn key(&self) -> &'a str {
        let key = self.message.key.and_then(|key| str::from_utf8(key).ok()).unwrap_or_default();
        key.strip_prefix("vessels-v2/").and_then(|rest| rest.split('/').next()).unwrap_or(key)
    }

    fn learn(&mut self, order: DateOrder, text: &str) -> Result<(), FeedError> {
        match self.times.order {
            Some(known) if known != order && !self.options.live => Err(FeedError::Refused(format!(
                "line {}: {} has the day and the month the other way round from earlier rows: choose with --date-order",
                self.line,
                quoted(text)
            ))),
            Some(_) => Ok(()),
            None => {
                self.times.order = Some(order);
                let line = self.line;
                for Waiting { line, id, time, rest } in std::mem::take(&mut self.waiting) {
                    self.line = line;
                    self.read_time(Record { id: &id, time: When::Text(&time), ..rest })?;
                }
                self.line = line;
                Ok(())
            }
        }
    }

    fn read_time(&mut self, record: Record) -> Result<(), FeedError> {
        let time = match record.time {
            When::Exactly(time) => Ok(time),
            When::Number(number) => {
                timestamp::from_number(number).map_err(|error| error.about(&number.to_string()))
            }
            When::Text(text) => match timestamp::parse(text, &self.times) {
                Err(TimeError::DayOrMonth) if self.usual_order.is_some() => {
                    self.times.order = self.usual_order;
                    return self.read_time(record);
                }
                Err(TimeError::DayOrMonth) if !self.options.live => {
                    let Record { id, position, accuracy, max_speed, fault, .. } = record;
                    let rest = Record { id: "", time: When::MISSING, position, accuracy, max_speed, fault };
                    self.waiting.push(Waiting { line: self.line, id: id.into(), time: text.into(), rest });
                    return if self.waiting.len() < MOST_WAITING { Ok(()) } else { self.finish() };
                }
                time => time.map_err(|error| error.about(text)),
            },
        };
        (self.sink)(Place { file: self.file, line: self.line }, record.check(time, self.options.surface));
        Ok(())
    }

    /// Checks that no record is still waiting, other than those that are dropped whatever their date.
    pub fn finish(&mut self) -> Result<(), FeedError> {
        for Waiting { line, time, rest, .. } in std::mem::take(&mut self.waiting) {
            let Some(fault) = rest.fault else {
                let cause = TimeError::DayOrMonth.about(&time).cause;
                return Err(FeedError::Refused(format!("line {line}: {cause}")));
            };
            (self.sink)(Place { file: self.file, line }, Err(fault));
        }
        Ok(())
    }

    pub fn too_large(&self) -> Dropped {
        Reason::TooLarge
            .because(format!("larger than --max-record-size, {} bytes", self.options.max_record_size))
    }

    /// An oversized record is skipped, but only so far, since it may have no end.
    pub fn check_skipped(&self, length: usize) -> Result<(), FeedError> {
        if length / 16 <= self.options.max_record_size.max(1 << 20) {
            return Ok(());
        }
        Err(FeedError::Refused(format!(
            "line {}: a record has no end in sight, and is far {}",
            self.line,
            self.too_large().cause
        )))
    }
}
