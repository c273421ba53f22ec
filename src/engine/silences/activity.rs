//! When the feed as a whole was heard. If it stops, that is one outage and not a silence of every object.

use crate::engine::time::Time;

/// Beyond this many, the oldest outages are forgotten. That can only add silences.
const MOST_SPANS: usize = 64;

/// The spans of event time in which fixes kept coming. It does not depend on the order in which they came.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Activity {
    /// A longer gap between all fixes is an outage, and counts for only this long in a silence.
    longest_gap: Time,
    /// In order, with an outage between each and the next.
    spans: Vec<[Time; 2]>,
}

impl Activity {
    pub fn new(silence_after: Time) -> Self {
        Self { longest_gap: silence_after / 2, spans: Vec::new() }
    }

    pub fn spans(&self) -> &[[Time; 2]] {
        &self.spans
    }

    /// The gaps between the spans.
    pub fn outages(&self) -> impl Iterator<Item = [Time; 2]> {
        self.spans.array_windows().map(|[before, after]| [before[1], after[0]])
    }

    /// Notes that there was no outage during a span, which may be the moment of one fix.
    pub fn add(&mut self, [from, to]: [Time; 2]) {
        let first = self.spans.partition_point(|span| span[1] + self.longest_gap < from);
        let joined = first..self.spans.partition_point(|span| span[0] - self.longest_gap <= to).max(first);
        let whole = self.spans[joined.clone()]
            .iter()
            .fold([from, to], |[from, to], span| [from.min(span[0]), to.max(span[1])]);
        if joined.len() == 1 {
            self.spans[first] = whole;
            return;
        }
        self.spans.splice(joined, [whole]);
        if self.spans.len() > MOST_SPANS {
            self.spans[0][0] = self.spans.remove(0)[0];
        }
    }

    /// How much of a span counts as silence. So does any time after the last fix of all, up to the longest gap.
    pub fn counted(&self, [from, to]: [Time; 2]) -> Time {
        let open = self.spans.last().map(|last| [last[1], to]);
        let shared = self.outages().chain(open).map(|[start, end]| end.min(to) - start.max(from));
        to - from - shared.map(|shared| (shared - self.longest_gap).max(0)).sum::<Time>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_counts_for_half_of_the_threshold_in_whatever_order_the_fixes_come() {
        let mut times = [0, 40, 90, 400, 450, 455, 900];
        for seed in 0..20 {
            fastrand::Rng::with_seed(seed).shuffle(&mut times);
            let mut activity = Activity::new(100);
            times.iter().for_each(|&time| activity.add([time; 2]));
            assert_eq!(Vec::from_iter(activity.outages()), [[90, 400], [455, 900]]);
            assert_eq!([[0, 90], [40, 450], [450, 2000]].map(|span| activity.counted(span)), [90, 150, 105]);
        }
    }
}
