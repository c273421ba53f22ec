//! What must be stored of a pair.

use super::ledger::{Ledger, Published, Settled};
use crate::engine::event::Subject;
use crate::engine::time::Time;
use crate::engine::tracks::layer::Layer;

/// Enough for another engine to go on from here. The rest follows from the kept fixes. With all lists empty,
/// the pair has ended.
#[derive(Clone, Debug, PartialEq)]
pub struct PairState {
    pub subject: Subject,
    /// These two lists have the entries of both layers, each of which says whether it is coarse.
    pub settled: Vec<Settled>,
    pub published: Vec<Published>,
    /// By layer.
    pub closed: [Vec<[Time; 2]>; 2],
    /// By layer: from this `until` on, no contact is in the sums, although some could have been settled.
    pub unsettled_from: [Option<Time>; 2],
}

impl PairState {
    pub fn ended(subject: Subject) -> Self {
        Self {
            subject,
            settled: Vec::new(),
            published: Vec::new(),
            closed: Default::default(),
            unsettled_from: [None; 2],
        }
    }

    /// Whether it has nothing left to publish.
    pub fn is_dormant(&self) -> bool {
        self.settled.is_empty() && self.published.is_empty() && self.unsettled_from == [None; 2]
    }

    pub fn has_ended(&self) -> bool {
        self.is_dormant() && self.closed.iter().all(Vec::is_empty)
    }

    pub fn of<'a>(subject: Subject, ledgers: impl Iterator<Item = (Layer, &'a Ledger)>) -> Self {
        let mut state = Self::ended(subject);
        for (layer, ledger) in ledgers {
            state.settled.extend_from_slice(&ledger.settled);
            state.published.extend_from_slice(&ledger.published);
            state.closed[layer as usize].clone_from(&ledger.closed);
            state.unsettled_from[layer as usize] = ledger.unsettled_from;
        }
        state
    }

    /// By layer.
    pub fn into_ledgers(self) -> [Ledger; 2] {
        let (coarse_sums, sums) = self.settled.into_iter().partition(|sum| sum.summary.coarse);
        let (coarse_open, open) = self.published.into_iter().partition(|open| open.encounter.coarse);
        let [closed, coarse_closed] = self.closed;
        let [from, coarse_from] = self.unsettled_from;
        [
            Ledger::restored(sums, open, closed, from),
            Ledger::restored(coarse_sums, coarse_open, coarse_closed, coarse_from),
        ]
    }
}
