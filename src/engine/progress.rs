//! How far an engine has got: what is settled, and what it had to give up on the way.

use super::model::Model;
use super::necklace::Necklace;
use super::time::{DAWN, DUSK, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// The caller's promise that no older fix will come.
    pub horizon: Time,
    /// The newest time at which something was given up. Up to it, silence is no alibi.
    pub given_up: Time,
    /// Encounters that touch this span may have been cut short by what was given up.
    pub cut: [Time; 2],
    /// State that was stored without bridges counts a contact as settled once both its legs have
    /// ended. This is the horizon at which such state was taken over.
    pub settled_without_bridges: Time,
}

impl Progress {
    pub const START: Self =
        Self { horizon: DAWN, given_up: DAWN, cut: [DUSK, DAWN], settled_without_bridges: DAWN };

    /// A bead to come starts at or after this time, so it cannot meet older ones.
    pub fn cutoff(&self, model: &Model) -> Time {
        self.horizon - model.max_gap
    }

    /// A contact of two objects is settled if the time that its legs share ends before this.
    pub fn settled_until(&self, necklaces: [&Necklace; 2], model: &Model) -> Time {
        let [a, b] = necklaces.map(|necklace| necklace.settled_until(self.horizon, model));
        a.min(b)
    }

    pub fn go_back(&mut self, horizon: Time) {
        self.horizon = self.horizon.min(horizon);
        self.settled_without_bridges = self.settled_without_bridges.min(horizon);
    }

    /// Notes that a meeting of some objects may have been missed, up to `time`.
    pub fn may_have_missed(&mut self, time: Time) {
        self.given_up = self.given_up.max(time);
    }

    /// Notes that a span was not looked at, which can affect encounters within `reach` of it.
    pub fn give_up(&mut self, [from, to]: [Time; 2], reach: Time, model: &Model) {
        // An earlier loss is forgotten once every encounter that it touched has been told.
        let earlier =
            if self.cut[1] + model.merge_gap < self.cutoff(model) { Self::START.cut } else { self.cut };
        self.cut = [earlier[0].min(from - reach), earlier[1].max(to + reach)];
        self.may_have_missed(to);
    }
}
