//! What a pair's ledger is told of its two objects, and where its events go.

use smol_str::SmolStr;

use super::contact::LegContact;
use super::counterparts::{delayed, visits};
use super::ledger::{LedgerContext, Published};
use super::summary::ContactSummary;
use crate::engine::event::{Change, Encounter, Event, Particulars, Subject};
use crate::engine::habits::Surroundings;
use crate::engine::places::place::Place;
use crate::engine::reasons::{Reason, Reasons};
use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::time::Time;
use crate::engine::tracks::history::legs::leg_at;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::objects::Object;
use crate::engine::tracks::progress::Progress;
use crate::engine::tracks::silence::Silence;

pub struct PairContext<'a> {
    pub model: &'a Model,
    pub rule: &'a Rule,
    /// With a place, both are the one object.
    pub objects: [&'a Object; 2],
    pub place: Option<&'a Place>,
    /// Absent where each encounter is published once, and its layer and start are enough to tell it apart.
    pub serial: Option<&'a mut u64>,
    pub events: &'a mut Vec<Event>,
    /// Encounters that touch this span may have been cut short.
    pub cut: [Time; 2],
    pub doubted_until: Time,
    pub may_match_again: bool,
    /// That of the ledger in hand.
    pub layer: Layer,
    pub open_in_other_layer: Option<u64>,
}

impl<'a> PairContext<'a> {
    pub fn new(
        objects: [&'a Object; 2],
        (rule, place): (u32, Option<&'a Place>),
        model: &'a Model,
        events: &'a mut Vec<Event>,
    ) -> Self {
        Self {
            model,
            rule: &model.rules[rule as usize],
            objects,
            place,
            serial: None,
            events,
            cut: Progress::START.cut,
            doubted_until: Progress::START.doubted_until,
            may_match_again: objects.iter().any(|object| object.role.is_listed),
            layer: Layer::Fine,
            open_in_other_layer: None,
        }
    }

    fn ids(&self) -> [&SmolStr; 2] {
        [&self.objects[0].id, self.place.map_or(&self.objects[1].id, |place| &place.name)]
    }

    fn witness(&self, contact: &LegContact) -> Option<[f64; 2]> {
        let (surface, time, leg) =
            (self.model.surface, contact.summary.closest, |side: usize| self.leg(side, contact.legs[side]));
        match (self.place, contact.follower) {
            (Some(place), _) => visits::witness(surface, &leg(0)?, time, place, self.rule.within),
            (None, Some(side)) => {
                let [leader, follower] = [1 - side, side].map(|side| leg(side.into()));
                delayed::witness(surface, [&leader?, &follower?], time, contact.lag().abs())
            }
            (None, None) => contact.place(surface, [&leg(0)?, &leg(1)?], self.rule),
        }
    }

    fn leg(&self, side: usize, start: Time) -> Option<Leg> {
        leg_at(&self.objects[side].necklace, self.layer, start, self.model)
    }
}

impl LedgerContext for PairContext<'_> {
    fn merge_gap(&self) -> Time {
        self.model.merge_gap
    }

    fn place(&self, contact: &LegContact) -> [f64; 2] {
        self.witness(contact).expect("a contact is settled or withdrawn before its legs go")
    }

    fn may_have_lost(&self, summary: &ContactSummary) -> bool {
        let [from, to] = self.cut;
        summary.start <= to && from <= summary.end
    }

    fn may_match_again(&self) -> bool {
        self.may_match_again
    }

    fn silence(&self, side: usize, start: Time) -> Option<(Silence, Surroundings)> {
        let leg = self.leg(side, start)?;
        Some((
            leg.silence?,
            self.model.habits.as_ref().map(|habits| habits.surroundings(&leg)).unwrap_or_default(),
        ))
    }

    fn routine(&self, place: [f64; 2]) -> Reasons {
        let ids = self.ids().map(SmolStr::as_str);
        let mut reasons =
            self.model.habits.as_ref().map(|habits| habits.what_is_usual(ids, place)).unwrap_or_default();
        if self.rule.zones.as_ref().is_some_and(|zones| zones.holds(place)) {
            reasons.add(Reason::InsideZone);
        }
        reasons
    }

    fn particulars(&self, lag: Time) -> Option<Particulars> {
        self.place.map(|place| Particulars::Place(place.name.clone())).or(Particulars::of_lag(lag))
    }

    fn rule(&self) -> &Rule {
        self.rule
    }

    fn wants(&self, summary: &ContactSummary) -> bool {
        summary.meets(self.rule) && summary.is_ours(self.doubted_until)
    }

    fn open_in_other_layer(&self) -> Option<u64> {
        self.open_in_other_layer
    }

    fn new_id(&mut self, encounter: &Encounter) -> u64 {
        let serial = self.serial.as_deref_mut().map_or(self.layer as u64, |serial| {
            *serial = serial.wrapping_add(1);
            *serial
        });
        // An encounter can pass from one engine to another, whose serials may be the same.
        let serial = serial ^ self.model.cells.map_or(0, |cells| u64::from(cells.own) << 40);
        let start = encounter.start.to_le_bytes();
        let parts = [self.rule.name.as_bytes(), self.ids()[0].as_bytes(), self.ids()[1].as_bytes(), &start];
        parts.iter().fold(serial, |seed, part| xxhash_rust::xxh3::xxh3_64_with_seed(part, seed))
    }

    fn publish(&mut self, change: Change, published: Published) {
        let subject = Subject { rule: self.rule.name.clone(), objects: self.ids().map(SmolStr::clone) };
        self.events.push(published.into_event(change, subject));
    }
}
