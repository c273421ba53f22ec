//! The objects that an engine knows, each under a small number in place of its id.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use hashbrown::{DefaultHashBuilder, HashTable};
use smol_str::SmolStr;

use super::envelope::Envelope;
use super::necklace::StoredNecklace;
use super::role::Role;
use crate::engine::time::{MAX_TIME, SECOND, Time};

/// Numbers are reused, so one held from before an eviction may name another object.
pub type ObjectNumber = u32;

/// An entry in an object's list of neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Neighbour {
    pub number: ObjectNumber,
    /// Its overlapping envelopes end this many seconds after the object's own begins. One that returns from
    /// a silence was everyone's neighbour, and this spares them its later beads.
    until: u32,
}

impl Neighbour {
    pub fn new(number: ObjectNumber, until: Time, of: &Envelope) -> Self {
        Self { number, until: u32::try_from((until - of.time[0]) / SECOND + 1).unwrap_or(u32::MAX) }
    }
}

#[derive(Debug)]
pub struct Object {
    pub id: SmolStr,
    /// The first bytes of its id, which nearly always decide the order of two.
    initials: u128,
    pub role: Role,
    pub necklace: StoredNecklace,
    /// The last envelope that it put in the index.
    pub envelope: Envelope,
    /// Sorted: every object it is matched with that has an envelope overlapping `envelope`.
    pub neighbours: Vec<Neighbour>,
    /// How many pairs refer to it.
    pub pairs: Cell<u32>,
}

impl Object {
    pub fn new(id: &str, role: Role, necklace: StoredNecklace) -> Self {
        let mut initials = [0; 16];
        initials.iter_mut().zip(id.bytes()).for_each(|(initial, byte)| *initial = byte);
        Self {
            id: id.into(),
            initials: u128::from_be_bytes(initials),
            role,
            necklace,
            envelope: Envelope::NOWHERE,
            neighbours: Vec::new(),
            pairs: Cell::new(0),
        }
    }

    /// Reads from each cache line that it lies on.
    pub fn touch(&self) -> u64 {
        let lengths = self.id.len() ^ self.necklace.fixes().len() ^ self.neighbours.len();
        lengths as u64 ^ self.role.watched ^ self.envelope.time[0] as u64 ^ u64::from(self.pairs.get())
    }

    /// Those that are still neighbours at a time, each with the time until which it is one.
    pub fn neighbours_from(&self, time: Time) -> impl Iterator<Item = (ObjectNumber, Time)> {
        let neighbours = self.neighbours.iter().map(|&Neighbour { number, until }| {
            (
                number,
                if until == u32::MAX { MAX_TIME } else { self.envelope.time[0] + Time::from(until) * SECOND },
            )
        });
        neighbours.filter(move |&(_, until)| until >= time)
    }

    /// Whether its id sorts before the other's.
    pub fn precedes(&self, other: &Self) -> bool {
        if self.initials == other.initials { self.id < other.id } else { self.initials < other.initials }
    }

    /// The rules under which this engine matches the two.
    pub fn rules_with(&self, other: &Self) -> u64 {
        self.role.rules_with(&other.role, || self.precedes(other))
    }
}

#[derive(Debug, Default)]
pub struct Objects {
    slots: Vec<Object>,
    free: Vec<ObjectNumber>,
    by_id: HashTable<ObjectNumber>,
    hasher: DefaultHashBuilder,
}

impl Objects {
    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    pub fn find(&self, id: &str) -> Option<ObjectNumber> {
        self.by_id.find(self.hasher.hash_one(id.as_bytes()), |&number| self[number].id == id).copied()
    }

    /// Nearly always what [`Self::find`] gives, without waiting for the object to be read.
    pub fn guess(&self, hash: u64) -> Option<ObjectNumber> {
        self.by_id.find(hash, |_| true).copied()
    }

    pub fn hash(&self, id: &[u8]) -> u64 {
        self.hasher.hash_one(id)
    }

    pub fn add(&mut self, object: Object) -> ObjectNumber {
        let hash = self.hasher.hash_one(object.id.as_bytes());
        let number = self.free.pop().unwrap_or(self.slots.len() as ObjectNumber);
        match self.slots.get_mut(number as usize) {
            Some(slot) => *slot = object,
            None => self.slots.push(object),
        }
        let Self { slots, hasher, by_id, .. } = self;
        by_id.insert_unique(hash, number, |&other| hasher.hash_one(slots[other as usize].id.as_bytes()));
        number
    }

    pub fn ids(&self) -> impl Iterator<Item = &SmolStr> {
        self.slots.iter().filter(|object| !object.necklace.fixes().is_empty()).map(|object| &object.id)
    }

    /// In order of number.
    pub fn numbers(&self) -> Vec<ObjectNumber> {
        let mut numbers: Vec<ObjectNumber> = self.by_id.iter().copied().collect();
        numbers.sort_unstable();
        numbers
    }

    /// Frees the number. Until it is reused, it names an object with no fixes.
    pub fn remove(&mut self, number: ObjectNumber) {
        let object = &mut self.slots[number as usize];
        if let Ok(entry) =
            self.by_id.find_entry(self.hasher.hash_one(object.id.as_bytes()), |&found| found == number)
        {
            entry.remove();
            *object = Object::new("", object.role, StoredNecklace::new(object.necklace.defaults));
            self.free.push(number);
        }
    }
}

impl Index<ObjectNumber> for Objects {
    type Output = Object;
    fn index(&self, number: ObjectNumber) -> &Object {
        &self.slots[number as usize]
    }
}

impl IndexMut<ObjectNumber> for Objects {
    fn index_mut(&mut self, number: ObjectNumber) -> &mut Object {
        &mut self.slots[number as usize]
    }
}
