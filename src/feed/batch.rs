//! Reads whole files as one feed. Unlike a live reader, it can hold rows back until their id is settled.

use std::fs::File;
use std::io::{Read, Seek};

use smol_str::SmolStr;

use super::dropped::Dropped;
use super::fields::names::Field;
use super::fields::options::{Format, Options};
use super::fields::origin::{Origin, Origins};
use super::fields::record::IdKind;
use super::formats::parquet::is_parquet;
use super::identity::held::Held;
use super::identity::id_choice::{Choice, choose};
use super::identity::recurrence::{self, Recurrence};
use super::identity::tracks::Tracks;
use super::intake::receiver::{FeedError, IdClue, Place, Receiver, Sink};
use super::stream::Stream;
use crate::engine::InputFix;

/// How many of a table's rows are looked at to choose its id.
const SAMPLE: usize = 100_000;

pub struct Batch<'a> {
    options: &'a Options,
    /// How many fixes have been read, with those that are still held back.
    pub usable: u64,
    pub warnings: Vec<String>,
    origin: Origin,
    is_origin_new: bool,
    origins: Origins,
    table: Table,
    tracks: Tracks,
    /// Of all the files' ids, for as long as they could all stand for rows.
    recurrence: Option<Recurrence>,
}

/// What is known of the ids in the table that is being read.
#[derive(Default)]
struct Table {
    /// Of the rows whose id is in doubt.
    origin: Origin,
    recurrence: Recurrence,
    sample: Vec<Held>,
    /// The id, the other id and the name of each row in the sample that has a name.
    names: Vec<[SmolStr; 3]>,
    choice: Option<Choice>,
}

/// How the files were read.
pub struct Report {
    /// What was taken for each field, in words.
    pub sources: String,
    pub warnings: Vec<String>,
    /// Present if no id came again, so that there can be no track. It says what to do.
    pub no_tracks: Option<String>,
}

impl<'a> Batch<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            usable: 0,
            warnings: Vec::new(),
            origin: Origin::default(),
            is_origin_new: false,
            origins: Origins::default(),
            table: Table::default(),
            tracks: Tracks::default(),
            recurrence: Some(Recurrence::default()),
        }
    }

    pub fn read(&mut self, input: impl Read, name: &str, sink: Sink) -> Result<(), FeedError> {
        Stream::new(self.options, &mut Reading { batch: self, sink }).read(input, name)?;
        self.tracks.end_input(sink);
        Ok(())
    }

    pub fn read_archive(&mut self, input: impl Read + Seek, name: &str, sink: Sink) -> Result<(), FeedError> {
        Stream::new(self.options, &mut Reading { batch: self, sink }).read_archive(input, name)?;
        self.tracks.end_input(sink);
        Ok(())
    }

    pub fn read_parquet(&mut self, file: File, name: &str, sink: Sink) -> Result<(), FeedError> {
        Stream::new(self.options, &mut Reading { batch: self, sink }).read_parquet(file, name)?;
        self.tracks.end_input(sink);
        Ok(())
    }

    /// Whether a file with this `start` is to be read as Parquet.
    pub fn is_parquet(&self, start: &[u8]) -> bool {
        is_parquet(start) && self.options.format.is_none_or(|format| format == Format::Parquet)
    }

    /// Hands on what was held back until the last file.
    pub fn finish(mut self, sink: Sink) -> Report {
        self.warnings.extend(self.tracks.release(sink));
        let no_tracks = self
            .recurrence
            .filter(Recurrence::never_recurs)
            .map(|_| recurrence::advice(&self.origins.list(Field::Id)));
        Report { sources: self.origins.describe(self.options.surface), warnings: self.warnings, no_tracks }
    }

    /// Gives a name to whichever of a row's two ids is chosen.
    fn note_name(&mut self, id: &str, IdClue { kind, other, name }: IdClue) {
        let Some(names) = self.options.names.as_ref().filter(|_| !name.is_empty()) else { return };
        match self.table.choice {
            None if kind.is_doubted() => self.table.names.push([id, other, name].map(SmolStr::from)),
            Some(Choice::Other(_)) if kind.is_doubted() => names.note(other, name),
            _ => names.note(id, name),
        }
    }

    fn note(&mut self, fix: &InputFix, clue: IdClue) {
        self.note_name(fix.id, clue);
        self.usable += 1;
        let is_doubted = clue.kind.is_doubted();
        if std::mem::take(&mut self.is_origin_new) {
            for field in Field::ALL.into_iter().filter(|&field| field != Field::Id || !is_doubted) {
                self.origins.add(field, &self.origin.fields[field as usize]);
            }
            if is_doubted && self.table.origin.other_id.is_empty() {
                self.table.origin = self.origin.clone();
            }
        }
        if is_doubted && !self.table.recurrence.recurs() {
            self.table.recurrence.note(fix.id, clue.other, fix.time);
        }
        if let Some(recurrence) = &mut self.recurrence {
            recurrence.note(fix.id, "", fix.time);
            if !is_doubted || recurrence.recurs() {
                self.recurrence = None;
            }
        }
    }
}

struct Reading<'a, 'b, 'c> {
    batch: &'a mut Batch<'b>,
    sink: Sink<'c>,
}

impl Reading<'_, '_, '_> {
    fn settle(&mut self, file: &str) {
        let table = &mut self.batch.table;
        table.choice =
            Some(choose(&table.sample, &table.recurrence, &table.origin, self.batch.options.surface));
        std::mem::take(&mut table.sample).into_iter().for_each(|held| self.release(held, file));
        for [id, other, name] in std::mem::take(&mut self.batch.table.names) {
            self.batch.note_name(&id, IdClue { kind: IdKind::Generic, other: &other, name: &name });
        }
    }

    fn release(&mut self, mut held: Held, file: &str) {
        if matches!(self.batch.table.choice, Some(Choice::Other(_))) && held.id_kind.is_doubted() {
            held.id = held.other_id.clone();
        }
        held.release(file, self.sink);
    }
}

impl Receiver for Reading<'_, '_, '_> {
    fn is_batch(&self) -> bool {
        true
    }

    fn wants_origins(&self) -> bool {
        true
    }

    fn describe(&mut self, origin: &Origin) {
        (self.batch.origin, self.batch.is_origin_new) = (origin.clone(), true);
    }

    fn take(&mut self, place: Place, outcome: Result<InputFix, Dropped>, clue: IdClue) {
        if let Ok(fix) = &outcome {
            self.batch.note(fix, clue);
        }
        let table = &mut self.batch.table;
        match (clue.kind, &table.choice) {
            (IdKind::Track(number), _) => {
                self.batch.tracks.hold(place.file, number, Held::new(place.line, outcome, clue))
            }
            (_, Some(Choice::Keep | Choice::Refuse(_))) => (self.sink)(place, outcome),
            (IdKind::Certain, _) if table.sample.is_empty() => (self.sink)(place, outcome),
            (_, Some(Choice::Other(_))) => self.release(Held::new(place.line, outcome, clue), place.file),
            (kind, None) => {
                table.sample.push(Held::new(place.line, outcome, clue));
                // That a name comes again does not show that it is one object's.
                if table.sample.len() == SAMPLE || kind == IdKind::Generic && table.recurrence.recurs() {
                    self.settle(place.file);
                }
            }
        }
    }

    fn warn(&mut self, warning: String) {
        self.batch.warnings.push(warning);
    }

    fn end_table(&mut self, file: &str) -> Result<(), FeedError> {
        if self.batch.table.choice.is_none() {
            self.settle(file);
        }
        let batch = &mut *self.batch;
        let Table { origin, recurrence, choice, .. } = std::mem::take(&mut batch.table);
        match choice {
            Some(Choice::Refuse(cause)) => return Err(FeedError::Refused(cause)),
            Some(Choice::Other(cause)) => {
                batch.origins.add(Field::Id, &origin.other_id);
                batch.recurrence = None;
                let warning = format!("{cause}; --id-field chooses another column");
                if !batch.warnings.contains(&warning) {
                    batch.warnings.push(warning);
                }
            }
            _ if recurrence.counts_a_track() => {
                return Err(FeedError::Refused(recurrence::advice(origin.id())));
            }
            _ => batch.origins.add(Field::Id, origin.id()),
        }
        Ok(())
    }
}
