//! A record's outcome that is held back until its id is settled.

use smol_str::SmolStr;

use crate::engine::InputFix;
use crate::feed::dropped::Dropped;
use crate::feed::fields::record::{self, IdKind};
use crate::feed::intake::receiver::{IdClue, Place, Sink};

#[derive(Debug)]
pub struct Held {
    pub id: SmolStr,
    pub id_kind: IdKind,
    pub other_id: SmolStr,
    /// A fix in it has no id.
    pub outcome: Result<InputFix<'static>, Dropped>,
    line: u64,
}

impl Held {
    pub fn new(line: u64, outcome: Result<InputFix, Dropped>, clue: IdClue) -> Self {
        let id = match &outcome {
            Ok(fix) => fix.id.into(),
            Err(dropped) => dropped.limit.as_ref().map(|limit| limit.id.clone()).unwrap_or_default(),
        };
        let outcome = outcome.map(|fix| InputFix { id: "", ..fix });
        Self { id, id_kind: clue.kind, other_id: clue.other.into(), outcome, line }
    }

    /// Hands it on under the id that it has now.
    pub fn release(self, file: &str, sink: Sink) {
        let id = record::checked_id(&self.id);
        let outcome = match self.outcome {
            Ok(fix) => id.map(|id| InputFix { id, ..fix }),
            Err(mut dropped) => {
                dropped.limit = dropped.limit.filter(|_| id.is_ok());
                dropped.limit.iter_mut().for_each(|limit| limit.id = self.id.clone());
                Err(dropped)
            }
        };
        sink(Place { file, line: self.line }, outcome);
    }
}
