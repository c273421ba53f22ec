//! Rebuilds an engine from its pairs' states and its kept fixes.
//!
//! The states hold the settled contacts and the fixes give the others, so the ledgers come out as
//! they were, and publishing goes on with the same ids and revisions.

use smol_str::SmolStr;

use super::encounters::{Output, PairKey, PairState};
use super::event::{Change, Encounter, Event};
use super::fix::Knot;
use super::matcher::Known;
use super::necklace::Changes;
use super::progress::Progress;
use super::time::Time;
use super::{Engine, Watch};

/// What must be stored of an engine beside its pairs' states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bookmark {
    pub progress: Progress,
    pub serial: u64,
}

impl Engine {
    /// Valid right after [`Engine::publish`].
    pub fn bookmark(&self) -> Bookmark {
        Bookmark { progress: self.progress, serial: self.encounters.serial }
    }

    /// Restoring needs no fix from before this time: the oldest kept bead can start here.
    pub fn oldest_needed(&self) -> Time {
        self.progress.cutoff(&self.model) - self.model.max_gap
    }

    /// The fixes of a span that are still needed.
    pub fn needed_fixes(&mut self, [from, to]: [Time; 2]) -> Vec<(SmolStr, Knot)> {
        self.evict();
        let span = [from.max(self.oldest_needed()), to];
        let objects = self.objects.numbers().into_iter().map(|number| &self.objects[number]);
        objects
            .flat_map(|object| object.necklace.fixes(span).map(|knot| (object.id.clone(), *knot)))
            .collect()
    }

    /// Takes the horizon back, after event time has run ahead. What has settled or closed stays so.
    /// What was evicted is gone, and counts as given up unless even the `oldest` fix was far ahead.
    pub fn rewind(&mut self, horizon: Time, oldest: Time) {
        let evicted = self.evicted - self.model.max_gap;
        if oldest < evicted.min(horizon + self.model.retention()) && horizon < self.evicted {
            self.progress.may_have_missed(evicted);
        }
        for number in self.objects.numbers() {
            // The index has forgotten these, so a bead that fits one would not be found.
            if self.objects[number].envelope.time[1] < evicted {
                self.objects[number].envelope = super::Envelope::NOWHERE;
            }
        }
        self.progress.go_back(horizon);
        self.evicted = self.evicted.min(horizon);
    }
}

pub struct Restoring(Engine, Changes);

impl Restoring {
    /// `engine` must be new.
    pub fn new(mut engine: Engine, Bookmark { progress, serial }: Bookmark) -> Self {
        (engine.progress, engine.encounters.serial) = (progress, serial);
        Self(engine, Changes::default())
    }

    /// Takes in the watch list. It must come before the fixes.
    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)]) {
        changes.iter().for_each(|(pattern, watch)| self.0.watch_list.set(pattern, watch.clone()));
    }

    /// Takes a fix that the engine had taken before, in any order, without matching it.
    pub fn load(&mut self, id: &str, knot: Knot) {
        let engine = &mut self.0;
        if knot.time < engine.oldest_needed() {
            return;
        }
        let number = match engine.place(id, &knot, false) {
            Ok(Some(number)) => number,
            Ok(None) => return,
            // The limits or the speed limits have changed since.
            Err(_) => return engine.progress.give_up([knot.time; 2], engine.model.max_gap, &engine.model),
        };
        let cutoff = engine.progress.cutoff(&engine.model);
        if engine.put(number, knot, &mut self.1) && knot.time < cutoff {
            engine.kept -= engine.objects[number].necklace.evict_with_margin(cutoff, &engine.model);
        }
    }

    /// Finds the unsettled contacts again. Pairs that this engine no longer matches, because the
    /// rules have changed, are closed as they were last published.
    pub fn finish(self, states: impl IntoIterator<Item = PairState>, output: &mut Output) -> Engine {
        let mut engine = self.0;
        for state in states {
            let objects = state
                .subject
                .objects
                .each_ref()
                .map(|id| engine.objects.find(id).unwrap_or_else(|| engine.add_object(id)));
            let matched = engine.objects[objects[0]].rules_with(&engine.objects[objects[1]]);
            let rule = engine.model.rules.iter().position(|rule| rule.name == state.subject.rule);
            let is_dormant = state.settled.is_empty() && state.published.is_empty();
            match rule.filter(|rule| matched >> rule & 1 == 1 || is_dormant) {
                Some(rule) => engine.encounters.restore(
                    &mut engine.objects,
                    PairKey { objects, rule: rule as u32 },
                    state,
                ),
                None => state.close(output),
            }
        }
        // Only indexed objects are anyone's neighbours, so each pair of beads is tested once.
        let known = Known { settled: true, ..Known::nothing() };
        for number in engine.objects.numbers() {
            engine.match_necklace(number, &known);
        }
        engine.stats = super::Stats { given_up: engine.stats.given_up, ..Default::default() };
        engine
    }
}

impl PairState {
    /// Ends the pair, with its encounters as they were last published, and marked as cut short.
    pub fn close(self, output: &mut Output) {
        output.events.extend(self.published.iter().map(|published| {
            let super::Published { id, revision, encounter } = published.next();
            let encounter = Encounter { cut_short: true, ..encounter };
            Event { change: Change::Closed, id, revision, subject: self.subject.clone(), encounter }
        }));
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
