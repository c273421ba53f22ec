//! What an engine has done, and what it holds.

use super::model::Limit;
use super::necklace::{Bead, Gap};

/// Counts since they were last taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stats {
    pub beads: u64,
    pub widened: u64,
    pub silences: u64,
    pub jumps: u64,
    pub pair_tests: u64,
    pub contacts: u64,
    /// Fixes or contacts given up, in the order of [`Limit::ALL`].
    pub given_up: [u64; Limit::ALL.len()],
}

impl Stats {
    pub fn count(&mut self, bead: &Result<Bead, Gap>) {
        match bead {
            Ok(bead) => {
                self.beads += 1;
                self.widened += u64::from(bead.widened);
            }
            Err(Gap::Silence) => self.silences += 1,
            Err(Gap::Jump(_)) => self.jumps += 1,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    pub objects: usize,
    /// One for each kept fix: the bead that it starts.
    pub beads: usize,
    pub contacts: usize,
    pub open_encounters: usize,
}

impl std::ops::AddAssign for Sizes {
    fn add_assign(&mut self, other: Self) {
        self.objects += other.objects;
        self.beads += other.beads;
        self.contacts += other.contacts;
        self.open_encounters += other.open_encounters;
    }
}
