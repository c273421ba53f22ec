//! The fixes in the input that were refused, so that a restore refuses them too. Whether a fix was
//! late depends on when it was read, which a replay cannot tell.

use std::collections::VecDeque;

use super::format;
use super::outbox::Outbox;
use crate::proto::state::{self, refused::Run};

/// A record's offset, and a fix's position within the record.
pub type FixPosition = (i64, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefusalKind {
    /// It has never been matched.
    Dropped,
    /// It had been matched, before event time went back.
    Discarded,
}

const RUNS_IN_A_RECORD: usize = 10_000;

#[derive(Debug, Default)]
pub struct Refused {
    /// Not yet stored.
    runs: Vec<Run>,
    /// Whether no fix has been taken since the last of those.
    unbroken: bool,
    /// The first and the last position of each stored record, in order.
    stored: VecDeque<[FixPosition; 2]>,
}

fn key((offset, index): FixPosition) -> Vec<u8> {
    [&[format::REFUSED][..], &offset.to_be_bytes(), &index.to_be_bytes()].concat()
}

fn extent(runs: &[Run]) -> Option<[FixPosition; 2]> {
    let (first, last) = (runs.first()?, runs.last()?);
    Some([(first.first_offset, first.first_index), (last.last_offset, last.last_index)])
}

impl Refused {
    pub fn taken(&mut self) {
        self.unbroken = false;
    }

    pub fn refuse(&mut self, (offset, index): FixPosition, refusal: RefusalKind) {
        let discarded = refusal == RefusalKind::Discarded;
        match self.runs.last_mut().filter(|run| self.unbroken && run.discarded == discarded) {
            Some(run) => (run.last_offset, run.last_index) = (offset, index),
            None => self.runs.push(Run {
                first_offset: offset,
                first_index: index,
                last_offset: offset,
                last_index: index,
                discarded,
            }),
        }
        self.unbroken = true;
    }

    /// Stores the new runs, and deletes those that lie before `start`, where no restore reads.
    pub fn store(&mut self, start: i64, outbox: &mut Outbox) {
        while let Some([first, _]) = self.stored.pop_front_if(|[_, (last, _)]| *last < start) {
            outbox.state(key(first), None);
        }
        for runs in std::mem::take(&mut self.runs).chunks(RUNS_IN_A_RECORD) {
            if let Some(extent) = extent(runs).filter(|[_, (last, _)]| *last >= start) {
                outbox.state(key(extent[0]), Some(format::encode(&state::Refused { runs: runs.to_vec() })));
                self.stored.push_back(extent);
            }
        }
    }
}

/// What was stored, for a replay.
#[derive(Debug, Default)]
pub struct Replay(Vec<state::Refused>);

impl Replay {
    /// Records must come in order of their keys.
    pub fn push(&mut self, record: state::Refused) {
        self.0.push(record);
    }

    pub fn refusal(&self, position: FixPosition) -> Option<RefusalKind> {
        let record =
            self.0.partition_point(|record| extent(&record.runs).is_none_or(|[_, last]| last < position));
        let runs = &self.0.get(record)?.runs;
        let run = runs.get(runs.partition_point(|run| (run.last_offset, run.last_index) < position))?;
        let refusal = if run.discarded { RefusalKind::Discarded } else { RefusalKind::Dropped };
        ((run.first_offset, run.first_index) <= position).then_some(refusal)
    }

    /// Deletes it all, for a shard that starts afresh or judges its fixes anew.
    pub fn forget(&mut self, outbox: &mut Outbox) {
        self.0
            .drain(..)
            .filter_map(|record| extent(&record.runs))
            .for_each(|[first, _]| outbox.state(key(first), None));
    }

    pub fn finish(self) -> Refused {
        Refused {
            stored: self.0.iter().filter_map(|record| extent(&record.runs)).collect(),
            ..Refused::default()
        }
    }
}
