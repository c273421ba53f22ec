//! What an engine hands back when it publishes.

use super::encounters::state::PairState;
use super::event::{Change, Event};
use super::silences::event::{SilenceEvent, SilenceState};

/// The events of one publication.
#[derive(Debug, Default)]
pub struct Events {
    pub encounters: Vec<Event>,
    pub silences: Vec<SilenceEvent>,
}

#[derive(Debug, Default)]
pub struct Output {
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
