//! The list of one object's fixes.

use std::hint::black_box;
use std::ops::{Deref, DerefMut, Range};

use super::StoredFix;

/// A list that is this long gets room before its first fix, once a fix goes into its first half.
const LONG: usize = 256;

/// A slice that can grow cheaply at both ends, so that input which comes newest first costs no more than other input.
#[derive(Clone, Debug, Default)]
pub struct Fixes {
    buffer: Vec<StoredFix>,
    /// The places before this one are free.
    start: usize,
}

/// Fixes are most of the engine's memory, so they cannot afford a doubling.
fn room(length: usize) -> usize {
    length / 8 + 4
}

impl Fixes {
    /// Puts `new` in the place of a range.
    pub fn replace(&mut self, range: Range<usize>, new: &[StoredFix]) {
        let (length, growth) = (self.len(), new.len().saturating_sub(range.len()));
        if growth > 0 && length >= LONG && range.start < length / 2 {
            if self.start < growth {
                let added = growth + room(length);
                self.buffer.reserve_exact(added);
                self.buffer.splice(..0, std::iter::repeat_n(new[0], added));
                self.start += added;
            }
            self.buffer.copy_within(self.start..self.start + range.start, self.start - growth);
            self.start -= growth;
            return self[range.start..range.start + new.len()].copy_from_slice(new);
        }
        if self.buffer.len() + growth > self.buffer.capacity() {
            self.buffer.reserve_exact(growth.max(room(length)));
        }
        if range.start == length {
            self.buffer.extend_from_slice(new);
        } else {
            self.buffer.splice(self.start + range.start..self.start + range.end, new.iter().copied());
        }
    }

    pub fn forget_first(&mut self, count: usize) {
        self.buffer.drain(..std::mem::take(&mut self.start) + count);
        if self.buffer.capacity() > 2 * self.buffer.len() + 4 {
            self.buffer.shrink_to_fit();
        }
    }

    /// Reads the last fix, and the room for the next.
    pub fn touch(&mut self) {
        black_box(self.last().copied());
        black_box(self.buffer.spare_capacity_mut().first().copied());
    }
}

impl Deref for Fixes {
    type Target = [StoredFix];
    fn deref(&self) -> &[StoredFix] {
        &self.buffer[self.start..]
    }
}

impl DerefMut for Fixes {
    fn deref_mut(&mut self) -> &mut [StoredFix] {
        &mut self.buffer[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec3;

    #[test]
    fn it_holds_what_a_vector_would() {
        let (mut rng, mut fixes, mut expected) = (fastrand::Rng::with_seed(1), Fixes::default(), Vec::new());
        for round in 0..3000 {
            let start = rng.usize(..=expected.len()) * rng.usize(..2);
            let range = start..expected.len().min(start + rng.usize(..3));
            let new: Vec<StoredFix> = (0..rng.i64(0..5))
                .map(|time| StoredFix::at(10 * round + time, Vec3::default(), [None; 2]))
                .collect();
            fixes.replace(range.clone(), &new);
            expected.splice(range, new);
            if round % 500 == 499 {
                fixes.forget_first(expected.drain(..100).count());
            }
            assert_eq!(fixes[..], expected);
        }
        assert!(expected.len() > 4 * LONG);
    }
}
