//! The ledgers of all pairs, and which of them have something to publish.

use std::collections::VecDeque;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smol_str::SmolStr;

use super::contact::LegContact;
use super::context::PairContext;
use super::ledger::{Ledger, Pending};
use super::state::PairState;
use super::unsettled::Unsettled;
use crate::engine::event::{Change, Event, Subject};
use crate::engine::output::Output;
use crate::engine::places::place::Place;
use crate::engine::settings::model::{Cap, Model};
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::objects::{ObjectNumber, Objects};
use crate::engine::tracks::progress::Progress;

/// In a crowd each fix extends a thousand encounters. So a publication has room for only this many updates for each
/// fix since the last one, or for the least number if that is more. The others wait their turn.
const UPDATES_FOR_A_FIX: usize = 4;
const LEAST_UPDATES: usize = 1000;
/// The table of pairs gives memory back in steps of this many.
const SHRINK_STEP: usize = 1 << 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PairKey {
    /// In order of their ids.
    pub objects: [ObjectNumber; 2],
    pub rule: u32,
    /// Under a rule with places, the number of one. Both objects are then the same.
    place: u32,
}

impl PairKey {
    pub fn of_objects(objects: [ObjectNumber; 2], rule: usize) -> Self {
        Self { objects, rule: rule as u32, place: 0 }
    }

    pub fn at_place(object: ObjectNumber, rule: usize, place: u32) -> Self {
        Self { objects: [object; 2], rule: rule as u32, place }
    }

    pub fn place(self, model: &Model) -> Option<&Place> {
        model.rules[self.rule as usize].places.as_ref()?.all.get(self.place as usize).map(|place| &**place)
    }

    /// Whether this engine matches it.
    pub fn is_matched(self, objects: &Objects) -> bool {
        let [first, second] = self.objects.map(|number| &objects[number]);
        let rules = if self.objects[0] == self.objects[1] {
            first.role.place_rules()
        } else {
            first.rules_with(second)
        };
        rules >> self.rule & 1 == 1
    }

    fn subject(self, objects: &Objects, model: &Model) -> Subject {
        let [first, second] = self.objects.map(|number| &objects[number].id);
        let objects = [first, self.place(model).map_or(second, |place| &place.name)].map(SmolStr::clone);
        Subject { rule: model.rules[self.rule as usize].name.clone(), objects }
    }
}

/// Which changes to publish now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Publish {
    /// Each encounter once, when it closes. An engine that uses this must use nothing else.
    Final,
    /// Encounters that open, close or rise in grade. Those that only grew, or that a late fix refined,
    /// go too once they have waited through this many publications, so they never all go at once.
    News {
        patience: u64,
    },
    Everything,
}

impl Publish {
    /// No update, however long it has waited.
    pub const NEWS_ALONE: Self = Self::News { patience: u64::MAX };
}

#[derive(Debug, Default)]
struct PairEntry {
    fine: Ledger,
    /// Few pairs have one.
    coarse: Option<Box<Ledger>>,
    pending: Pending,
}

impl PairEntry {
    fn ledgers(&self) -> impl Iterator<Item = (Layer, &Ledger)> {
        Layer::ALL.into_iter().zip(std::iter::once(&self.fine).chain(self.coarse.as_deref()))
    }

    fn ledger(&mut self, layer: Layer) -> Option<&mut Ledger> {
        if layer == Layer::Fine { Some(&mut self.fine) } else { self.coarse.as_deref_mut() }
    }

    /// Gives `work` each ledger, with the context made ready for it.
    fn for_each(&mut self, context: &mut PairContext, mut work: impl FnMut(&mut Ledger, &mut PairContext)) {
        for layer in Layer::ALL {
            let other = self.ledgers().find(|&(other, _)| other != layer);
            context.open_in_other_layer = other.and_then(|(_, ledger)| Some(ledger.published.last()?.id));
            context.layer = layer;
            self.ledger(layer).into_iter().for_each(|ledger| work(ledger, context));
        }
    }
}

#[derive(Debug, Default)]
pub struct Encounters {
    /// The entries are large, so they lie side by side and not in the table of hashes.
    pairs: IndexMap<PairKey, PairEntry, FxBuildHasher>,
    /// The pairs with news.
    news: Vec<PairKey>,
    /// The pairs with updates, each with the count of publications when it began to wait.
    updates: VecDeque<(u64, PairKey)>,
    publications: u64,
    /// How many fixes have come since the last publication.
    pub fixes: usize,
    /// The objects whose past has come since then. Their contacts must settle at the next publication, or a restore
    /// would take them to be stored already.
    pub with_past: FxHashSet<ObjectNumber>,
    /// Goes into each id, so that none comes twice.
    pub serial: u64,
    pub contacts: usize,
    pub open: usize,
}

impl Encounters {
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    pub fn open_events(&self, objects: &Objects, model: &Model) -> Vec<Event> {
        let ledgers =
            self.pairs.iter().flat_map(|(key, pair)| pair.ledgers().map(move |(_, ledger)| (key, ledger)));
        let published =
            ledgers.flat_map(|(key, ledger)| ledger.published.iter().map(move |published| (key, published)));
        let events = published.map(|(key, published)| {
            let change = if published.revision == 1 { Change::Opened } else { Change::Updated };
            published.clone().into_event(change, key.subject(objects, model))
        });
        events.collect()
    }

    pub fn add(
        &mut self,
        objects: &Objects,
        key: PairKey,
        contact: LegContact,
        model: &Model,
    ) -> Result<(), Cap> {
        if self.contacts >= model.caps.contacts {
            return Err(Cap::Contacts);
        }
        let full = self.pairs.len().max(self.open) >= model.caps.open_encounters;
        let pair = match self.pairs.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(_) if full => return Err(Cap::OpenEncounters),
            Entry::Vacant(entry) => {
                key.objects.iter().for_each(|&number| objects[number].pairs.update(|count| count + 1));
                entry.insert(PairEntry::default())
            }
        };
        let (layer, ledger) = match contact.summary.coarse {
            true => (Layer::Coarse, &mut **pair.coarse.get_or_insert_default()),
            false => (Layer::Fine, &mut pair.fine),
        };
        if ledger.has_reported(&contact) {
            return Ok(());
        }
        self.contacts -= ledger.contacts();
        let limits = [model.merge_gap, layer.run_length(model)];
        let pending = ledger.add(contact, limits, &model.rules[key.rule as usize]);
        self.contacts += ledger.contacts();
        if pending > pair.pending {
            pair.pending = pending;
            if pending == Pending::News {
                self.news.push(key);
            } else {
                self.updates.push_back((self.publications, key));
            }
        }
        Ok(())
    }

    /// Lets `remove` take contacts out of a ledger, if there is one.
    pub fn remove<T>(
        &mut self,
        key: PairKey,
        layer: Layer,
        remove: impl FnOnce(&mut Unsettled) -> T,
    ) -> Option<T> {
        let pair = self.pairs.get_mut(&key)?;
        let ledger = pair.ledger(layer)?;
        let (before, result) = (ledger.contacts(), remove(&mut ledger.live));
        let removed = before - ledger.contacts();
        self.contacts -= removed;
        if removed > 0 && pair.pending == Pending::Nothing {
            pair.pending = Pending::Update;
            self.updates.push_back((self.publications, key));
        }
        Some(result)
    }

    /// The objects of the encounters that are this engine's to report, and have not closed.
    pub fn in_hand(&self, progress: &Progress) -> FxHashSet<ObjectNumber> {
        let is_ours = |(_, ledger): (Layer, &Ledger)| {
            ledger.summaries().any(|part| part.is_ours(progress.doubted_until()))
        };
        self.pairs
            .iter()
            .filter(|(_, pair)| pair.ledgers().any(is_ours))
            .flat_map(|(key, _)| key.objects)
            .collect()
    }

    /// The ledgers in which a run has held contacts back, and from when.
    pub fn held_back(&self) -> Vec<(PairKey, Layer, Time)> {
        let ledgers =
            self.pairs.iter().flat_map(|(&key, pair)| pair.ledgers().map(move |ledger| (key, ledger)));
        ledgers.filter_map(|(key, (layer, ledger))| Some((key, layer, ledger.unsettled_from?))).collect()
    }

    pub fn restore(&mut self, objects: &Objects, key: PairKey, state: PairState) {
        key.objects.iter().for_each(|&number| objects[number].pairs.update(|count| count + 1));
        self.open += state.published.len();
        let [fine, coarse] = state.into_ledgers();
        let coarse = (!coarse.is_empty()).then(|| Box::new(coarse));
        self.pairs.insert(key, PairEntry { fine, coarse, pending: Pending::Update });
        self.updates.push_back((self.publications, key));
    }

    /// Publishes all that is known of the pairs that are no longer matched here, and closes it.
    pub fn release(
        &mut self,
        objects: &Objects,
        (model, progress): (&Model, &Progress),
        output: &mut Output,
    ) {
        for (key, entry) in &mut self.pairs {
            let pair = key.objects.map(|number| &objects[number]);
            if key.is_matched(objects) || entry.ledgers().all(|(_, ledger)| ledger.is_dormant()) {
                continue;
            }
            // An encounter that lasted until either was last heard may well have gone on.
            let heard = pair.iter().filter_map(|object| object.necklace.newest()).min().unwrap_or(MIN_TIME);
            let mut context = PairContext {
                serial: Some(&mut self.serial),
                cut: [heard - model.merge_gap, MAX_TIME],
                doubted_until: progress.doubted_until(),
                may_match_again: true,
                ..PairContext::new(pair, (key.rule, key.place(model)), model, &mut output.events)
            };
            entry.for_each(&mut context, |ledger, context| {
                self.contacts -= ledger.contacts();
                self.open -= ledger.published.len();
                ledger.close_all(context);
            });
            entry.pending = Pending::Nothing;
            output
                .states
                .iter_mut()
                .for_each(|states| states.push(PairState::of(key.subject(objects, model), entry.ledgers())));
        }
    }

    /// Treats the updates that have waited long enough as news.
    fn promote_updates(&mut self, patience: u64) {
        let most = self.news.len() + LEAST_UPDATES.max(UPDATES_FOR_A_FIX * self.fixes);
        while self.news.len() < most
            && let Some((_, key)) =
                self.updates.pop_front_if(|(since, _)| self.publications - *since > patience)
        {
            if let Some(pair) = self.pairs.get_mut(&key).filter(|pair| pair.pending == Pending::Update) {
                pair.pending = Pending::News;
                self.news.push(key);
            }
        }
    }

    /// Settles and closes what lies before the horizon, and publishes. Unless the horizon has `moved`,
    /// or everything is wanted, this looks only at the pairs with news.
    pub fn publish(
        &mut self,
        objects: &Objects,
        model: &Model,
        (progress, moved): (&Progress, bool),
        which: Publish,
        output: &mut Output,
    ) {
        self.publications += 1;
        match which {
            Publish::News { patience } => self.promote_updates(patience),
            Publish::Everything | Publish::Final => self.updates.clear(),
        }
        self.fixes = 0;
        let Self { pairs, news, serial, contacts, open, with_past, .. } = self;
        let with_past = std::mem::take(with_past);
        let has_past = |key: &PairKey| key.objects.iter().any(|number| with_past.contains(number));
        if !moved && !with_past.is_empty() {
            news.extend(pairs.keys().copied().filter(has_past));
        }
        let mut visit = |key: PairKey, entry: &mut PairEntry| {
            let (pair, events_before) = (key.objects.map(|number| &objects[number]), output.events.len());
            let mut context = PairContext {
                serial: (which != Publish::Final).then_some(&mut *serial),
                cut: progress.cut,
                doubted_until: progress.doubted_until(),
                ..PairContext::new(pair, (key.rule, key.place(model)), model, &mut output.events)
            };
            let moved = moved || has_past(&key);
            let is_due =
                entry.pending >= if which == Publish::Everything { Pending::Update } else { Pending::News };
            let (mut has_changed, mut is_told) = (false, true);
            entry.for_each(&mut context, |ledger, context| {
                let (was_open, was_live) = (ledger.published.len(), ledger.contacts());
                let has_forgotten = ledger.forget_closed(progress.kept_from(context.layer, model));
                let settled_until = if moved && ledger.starts_before(progress.horizon) {
                    progress.settled_until(context.layer, pair.map(|object| &object.necklace), model)
                } else {
                    MIN_TIME
                };
                let has_settled = moved && ledger.settle(settled_until, context);
                // No contact can start before this, other than the settled ones.
                let frontier =
                    ledger.first_unsettled().map_or(settled_until, |start| start.min(settled_until));
                let closes = ledger.can_close(frontier, model.merge_gap);
                if which == Publish::Final {
                    ledger.close_quietly(frontier, context);
                } else if closes || is_due {
                    ledger.reconcile(frontier, context);
                } else {
                    is_told = false;
                }
                has_changed |= has_settled || closes || has_forgotten;
                *contacts -= was_live - ledger.contacts();
                *open = *open + ledger.published.len() - was_open;
            });
            if is_told {
                entry.pending = Pending::Nothing;
            }
            if let Some(states) =
                output.states.as_mut().filter(|_| has_changed || output.events.len() > events_before)
            {
                states.push(PairState::of(key.subject(objects, model), entry.ledgers()));
            }
            entry.coarse.take_if(|ledger| ledger.is_empty());
            let has_ended = entry.fine.is_empty() && entry.coarse.is_none();
            if has_ended {
                pair.iter().for_each(|object| object.pairs.update(|count| count - 1));
            }
            !has_ended
        };
        if moved || which == Publish::Everything {
            *news = Vec::new();
            // From the end, so that the events of a crowd that closes can have the memory of its pairs.
            for index in (0..pairs.len()).rev() {
                if pairs.get_index_mut(index).is_some_and(|(&key, pair)| !visit(key, pair)) {
                    pairs.swap_remove_index(index);
                    if pairs.len() % SHRINK_STEP == SHRINK_STEP - 1 && index == pairs.len() {
                        pairs.shrink_to_fit();
                    }
                }
            }
        }
        for key in news.drain(..) {
            if let Entry::Occupied(mut entry) = pairs.entry(key)
                && !visit(key, entry.get_mut())
            {
                entry.swap_remove();
            }
        }
    }
}
