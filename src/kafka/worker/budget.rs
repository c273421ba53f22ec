//! How much goes into one transaction, so that it ends in time at whatever rate the broker allows.

use std::time::Duration;

const LEAST_BYTES: usize = 16 << 10;
const FIRST_BYTES: usize = 1 << 20;
const MOST_BYTES: usize = 32 << 20;
/// A transaction that writes less than this did not time out because of its size.
const SMALL_BYTES: usize = 64 << 10;
/// Under the 15 minutes that a broker allows by default.
const LONGEST: Duration = Duration::from_secs(600);

#[derive(Debug)]
pub struct Budget {
    /// How much a worker may read for one transaction. The bound is on reading, because most of what is
    /// written is made only when the shards are sealed, and cannot be divided then.
    pub bytes: usize,
    /// The broker aborts a transaction that takes longer.
    pub timeout: Duration,
    /// How much the last transaction wrote, if it timed out.
    timed_out: Option<usize>,
}

impl Budget {
    pub fn new(timeout: Duration) -> Self {
        Self { bytes: FIRST_BYTES, timeout, timed_out: None }
    }

    /// It grows slowly, because a quota lets a burst through before it delays anything.
    pub fn committed(&mut self, read: usize, took: Duration) {
        self.timed_out = None;
        if took > self.timeout / 3 {
            self.bytes = (self.bytes / 2).max(LEAST_BYTES);
        } else if read >= self.bytes && took < self.timeout / 8 {
            self.bytes = (self.bytes + self.bytes / 4).min(MOST_BYTES);
        }
    }

    pub fn timed_out(&mut self, read: usize, written: usize) {
        self.bytes = (read.min(self.bytes) / 4).max(LEAST_BYTES);
        // Reading less did not help, as when one fix closes very many encounters. Only more time can.
        if self.timed_out.replace(written).is_some_and(|before| written > SMALL_BYTES.max(before / 2)) {
            self.timeout = (2 * self.timeout).min(LONGEST);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(10);

    #[test]
    fn it_shrinks_after_a_timeout_and_grows_again_while_full_transactions_are_quick() {
        let mut budget = Budget::new(TIMEOUT);
        budget.timed_out(400_000, 400_000);
        assert_eq!((budget.bytes, budget.timeout), (100_000, TIMEOUT));
        budget.committed(10, Duration::ZERO);
        assert_eq!(budget.bytes, 100_000);
        budget.committed(100_000, TIMEOUT / 2);
        assert_eq!(budget.bytes, 50_000);
        (0..30).for_each(|_| budget.committed(budget.bytes, Duration::ZERO));
        assert_eq!(budget.bytes, MOST_BYTES);
    }

    #[test]
    fn only_a_large_transaction_that_will_not_shrink_gets_more_time() {
        for (writes, timeout) in
            [([4_000_000, 1_000_000], TIMEOUT), ([500, 500], TIMEOUT), ([4_000_000, 3_900_000], 2 * TIMEOUT)]
        {
            let mut budget = Budget::new(TIMEOUT);
            writes.into_iter().for_each(|written| budget.timed_out(budget.bytes, written));
            assert_eq!(budget.timeout, timeout);
        }
    }
}
