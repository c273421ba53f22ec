//! Keeps the contacts in step with the necklaces, in both layers.

use smallvec::SmallVec;

use super::counterparts;
use super::long_beads::LongBeads;
use super::neighbours::Neighbours;
use super::split_index::{Candidate, distinct};
use super::tester::Tester;
use crate::engine::fix::StoredFix;
use crate::engine::settings::model::Model;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::tracks::envelope::Envelope;
use crate::engine::tracks::history::legs::{self, as_thinned};
use crate::engine::tracks::history::thinning::Thinning;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::necklace::{Changes, StoredNecklace};
use crate::engine::tracks::objects::{ObjectNumber, Objects};
use crate::engine::tracks::progress::Progress;

#[derive(Debug)]
pub struct Matcher {
    neighbours: Neighbours,
    /// Present if the model has a `detail`.
    long_beads: Option<LongBeads>,
    /// The longest of any rule.
    delay: Time,
    /// Only kept for its memory.
    candidates: Vec<Candidate>,
}

/// The thinned legs of a span, as they were before a fix that may change them.
pub struct ThinnedBefore([Time; 2], Vec<Leg>);

impl Matcher {
    pub fn new(model: &Model) -> Self {
        let long_beads = model.detail.map(|detail| LongBeads::new(detail, model));
        Self { neighbours: Neighbours::new(model), long_beads, delay: model.delay(), candidates: Vec::new() }
    }

    /// To be called before a fix goes into its necklace. Most fixes need nothing, because the newest slot
    /// is never thinned, or because no long bead is near in time.
    pub fn before(&self, necklace: &StoredNecklace, fix: &StoredFix, model: &Model) -> Option<ThinnedBefore> {
        let (long_beads, thinning) = self.long_beads.as_ref().zip(model.detail.map(Thinning::new))?;
        let span = thinning.reach(necklace.fixes(), necklace.count_before(fix.time), fix.time)?;
        (span[0] <= long_beads.until + self.delay)
            .then(|| ThinnedBefore(span, legs::of(necklace, Layer::Coarse, span, model)))
    }

    /// Withdraws the contacts of the legs that a fix has removed, and enters those of the legs that it has added.
    pub fn apply(
        &mut self,
        objects: &mut Objects,
        number: ObjectNumber,
        (changes, before): (&Changes, Option<ThinnedBefore>),
        tester: &mut Tester,
    ) {
        let model = tester.model;
        let is_fine = |leg: &&Leg| leg.is_covered() && leg.duration() <= model.detailed_gap();
        let fine @ Changes { removed, added, .. } = changes.fine();
        for leg in removed.iter().filter(is_fine) {
            counterparts::withdraw_visits(tester, objects, (number, leg), Layer::Fine);
            self.neighbours.search(objects, number, leg, &mut self.candidates);
        }
        withdraw(&mut self.candidates, objects, (number, fine), Layer::Fine, tester);
        added.iter().filter(is_fine).for_each(|leg| self.match_fine(objects, number, leg, tester));
        self.match_delayed(objects, number, removed.iter().chain(added).filter(is_fine), Layer::Fine, tester);

        let Some((long_beads, thinning)) = self.long_beads.as_mut().zip(model.detail.map(Thinning::new))
        else {
            return;
        };
        changes.added.iter().for_each(|leg| long_beads.enter(objects, number, leg));
        let thinned = before.map(|ThinnedBefore(span, before)| {
            Changes::between(&before, &legs::of(&objects[number].necklace, Layer::Coarse, span, model))
        });
        let coarse @ Changes { removed, added, .. } = thinned.as_ref().unwrap_or(changes);
        for leg in removed {
            if Layer::of(leg, model) == Layer::Coarse {
                counterparts::withdraw_visits(tester, objects, (number, leg), Layer::Coarse);
            }
            long_beads.search(objects, number, leg, 0, &mut self.candidates);
        }
        withdraw(&mut self.candidates, objects, (number, coarse), Layer::Coarse, tester);
        for leg in added {
            self.match_coarse(objects, number, &as_thinned(leg.clone(), thinning), tester, |_| true);
        }
        self.match_delayed(objects, number, removed.iter().chain(added), Layer::Coarse, tester);
    }

    /// Works out again the delayed contacts that some legs, which have come or gone, can be part of.
    fn match_delayed<'a>(
        &mut self,
        objects: &Objects,
        number: ObjectNumber,
        legs: impl Iterator<Item = &'a Leg>,
        layer: Layer,
        tester: &mut Tester,
    ) {
        let mut span = [MAX_TIME, MIN_TIME];
        for leg in legs.take_while(|_| self.delay > 0) {
            span = [span[0].min(leg.time[0]), span[1].max(leg.time[1])];
            match self.long_beads.as_ref().filter(|_| layer == Layer::Coarse) {
                Some(long_beads) => long_beads.search(objects, number, leg, self.delay, &mut self.candidates),
                None => self.neighbours.search_around(objects, number, leg, self.delay, &mut self.candidates),
            }
            distinct(&mut self.candidates, 0);
        }
        for (other, _) in self.candidates.drain(..) {
            counterparts::follow(tester, objects, [number, other], span, layer);
        }
    }

    fn match_fine(&mut self, objects: &mut Objects, number: ObjectNumber, leg: &Leg, tester: &mut Tester) {
        counterparts::visit(tester, objects, (number, leg), Layer::Fine);
        self.neighbours.enter(objects, number, leg, &mut self.candidates);
        // Many have not been heard since the leg began. Asking all of them first also lets the waits for memory overlap.
        let mut kept = 0;
        for index in 0..self.candidates.len() {
            let candidate @ (other, _) = self.candidates[index];
            self.candidates[kept] = candidate;
            kept += usize::from(
                objects[other].necklace.fixes().last().is_some_and(|last| last.time >= leg.time[0]),
            );
        }
        self.candidates.truncate(kept);
        for other in self.candidates.drain(..) {
            tester.test(objects, (number, leg), other, Layer::Fine, |_| true);
        }
    }

    /// `is_due` tells whose long legs are to be tested.
    fn match_coarse(
        &mut self,
        objects: &Objects,
        number: ObjectNumber,
        leg: &Leg,
        tester: &mut Tester,
        is_due: impl Fn(ObjectNumber) -> bool,
    ) {
        self.long_beads.iter().for_each(|index| index.search(objects, number, leg, 0, &mut self.candidates));
        let model = tester.model;
        let is_long = |leg: &Leg| Layer::of(leg, model) == Layer::Coarse;
        if is_long(leg) {
            counterparts::visit(tester, objects, (number, leg), Layer::Coarse);
        }
        for (other, _) in self.candidates.drain(..) {
            let wanted = |theirs: &Leg| if is_long(theirs) { is_due(other) } else { is_long(leg) };
            tester.test(objects, (number, leg), (other, MAX_TIME), Layer::Coarse, wanted);
        }
    }

    /// Enters the contacts of all the kept legs of some objects, which must be in order of number.
    /// `is_everyone` tells that no other object has any legs.
    pub fn match_anew(
        &mut self,
        objects: &mut Objects,
        numbers: &[ObjectNumber],
        is_everyone: bool,
        tester: &mut Tester,
    ) {
        let model = tester.model;
        let kept =
            |layer: Layer, progress: &Progress, model: &Model| [progress.kept_from(layer, model), MAX_TIME];
        let models = [model, tester.known.settled.unwrap_or(model)];
        let fine = models
            .map(|model| kept(Layer::Fine, tester.progress, model))
            .into_iter()
            .min()
            .unwrap_or_default();
        let coarse = kept(Layer::Coarse, tester.progress, model);
        // Only indexed objects are anyone's neighbours, so each pair of legs is tested once.
        for &number in numbers {
            self.forget(objects, number);
            let mut legs = legs::of(&objects[number].necklace, Layer::Fine, fine, model);
            legs.retain(Leg::is_covered);
            legs.iter().for_each(|leg| self.match_fine(objects, number, leg, tester));
            self.match_delayed(objects, number, legs.iter(), Layer::Fine, tester);
            if let Some(long_beads) = &mut self.long_beads {
                objects[number]
                    .necklace
                    .during(coarse, model)
                    .for_each(|leg| long_beads.enter(objects, number, &leg));
            }
        }
        // Among all objects, the few long legs find every contact, and spare each short leg a search.
        for &number in numbers.iter().filter(|_| model.detail.is_some()) {
            let necklace = &objects[number].necklace;
            let legs = if is_everyone {
                necklace.during(coarse, model).filter(|leg| Layer::of(leg, model) == Layer::Coarse).collect()
            } else {
                legs::of(necklace, Layer::Coarse, coarse, model)
            };
            for leg in &legs {
                self.match_coarse(objects, number, leg, tester, |other| !is_everyone || other < number);
            }
            self.match_delayed(objects, number, legs.iter(), Layer::Coarse, tester);
        }
    }

    /// Makes an object put its next bead into the indexes anew.
    pub fn forget(&mut self, objects: &mut Objects, number: ObjectNumber) {
        objects[number].envelope = Envelope::NOWHERE;
        self.long_beads.iter_mut().for_each(|long_beads| long_beads.forget(number));
    }

    /// Forgets the envelopes that ended before a time, which is given for each layer.
    pub fn evict(&mut self, [fine, coarse]: [Time; 2]) {
        self.neighbours.evict(fine);
        self.long_beads.iter_mut().for_each(|long_beads| long_beads.evict(coarse));
    }

    #[cfg(test)]
    pub fn envelopes(&self) -> usize {
        self.neighbours.envelopes()
    }
}

/// Takes back the contacts that an object's removed legs have with the `candidates`.
fn withdraw(
    candidates: &mut Vec<Candidate>,
    objects: &Objects,
    (number, Changes { removed, added, .. }): (ObjectNumber, &Changes),
    layer: Layer,
    tester: &mut Tester,
) {
    let removed: SmallVec<[[Time; 2]; 4]> = removed.iter().map(|leg| leg.time).collect();
    for (other, _) in candidates.drain(..) {
        tester.withdraw(objects, [number, other], (&removed, added), layer);
    }
}
