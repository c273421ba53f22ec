//! From a question's contacts to its encounters, as a ledger would join them.

use crate::engine::encounters::contact::LegContact;
use crate::engine::encounters::priority::{Hidden, Silences};
use crate::engine::encounters::summary::ContactSummary;
use crate::engine::event::{Encounter, Particulars};
use crate::engine::reasons::Reasons;
use crate::engine::settings::model::Model;
use crate::engine::tracks::leg::Leg;

pub struct Found<'a> {
    pub summary: ContactSummary,
    pub silences: Vec<Hidden>,
    pub particulars: Option<Particulars>,
    /// Works out the place of its witness.
    pub place: Box<dyn Fn() -> Option<[f64; 2]> + 'a>,
}

impl<'a> Found<'a> {
    /// `legs` are those of the contact's sides, as far as they are objects.
    pub fn new(
        contact: &LegContact,
        legs: &[&Leg],
        model: &Model,
        place: impl Fn() -> Option<[f64; 2]> + 'a,
    ) -> Self {
        let silent = legs.iter().enumerate().filter(|&(side, _)| contact.signs[side].is_silent);
        let silences = silent.filter_map(|(side, leg)| {
            let around = model.habits.as_ref().map(|habits| habits.surroundings(leg));
            Some(contact.hidden_in(side, leg.silence?, around.unwrap_or_default()))
        });
        Self {
            summary: contact.summary,
            silences: silences.collect(),
            particulars: None,
            place: Box::new(place),
        }
    }
}

/// `usual` tells what the habits make ordinary about a meeting at a place.
pub fn encounters(
    mut found: Vec<Found>,
    model: &Model,
    usual: impl Fn([f64; 2]) -> Reasons,
) -> Vec<Encounter> {
    found.sort_by_key(|contact| contact.summary.start);
    let mut runs: Vec<(Found, Silences)> = Vec::new();
    for mut contact in found {
        let hidden = std::mem::take(&mut contact.silences);
        match runs.last_mut().filter(|(run, _)| contact.summary.start <= run.summary.end + model.merge_gap) {
            Some((run, _)) => {
                if run.summary.join(&contact.summary) {
                    (run.place, run.particulars) = (contact.place, contact.particulars);
                }
            }
            None => runs.push((contact, Silences::default())),
        }
        runs.last_mut()
            .into_iter()
            .for_each(|(_, silences)| hidden.iter().for_each(|hidden| silences.add(*hidden)));
    }
    let encounter = |(run, silences): (Found, Silences)| {
        let place = (run.place)().expect("a contact has beads");
        run.summary.encounter(place, &silences, usual(place), run.particulars)
    };
    runs.into_iter().map(encounter).collect()
}
