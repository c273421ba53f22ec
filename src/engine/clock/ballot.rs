//! A partition's votes in a few numbers, so that partitions can add them up.

use crate::engine::time::Time;

/// Up to this many votes are listed one by one.
const QUANTILES: usize = 16;
/// Every number up to [`QUANTILES`] divides it, so that ties are exact.
const WHOLE_VOTE: u128 = 720_720;

/// The times of `count` objects. Each listed time stands for an equal share of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Votes {
    pub count: u64,
    pub times: Vec<Time>,
}

impl Votes {
    /// Summarises a sample in which each time stands for `scale` objects.
    pub(super) fn of(mut sample: Vec<Time>, scale: u64) -> Self {
        sample.sort_unstable();
        let listed = sample.len().min(QUANTILES);
        let times = (0..listed).map(|index| sample[index * sample.len() / listed]).collect();
        Self { count: (sample.len() as u64).saturating_mul(scale), times }
    }

    /// Each listed time, with its weight.
    pub fn weighted(&self) -> impl Iterator<Item = (Time, u128)> + '_ {
        self.times.iter().map(|&time| (time, u128::from(self.count) * WHOLE_VOTE / self.times.len() as u128))
    }
}

/// The latest time that more than half of the weight has reached.
pub fn median(votes: impl Iterator<Item = (Time, u128)>) -> Option<Time> {
    let mut votes: Vec<(Time, u128)> = votes.collect();
    votes.sort_unstable();
    let (total, mut sum) = (votes.iter().map(|(_, weight)| weight).sum::<u128>(), 0);
    votes.into_iter().find_map(|(time, weight)| {
        sum += weight;
        (2 * sum >= total).then_some(time)
    })
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ballot {
    /// The objects whose last fix was taken.
    pub timely: Votes,
    /// The objects that are behind the horizon and still sending, each by its earliest late fix.
    pub late: Votes,
    /// The furthest that the fixes have got from event time without a jump.
    pub front: Time,
    /// The time of the first fix, and the furthest that they have got from there without a jump.
    pub opening: [Time; 2],
    /// The time of the last fix that was taken.
    pub latest: Time,
}

impl Ballot {
    /// If most objects are behind this partition's `horizon`, the time from which they have been.
    ///
    /// Objects that have merely stopped are no evidence against it. So only late objects count as
    /// behind, and those of other partitions that are behind as a whole.
    pub fn outvoted<'a>(&'a self, horizon: Time, others: impl Iterator<Item = &'a Self>) -> Option<Time> {
        let (mut behind, mut rest) = (Vec::from_iter(self.late.weighted()), u128::from(self.timely.count));
        for other in others {
            behind.extend(other.late.weighted());
            if median(other.timely.weighted()).is_some_and(|time| time < horizon) {
                behind.extend(other.timely.weighted());
            } else {
                rest += u128::from(other.timely.count);
            }
        }
        let weight: u128 = behind.iter().map(|(_, weight)| weight).sum();
        // One object has no majority over another, so it cannot make the other late.
        let is_majority = weight > rest * WHOLE_VOTE || rest == 1;
        median(behind.into_iter()).filter(|&time| self.late.count > 0 && is_majority && time < horizon)
    }
}
