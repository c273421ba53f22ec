//! The engine against brute force, against the truth, and against itself.

mod cells;
mod crowds;
mod long_silences;
mod partitions;
mod priority;
mod questions;
mod rules;
mod scenarios;
mod seeded;
mod silences;
mod thinning;
mod wrong_fixes;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::time::{MINUTE, SECOND, Time};
use super::*;
use crate::geometry::Surface;

type Feed = Vec<(String, StoredFix)>;

/// A plane, 10 m/s, exact fixes, a meeting distance of 100 m.
fn plane() -> Model {
    Model { surface: Surface::Plane, max_speed: Some(10.0), accuracy: 0.0, merge_gap: 0, ..Model::default() }
}

fn fix(id: &str, second: Time, position: [f64; 2]) -> (String, StoredFix) {
    let fix = InputFix { id, time: second * SECOND, position, accuracy: None, max_speed: None };
    (id.into(), StoredFix::new(&fix, Surface::Plane))
}

/// The same fix with an accuracy and a speed limit of its own.
fn sized(fix: StoredFix, sizes: [Option<f64>; 2]) -> StoredFix {
    StoredFix::at(fix.time, fix.point(), sizes)
}

/// Fixes at one place.
fn parked(id: &str, x: f64, seconds: impl IntoIterator<Item = Time>) -> Feed {
    seconds.into_iter().map(|second| fix(id, second, [x, 0.0])).collect()
}

/// The encounters that stand after some events, which must follow the rules of revisions.
fn fold(events: &[Event]) -> Vec<(Subject, Encounter)> {
    let mut last: BTreeMap<u64, &Event> = BTreeMap::new();
    for event in events {
        match last.insert(event.id, event) {
            None => assert_eq!((event.change, event.revision), (Change::Opened, 1)),
            Some(before) => {
                assert!(
                    matches!(before.change, Change::Opened | Change::Updated),
                    "{event:?} after {before:?}"
                );
                assert_eq!((event.revision, &event.subject), (before.revision + 1, &before.subject));
            }
        }
    }
    sorted(last.into_values().filter(|event| event.change != Change::Retracted))
}

fn sorted<'a>(events: impl Iterator<Item = &'a Event>) -> Vec<(Subject, Encounter)> {
    let mut encounters: Vec<_> =
        events.map(|event| (event.subject.clone(), event.encounter.clone())).collect();
    encounters.sort_by_key(|(subject, encounter)| (subject.clone(), encounter.start, encounter.coarse));
    encounters
}

/// As `scan` does it.
fn scan(model: &Model, feed: &[(String, StoredFix)]) -> Vec<(Subject, Encounter)> {
    let (mut engine, mut output, mut feed) =
        (Engine::alone(Arc::new(model.clone())), Output::default(), feed.to_vec());
    feed.sort_by_key(|(_, stored_fix)| stored_fix.time);
    for (index, (id, stored_fix)) in feed.iter().enumerate() {
        if index % 50 == 0 {
            engine.publish(stored_fix.time, Publish::Final, &mut output);
        }
        engine.insert(id, *stored_fix).unwrap();
    }
    engine.finish(Publish::Final, &mut output);
    sorted(output.events.iter())
}

/// An engine, and all that it has published.
struct Monitor {
    engine: Engine,
    events: Vec<Event>,
}

impl Monitor {
    fn new(model: Model) -> Self {
        Self { engine: Engine::alone(Arc::new(model)), events: Vec::new() }
    }

    /// Takes fixes, publishes, and gives the new events' types.
    fn step(&mut self, feed: &[(String, StoredFix)], horizon_minute: Time) -> Vec<Change> {
        for (id, stored_fix) in feed {
            self.engine.insert(id, *stored_fix).unwrap();
        }
        let mut output = Output::default();
        self.engine.publish(horizon_minute * MINUTE, Publish::Everything, &mut output);
        self.events.extend(output.events.iter().cloned());
        output.events.iter().map(|event| event.change).collect()
    }

    /// The standing encounters' times, in seconds.
    fn spans(&self) -> Vec<[Time; 2]> {
        let second = |time: Time| (time + SECOND / 2).div_euclid(SECOND);
        fold(&self.events).iter().map(|(_, encounter)| [encounter.start, encounter.end].map(second)).collect()
    }
}
