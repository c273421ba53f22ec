//! Wrong clocks on Kafka, and the way back from a wrong event time.

use std::ops::Range;

use super::*;
use crate::support::scenes::{DAY, HOUR, crowd, meeting, merged};
use crate::support::{Running, START, eventually};

const NAMED: &str = "--instance-id one";
const LATE: &str = r#"alibi_fixes_dropped_total{reason="late"}"#;

/// A meeting among five other objects.
fn right(span: Range<i64>) -> Vec<Value> {
    merged([meeting(span.clone()), crowd("idle", 5, span)])
}

/// Returns once the monitor has committed the fixes. `partition` picks one by id, or leaves it to the key.
fn send(pipeline: &Pipeline, monitor: &Running, fixes: &[Value], partition: fn(&str) -> Option<i32>) {
    let read = monitor.http().metric("alibi_fixes_total");
    fixes.iter().for_each(|fix| pipeline.queue(fix, partition(fix["id"].as_str().unwrap())));
    monitor.http().wait_for_metric("alibi_fixes_total", read + fixes.len() as f64);
}

fn wait_for_time(monitor: &Running, second: i64) {
    monitor.http().wait_for_metric("alibi_event_time_seconds", (START + second) as f64);
}

#[test]
fn wrong_clocks_that_speak_first_after_a_kill_move_nothing() {
    let pipeline = Pipeline::new("restored", 1);
    send(&pipeline, &pipeline.monitor(NAMED), &right(0..HOUR), |_| None);
    let monitor = pipeline.monitor(NAMED);
    send(&pipeline, &monitor, &crowd("wrong", 2, 30 * DAY..33 * DAY), |_| None);
    send(&pipeline, &monitor, &right(HOUR..3 * HOUR), |_| None);
    assert_eq!(monitor.http().metric(LATE), 0.0);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&right(0..3 * HOUR), ""));
}

#[test]
fn wrong_clocks_that_fill_whole_partitions_move_nothing() {
    let pipeline = Pipeline::new("outnumbered", 3);
    let monitor = pipeline.monitor("--idle-timeout 1s");
    let partition = |id: &str| match id {
        "a" | "wrong-0" | "wrong-1" => Some(0),
        "wrong-2" => Some(1),
        _ => Some(2),
    };
    for hour in 0..3 {
        send(&pipeline, &monitor, &right(hour * HOUR..(hour + 1) * HOUR), partition);
        wait_for_time(&monitor, (hour + 1) * HOUR - 600);
        send(&pipeline, &monitor, &crowd("wrong", 3, (30 + hour) * DAY..(31 + hour) * DAY), partition);
    }
    assert_eq!(monitor.http().metric(LATE), 0.0);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&right(0..3 * HOUR), ""));
}

#[test]
fn wrong_clocks_that_start_a_feed_are_outvoted_and_the_late_fixes_taken_after_all() {
    for (name, partitions) in [("first", 1), ("firsts", 3)] {
        let pipeline = Pipeline::new(name, partitions);
        let monitor = pipeline.monitor(&format!("{NAMED} --idle-timeout 1s"));
        // These two meet as well, and that must not be told twice.
        let mut wrong = meeting(30 * DAY..31 * DAY);
        wrong.iter_mut().for_each(|fix| fix["id"] = format!("wrong-{}", fix["id"].as_str().unwrap()).into());
        send(&pipeline, &monitor, &wrong, |_| None);
        wait_for_time(&monitor, 31 * DAY - 600);
        send(&pipeline, &monitor, &right(0..DAY), |_| Some(0));
        wait_for_time(&monitor, DAY - 600);
        let late = monitor.http().metric(LATE);
        assert!(late > 0.0);
        monitor.http().wait_for_metric("alibi_fixes_recovered_total", late);
        drop(monitor);

        let _monitor = pipeline.monitor(NAMED);
        pipeline.send(&right(DAY..DAY + HOUR));
        let mut expected = [scanned(&right(0..DAY + HOUR), ""), cut_short(&wrong)].concat();
        expected.sort();
        closes_as(&pipeline, &mut pipeline.reader("out"), &expected);
    }
}

#[test]
fn a_survivor_on_one_partition_closes_what_stopped_on_the_others() {
    let (pipeline, fixes) =
        (Pipeline::new("survivor", 3), merged([meeting(0..HOUR), crowd("last", 1, 0..2 * DAY)]));
    let monitor = pipeline.monitor("--idle-timeout 1s");
    send(&pipeline, &monitor, &fixes, |id| {
        ["a", "b", "last-0"].iter().position(|&known| known == id).map(|at| at as i32)
    });
    wait_for_time(&monitor, 2 * DAY - 600);
    let mut output = pipeline.reader("out");
    output.until("the close", |output| output.events.iter().any(|event| event["type"] == "closed"));
    assert_eq!(fold(&output.events), scanned(&fixes, ""));
}

/// `a` is on the live watch list. After an hour most objects jump ahead for a day, and `a` and `b` are late.
fn led_astray(pipeline: &Pipeline, flags: &str, jump: i64) {
    let monitor = pipeline.monitor(flags);
    monitor.http().wait_for_metric("alibi_ready", 1.0);
    assert!(monitor.http().send("PUT", "/v1/watch/a", "").0 < 300);
    send(pipeline, &monitor, &right(0..HOUR), |_| None);
    let length = if jump > DAY { DAY } else { 600 };
    send(pipeline, &monitor, &crowd("idle", 5, jump..jump + length), |_| None);
    wait_for_time(&monitor, jump + length - 600);
    send(pipeline, &monitor, &meeting(HOUR..3 * HOUR), |_| None);
    assert_eq!(monitor.http().metric(LATE), 24.0);
    monitor.terminate().says(&["in all, ", "% of the fixes (24 of", "--lateness"]);
}

#[test]
fn a_rewind_matches_the_late_fixes_and_an_open_encounter_goes_on_under_its_id() {
    let (pipeline, flags) = (Pipeline::new("rewind", 3), format!("{NAMED} --watch= --idle-timeout 1s"));
    led_astray(&pipeline, &flags, 5 * HOUR);
    let flags = format!("{flags} --rewind-to 2024-05-13T01:00:00Z");
    let monitor = pipeline.monitor(&flags);
    monitor.http().wait_for_metric("alibi_fixes_recovered_total", 24.0);
    send(&pipeline, &monitor, &right(3 * HOUR..4 * HOUR), |_| None);
    assert_eq!(["alibi_unknown_until_seconds", LATE].map(|name| monitor.http().metric(name)), [0.0; 2]);
    drop(monitor);

    // The flag may stay, since it acts once.
    let monitor = pipeline.monitor(&flags);
    send(&pipeline, &monitor, &right(4 * HOUR..5 * HOUR), |_| None);
    let mut output = pipeline.reader("out");
    closes_as(&pipeline, &mut output, &scanned(&meeting(0..5 * HOUR), ""));
    assert!(output.events.iter().all(|event| event["id"] == output.events[0]["id"]));
    assert!(!monitor.log().contains("went back"));
}

#[test]
fn a_rewind_from_a_month_ahead_goes_on_where_the_closed_encounter_ended() {
    let (pipeline, flags) = (Pipeline::new("month", 2), format!("{NAMED} --watch= --idle-timeout 1s"));
    led_astray(&pipeline, &flags, 30 * DAY);
    let monitor = pipeline.monitor(&format!("{flags} --rewind-to 2024-05-13T01:00:00Z"));
    send(&pipeline, &monitor, &right(3 * HOUR..4 * HOUR), |_| None);
    wait_for_time(&monitor, 4 * HOUR - 600);
    eventually("readiness", || (monitor.http().send("GET", "/readyz", "").0 == 200).then_some(()));
    pipeline.advance(DAY);
    let mut output = pipeline.reader("out");
    output.until("both closes", |output| {
        output.events.iter().filter(|event| event["type"] == "closed").count() == 2
    });
    let time = |event: &Value, key: &str| event[key].as_str().unwrap()[11..16].to_owned();
    let mut spans: Vec<_> =
        standing(&output.events).iter().map(|event| [time(event, "start"), time(event, "end")]).collect();
    spans.sort();
    assert_eq!(spans, [["00:00", "00:50"], ["00:50", "03:50"]]);
}
