//! What an engine lets go of as time passes, and what it still needs.

use smol_str::SmolStr;

use super::engine::Engine;
use crate::engine::fix::StoredFix;
use crate::engine::time::Time;
use crate::engine::tracks::history::thinning::Thinning;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::objects::Object;

impl Engine {
    pub(super) fn evict(&mut self) {
        let (model, horizon) = (&*self.model, self.progress.horizon);
        let kept_from = Layer::ALL.map(|layer| self.progress.kept_from(layer, model));
        self.evicted = horizon;
        self.matcher.evict(kept_from);
        self.weigher.iter_mut().for_each(|weigher| weigher.evict(kept_from[Layer::Coarse as usize]));
        for number in self.objects.numbers() {
            let Object { id, necklace, pairs, role, .. } = &mut self.objects[number];
            self.kept -= necklace.len();
            // Only the runs of its pairs need more than a contact that is still to be found.
            let [detailed, cutoff] = Layer::ALL.map(|layer| {
                kept_from[layer as usize] + if pairs.get() == 0 { layer.run_length(model) } else { 0 }
            });
            if let Some(thinning) = model.detail.map(Thinning::new) {
                necklace.thin(detailed, thinning, model, |fix| self.history.push((id.clone(), fix)));
            }
            necklace.evict(cutoff, model);
            // A watched object stays until it has been reported as lost, which an outage can delay.
            let tracker = self.silences.as_ref().filter(|_| role.is_of_interest());
            let is_gone = |last: Time| {
                last < cutoff && tracker.is_none_or(|tracker| tracker.has_lost(last, horizon, model))
            };
            if pairs.get() > 0 || !necklace.newest().is_none_or(is_gone) {
                self.kept += necklace.len();
                self.forwarder.forget_before(id, number, horizon);
                continue;
            }
            if let Some(last) = necklace.fixes().last().filter(|_| role.local) {
                // Whenever it is heard again, this silence will have been too long for a bead.
                self.stats.silences += 1;
                self.departures.note(id, last.time);
            }
            self.forwarder.forget_before(id, number, Time::MAX);
            self.matcher.forget(&mut self.objects, number);
            self.objects.remove(number);
        }
    }

    /// Restoring needs no fix from before this time. The oldest kept bead can start `max_gap` before
    /// the cutoff, and it is judged by a few fixes from up to `max_gap` before that.
    pub fn oldest_needed(&self) -> Time {
        self.progress.kept_from(Layer::Coarse, &self.model) - 2 * self.model.max_gap
    }

    /// The fixes of a span that are still needed.
    pub fn needed_fixes(&mut self, [from, to]: [Time; 2]) -> Vec<(SmolStr, StoredFix)> {
        self.evict();
        let span = [from.max(self.oldest_needed()), to];
        let objects = self.objects.numbers().into_iter().map(|number| &self.objects[number]);
        objects
            .flat_map(|object| object.necklace.fixes_during(span).map(|fix| (object.id.clone(), *fix)))
            .collect()
    }

    /// The fixes that have been thinned for good since the last call. They are kept only where states are stored.
    pub fn take_history(&mut self) -> Vec<(SmolStr, StoredFix)> {
        std::mem::take(&mut self.history)
    }

    /// Few objects still have a fix from before this time.
    pub fn mostly_evicted_before(&self) -> Time {
        self.progress.kept_from(Layer::Coarse, &self.model) - self.model.detailed_gap()
    }

    /// Takes the horizon back, after event time has run ahead. What has settled or closed stays so.
    /// What was evicted is gone, and counts as given up unless even the `oldest` fix was far ahead.
    pub fn rewind(&mut self, horizon: Time, oldest: Time) {
        let evicted = self.evicted - self.model.detailed_gap();
        if oldest < evicted.min(horizon + self.model.retention()) && horizon < self.evicted {
            self.progress.may_have_missed(evicted);
        }
        for number in self.objects.numbers() {
            // The index has forgotten these, so a bead that fits one would not be found.
            if self.objects[number].envelope.time[1] < evicted {
                self.matcher.forget(&mut self.objects, number);
            }
        }
        self.progress.go_back(horizon);
        self.evicted = self.evicted.min(horizon);
    }
}
