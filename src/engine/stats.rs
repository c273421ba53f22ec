//! What an engine has done, and what it holds.

use std::collections::BTreeSet;

use smol_str::SmolStr;

use super::settings::model::Cap;
use super::time::{Time, seconds};
use super::tracks::bead::Gap;
use super::tracks::leg::Leg;
use super::tracks::necklace::{Changes, StoredNecklace};

const MOST_NAMED: usize = 100;

/// Counts since they were last taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stats {
    pub beads: u64,
    pub widened: u64,
    pub silences: u64,
    pub jumps: u64,
    /// Seconds of the objects' time with a bead and without. A late fix can take some back.
    pub covered: f64,
    pub uncovered: f64,
    /// The object with the longest span without a bead, and that span.
    pub longest_gap: Option<(SmolStr, [Time; 2])>,
    /// Some of the objects whose ids [look shared](StoredNecklace::looks_shared).
    pub shared: BTreeSet<SmolStr>,
    /// The spans in which the whole feed turned out to have been down. Only `silence_after` looks for them.
    pub outages: Vec<[Time; 2]>,
    pub pair_tests: u64,
    pub contacts: u64,
    /// Fixes or contacts given up, in the order of [`Cap::ALL`].
    pub given_up: [u64; Cap::ALL.len()],
}

impl Stats {
    /// Counts what a new fix did to an object's necklace.
    pub fn count(&mut self, id: &str, necklace: &StoredNecklace, Changes { removed, added, .. }: &Changes) {
        for leg in removed {
            *(if leg.is_covered() { &mut self.covered } else { &mut self.uncovered }) -=
                seconds(leg.duration());
        }
        for leg in added {
            self.count_time(id, leg);
            if removed.iter().all(|old| old.time != leg.time) {
                self.count_bead(leg);
            }
        }
        if necklace.looks_shared().is_some() && self.shared.len() < MOST_NAMED {
            self.shared.insert(id.into());
        }
    }

    pub fn count_bead(&mut self, leg: &Leg) {
        match leg.own {
            Ok(bead) => {
                self.beads += 1;
                self.widened += u64::from(bead.widened);
            }
            Err(Gap::Silence) => self.silences += 1,
            Err(Gap::Jump(_) | Gap::TwoPlaces) => self.jumps += 1,
        }
    }

    pub fn count_time(&mut self, id: &str, leg: &Leg) {
        if leg.is_covered() {
            self.covered += seconds(leg.duration());
        } else {
            self.count_uncovered(id, leg.time);
        }
    }

    pub fn count_uncovered(&mut self, id: &str, [from, to]: [Time; 2]) {
        self.uncovered += seconds(to - from);
        self.note_gap(id, [from, to]);
    }

    /// Adds another's account of the objects' time.
    pub fn add_coverage(&mut self, other: &Self) {
        (self.covered, self.uncovered) = (self.covered + other.covered, self.uncovered + other.uncovered);
        (self.silences, self.jumps) = (self.silences + other.silences, self.jumps + other.jumps);
        other.longest_gap.iter().for_each(|(id, span)| self.note_gap(id, *span));
    }

    fn note_gap(&mut self, id: &str, [from, to]: [Time; 2]) {
        if self.longest_gap.as_ref().is_none_or(|(_, [start, end])| to - from > end - start) {
            self.longest_gap = Some((id.into(), [from, to]));
        }
    }
}

/// When evicted objects were last heard, so that the silence of one that returns can be measured.
/// It has a fixed size, and a newer entry may take the place of an older one.
#[derive(Debug, Default)]
pub struct Departures(Vec<Option<(u32, Time)>>);

impl Departures {
    const SLOTS: usize = 1 << 14;

    fn slot(id: &str) -> (usize, u32) {
        let hash = xxhash_rust::xxh3::xxh3_64(id.as_bytes());
        (hash as usize % Self::SLOTS, (hash >> 32) as u32)
    }

    pub fn note(&mut self, id: &str, last_heard: Time) {
        let (slot, mark) = Self::slot(id);
        self.0.resize(Self::SLOTS, None);
        self.0[slot] = Some((mark, last_heard));
    }

    pub fn take(&mut self, id: &str) -> Option<Time> {
        let (slot, mark) = Self::slot(id);
        self.0.get_mut(slot)?.take_if(|(stored, _)| *stored == mark).map(|(_, time)| time)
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
