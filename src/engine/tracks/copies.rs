//! Which other engines have a copy of an object's necklace, where the work is shared by place.
//!
//! The object's home starts a copy when a bead first comes near an engine's cells. Only that engine can end it,
//! because an encounter that began in its cells can go on anywhere.

use smallvec::SmallVec;

use super::layer::Layer;
use super::leg::Leg;
use super::necklace::StoredNecklace;
use crate::engine::settings::model::Model;
use crate::engine::time::{MAX_TIME, Time};

/// Gives `take` each engine that can own a contact of a leg, perhaps more than once.
pub fn engines_for(leg: &Leg, model: &Model, mut take: impl FnMut(u32)) {
    let Some(cells) = &model.cells else { return };
    if Layer::of(leg, model) == Layer::Coarse {
        return (0..cells.engines).for_each(take);
    }
    for bead in leg.beads().map(|bead| bead.spatial(bead.time[0])) {
        // A contact lies at the middle of the smaller bead, which is no farther off than this.
        cells.engines_in(
            model.surface,
            bead.middle(),
            2.001 * bead.reach() + model.widest() + 1.0,
            &mut take,
        );
    }
}

/// Whether an engine can own a contact of some leg that ends at or after a time.
pub fn concerns(necklace: &StoredNecklace, engine: u32, from: Time, model: &Model) -> bool {
    let (maker, first) = (necklace.maker(model), necklace.count_before(from).saturating_sub(1));
    (first..necklace.fixes().len().saturating_sub(1)).rev().any(|index| {
        let mut is_reached = false;
        engines_for(&necklace.leg(index, &maker), model, |other| is_reached |= other == engine);
        is_reached
    })
}

/// Each engine with a copy, and the time up to which it gets the object's fixes. A copy that has been released
/// still gets the late ones, so that it is exact as far as it goes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Copies(pub SmallVec<[(u32, Time); 2]>);

impl Copies {
    /// Makes an engine get all fixes from now on. Tells whether it did not before, and so needs the past.
    pub fn open(&mut self, engine: u32) -> bool {
        if self.0.contains(&(engine, MAX_TIME)) {
            return false;
        }
        self.0.retain(|(other, _)| *other != engine);
        self.0.push((engine, MAX_TIME));
        true
    }

    /// Ends an engine's copy at a time, and tells whether it was open.
    pub fn release(&mut self, engine: u32, until: Time) -> bool {
        self.0.iter_mut().find(|copy| **copy == (engine, MAX_TIME)).map(|copy| copy.1 = until).is_some()
    }

    pub fn wanting(&self, time: Time) -> impl Iterator<Item = u32> {
        self.0.iter().filter(move |&&(_, until)| time <= until).map(|&(engine, _)| engine)
    }

    /// Forgets the copies that have had their last fix, and tells whether there were any.
    pub fn forget_before(&mut self, horizon: Time) -> bool {
        let before = self.0.len();
        self.0.retain(|(_, until)| *until >= horizon);
        self.0.len() < before
    }
}
