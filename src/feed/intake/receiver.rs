//! Who takes the outcomes of reading, and learns how they came about.

use std::io;

use crate::engine::InputFix;
use crate::feed::dropped::Dropped;
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::IdKind;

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
pub type Sink<'a> = &'a mut dyn FnMut(Place<'_>, Result<InputFix<'_>, Dropped>);

/// How far a record's id can be trusted, and what else in the record could be its id.
#[derive(Clone, Copy, Debug, Default)]
pub struct IdClue<'a> {
    pub kind: IdKind,
    pub other: &'a str,
    /// What people call the object, or nothing.
    pub name: &'a str,
}

pub trait Receiver {
    /// Whether it reads whole files, and so can hold records back until later ones explain them.
    fn is_batch(&self) -> bool {
        false
    }

    /// Whether it has a use for origins.
    fn wants_origins(&self) -> bool;

    /// Tells where the fields of the next records come from.
    fn describe(&mut self, origin: &Origin);

    fn take(&mut self, place: Place, outcome: Result<InputFix, Dropped>, clue: IdClue);

    /// Tells of something that may have been misread.
    fn warn(&mut self, warning: String);

    /// Tells that a file has ended, or for a batch, one of several tables that were joined in it.
    fn end_table(&mut self, file: &str) -> Result<(), FeedError>;
}
