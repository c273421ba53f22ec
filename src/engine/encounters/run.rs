//! How many of a pair's unsettled contacts are kept as one.

use crate::engine::time::Time;

/// A run cannot give back one leg's share. If a late fix changes a leg of it, all its contacts are found again, and
/// kept in shorter runs. So no contact is worked out more than three times, unless its own legs change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RunSize {
    count: u8,
    most: u8,
}

impl RunSize {
    /// It stays by itself.
    pub const SINGLE: Self = Self { count: 1, most: 1 };
    pub const FIRST: Self = Self { count: 1, most: 64 };
    /// For a long leg against legs that lie before the horizon, which seldom change.
    pub const ENDLESS: Self = Self { count: 1, most: u8::MAX };

    pub fn is_single(self) -> bool {
        self.count == 1
    }

    /// For the contacts of this run, when they are found again.
    pub fn after_split(self) -> Self {
        Self { count: 1, most: if self.count > 8 { 8 } else { 1 } }
    }

    /// The size of two runs together, if there is room for that.
    pub fn plus(self, other: Self) -> Option<Self> {
        let sum = Self { count: self.count.saturating_add(other.count), most: self.most.min(other.most) };
        let are_alike = (self.most == u8::MAX) == (other.most == u8::MAX);
        (are_alike && sum.count <= sum.most).then_some(sum)
    }
}

/// What decides whether two contacts can be kept as one.
#[derive(Clone, Copy, Debug)]
pub struct RunLimits {
    pub merge_gap: Time,
    /// A run keeps within one slot of `until`. Slots have this length, and one begins at `origin`.
    pub length: Time,
    pub origin: Time,
}

impl RunLimits {
    pub fn holds(&self, [from, to]: [Time; 2]) -> bool {
        to - from < self.length - (from - self.origin).rem_euclid(self.length)
    }
}
