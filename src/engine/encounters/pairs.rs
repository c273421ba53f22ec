//! The ledgers of all pairs, and which of them have something to publish.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::contact::{ContactSummary, LegContact};
use super::ledger::{Ledger, LedgerContext, Published, Settled};
use crate::engine::event::{Change, Encounter, Event, Subject};
use crate::engine::habits::Surroundings;
use crate::engine::reasons::{Reason, Reasons};
use crate::engine::settings::model::{Cap, Model};
use crate::engine::settings::rules::Rule;
use crate::engine::silences::event::SilenceEvent;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::tracks::objects::{Object, ObjectNumber, Objects};
use crate::engine::tracks::progress::Progress;
use crate::engine::tracks::silence::Silence;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PairKey {
    /// In order of their ids.
    pub objects: [ObjectNumber; 2],
    pub rule: u32,
}

impl PairKey {
    fn subject(self, objects: &Objects, model: &Model) -> Subject {
        let rule = model.rules[self.rule as usize].name.clone();
        Subject { rule, objects: self.objects.map(|number| objects[number].id.clone()) }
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

/// What must be stored of a pair, for another engine to go on from here. The rest follows from the
/// kept fixes. With all lists empty, the pair has ended.
#[derive(Clone, Debug, PartialEq)]
pub struct PairState {
    pub subject: Subject,
    pub settled: Vec<Settled>,
    pub published: Vec<Published>,
    pub closed: Vec<[Time; 2]>,
}

impl PairState {
    /// Ends the pair, with its encounters as they were last published, and marked as cut short.
    pub fn close(self, output: &mut Output) {
        for mut published in self.published {
            published.encounter.cut_short = true;
            output.events.push(published.next().into_event(Change::Closed, self.subject.clone()));
        }
        if let Some(states) = &mut output.states {
            states.push(Self {
                subject: self.subject,
                settled: Vec::new(),
                published: Vec::new(),
                closed: Vec::new(),
            });
        }
    }
}

/// The events of one publication.
#[derive(Debug, Default)]
pub struct Events {
    pub encounters: Vec<Event>,
    pub silences: Vec<SilenceEvent>,
}

#[derive(Debug, Default)]
pub struct Output {
    pub events: Vec<Event>,
    pub silences: Vec<SilenceEvent>,
    /// Filled only if present.
    pub states: Option<Vec<PairState>>,
}

impl Output {
    pub fn take_events(&mut self) -> Events {
        Events { encounters: std::mem::take(&mut self.events), silences: std::mem::take(&mut self.silences) }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Pending {
    #[default]
    Nothing,
    Update,
    News,
}

#[derive(Debug, Default)]
struct PairEntry {
    ledger: Ledger,
    pending: Pending,
}

#[derive(Debug, Default)]
pub struct Encounters {
    pairs: FxHashMap<PairKey, PairEntry>,
    /// The pairs with news.
    news: Vec<PairKey>,
    /// The pairs with updates, each with the count of publications when it began to wait.
    updates: VecDeque<(u64, PairKey)>,
    publications: u64,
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
        let published = self
            .pairs
            .iter()
            .flat_map(|(key, pair)| pair.ledger.published.iter().map(move |published| (key, published)));
        let events = published.map(|(key, published)| {
            let change = if published.revision == 1 { Change::Opened } else { Change::Updated };
            published.clone().into_event(change, key.subject(objects, model))
        });
        events.collect()
    }

    pub fn add(
        &mut self,
        objects: &mut Objects,
        (key, contact): (PairKey, LegContact),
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
                key.objects.iter().for_each(|&number| objects[number].pairs += 1);
                entry.insert(PairEntry::default())
            }
        };
        if pair.ledger.has_reported(&contact) {
            return Ok(());
        }
        self.contacts += 1;
        let is_news = pair.ledger.add(contact, model.merge_gap);
        let pending = if is_news { Pending::News } else { Pending::Update };
        if pending > pair.pending {
            pair.pending = pending;
            if is_news {
                self.news.push(key);
            } else {
                self.updates.push_back((self.publications, key));
            }
        }
        Ok(())
    }

    pub fn remove(&mut self, key: PairKey, side: usize, start: Time) {
        let Some(pair) = self.pairs.get_mut(&key) else { return };
        let removed = pair.ledger.remove(side, start);
        self.contacts -= removed;
        if removed > 0 && pair.pending == Pending::Nothing {
            pair.pending = Pending::Update;
            self.updates.push_back((self.publications, key));
        }
    }

    pub fn restore(&mut self, objects: &mut Objects, key: PairKey, state: PairState) {
        key.objects.iter().for_each(|&number| objects[number].pairs += 1);
        self.open += state.published.len();
        let ledger = Ledger::restored(state.settled, state.published, state.closed);
        self.pairs.insert(key, PairEntry { ledger, pending: Pending::Update });
        self.updates.push_back((self.publications, key));
    }

    /// Publishes all that is known of the pairs that are no longer matched here, and closes it.
    pub fn release(&mut self, objects: &Objects, model: &Model, output: &mut Output) {
        for (key, PairEntry { ledger, pending }) in &mut self.pairs {
            let pair = key.objects.map(|number| &objects[number]);
            if pair[0].rules_with(pair[1]) >> key.rule & 1 == 1 || ledger.is_dormant() {
                continue;
            }
            self.contacts -= ledger.contacts();
            self.open -= ledger.published.len();
            // An encounter that lasted until either was last heard may well have gone on.
            let heard = pair.iter().filter_map(|object| object.necklace.newest()).min().unwrap_or(MIN_TIME);
            let mut context = PairContext {
                model,
                rule: &model.rules[key.rule as usize],
                objects: pair,
                serial: Some(&mut self.serial),
                events: &mut output.events,
                cut: [heard - model.merge_gap, MAX_TIME],
                may_match_again: true,
            };
            ledger.close_all(&mut context);
            *pending = Pending::Nothing;
            output.states.iter_mut().for_each(|states| states.push(context.state(ledger)));
        }
    }

    /// Treats the updates that have waited long enough as news.
    fn promote_updates(&mut self, patience: u64) {
        while let Some((_, key)) =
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
        objects: &mut Objects,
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
        let Self { pairs, news, serial, contacts, open, .. } = self;
        let mut visit = |key: PairKey, PairEntry { ledger, pending }: &mut PairEntry| {
            let was_open = ledger.published.len();
            let events_before = output.events.len();
            let mut context = PairContext {
                model,
                rule: &model.rules[key.rule as usize],
                objects: key.objects.map(|number| &objects[number]),
                serial: (which != Publish::Final).then_some(&mut *serial),
                events: &mut output.events,
                cut: progress.cut,
                may_match_again: key.objects.iter().any(|&number| objects[number].role.is_listed),
            };
            let has_forgotten = ledger.forget_closed(progress.cutoff(model));
            let settled_until = if moved && ledger.starts_before(progress.horizon) {
                progress.settled_until(context.objects.map(|object| &object.necklace), model)
            } else {
                MIN_TIME
            };
            let settled = ledger.settle(settled_until, &context);
            // No contact can start before this, other than the settled ones.
            let frontier = ledger.first_unsettled().map_or(settled_until, |start| start.min(settled_until));
            let closes = ledger.can_close(frontier, model.merge_gap);
            if which == Publish::Final {
                ledger.close_quietly(frontier, &mut context);
                *pending = Pending::Nothing;
            } else if closes
                || *pending >= if which == Publish::Everything { Pending::Update } else { Pending::News }
            {
                ledger.reconcile(frontier, &mut context);
                *pending = Pending::Nothing;
            }
            if let Some(states) = &mut output.states
                && (settled > 0 || closes || has_forgotten || context.events.len() > events_before)
            {
                states.push(context.state(ledger));
            }
            *contacts -= settled;
            *open = *open + ledger.published.len() - was_open;
            if ledger.is_empty() {
                key.objects.iter().for_each(|&number| objects[number].pairs -= 1);
            }
            !ledger.is_empty()
        };
        if moved || which == Publish::Everything {
            news.clear();
            pairs.retain(|&key, pair| visit(key, pair));
        }
        for key in news.drain(..) {
            if let Entry::Occupied(mut entry) = pairs.entry(key)
                && !visit(key, entry.get_mut())
            {
                entry.remove();
            }
        }
    }
}

struct PairContext<'a> {
    model: &'a Model,
    rule: &'a Rule,
    objects: [&'a Object; 2],
    /// Absent where each encounter is published once, and its start is enough to tell it apart.
    serial: Option<&'a mut u64>,
    events: &'a mut Vec<Event>,
    /// Encounters that touch this span may have been cut short.
    cut: [Time; 2],
    may_match_again: bool,
}

impl PairContext<'_> {
    fn subject(&self) -> Subject {
        Subject { rule: self.rule.name.clone(), objects: self.objects.map(|object| object.id.clone()) }
    }

    fn state(&self, Ledger { settled, published, closed, .. }: &Ledger) -> PairState {
        PairState {
            subject: self.subject(),
            settled: settled.clone(),
            published: published.clone(),
            closed: closed.clone(),
        }
    }
}

impl LedgerContext for PairContext<'_> {
    fn merge_gap(&self) -> Time {
        self.model.merge_gap
    }

    fn place(&self, contact: &LegContact) -> [f64; 2] {
        let leg = |side: usize| self.objects[side].necklace.leg_from(contact.legs[side], self.model);
        let place =
            leg(0).zip(leg(1)).and_then(|(a, b)| contact.place(self.model.surface, [&a, &b], self.rule));
        place.expect("a contact is settled or withdrawn before its legs go")
    }

    fn may_have_lost(&self, summary: &ContactSummary) -> bool {
        let [from, to] = self.cut;
        summary.start <= to && from <= summary.end
    }

    fn may_match_again(&self) -> bool {
        self.may_match_again
    }

    fn silence(&self, side: usize, start: Time) -> Option<(Silence, Surroundings)> {
        let leg = self.objects[side].necklace.leg_from(start, self.model)?;
        Some((
            leg.silence?,
            self.model.habits.as_ref().map(|habits| habits.surroundings(&leg)).unwrap_or_default(),
        ))
    }

    fn routine(&self, place: [f64; 2]) -> Reasons {
        let ids = self.objects.map(|object| object.id.as_str());
        let mut reasons =
            self.model.habits.as_ref().map(|habits| habits.what_is_usual(ids, place)).unwrap_or_default();
        if self.rule.zones.as_ref().is_some_and(|zones| zones.holds(place)) {
            reasons.add(Reason::InsideZone);
        }
        reasons
    }

    fn rule(&self) -> &Rule {
        self.rule
    }

    fn new_id(&mut self, encounter: &Encounter) -> u64 {
        let serial = self.serial.as_deref_mut().map_or(0, |serial| {
            *serial = serial.wrapping_add(1);
            *serial
        });
        let start = encounter.start.to_le_bytes();
        let parts =
            [self.rule.name.as_bytes(), self.objects[0].id.as_bytes(), self.objects[1].id.as_bytes(), &start];
        parts.iter().fold(serial, |seed, part| xxhash_rust::xxh3::xxh3_64_with_seed(part, seed))
    }

    fn publish(&mut self, change: Change, published: Published) {
        let subject = self.subject();
        self.events.push(published.into_event(change, subject));
    }
}
