//! Where every format hands in its records: ids and times from outside the record are filled in,
//! a record whose date is not yet clear is kept waiting, and the fix is checked.

use std::borrow::Cow;
use std::sync::Arc;

use smol_str::SmolStr;

use super::dates::Dates;
use super::framing::{self, Message};
use super::receiver::{FeedError, IdClue, Place, Receiver};
use crate::feed::dropped::{Dropped, Reason, quoted};
use crate::feed::fields::layout::{Layout, Layouts, Pins};
use crate::feed::fields::names::{Field, Name};
use crate::feed::fields::options::{Options, Source};
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::{IdKind, Record, When};
use crate::feed::values::ids::{is_normal, normal_id};
use crate::feed::values::timestamp::{self, TimeError, Zone};

/// How many rows may wait for a date that shows how theirs is to be read.
const MOST_WAITING: usize = 4_000_000;

/// A record whose date could be read in two ways.
struct Waiting {
    line: u64,
    /// The id, the other id, the name and the time.
    texts: [SmolStr; 4],
    zone: Zone,
    rest: Record<'static>,
}

pub struct Intake<'a> {
    pub options: &'a Options,
    pub line: u64,
    /// The number of the track that is being read, in formats that have them.
    pub track: u32,
    pub dates: Dates<'a>,
    /// Whether some text was not UTF-8, and its code page had to be guessed.
    pub guessed_encoding: bool,
    /// Whether the format writes a number that was never set as zero, as protobuf does.
    pub zero_is_unset: bool,
    /// See [`Receiver::is_batch`].
    pub is_batch: bool,
    file: &'a str,
    message: &'a Message<'a>,
    receiver: &'a mut dyn Receiver,
    layouts: &'a mut Layouts,
    /// Whether neither the id nor the time is to come from outside the record.
    is_self_contained: bool,
    wants_origins: bool,
    described: usize,
    waiting: Vec<Waiting>,
}

/// A file's name without its folder and extensions.
pub fn file_stem(file: &str) -> &str {
    let name = file.rsplit(['/', '\\']).next().unwrap_or_default();
    let name = name.trim_end_matches(".gz").trim_end_matches(".zst");
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

impl<'a> Intake<'a> {
    pub fn new(
        options: &'a Options,
        file: &'a str,
        message: &'a Message<'a>,
        layouts: &'a mut Layouts,
        receiver: &'a mut dyn Receiver,
    ) -> Self {
        Self {
            options,
            line: 1,
            track: 0,
            dates: Dates::new(options, receiver.is_batch()),
            guessed_encoding: false,
            zero_is_unset: false,
            is_batch: receiver.is_batch(),
            file,
            message,
            is_self_contained: !options.is_outside(Field::Id) && !options.is_outside(Field::Time),
            wants_origins: receiver.wants_origins(),
            receiver,
            layouts,
            described: 0,
            waiting: Vec::new(),
        }
    }

    pub fn file(&self) -> &'a str {
        self.file
    }

    pub fn file_stem(&self) -> &'a str {
        file_stem(self.file)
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

    pub fn layout(&mut self, names: &[Name], pins: Pins) -> Arc<Layout> {
        self.layouts.get(names, pins, self.options)
    }

    /// Tells where the format finds the fields of the next records.
    pub fn describe(&mut self, origin: &Origin) {
        self.described = 0;
        if !self.wants_origins {
            return;
        }
        let mut origin = origin.clone();
        for field in [Field::Id, Field::Time] {
            origin.fields[field as usize] = match &self.options.sources[field as usize] {
                None | Some(Source::Named(_)) => continue,
                Some(Source::Key) => "the key".into(),
                Some(Source::Header(name)) => format!("the header {}", quoted(name)).into(),
                Some(Source::Timestamp) => "the record's timestamp".into(),
                Some(Source::FileName) => "the file's name".into(),
            };
        }
        self.receiver.describe(&origin);
    }

    /// The same for a fast path. A format's `variant`, from one, changes whenever its origin does.
    pub fn describe_once(&mut self, variant: usize, origin: impl FnOnce() -> Origin) {
        if self.wants_origins && self.described != variant {
            self.describe(&origin());
            self.described = variant;
        }
    }

    pub fn reject(&mut self, dropped: impl Into<Dropped>) {
        self.receiver.take(
            Place { file: self.file, line: self.line },
            Err(dropped.into()),
            IdClue::default(),
        );
    }

    /// Takes what a format made of a record.
    ///
    /// # Errors
    ///
    /// If the file's dates cannot be read without a guess.
    pub fn take(&mut self, record: Result<Record, Dropped>) -> Result<(), FeedError> {
        let record = match record {
            Ok(record) => record,
            Err(dropped) => {
                self.reject(dropped);
                return Ok(());
            }
        };
        if self.is_self_contained && is_normal(record.id) && record.other_id.is_empty() {
            return self.read_time(record);
        }
        let (own_id, other_id) = (normal_id(record.id), normal_id(record.other_id));
        let outside_id = self.outside(Field::Id).or_else(|| own_id.is_empty().then(|| self.key()));
        let (id, id_kind) = match &outside_id {
            None => (own_id, record.id_kind),
            Some(id) if self.options.sources[Field::Id as usize] == Some(Source::FileName) => {
                (normal_id(id), IdKind::Track(0))
            }
            Some(id) => (normal_id(id), IdKind::Certain),
        };
        let outside_time = self.outside(Field::Time);
        let time = match self.options.sources[Field::Time as usize] {
            Some(Source::Timestamp) => self.message.timestamp.map_or(When::MISSING, When::Exactly),
            _ => outside_time.as_deref().map_or(record.time, When::Text),
        };
        self.read_time(Record { id: &id, id_kind, other_id: &other_id, time, ..record })
    }

    fn outside(&self, field: Field) -> Option<Cow<'a, str>> {
        match self.options.sources[field as usize].as_ref()? {
            Source::Named(_) | Source::Timestamp => None,
            Source::Key => Some(self.key()),
            Source::FileName => Some(self.file_stem().into()),
            Source::Header(name) => Some(
                self.message.header(name).and_then(|value| str::from_utf8(value).ok()).unwrap_or("").into(),
            ),
        }
    }

    fn key(&self) -> Cow<'a, str> {
        framing::key(self.message.key.unwrap_or_default())
    }

    fn read_time(&mut self, record: Record) -> Result<(), FeedError> {
        let time = match record.time {
            When::Exactly(time) => Ok(time),
            When::Local(time) => timestamp::from_local(time, record.zone, self.options.times.zone.as_ref()),
            When::Number(number) => {
                timestamp::from_number(number).map_err(|error| error.about(&number.to_string()))
            }
            When::Text(text) if let Some(time) = self.dates.read_standard(text, record.zone) => Ok(time),
            When::Text(text) => {
                let time = self.dates.read(text, record.zone, record.fault.is_none().then_some(self.line))?;
                if let Some(warning) = self.dates.warning.take() {
                    self.receiver.warn(warning);
                }
                if std::mem::take(&mut self.dates.has_news) {
                    self.retry()?;
                }
                let Some(time) = time else { return self.wait(record, text) };
                time
            }
        };
        let (place, clue) = (
            Place { file: self.file, line: self.line },
            IdClue { kind: record.id_kind, other: record.other_id, name: record.name },
        );
        let outcome = record.check(time, self.options.surface);
        // A batch takes the names itself, once it knows which value is the id.
        if let (Some(names), Ok(fix), false) = (&self.options.names, &outcome, self.is_batch) {
            names.note(fix.id, clue.name);
        }
        self.receiver.take(place, outcome, clue);
        Ok(())
    }

    fn wait(&mut self, record: Record, time: &str) -> Result<(), FeedError> {
        let Record { id, id_kind, other_id, name, zone, position, accuracy, max_speed, fault, .. } = record;
        let rest = Record { id_kind, accuracy, max_speed, fault, ..Record::new("", When::MISSING, position) };
        let texts = [id, other_id, name, time].map(SmolStr::from);
        self.waiting.push(Waiting { line: self.line, texts, zone: zone.clone(), rest });
        if self.waiting.len() < MOST_WAITING { Ok(()) } else { self.stop_waiting() }
    }

    fn retry(&mut self) -> Result<(), FeedError> {
        let line = self.line;
        for Waiting { line, texts: [id, other_id, name, time], zone, rest } in
            std::mem::take(&mut self.waiting)
        {
            self.line = line;
            self.read_time(Record {
                id: &id,
                other_id: &other_id,
                name: &name,
                time: When::Text(&time),
                zone: &zone,
                ..rest
            })?;
        }
        self.line = line;
        Ok(())
    }

    /// Checks that no record is left waiting, other than those that are dropped whatever their date.
    fn stop_waiting(&mut self) -> Result<(), FeedError> {
        self.dates.stop_waiting();
        self.retry()?;
        for Waiting { line, texts: [.., time], rest, .. } in std::mem::take(&mut self.waiting) {
            let Some(fault) = rest.fault else {
                let cause = TimeError::DayOrMonth.about(&time).cause;
                return Err(FeedError::Refused(format!("line {line}: {cause}")));
            };
            self.receiver.take(Place { file: self.file, line }, Err(fault), IdClue::default());
        }
        Ok(())
    }

    /// Tells that another header follows.
    pub fn end_table(&mut self) -> Result<(), FeedError> {
        if self.is_batch { self.receiver.end_table(self.file) } else { Ok(()) }
    }

    /// Tells that the input has ended.
    pub fn finish(&mut self) -> Result<(), FeedError> {
        self.stop_waiting()?;
        match self.dates.doubt().filter(|_| self.is_batch) {
            Some(doubt) if doubt.is_grave => return Err(FeedError::Refused(doubt.cause)),
            Some(doubt) => {
                self.receiver.warn(format!("{} {}; it was taken to be last", self.file, doubt.cause))
            }
            None => {}
        }
        self.receiver.end_table(self.file)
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
