//! Wrong clocks, small feeds and late fixes, in `alibi run` without a broker.

use serde_json::Value;

use crate::support::scenes::{DAY, HOUR, crowd, meeting, merged};
use crate::support::{Folder, Running, START, eventually, fold, lines};

const RUN: &str = "run --max-speed 10m/s --listen 127.0.0.1:0";

fn scanned(fixes: &[Value]) -> Vec<String> {
    let encounters = fold(&Folder::new().scan("a.jsonl", lines(fixes), "").events());
    assert!(!encounters.is_empty());
    encounters
}

/// Returns once the monitor has published what it makes of the fixes.
fn feed(monitor: &mut Running, fixes: &[Value]) {
    let read = monitor.http().metric("alibi_fixes_total");
    monitor.feed(fixes);
    monitor.http().wait_for_metric("alibi_fixes_total", read + fixes.len() as f64);
}

#[test]
fn two_wrong_clocks_cost_the_others_nothing_whenever_they_speak() {
    let right = merged([meeting(0..3 * HOUR), crowd("idle", 5, 0..3 * HOUR)]);
    for offset in [2 * HOUR, 30 * DAY, 400 * DAY, -400 * DAY] {
        for before in [0, 7 * 3] {
            let wrong = crowd("wrong", 2, offset..offset + 3 * DAY);
            let parts = [&right[..before], &wrong, &right[before..]];
            let piped = Folder::new().pipe(RUN, lines(&parts.concat()));
            assert_eq!(fold(&piped.events()), scanned(&right), "{offset} s ahead, after {before} fixes");

            let mut monitor = Folder::new().start(RUN);
            parts.iter().for_each(|part| feed(&mut monitor, part));
            assert_eq!(monitor.http().metric("alibi_event_time_seconds"), (START + 3 * HOUR - 600) as f64);
            assert_eq!(fold(&monitor.terminate().events()), scanned(&right));
        }
    }
}

#[test]
fn of_two_objects_neither_makes_the_other_late() {
    let (a, b) = meeting(0..5 * HOUR).into_iter().partition::<Vec<_>, _>(|fix| fix["id"] == "a");
    let mut monitor = Folder::new().start(RUN);
    feed(&mut monitor, &a);
    monitor.http().wait_for_metric("alibi_event_time_seconds", (START + 5 * HOUR - 600) as f64);
    feed(&mut monitor, &b);
    assert_eq!(
        fold(&monitor.terminate().says(&["went back to", "dropped=0"]).events()),
        scanned(&[a, b].concat())
    );
}

#[test]
fn a_survivor_closes_and_evicts_while_the_input_is_open() {
    let fixes = merged([meeting(0..HOUR), crowd("last", 1, 0..3 * DAY)]);
    let mut monitor = Folder::new().start(RUN);
    feed(&mut monitor, &fixes);
    eventually("the close", || monitor.events().pop().filter(|event| event["type"] == "closed"));
    assert_eq!(fold(&monitor.events()), scanned(&fixes));
    monitor.http().wait_for_metric("alibi_objects", 1.0);
    eventually("the eviction", || (monitor.http().metric("alibi_beads_kept") < 50.0).then_some(()));
}

#[test]
fn what_was_evicted_before_the_others_came_back_is_unknown() {
    let mut monitor = Folder::new().start(RUN);
    feed(&mut monitor, &merged([meeting(0..HOUR), crowd("last", 1, 0..DAY)]));
    monitor.http().wait_for_metric("alibi_objects", 1.0);
    feed(&mut monitor, &meeting(HOUR..2 * HOUR));
    assert!(monitor.http().metric("alibi_unknown_until_seconds") >= (START + HOUR) as f64);
    let mut expected = [scanned(&meeting(0..HOUR)), scanned(&meeting(HOUR..2 * HOUR))].concat();
    expected.sort();
    assert_eq!(fold(&monitor.terminate().events()), expected);
}

#[test]
fn mostly_late_fixes_fail_readiness_until_the_feed_is_well_again() {
    let mut monitor = Folder::new().start(RUN);
    let http = monitor.http();
    feed(&mut monitor, &meeting(DAY..DAY + HOUR));
    feed(&mut monitor, &meeting(0..3 * HOUR));
    let why = "75% of the fixes (36 of 48) were dropped, mostly as late: raise --lateness";
    let (status, body) = http.send("GET", "/readyz", "");
    assert!(status == 503 && body.starts_with(why), "{status} {body}");
    assert_eq!((http.metric("alibi_late_ratio"), http.metric("alibi_ready")), (0.75, 0.0));
    monitor.wait_for("lately, 75% of the fixes (36 of 48) came too late");

    feed(&mut monitor, &meeting(DAY + HOUR..DAY + 5 * HOUR));
    assert_eq!(http.send("GET", "/readyz", "").0, 200);
    let warning = r#"in all, 38% of the fixes (36 of 96) came too late to be matched, so a missing encounter is no alibi for "a", "b". Raise --lateness"#;
    let log = monitor.terminate().says(&[warning]).err;
    assert_eq!(log.lines().filter(|line| line.contains("lately") && line.contains("too late")).count(), 1);
}

#[test]
fn repeats_are_no_trouble_and_a_missing_speed_limit_is() {
    let mut monitor = Folder::new().start(RUN);
    feed(&mut monitor, &vec![meeting(0..HOUR); 9].concat());
    assert_eq!(monitor.http().send("GET", "/readyz", "").0, 200);
    assert!(!monitor.terminate().err.contains("WARN"));

    let mut monitor = Folder::new().start("run --listen 127.0.0.1:0");
    feed(&mut monitor, &meeting(0..HOUR));
    let why = "100% of the fixes (12 of 12) were dropped, mostly as no_speed_limit: pass --max-speed\n";
    assert_eq!(monitor.http().send("GET", "/readyz", ""), (503, why.into()));
}
