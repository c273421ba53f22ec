//! One pair under one rule: its contacts, the encounters they add up to, and what was published.
//!
//! Contacts that a late fix can still alter are kept one by one. Settled ones are kept only as
//! sums, which is how an encounter outlives its beads in constant space.

use smallvec::SmallVec;

use super::contact::{ContactSummary, LegContact};
use crate::engine::event::{Change, Encounter};
use crate::engine::time::{MAX_TIME, MILLISECOND, Time, floor_ms};

/// Settled contacts that join up, and their witness's place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settled {
    pub summary: ContactSummary,
    pub place: [f64; 2],
}

/// The last revision of an encounter that is still open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Published {
    pub id: u64,
    pub revision: u32,
    pub encounter: Encounter,
}

impl Published {
    pub fn next(self) -> Self {
        Self { revision: self.revision + 1, ..self }
    }
}

/// What a ledger needs to know and cannot see.
pub trait LedgerContext {
    fn merge_gap(&self) -> Time;
    /// The place of a contact's witness, which is worked out only for those that are published.
    fn place(&self, contact: &LegContact) -> [f64; 2];
    fn admits(&self, summary: &ContactSummary) -> bool;
    /// Whether something was given up that might have belonged to this encounter.
    fn may_have_lost(&self, summary: &ContactSummary) -> bool;
    /// Whether the watch list could have this pair matched anew.
    fn may_match_again(&self) -> bool;
    fn new_id(&mut self, encounter: &Encounter) -> u64;
    fn publish(&mut self, change: Change, published: &Published);
}

/// Each list is in order of start.
#[derive(Debug, Default)]
pub struct Ledger {
    pub settled: Vec<Settled>,
    pub published: Vec<Published>,
    /// The spans of closed encounters whose contacts may be found again, which must not report them twice.
    pub closed: Vec<[Time; 2]>,
    live: Vec<LegContact>,
    /// How far the last published encounter has grown since.
    reach: Time,
}

/// Contacts that join up, and the one among them that has the witness.
struct Run<'a> {
    summary: ContactSummary,
    witness: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Settled([f64; 2]),
    Live(&'a LegContact),
}

impl Run<'_> {
    fn place(&self, around: &impl LedgerContext) -> [f64; 2] {
        match self.witness {
            Source::Settled(place) => place,
            Source::Live(contact) => around.place(contact),
        }
    }
}

/// Merges two ordered lists into runs.
fn runs<'a>(
    settled: &'a [Settled],
    live: impl Iterator<Item = &'a LegContact>,
    merge_gap: Time,
) -> impl Iterator<Item = Run<'a>> {
    let (mut settled, mut live) = (settled.iter().peekable(), live.peekable());
    let mut next_until = move |latest: Time| {
        let live_start = live.peek().map_or(Time::MAX, |contact| contact.summary.start);
        match settled.next_if(|sum| sum.summary.start <= live_start.min(latest)) {
            Some(sum) => Some((&sum.summary, Source::Settled(sum.place))),
            None => live
                .next_if(|_| live_start <= latest)
                .map(|contact| (&contact.summary, Source::Live(contact))),
        }
    };
    std::iter::from_fn(move || {
        let (summary, witness) = next_until(Time::MAX)?;
        let mut run = Run { summary: *summary, witness };
        while let Some((summary, witness)) = next_until(run.summary.end + merge_gap) {
            if run.summary.join(summary) {
                run.witness = witness;
            }
        }
        Some(run)
    })
}

impl Ledger {
    pub fn restored(settled: Vec<Settled>, published: Vec<Published>, closed: Vec<[Time; 2]>) -> Self {
        let reach = published.last().map_or(0, |last| last.encounter.end);
        Self { settled, published, closed, live: Vec::new(), reach }
    }

    /// Whether it has nothing left to publish.
    pub fn is_dormant(&self) -> bool {
        self.settled.is_empty() && self.published.is_empty() && self.live.is_empty()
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
        self.live = Vec::new();
    }

    pub fn contacts(&self) -> usize {
        self.live.len()
    }

    /// Adds a contact, and tells whether it is news: more than an open encounter going on as before.
    pub fn add(&mut self, contact: LegContact, merge_gap: Time) -> bool {
        let ContactSummary { start, end, grade, .. } = contact.summary;
        if self.live.len() == self.live.capacity() {
            self.live.reserve_exact(self.live.len() / 2 + 2);
        }
        match self.live.last() {
            Some(last) if last.summary.start > start => {
                self.live.insert(self.live.partition_point(|other| other.summary.start <= start), contact);
            }
            _ => self.live.push(contact),
        }
        let continues = self.published.last().is_some_and(|Published { encounter, .. }| {
            (encounter.start..=self.reach + merge_gap).contains(&start) && grade <= encounter.grade
        });
        if continues {
            self.reach = self.reach.max(end);
        }
        !continues
    }

    /// Removes the contacts of the leg that started at `start`, on the pair's first or second side.
    pub fn remove(&mut self, side: usize, start: Time) -> usize {
        let first = self.live.partition_point(|contact| contact.summary.start < floor_ms(start));
        self.live.extract_if(first.., |contact| contact.legs[side] == start).count()
    }

    /// Whether any of it lies before `time`.
    pub fn starts_before(&self, time: Time) -> bool {
        self.settled.first().is_some_and(|sum| sum.summary.start < time)
            || self.live.first().is_some_and(|contact| contact.summary.start < time)
    }

    /// The start of the first contact that is not settled.
    pub fn first_unsettled(&self) -> Option<Time> {
        self.live.first().map(|contact| contact.summary.start)
    }

    /// Sums up the contacts whose legs parted before `time`, and counts them.
    pub fn settle(&mut self, time: Time, around: &impl LedgerContext) -> usize {
        let begun = self.live.iter().take_while(|contact| contact.summary.start < time).count();
        let is_settled = |contact: &LegContact| contact.until < time;
        if !self.live[..begun].iter().any(is_settled) {
            return 0;
        }
        let newly = self.live[..begun].iter().filter(|contact| is_settled(contact));
        let sums: SmallVec<[Settled; 4]> = runs(&self.settled, newly, around.merge_gap())
            .map(|run| Settled { summary: run.summary, place: run.place(around) })
            .collect();
        self.settled.clear();
        // There can be millions of ledgers, most of them waiting to close with one sum and no contacts.
        self.settled.reserve_exact(sums.len());
        self.settled.extend(sums);
        let count = self.live.extract_if(..begun, |contact| is_settled(contact)).count();
        if self.live.is_empty() {
            self.live = Vec::new();
        }
        count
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
        for Settled { summary, place } in self.settled.drain(..done) {
            if around.admits(&summary) {
                let encounter = summary.encounter(place);
                let id = around.new_id(&encounter);
                around.publish(Change::Closed, &Published { id, revision: 1, encounter });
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
        for run in runs(&self.settled, self.live.iter(), merge_gap) {
            if !around.admits(&run.summary) {
                continue;
            }
            let mut encounter = run.summary.encounter(run.place(around));
            encounter.cut_short = around.may_have_lost(&run.summary);
            while let Some(old) = before.next_if(|old| old.encounter.end < encounter.start) {
                around.publish(Change::Retracted, &old.next());
            }
            let mut current =
                before.next_if(|old| old.encounter.start <= encounter.end).unwrap_or_else(|| {
                    let opened = Published { id: around.new_id(&encounter), revision: 1, encounter };
                    around.publish(Change::Opened, &opened);
                    opened
                });
            encounter.cut_short |= current.encounter.cut_short;
            let closes = is_final(encounter.end, frontier, merge_gap);
            if closes || current.encounter != encounter {
                current = Published { encounter, ..current.next() };
                around.publish(if closes { Change::Closed } else { Change::Updated }, &current);
            }
            if !closes {
                self.published.reserve_exact(usize::from(self.published.is_empty()));
                self.published.push(current);
                self.reach = encounter.end;
            } else if around.may_match_again() {
                self.closed.push([encounter.start, encounter.end]);
            }
        }
        before.for_each(|old| around.publish(Change::Retracted, &old.next()));
        self.settled.retain(|sum| !is_final(sum.summary.end, frontier, merge_gap));
    }
}

/// The millisecond allows for the outward rounding of a contact that starts at the frontier.
fn is_final(end: Time, frontier: Time, merge_gap: Time) -> bool {
    end + merge_gap + MILLISECOND < frontier
}
