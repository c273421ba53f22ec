//! What an engine hands back when it publishes.

use smol_str::SmolStr;

use super::encounters::state::PairState;
use super::event::{Change, Event};
use super::fix::StoredFix;
use super::silences::event::{SilenceEvent, SilenceState};
use super::time::Time;
use super::tracks::copies::Copies;

/// The events of one publication.
#[derive(Debug, Default)]
pub struct Events {
    pub encounters: Vec<Event>,
    pub silences: Vec<SilenceEvent>,
}

/// What an object's home tells another engine, where the work is shared by place. They must arrive in order.
#[derive(Clone, Debug, PartialEq)]
pub enum Forward {
    Fix(StoredFix),
    /// All its kept fixes. The receiver must first publish up to its horizon, which is then no earlier than the sender's.
    History(Vec<StoredFix>),
    /// It has fallen silent after the fix at this time, so the receiver is to look for suspects among its own objects.
    Silence(Time),
}

#[derive(Debug, Default)]
pub struct Output {
    /// Each with the engine that it is for, and the object's id.
    pub forwards: Vec<(u32, SmolStr, Forward)>,
    /// Objects that this engine no longer needs, each with its horizon then. Their homes are to be told.
    pub releases: Vec<(SmolStr, Time)>,
    /// The copies of local objects that have changed. They must be stored.
    pub copies: Vec<(SmolStr, Copies)>,
    pub events: Vec<Event>,
    pub silences: Vec<SilenceEvent>,
    /// Filled only if present.
    pub states: Option<Vec<PairState>>,
    /// Filled only if `states` is present.
    pub silence_states: Vec<SilenceState>,
}

impl Output {
    pub fn take_events(&mut self) -> Events {
        Events { encounters: std::mem::take(&mut self.events), silences: std::mem::take(&mut self.silences) }
    }

    /// Ends a pair, with its encounters as they were last published, and marked as cut short.
    pub fn close(&mut self, PairState { subject, published, .. }: PairState) {
        for mut published in published {
            published.encounter.cut_short = true;
            self.events.push(published.next().into_event(Change::Closed, subject.clone()));
        }
        if let Some(states) = &mut self.states {
            states.push(PairState::ended(subject));
        }
    }
}
