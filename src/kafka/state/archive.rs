//! Fixes that are still needed when their records may soon be deleted, kept in the state topic.
//!
//! These are fixes dated far ahead, the last fixes before long silences, and everything that is kept
//! when the feed stands still for longer than Kafka keeps its input.

use std::collections::VecDeque;

use smol_str::SmolStr;

use super::format;
use super::outbox::Outbox;
use super::replay_window::{Ages, Leaving, ReplayWindow};
use crate::engine::time::{MIN_TIME, Time};
use crate::engine::{Engine, Model, StoredFix};
use crate::proto::state::Batch;

const FIXES_IN_A_RECORD: usize = 1000;
/// A large archive is spread over many transactions.
const RECORDS_IN_A_COMMIT: usize = 4;

#[derive(Debug, Default)]
pub struct Archive {
    /// Not yet stored.
    waiting: VecDeque<(SmolStr, StoredFix)>,
    /// Each stored record's number, in order, and the time of its newest fix.
    stored: Vec<(u64, Time)>,
}

fn key(number: u64) -> Vec<u8> {
    [&[format::FIXES][..], &number.to_be_bytes()].concat()
}

impl Archive {
    /// Notes a record that a restore has found. They must come in order of their keys.
    pub fn found(&mut self, key: &[u8], batch: &Batch) {
        let number = key.last_chunk().map_or(0, |number| u64::from_be_bytes(*number));
        self.stored.push((number, newest(batch)));
    }

    pub fn add(&mut self, fixes: impl IntoIterator<Item = (SmolStr, StoredFix)>) {
        self.waiting.extend(fixes);
    }

    /// Lets go of the ranges that are due, once their needed fixes are stored. Tells whether any was due.
    pub fn take_over(
        &mut self,
        windows: &mut [ReplayWindow],
        engine: &mut Engine,
        (ages, model): (Ages, &Model),
        outbox: &mut Outbox,
    ) -> bool {
        let mut leaving = Leaving::default();
        if self.waiting.is_empty() {
            windows.iter_mut().for_each(|window| window.leave(window.due(ages, model), &mut leaving));
            self.add(
                leaving.ahead.into_iter().filter(|(_, stored_fix)| stored_fix.time >= ages.oldest_needed),
            );
            self.add(leaving.span.into_iter().flat_map(|span| engine.needed_fixes(span)));
        }
        self.store(ages.oldest_needed, outbox);
        if self.waiting.is_empty() {
            windows.iter_mut().for_each(ReplayWindow::let_go);
        }
        leaving.span.is_some()
    }

    /// Stores some of the waiting fixes, and deletes the records that hold nothing needed any more.
    fn store(&mut self, oldest_needed: Time, outbox: &mut Outbox) {
        for _ in 0..RECORDS_IN_A_COMMIT.min(self.waiting.len().div_ceil(FIXES_IN_A_RECORD)) {
            let fixes = self.waiting.drain(..FIXES_IN_A_RECORD.min(self.waiting.len()));
            let fixes = fixes.map(|(id, stored_fix)| format::store_fix(&id, &stored_fix)).collect();
            let (batch, number) =
                (Batch { fixes, ..Batch::default() }, self.stored.last().map_or(0, |last| last.0 + 1));
            outbox.state(key(number), Some(format::encode(&batch)));
            self.stored.push((number, newest(&batch)));
        }
        for (number, _) in self.stored.extract_if(.., |(_, newest)| *newest < oldest_needed) {
            outbox.state(key(number), None);
        }
    }

    /// Deletes it all, for a shard that starts afresh or judges its fixes anew.
    pub fn forget(&mut self, outbox: &mut Outbox) {
        self.waiting.clear();
        self.store(Time::MAX, outbox);
    }
}

fn newest(batch: &Batch) -> Time {
    batch.fixes.iter().fold(MIN_TIME, |newest, stored_fix| newest.max(stored_fix.time))
}
