//! Whether ids come again, as an object's do and a row's never do.

use std::hash::BuildHasher;

use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;

use crate::engine::time::Time;

/// How many ids are remembered. Later ones are only looked up.
const MOST_IDS: usize = 100_000;

#[derive(Debug, Default)]
pub struct Recurrence {
    /// The time at which each id came first, by its hash.
    first_times: HashMap<u64, Time>,
    pub rows: usize,
    repeats: usize,
    /// The last row's id as a number, and its time.
    last: (Option<i64>, Time),
    counts_from_start: bool,
    /// From row to row, how often the id rose by one, and how often the time went back and forward.
    increments: usize,
    time_steps: [usize; 2],
}

impl Recurrence {
    /// An id comes again only with the same `other` id, since rows may be counted for each object apart.
    pub fn note(&mut self, id: &str, other: &str, time: Time) {
        let hash = FxBuildHasher.hash_one((id, other));
        match self.first_times.get(&hash) {
            // The same row delivered twice shows nothing.
            Some(&first) if first == time => return,
            Some(_) => self.repeats += 1,
            None if self.first_times.len() < MOST_IDS => drop(self.first_times.insert(hash, time)),
            None => {}
        }
        let (number, (last_number, last_time)) = (id.parse::<i64>().ok(), self.last);
        if self.rows == 0 {
            self.counts_from_start = matches!(number, Some(0 | 1));
        } else if time != last_time {
            self.time_steps[usize::from(time > last_time)] += 1;
        }
        self.increments +=
            usize::from(number.is_some() && number == last_number.and_then(|last| last.checked_add(1)));
        (self.rows, self.last) = (self.rows + 1, (number, time));
    }

    /// A stray repeat among many rows does not count.
    pub fn recurs(&self) -> bool {
        self.repeats * 20 > self.first_times.len()
    }

    /// Whether there have been enough rows and times to expect an id to come again, and none has.
    pub fn never_recurs(&self) -> bool {
        !self.recurs() && self.rows >= 8 && self.time_steps != [0; 2]
    }

    /// Whether the ids mostly rise by one from row to row.
    pub fn counts(&self) -> bool {
        !self.recurs() && self.increments * 4 >= self.rows * 3
    }

    /// Whether they count from the start while the time runs one way, which a list of objects with
    /// their last positions would not do.
    pub fn counts_a_track(&self) -> bool {
        let [back, forward] = self.time_steps;
        self.counts() && self.counts_from_start && back.max(forward) >= 4 * back.min(forward).max(1)
    }
}

/// What to say of ids from `source` that do not come again.
pub fn advice(source: &str) -> String {
    format!(
        "the ids from {source} do not come again, as if they stood for rows and not for objects: name the \
         object's column with --id-field, or pass --id-field @file if a file is one object"
    )
}
