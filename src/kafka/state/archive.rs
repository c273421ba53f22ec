//! Fixes that are still needed when their records may soon be deleted, kept in the state topic.
//!
//! These are the thinned history, fixes dated far ahead, the last fixes before long silences, and everything
//! that is kept when the feed stands still for longer than Kafka keeps its input.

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
    /// Each stored record's number, and a time that none of its fixes is after.
    stored: Vec<(u64, Time)>,
    /// The records to delete once the waiting fixes are stored.
    replaced: Vec<u64>,
    next_number: u64,
}

fn key(number: u64) -> Vec<u8> {
    [&[format::FIXES][..], &number.to_be_bytes()].concat()
}

impl Archive {
    /// Notes a record that a restore has found.
    pub fn found(&mut self, key: &[u8], batch: &Batch) {
        let number = key.last_chunk().map_or(0, |number| u64::from_be_bytes(*number));
        self.stored.push((number, newest(batch)));
        self.next_number = self.next_number.max(number + 1);
    }

    pub fn add(&mut self, fixes: impl IntoIterator<Item = (SmolStr, StoredFix)>) {
        self.waiting.extend(fixes);
    }

    /// Stores what has been thinned, and lets go of the ranges that are due once their needed fixes are stored.
    /// Tells whether any was due.
    pub fn take_over(
        &mut self,
        windows: &mut [ReplayWindow],
        engine: &mut Engine,
        (ages, model): (Ages, &Model),
        outbox: &mut Outbox,
    ) -> bool {
        let mut leaving = Leaving::default();
        // Rounded, so that the records of several hours grow old together.
        let old_before = engine.mostly_evicted_before();
        let old_before = old_before - old_before.rem_euclid(model.detailed_gap());
        if self.waiting.is_empty() {
            windows.iter_mut().for_each(|window| window.leave(window.due(ages, model), &mut leaving));
            let oldest_needed = engine.oldest_needed();
            self.add(leaving.ahead.into_iter().filter(|(_, fix)| fix.time >= oldest_needed));
            let needed = leaving.span.into_iter().flat_map(|span| engine.needed_fixes(span));
            self.add(needed.filter(|(_, fix)| !fix.is_thinned()));
            // Few fixes of an old record are still needed, and those move to a new one.
            self.replaced.extend(
                self.stored.extract_if(.., |(_, newest)| *newest < old_before).map(|(number, _)| number),
            );
            if !self.replaced.is_empty() {
                self.add(engine.needed_fixes([MIN_TIME, old_before]));
            }
        }
        self.add(engine.take_history());
        self.store(old_before, outbox);
        if self.waiting.is_empty() {
            windows.iter_mut().for_each(ReplayWindow::let_go);
            self.replaced.drain(..).for_each(|number| outbox.state(key(number), None));
        }
        leaving.span.is_some()
    }

    /// Stores some of the waiting fixes. A restore takes a slot that has one thinned fix to have them all,
    /// so a transaction never ends between two of one object.
    fn store(&mut self, old_before: Time, outbox: &mut Outbox) {
        let mut count = self.waiting.len().min(RECORDS_IN_A_COMMIT * FIXES_IN_A_RECORD);
        while self
            .waiting
            .get(count)
            .is_some_and(|(id, fix)| fix.is_thinned() && *id == self.waiting[count - 1].0)
        {
            count += 1;
        }
        let mut fixes = self.waiting.drain(..count).map(|(id, fix)| format::store_fix(&id, &fix));
        while fixes.len() > 0 {
            let batch = Batch { fixes: fixes.by_ref().take(FIXES_IN_A_RECORD).collect(), ..Batch::default() };
            outbox.state(key(self.next_number), Some(format::encode(&batch)));
            self.stored.push((self.next_number, newest(&batch).max(old_before)));
            self.next_number += 1;
        }
    }

    /// Deletes it all, for a shard that starts afresh or judges its fixes anew.
    pub fn forget(&mut self, outbox: &mut Outbox) {
        self.waiting.clear();
        let numbers = self.stored.drain(..).map(|(number, _)| number).chain(self.replaced.drain(..));
        numbers.for_each(|number| outbox.state(key(number), None));
    }
}

fn newest(batch: &Batch) -> Time {
    batch.fixes.iter().fold(MIN_TIME, |newest, stored_fix| newest.max(stored_fix.time))
}
