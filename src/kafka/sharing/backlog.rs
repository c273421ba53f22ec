//! How much a shard has still to read, and when it must stop reading its input for a while.
//!
//! Nothing can be evicted beyond the slowest partition's watermark, nor before the forwarded records that
//! carry it have been read. A shard that raced ahead of either would fill the memory.

use super::feed_time::Reading;

/// A shard that is far ahead pauses after this many more records.
const MOST_AHEAD: u64 = 1_000_000;
/// With this many input records unread, a shard is worth waiting for.
const LONG: i64 = 10_000;

#[derive(Debug, Default)]
pub struct Backlog {
    /// The unread input records, once they have been counted.
    input: Option<i64>,
    /// The ends of the repartition topic and the watched topic at the last count.
    forwarded_ends: [i64; 2],
    /// The forwarded records that have been waiting since the count before. Newer ones are on their way in any feed.
    overdue: i64,
    /// The input records that were read since the shard was last within reach.
    ahead: u64,
}

impl Backlog {
    /// Gives the number of records that are waiting.
    pub fn count(&mut self, input: Reading, forwarded: [Reading; 2]) -> i64 {
        let ends = std::mem::replace(&mut self.forwarded_ends, forwarded.map(|reading| reading.end));
        self.overdue =
            forwarded.iter().zip(ends).map(|(&reading, end)| Reading { end, ..reading }.lag()).sum();
        self.input = Some(input.lag());
        input.lag() + self.overdue
    }

    pub fn has_much_input(&self) -> bool {
        self.input.is_none_or(|unread| unread > LONG)
    }

    /// Whether the other shards should wait for this one, rather than run far ahead.
    pub fn is_catching_up(&self) -> bool {
        self.overdue > 0 || self.has_much_input() && !self.should_pause()
    }

    pub fn note_input(&mut self) {
        self.ahead += 1;
    }

    /// To be far ahead of the horizon is a reason to pause only if waiting would bring the horizon nearer.
    pub fn note_lead(&mut self, is_far_ahead: bool, others_are_catching_up: bool) {
        if !(is_far_ahead && (others_are_catching_up || self.overdue > 0)) {
            self.ahead = 0;
        }
    }

    pub fn should_pause(&self) -> bool {
        self.ahead > MOST_AHEAD
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(backlog: &mut Backlog, input: i64, [next, end]: [i64; 2]) -> i64 {
        backlog.count(Reading { next: 0, end: input }, [Reading { next: 0, end: 0 }, Reading { next, end }])
    }

    /// Whether it pauses after it has read on while far ahead.
    fn races(backlog: &mut Backlog, others_are_catching_up: bool) -> bool {
        (0..=MOST_AHEAD).for_each(|_| backlog.note_input());
        backlog.note_lead(true, others_are_catching_up);
        backlog.should_pause()
    }

    #[test]
    fn forwarded_records_count_once_they_have_waited_from_one_count_to_the_next() {
        let mut backlog = Backlog::default();
        let counts = [[0, 10], [12, 20], [15, 30], [30, 40]].map(|watched| count(&mut backlog, 100, watched));
        assert_eq!(counts, [100, 100, 105, 100]);
    }

    #[test]
    fn a_shard_far_ahead_waits_only_for_one_that_is_catching_up() {
        let mut backlog = Backlog::default();
        count(&mut backlog, 2 * LONG, [0, 0]);
        assert!(!races(&mut backlog, false) && backlog.is_catching_up());
        assert!(races(&mut backlog, true) && !backlog.is_catching_up());
    }

    #[test]
    fn a_shard_that_is_behind_with_its_copies_pauses_its_input_and_is_waited_for() {
        let mut backlog = Backlog::default();
        count(&mut backlog, 0, [0, 50]);
        count(&mut backlog, 0, [10, 50]);
        assert!(races(&mut backlog, false) && backlog.is_catching_up());
        count(&mut backlog, 0, [50, 50]);
        assert!(!races(&mut backlog, false) && !backlog.is_catching_up());
    }
}
