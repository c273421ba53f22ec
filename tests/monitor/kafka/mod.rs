//! `alibi run` against a real broker.

mod cells;
mod cluster;
mod event_time;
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
use crate::support::{Folder, fold, lines, standing};

const MODEL: &str = "--max-gap 45m --lateness 15m --watch *0 --watch dark-*";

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
    pipeline.advance(400 * 86_400);
    let mut quiet = 0;
    while quiet < 300 {
        let before = output.records.len();
        output.poll();
        quiet = if output.records.len() == before { quiet + 1 } else { 0 };
        if quiet == 5
            && standing(&output.events).iter().all(|event| event["type"] == "closed")
            && fold(&output.events) == expected
        {
            return;
        }
    }
    let found = fold(&output.events);
    let [missing, extra] = [(expected, &found[..]), (&found, expected)]
        .map(|(all, others)| all.iter().filter(|one| others.binary_search(one).is_err()).collect::<Vec<_>>());
    let open = standing(&output.events).iter().filter(|event| event["type"] != "closed").count();
    let (counts, firsts) =
        ([expected.len(), found.len(), missing.len(), extra.len(), open], [missing.first(), extra.first()]);
    panic!(
        "expected, found, missing, extra and still open: {counts:?}; the first missing and extra: {firsts:#?}"
    );
}
