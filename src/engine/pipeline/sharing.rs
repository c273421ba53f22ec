//! What an engine tells the homes of its copies, and what it takes from other engines beside their fixes.
//! It all applies only where the work is shared by place.

use super::engine::Engine;
use crate::engine::output::Output;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::tracks::copies::concerns;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::Object;

impl Engine {
    /// Whether an engine can still come to own a contact of an object, or is looking for its suspects.
    fn is_needed_by(&self, object: &Object, engine: u32) -> bool {
        concerns(&object.necklace, engine, self.progress.kept_from(Layer::Coarse, &self.model), &self.model)
            || self.silences.as_ref().is_some_and(|tracker| tracker.follows(&object.id))
    }

    /// Names the copies that still get fixes, and are no longer needed. It names them again until the fixes stop.
    pub(super) fn release_copies(&self, output: &mut Output) {
        let Some(cells) = self.model.cells else { return };
        let mut idle = self.objects.numbers();
        idle.retain(|&number| {
            let object = &self.objects[number];
            let is_recent = object.necklace.newest() >= Some(self.progress.cutoff(Layer::Fine, &self.model));
            !object.role.local && is_recent && !self.is_needed_by(object, cells.own)
        });
        if !idle.is_empty() {
            let in_hand = self.encounters.in_hand(&self.progress);
            idle.retain(|number| !in_hand.contains(number));
            output.releases.extend(
                idle.into_iter().map(|number| (self.objects[number].id.clone(), self.progress.horizon)),
            );
        }
    }

    /// Ends the copy of a local object that an `engine` did not need at its `horizon`, unless it has come to since.
    pub fn release(&mut self, id: &str, engine: u32, horizon: Time) {
        let Some(number) = self.objects.find(id) else { return };
        let object = &self.objects[number];
        // The legs that it had not yet seen must all be here to look at.
        if horizon >= self.progress.cutoff(Layer::Coarse, &self.model)
            && !self.is_needed_by(object, engine)
            && let Some(newest) = object.necklace.newest()
        {
            self.forwarder.release(&object.id, number, engine, newest);
        }
    }

    /// Takes a [`Forward::Silence`](crate::engine::Forward::Silence). The next publication must come before a checkpoint.
    pub fn follow_silence(&mut self, id: &str, start: Time) {
        self.silences.iter_mut().for_each(|tracker| tracker.announced.push((id.into(), start)));
    }

    /// Up to this time, this engine may have missed or misjudged the first contact of an encounter. The others must know.
    pub fn doubted_until(&self) -> Option<Time> {
        Some(self.progress.doubted_until()).filter(|&time| time > MIN_TIME && self.model.cells.is_some())
    }

    pub fn doubt_until(&mut self, time: Time) {
        self.progress.doubted_until = self.progress.doubted_until.max(time);
    }

    /// Starts the copies that the kept legs call for under new settings.
    pub fn forward_anew(&mut self) {
        let span = [self.progress.kept_from(Layer::Coarse, &self.model), MAX_TIME];
        for number in self.objects.numbers().into_iter().filter(|&number| self.objects[number].role.local) {
            let legs: Vec<Leg> = self.objects[number].necklace.during(span, &self.model).collect();
            self.forwarder.forward(&self.objects[number], number, (None, &legs), &self.model);
        }
    }
}
