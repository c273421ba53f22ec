//! How far a shard has read a partition, and from where a restore must read it again.
//!
//! Fixes are not in order of time, so the partition is cut into stretches, each with the time of its
//! newest fix. A stretch is let go once even that is too old to be needed.

use crate::engine::time::{DAWN, Time};
use crate::proto::state;

const MOST_STRETCHES: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct Trail {
    /// The offset to read next.
    pub next: i64,
    /// Each one's first offset and newest fix.
    stretches: Vec<(i64, Time)>,
    last_opened_at: Time,
    opens_next: bool,
}

impl Trail {
    pub fn at(next: i64) -> Self {
        Self { next, stretches: Vec::new(), last_opened_at: DAWN, opens_next: false }
    }

    /// The first offset that a restore needs.
    pub fn start(&self) -> i64 {
        self.stretches.first().map_or(self.next, |&(start, _)| start)
    }

    /// Notes that the record at `offset` has a fix that is kept.
    pub fn note(&mut self, offset: i64, time: Time) {
        match self.stretches.last_mut() {
            Some((_, newest)) if !self.opens_next => *newest = time.max(*newest),
            _ => self.stretches.push((offset, time)),
        }
        self.opens_next = false;
    }

    /// Starts a new stretch whenever `now` has moved on by `length`, and lets go of old ones.
    pub fn advance(&mut self, now: Time, length: Time, oldest_needed: Time) {
        if now > self.last_opened_at + length && self.stretches.len() < MOST_STRETCHES {
            (self.last_opened_at, self.opens_next) = (now, true);
        }
        let old = self.stretches.iter().take_while(|&&(_, newest)| newest < oldest_needed).count();
        self.stretches.drain(..old);
    }

    /// Takes no fix to be newer than `time`, so that one with a wrong date holds nothing for years.
    pub fn cap(&mut self, time: Time) {
        self.stretches.iter_mut().for_each(|(_, newest)| *newest = time.min(*newest));
    }

    pub fn store(&self) -> state::Trail {
        let (starts, newest) = self.stretches.iter().copied().unzip();
        state::Trail { next: self.next, starts, newest, last_opened_at: self.last_opened_at }
    }

    pub fn load(state::Trail { next, starts, newest, last_opened_at }: state::Trail) -> Self {
        Self { next, stretches: starts.into_iter().zip(newest).collect(), last_opened_at, opens_next: false }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn starts_at_or_shortly_before_the_first_needed_fix() {
        let (mut rng, mut trail, mut times) = (fastrand::Rng::with_seed(1), Trail::at(0), Vec::new());
        for offset in 0..5000 {
            times.push(offset + rng.i64(-50..50));
            trail.note(offset, times[offset as usize]);
            trail.next = offset + 1;
            trail.advance(offset, 20, offset - 500);
            let needed = times.iter().position(|&time| time >= offset - 500).unwrap() as i64;
            assert!((needed - 21..=needed).contains(&trail.start()));
            assert_eq!(Trail::load(trail.store()).start(), trail.start());
        }
    }
}
