//! Puts a scan's events together into one row for each silence.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::rows::Rows;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::{
    Changes, Event, Events, Model, Order, Rule, SilenceChange, SilenceEvent, StoredFix, StoredNecklace,
    Suspect,
};
use crate::monitor::silence_cache::keep_earliest;
use crate::output::{ListedSilence, Outcome};

/// A long time without a fix of one object. The engine says whether it is a silence, since an outage is not.
#[derive(Debug, Default)]
struct Gap {
    end: Option<Time>,
    has_bead: bool,
    announced: Option<SilenceEvent>,
    is_lost: bool,
    /// By their numbers in the rows.
    counterparts: FxHashSet<u32>,
    encounters: Vec<Event>,
    lingerers: Vec<Suspect>,
}

/// It keeps a few encounters for each silence, and the number of each counterpart.
pub struct SilenceTally<'a> {
    rows: &'a Rows,
    model: &'a Model,
    /// By object and start. They are known beforehand, because one thread can close an encounter before
    /// another has announced its silence.
    gaps: FxHashMap<SmolStr, BTreeMap<Time, Gap>>,
}

impl<'a> SilenceTally<'a> {
    /// `rows` must be sorted.
    pub fn new(rows: &'a Rows, model: &'a Model, silence_after: Time) -> Self {
        let (mut gaps, mut changes) = (FxHashMap::default(), Changes::default());
        rows.by_object(|id, own| {
            if !model.rules.iter().any(|rule| rule.watch.matches(id)) {
                return;
            }
            let mut necklace = StoredNecklace::new(model.defaults(id));
            for row in own {
                necklace.insert(StoredFix::new(&rows.fix(row), model.surface), model, &mut changes);
            }
            let long =
                necklace.during([MIN_TIME, MAX_TIME], model).filter(|leg| leg.duration() >= silence_after);
            let ended = long.map(|leg| {
                (leg.time[0], Gap { end: Some(leg.time[1]), has_bead: leg.is_covered(), ..Gap::default() })
            });
            let open = necklace.fixes().last().map(|last| (last.time, Gap::default()));
            gaps.insert(id.clone(), ended.chain(open).collect());
        });
        Self { rows, model, gaps }
    }

    pub fn add(&mut self, Events { encounters, silences }: &Events) {
        encounters.iter().for_each(|event| self.add_encounter(event));
        for event in silences.iter().cloned() {
            let gap =
                self.gaps.entry(event.object.clone()).or_default().entry(event.last_fix.time).or_default();
            match event.change {
                SilenceChange::Silent => gap.announced = Some(event),
                SilenceChange::Suspect(suspect) if !gap.has_bead => {
                    gap.counterparts.extend(self.rows.number(&suspect.counterpart));
                    keep_earliest(&mut gap.lingerers, suspect, ListedSilence::MOST_SUSPECTS);
                }
                SilenceChange::Lost => gap.is_lost = true,
                SilenceChange::Suspect(_) | SilenceChange::Heard(_) => {}
            }
        }
    }

    fn add_encounter(&mut self, event: &Event) {
        let [first, second] = event.objects() else { return };
        for (object, counterpart) in [(first, second), (second, first)] {
            let begun = self
                .gaps
                .get_mut(object)
                .into_iter()
                .flat_map(|gaps| gaps.range_mut(..event.encounter.end).rev());
            let overlapping = begun
                .map(|(_, gap)| gap)
                .take_while(|gap| gap.end.is_none_or(|end| end > event.encounter.start));
            for gap in overlapping.filter(|gap| gap.has_bead) {
                gap.counterparts.extend(self.rows.number(counterpart));
                keep_best(&mut gap.encounters, event);
            }
        }
    }

    /// In no order.
    pub fn finish(self) -> Vec<ListedSilence> {
        let last = self.rows.rows.last().map_or(MIN_TIME, |row| row.time);
        let list = |(start, gap): (Time, Gap)| {
            let length = gap.end.unwrap_or(last) - start;
            let outcome = match gap.end {
                _ if gap.has_bead => Outcome::Heard,
                _ if gap.is_lost || length > self.model.max_gap => Outcome::Lost,
                Some(_) => Outcome::Heard,
                None => Outcome::Silent,
            };
            let silence = gap.announced?;
            let is_matched = |rule: &Rule| rule.places.is_none() && rule.watch.matches(&silence.object);
            // A silence that ends in a jump has no bead either.
            let is_known =
                (gap.has_bead || outcome == Outcome::Silent) && self.model.rules.iter().any(is_matched);
            Some(ListedSilence {
                silence,
                outcome,
                end: gap.end,
                length,
                could_have_met: is_known.then_some(gap.counterparts.len()),
                encounters: gap.encounters,
                lingerers: gap.lingerers,
            })
        };
        self.gaps.into_values().flatten().filter_map(list).collect()
    }
}

/// Keeps the best encounters by priority, and only one of each pair.
fn keep_best(best: &mut Vec<Event>, event: &Event) {
    let place = best.partition_point(|kept| Order::Priority.compare(kept, event).is_le());
    let is_same_pair = |kept: &Event| kept.subject.objects == event.subject.objects;
    if place < ListedSilence::MOST_SUSPECTS && !best[..place].iter().any(is_same_pair) {
        best.retain(|kept| !is_same_pair(kept));
        best.insert(place, event.clone());
        best.truncate(ListedSilence::MOST_SUSPECTS);
    }
}
