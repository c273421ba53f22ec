//! One pair under one rule, in one layer: its contacts, the encounters they add up to, and what was published.
//!
//! Contacts that a late fix can still alter are kept in short runs. Settled ones are kept only as
//! sums, which is how an encounter outlives its beads in constant space.

use smallvec::SmallVec;

use super::contact::LegContact;
use super::priority::Silences;
use super::summary::ContactSummary;
use super::unsettled::Unsettled;
use crate::engine::event::{Change, Encounter, Event, Particulars, Subject};
use crate::engine::habits::Surroundings;
use crate::engine::reasons::Reasons;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{MAX_TIME, MILLISECOND, Time};
use crate::engine::tracks::silence::Silence;

/// Settled contacts that join up, their witness's place, and their silences.
#[derive(Clone, Debug, PartialEq)]
pub struct Settled {
    pub summary: ContactSummary,
    pub place: [f64; 2],
    /// How much earlier than the second object the first was there.
    pub lag: Time,
    pub silences: Silences,
}

impl Settled {
    /// The encounter that it makes, if that meets the rule.
    fn encounter(&self, around: &impl LedgerContext) -> Option<Encounter> {
        if !around.wants(&self.summary) {
            return None;
        }
        let encounter = self.summary.encounter(
            self.place,
            &self.silences,
            around.routine(self.place),
            around.particulars(self.lag),
        );
        (encounter.priority >= around.rule().min_priority).then_some(encounter)
    }
}

/// The last revision of an encounter that is still open.
#[derive(Clone, Debug, PartialEq)]
pub struct Published {
    pub id: u64,
    pub revision: u32,
    pub follows: Option<u64>,
    pub encounter: Encounter,
}

impl Published {
    pub fn next(self) -> Self {
        Self { revision: self.revision + 1, ..self }
    }

    pub fn into_event(self, change: Change, subject: Subject) -> Event {
        let Self { id, revision, follows, encounter } = self;
        Event { change, id, revision, follows, subject, encounter }
    }
}

/// What a ledger needs to know and cannot see.
pub trait LedgerContext {
    fn merge_gap(&self) -> Time;
    /// The place of a contact's witness, which is worked out only for those that are published.
    fn place(&self, contact: &LegContact) -> [f64; 2];
    /// The silence of the leg that starts at or holds `start`, and what the habits say of its place.
    fn silence(&self, side: usize, start: Time) -> Option<(Silence, Surroundings)>;
    /// What the habits and the rule's zones make ordinary about this pair meeting at a place.
    fn routine(&self, place: [f64; 2]) -> Reasons;
    fn particulars(&self, lag: Time) -> Option<Particulars>;
    fn rule(&self) -> &Rule;
    /// Whether it meets the rule, other than by its priority, and is this engine's to report.
    fn wants(&self, summary: &ContactSummary) -> bool;
    /// Whether something was given up that might have belonged to this encounter.
    fn may_have_lost(&self, summary: &ContactSummary) -> bool;
    /// Whether the watch list could have this pair matched anew.
    fn may_match_again(&self) -> bool;
    /// An open encounter of the same pair and rule, in the other layer's ledger.
    fn open_in_other_layer(&self) -> Option<u64>;
    fn new_id(&mut self, encounter: &Encounter) -> u64;
    fn publish(&mut self, change: Change, published: Published);
}

/// What a ledger has to publish.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pending {
    #[default]
    Nothing,
    /// An open encounter goes on as before, or a late fix has refined it.
    Update,
    News,
}

/// Each list is in order of start.
#[derive(Debug, Default)]
pub struct Ledger {
    pub settled: Vec<Settled>,
    pub published: Vec<Published>,
    /// The spans of closed encounters whose contacts may be found again, which must not report them twice.
    pub closed: Vec<[Time; 2]>,
    pub live: Unsettled,
    /// Present if a run holds back contacts that could have been settled: all whose `until` is this or later.
    pub unsettled_from: Option<Time>,
    /// How far the last published encounter has grown since.
    reach: Time,
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Settled(&'a Settled),
    Live(&'a LegContact),
}

impl Part<'_> {
    /// Of two equally good witnesses, the earlier one stands, whenever they are found and however they are kept.
    fn settles_before(self, other: Self) -> bool {
        match (self, other) {
            (_, Self::Settled(_)) => false,
            (Self::Settled(_), Self::Live(_)) => true,
            (Self::Live(a), Self::Live(b)) => a.follower.or(b.follower).is_none() && a.legs < b.legs,
        }
    }

    fn summary(&self) -> &ContactSummary {
        match self {
            Self::Settled(sum) => &sum.summary,
            Self::Live(contact) => &contact.summary,
        }
    }
}

/// Merges two ordered lists, and adds up the parts that join. With `only_wanted`, it leaves out the
/// sums that will not be reported.
fn sums<'a>(
    settled: &'a [Settled],
    live: impl Iterator<Item = &'a LegContact>,
    around: &impl LedgerContext,
    only_wanted: bool,
) -> SmallVec<[Settled; 2]> {
    let (mut settled, mut live) = (settled.iter().peekable(), live.peekable());
    let mut next_until = move |latest: Time| {
        let live_start = live.peek().map_or(Time::MAX, |contact| contact.summary.start);
        match settled.next_if(|sum| sum.summary.start <= live_start.min(latest)) {
            Some(sum) => Some(Part::Settled(sum)),
            None => live.next_if(|_| live_start <= latest).map(Part::Live),
        }
    };
    // A silence has a contact with each of the other object's legs, and is looked up once for them all.
    let mut looked_up = [(MAX_TIME, None); 2];
    let mut add_silences = |silences: &mut Silences, part: Part| match part {
        Part::Settled(sum) => sum.silences.0.iter().for_each(|hidden| silences.add(*hidden)),
        Part::Live(contact) => {
            for side in (0..2).filter(|&side| contact.signs[side].is_silent) {
                if looked_up[side].0 != contact.legs[side] {
                    looked_up[side] = (contact.legs[side], around.silence(side, contact.legs[side]));
                }
                if let Some((silence, surroundings)) = looked_up[side].1 {
                    silences.add(contact.hidden_in(side, silence, surroundings));
                }
            }
        }
    };
    let mut sums = SmallVec::new();
    while let Some(mut witness) = next_until(Time::MAX) {
        let (mut summary, mut silences) = (*witness.summary(), Silences::default());
        add_silences(&mut silences, witness);
        while let Some(part) = next_until(summary.end + around.merge_gap()) {
            add_silences(&mut silences, part);
            let is_tie = summary.witness_rank() == part.summary().witness_rank();
            if summary.join(part.summary()) || is_tie && part.settles_before(witness) {
                witness = part;
            }
        }
        if !only_wanted || around.wants(&summary) {
            let (place, lag) = match witness {
                Part::Settled(sum) => (sum.place, sum.lag),
                Part::Live(contact) => (around.place(contact), contact.lag()),
            };
            sums.push(Settled { summary, place, lag, silences });
        }
    }
    sums
}

impl Ledger {
    pub fn restored(
        settled: Vec<Settled>,
        published: Vec<Published>,
        closed: Vec<[Time; 2]>,
        unsettled_from: Option<Time>,
    ) -> Self {
        let reach = published.last().map_or(0, |last| last.encounter.end);
        Self { settled, published, closed, live: Unsettled::default(), unsettled_from, reach }
    }

    /// Whether it has nothing left to publish.
    pub fn is_dormant(&self) -> bool {
        self.settled.is_empty()
            && self.published.is_empty()
            && self.live.all().is_empty()
            && self.unsettled_from.is_none()
    }

    pub fn is_empty(&self) -> bool {
        self.is_dormant() && self.closed.is_empty()
    }

    /// Whether a contact is part of an encounter that has closed.
    pub fn has_reported(&self, LegContact { summary, .. }: &LegContact) -> bool {
        self.closed.iter().any(|&[start, end]| start <= summary.start && summary.end <= end)
    }

    /// Forgets the closed encounters that ended before `cutoff`, and tells whether there were any.
    pub fn forget_closed(&mut self, cutoff: Time) -> bool {
        self.closed.extract_if(.., |&mut [_, end]| end < cutoff).count() > 0
    }

    /// Publishes every encounter as it stands now, and closes it.
    pub fn close_all(&mut self, around: &mut impl LedgerContext) {
        self.reconcile(MAX_TIME, around);
        (self.live, self.unsettled_from) = Default::default();
    }

    pub fn contacts(&self) -> usize {
        self.live.all().len()
    }

    /// Adds a contact, and tells what there is to publish of it.
    pub fn add(&mut self, contact: LegContact, [merge_gap, run_length]: [Time; 2], rule: &Rule) -> Pending {
        let ContactSummary { start, end, grade, .. } = contact.summary;
        self.live.add(contact, merge_gap, run_length);
        if self.published.is_empty() && self.has_no_prospect(rule) {
            return Pending::Nothing;
        }
        let continues = self.published.last().is_some_and(|Published { encounter, .. }| {
            // A silence that the encounter does not have yet can make it worth an alert.
            let is_known = |side: usize| {
                encounter
                    .silences
                    .iter()
                    .any(|known| known.side == side && known.time[1] > contact.legs[side])
            };
            (encounter.start..=self.reach + merge_gap).contains(&start)
                && grade <= encounter.grade
                && (0..2).all(|side| !contact.signs[side].is_silent || is_known(side))
        });
        if continues {
            self.reach = self.reach.max(end);
        }
        if continues { Pending::Update } else { Pending::News }
    }

    /// Its sums and its runs.
    pub fn summaries(&self) -> impl Iterator<Item = &ContactSummary> {
        let sums = self.settled.iter().map(|sum| &sum.summary);
        sums.chain(self.live.all().iter().map(|contact| &contact.summary))
    }

    /// Whether it is plain at a glance that not even all its contacts together would be reported here.
    fn has_no_prospect(&self, rule: &Rule) -> bool {
        let join = |mut all: ContactSummary, part: ContactSummary| {
            all.join(&part);
            all
        };
        let is_wanted = |all: ContactSummary| all.meets(rule) && all.is_ours(MAX_TIME);
        self.settled.len() + self.contacts() <= 8
            && !self.summaries().copied().reduce(join).is_some_and(is_wanted)
    }

    /// Whether any of it lies before `time`.
    pub fn starts_before(&self, time: Time) -> bool {
        self.settled.first().is_some_and(|sum| sum.summary.start < time)
            || self.first_unsettled().is_some_and(|start| start < time)
    }

    /// The start of the first contact that is not settled.
    pub fn first_unsettled(&self) -> Option<Time> {
        self.live.all().first().map(|contact| contact.summary.start)
    }

    /// Sums up the runs whose legs all parted before `time`. Tells whether that changed what must be stored.
    pub fn settle(&mut self, time: Time, around: &impl LedgerContext) -> bool {
        let boundary = self.live.boundary(time);
        let held_back = (boundary < time).then_some(boundary);
        let has_moved = std::mem::replace(&mut self.unsettled_from, held_back) != held_back;
        if self.live.before([boundary, time]).next().is_none() {
            return has_moved;
        }
        let sums = sums(&self.settled, self.live.before([boundary, time]), around, false);
        self.settled.clear();
        // There can be millions of ledgers, most of them waiting to close with one sum and no contacts.
        self.settled.reserve_exact(sums.len());
        self.settled.extend(sums);
        self.live.forget_before([boundary, time]);
        true
    }

    /// Whether an encounter can close, given that no contact starting before `frontier` can change.
    pub fn can_close(&self, frontier: Time, merge_gap: Time) -> bool {
        self.settled.first().is_some_and(|first| is_final(first.summary.end, frontier, merge_gap))
    }

    /// Drops what can close, and gives the encounters among it. For when nothing else is published.
    pub fn close_quietly(&mut self, frontier: Time, around: &mut impl LedgerContext) {
        let merge_gap = around.merge_gap();
        let done =
            self.settled.iter().take_while(|sum| is_final(sum.summary.end, frontier, merge_gap)).count();
        for sum in self.settled.drain(..done) {
            if let Some(encounter) = sum.encounter(around) {
                let id = around.new_id(&encounter);
                around.publish(Change::Closed, Published { id, revision: 1, follows: None, encounter });
            }
        }
    }

    /// Publishes the difference between the encounters that the contacts make and those published.
    ///
    /// An encounter keeps the id of the first published one that it overlaps. So when one splits,
    /// its first part keeps the id, and when two merge, the later one is retracted.
    pub fn reconcile(&mut self, frontier: Time, around: &mut impl LedgerContext) {
        let merge_gap = around.merge_gap();
        let mut before = std::mem::take(&mut self.published).into_iter().peekable();
        let mut retracted = None;
        for sum in sums(&self.settled, self.live.all().iter(), around, true) {
            let Some(mut encounter) = sum.encounter(around) else { continue };
            let (start, end) = (encounter.start, encounter.end);
            encounter.cut_short = around.may_have_lost(&sum.summary);
            while let Some(old) = before.next_if(|old| old.encounter.end < start) {
                retracted = Some(old.id);
                around.publish(Change::Retracted, old.next());
            }
            let mut current = before.next_if(|old| old.encounter.start <= end).unwrap_or_else(|| {
                let follows = self
                    .published
                    .last()
                    .map(|open| open.id)
                    .or(retracted)
                    .or(before.peek().map(|open| open.id))
                    .or(around.open_in_other_layer());
                let opened = Published {
                    id: around.new_id(&encounter),
                    revision: 1,
                    follows,
                    encounter: encounter.clone(),
                };
                around.publish(Change::Opened, opened.clone());
                opened
            });
            encounter.cut_short |= current.encounter.cut_short;
            let closes = is_final(end, frontier, merge_gap);
            if closes || current.encounter != encounter {
                current = Published { encounter, ..current.next() };
                around.publish(if closes { Change::Closed } else { Change::Updated }, current.clone());
            }
            if !closes {
                self.published.reserve_exact(usize::from(self.published.is_empty()));
                self.published.push(current);
                self.reach = end;
            } else if around.may_match_again() {
                self.closed.push([start, end]);
            }
        }
        before.for_each(|old| around.publish(Change::Retracted, old.next()));
        self.settled.retain(|sum| !is_final(sum.summary.end, frontier, merge_gap));
    }
}

/// The millisecond allows for the outward rounding of a contact that starts at the frontier.
fn is_final(end: Time, frontier: Time, merge_gap: Time) -> bool {
    end + merge_gap + MILLISECOND < frontier
}
