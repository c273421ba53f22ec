//! How far an engine has got: what is settled, and what it had to give up on the way.

use super::layer::Layer;
use super::necklace::StoredNecklace;
use crate::engine::settings::model::Model;
use crate::engine::time::{MAX_TIME, MILLISECOND, MIN_TIME, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// The caller's promise that no older fix will come.
    pub horizon: Time,
    /// The newest time at which something was given up. Up to it, silence is no alibi.
    pub given_up: Time,
    /// Encounters that touch this span may have been cut short by what was given up.
    pub cut: [Time; 2],
    /// By layer. A contact is also settled if both its legs ended before this time. It is set where state is
    /// taken over from a later horizon, or from a release that settled contacts sooner.
    pub all_settled_before: [Time; 2],
    /// When the input went on after some of it was lost: [`MIN_TIME`] if none was, and [`MAX_TIME`] until it does.
    pub resumed: Time,
    /// Engines that share their work by place may disagree on who owns an encounter that starts up to this time.
    pub doubted_until: Time,
}

impl Progress {
    pub const START: Self = Self {
        horizon: MIN_TIME,
        given_up: MIN_TIME,
        cut: [MAX_TIME, MIN_TIME],
        all_settled_before: [MIN_TIME; 2],
        resumed: MIN_TIME,
        doubted_until: MIN_TIME,
    };

    /// A bead of a layer that is still to come starts at or after this time, so it cannot meet older ones.
    pub fn cutoff(&self, layer: Layer, model: &Model) -> Time {
        self.horizon - layer.gap(model)
    }

    /// Contacts in an object's history that end before this time are not looked for. An engine that shares its work by place must also
    /// know those that a contact at the cutoff would be joined to.
    pub fn matched_from(&self, layer: Layer, model: &Model) -> Time {
        self.cutoff(layer, model) - model.cells.map_or(0, |_| model.merge_gap + 2 * MILLISECOND)
    }

    /// What was given up may have been an encounter's first contact.
    pub fn doubted_until(&self) -> Time {
        self.doubted_until.max(self.given_up)
    }

    /// The legs of a layer that end before this time have no unsettled contacts.
    pub fn kept_from(&self, layer: Layer, model: &Model) -> Time {
        self.matched_from(layer, model) - layer.look_back(model) - layer.run_length(model)
    }

    /// A contact of two objects is settled if its `until` is before this.
    pub fn settled_until(&self, layer: Layer, necklaces: [&StoredNecklace; 2], model: &Model) -> Time {
        let [a, b] = necklaces.map(|necklace| necklace.settled_until(layer, self.horizon, model));
        a.min(b)
    }

    pub fn go_back(&mut self, horizon: Time) {
        self.horizon = self.horizon.min(horizon);
        self.all_settled_before = self.all_settled_before.map(|time| time.min(horizon));
    }

    /// Notes that the contacts that are too old to be kept have settled, before the horizon goes back.
    pub fn keep_settled(&mut self, model: &Model) {
        self.all_settled_before =
            Layer::ALL.map(|layer| self.all_settled_before[layer as usize].max(self.cutoff(layer, model)));
    }

    /// Notes that the input goes on at `time`, after a loss.
    pub fn resume(&mut self, time: Time, model: &Model) {
        self.resumed = time;
        self.give_up([time - model.lateness, time], model.merge_gap, model);
    }

    /// Notes an object's first fix. The one before it may have been lost, and with it a bead.
    pub fn note_first_fix(&mut self, time: Time, model: &Model) {
        if self.resumed != MAX_TIME && time <= self.resumed + model.max_gap + model.lateness {
            self.may_have_missed(time);
        }
    }

    /// Notes that a meeting of some objects may have been missed, up to `time`.
    pub fn may_have_missed(&mut self, time: Time) {
        self.given_up = self.given_up.max(time);
    }

    /// Notes that a span was not looked at, which can affect encounters within `reach` of it.
    pub fn give_up(&mut self, [from, to]: [Time; 2], reach: Time, model: &Model) {
        // An earlier loss is forgotten once every encounter that it touched has been told.
        let earlier = if self.cut[1] + model.merge_gap < self.cutoff(Layer::Coarse, model) {
            Self::START.cut
        } else {
            self.cut
        };
        self.cut = [earlier[0].min(from - reach), earlier[1].max(to + reach)];
        self.may_have_missed(to);
    }
}

/// What must be stored of an engine beside its pairs' states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EngineCheckpoint {
    pub progress: Progress,
    pub serial: u64,
    /// The model's at that time. It decides which contacts had been settled.
    pub detail: Option<Time>,
}
