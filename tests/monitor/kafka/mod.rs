//! `alibi run` against a real broker.

mod cells;
mod cluster;
mod event_time;
mod fault_setups;
mod faults;
mod flow;
mod instances;
mod long_silences;
mod losses;
mod oauth;
mod page;
mod questions;
mod refusals;
mod registered_events;
mod registry;
mod restarts;
mod security;
mod webhook;

use serde_json::Value;

use crate::support::broker::{Pipeline, Reader};
use crate::support::{Folder, Revisions, fold, lines, standing};

const MODEL: &str = "--max-gap 45m --lateness 15m --watch *0 --watch dark-*";
/// Seconds after the start, beyond the end of any feed.
const FAR_AHEAD: i64 = 400 * 86_400;

/// In order of arrival, and starting at [`crate::support::START`].
fn simulated(flags: &str) -> Vec<Value> {
    Folder::new().run(&format!("simulate --start 2024-05-13 {flags}")).events()
}

fn scanned(fixes: &[Value], flags: &str) -> Vec<String> {
    let encounters = fold(
        &Folder::new().scan("fixes.jsonl", lines(fixes), &format!("--max-speed 15m/s {flags}")).events(),
    );
    assert!(!encounters.is_empty());
    encounters
}

/// What `scan` finds, as a monitor reports it that had to break off.
fn cut_short(fixes: &[Value]) -> Vec<String> {
    scanned(fixes, "")
        .iter()
        .map(|line| line.replace(r#""cut_short":false"#, r#""cut_short":true"#))
        .collect()
}

/// Closes everything, and checks that the events fold to what is expected.
#[track_caller]
fn closes_as(pipeline: &Pipeline, output: &mut Reader, expected: &[String]) {
    pipeline.advance(FAR_AHEAD);
    let mut seen = 0;
    folds_to(expected, || {
        output.poll();
        output.events[std::mem::replace(&mut seen, output.events.len())..].to_vec()
    });
}

/// Waits until the events that `poll` gives have all closed, and fold to what is expected.
#[track_caller]
fn folds_to(expected: &[String], mut poll: impl FnMut() -> Vec<Value>) {
    let (mut revisions, mut quiet) = (Revisions::default(), 0);
    while quiet < 300 {
        let events = poll();
        quiet = if events.is_empty() { quiet + 1 } else { 0 };
        events.into_iter().for_each(|event| revisions.add(event));
        if quiet == 5
            && revisions.standing().all(|event| event["type"] == "closed")
            && revisions.fold() == expected
        {
            return;
        }
    }
    let found = revisions.fold();
    let [missing, extra] = [(expected, &found[..]), (&found, expected)]
        .map(|(all, others)| all.iter().filter(|one| others.binary_search(one).is_err()).collect::<Vec<_>>());
    let open = revisions.standing().filter(|event| event["type"] != "closed").count();
    let (counts, firsts) =
        ([expected.len(), found.len(), missing.len(), extra.len(), open], [missing.first(), extra.first()]);
    panic!(
        "expected, found, missing, extra and still open: {counts:?}; the first missing and extra: {firsts:#?}"
    );
}
