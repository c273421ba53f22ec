//! Sends the fixes of an engine's own objects to the engines that need them, where the work is shared by place.

use smallvec::SmallVec;
use smol_str::SmolStr;

use crate::engine::fix::StoredFix;
use crate::engine::output::{Forward, Output};
use crate::engine::settings::model::Model;
use crate::engine::time::Time;
use crate::engine::tracks::copies::{Copies, engines_for};
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::{Object, ObjectNumber, Objects};

#[derive(Debug, Default)]
pub struct Forwarder {
    /// By object.
    copies: Vec<Copies>,
    /// These two wait for the next publication.
    forwards: Vec<(u32, SmolStr, Forward)>,
    changed: Vec<(SmolStr, Copies)>,
}

impl Forwarder {
    pub fn copies(&mut self, number: ObjectNumber) -> &mut Copies {
        if self.copies.len() <= number as usize {
            self.copies.resize(number as usize + 1, Copies::default());
        }
        &mut self.copies[number as usize]
    }

    /// Sends a new fix to the engines that have a copy, and starts one for each other engine that its legs concern.
    pub fn forward(
        &mut self,
        object: &Object,
        number: ObjectNumber,
        (fix, legs): (Option<StoredFix>, &[Leg]),
        model: &Model,
    ) {
        if let Some((fix, copies)) = fix.zip(self.copies.get(number as usize)) {
            self.forwards.extend(
                copies.wanting(fix.time).map(|engine| (engine, object.id.clone(), Forward::Fix(fix))),
            );
        }
        let mut engines: SmallVec<[u32; 16]> = SmallVec::new();
        legs.iter().for_each(|leg| engines_for(leg, model, |engine| engines.push(engine)));
        self.open(object, number, engines, model);
    }

    fn open(
        &mut self,
        object: &Object,
        number: ObjectNumber,
        engines: impl IntoIterator<Item = u32>,
        model: &Model,
    ) {
        let before = self.forwards.len();
        for engine in
            engines.into_iter().filter(|&engine| model.cells.is_some_and(|cells| cells.own != engine))
        {
            if self.copies(number).open(engine) {
                self.forwards.push((engine, object.id.clone(), Forward::History(object.necklace.history())));
            }
        }
        if self.forwards.len() > before {
            self.note_change(&object.id, number);
        }
    }

    /// Tells all other engines of a silence that has begun, if it is one of a local object that they look for suspects of.
    pub fn announce(&mut self, objects: &Objects, id: &SmolStr, start: Time, model: &Model) {
        let Some((cells, number)) = model.cells.zip(objects.find(id)) else { return };
        if objects[number].role.local && objects[number].role.is_watched() {
            let others = (0..cells.engines).filter(|&engine| engine != cells.own);
            self.open(&objects[number], number, others.clone(), model);
            self.forwards.extend(others.map(|engine| (engine, id.clone(), Forward::Silence(start))));
        }
    }

    /// Ends an engine's copy with the fix at `until`.
    pub fn release(&mut self, id: &SmolStr, number: ObjectNumber, engine: u32, until: Time) {
        if self.copies(number).release(engine, until) {
            self.note_change(id, number);
        }
    }

    /// Forgets the copies of an object that get no fix from `horizon` on.
    pub fn forget_before(&mut self, id: &SmolStr, number: ObjectNumber, horizon: Time) {
        if self.copies.get_mut(number as usize).is_some_and(|copies| copies.forget_before(horizon)) {
            self.note_change(id, number);
        }
    }

    fn note_change(&mut self, id: &SmolStr, number: ObjectNumber) {
        self.changed.push((id.clone(), self.copies[number as usize].clone()));
    }

    pub fn hand_over(&mut self, output: &mut Output) {
        output.forwards.append(&mut self.forwards);
        output.copies.append(&mut self.changed);
    }
}
