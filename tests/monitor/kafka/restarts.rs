//! What survives a restart, and what is refused.

use futures_executor::block_on;
use rdkafka::admin::{AdminOptions, NewPartitions};
use rdkafka::{Offset, TopicPartitionList};

use super::*;
use crate::support::{Running, fix};

const SHORT: &str = "--max-gap 10m --lateness 5m --instance-id one";

fn together(minutes: std::ops::Range<i64>) -> Vec<Value> {
    minutes.flat_map(|minute| [fix("a", minute * 60, 0.0), fix("b", minute * 60, 20.0)]).collect()
}

/// A monitor that has committed the first `minutes` of an encounter.
fn under_way(pipeline: &Pipeline, minutes: i64) -> Running {
    let monitor = pipeline.monitor(SHORT);
    for minute in (0..minutes).step_by(10) {
        pipeline.send(&together(minute..minute + 10));
        monitor.http().wait_for_metric("alibi_fixes_total", 2.0 * (minute + 10) as f64);
    }
    monitor
}

fn offsets(pipeline: &Pipeline, offset: i64) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    list.add_partition_offset(&pipeline.input, 0, Offset::Offset(offset)).unwrap();
    list
}

fn expire(pipeline: &Pipeline, before: i64) {
    block_on(pipeline.broker.admin().delete_records(&offsets(pipeline, before), &AdminOptions::new()))
        .unwrap();
}

#[test]
fn an_encounter_far_older_than_its_beads_goes_on_under_its_id_after_a_kill() {
    let pipeline = Pipeline::new("long", 1);
    let monitor = under_way(&pipeline, 120);
    // If the restore took this late fix, the bead that it starts would be a jump.
    pipeline.send(&[fix("a", 112 * 60 + 30, 9e4), fix("c", 110 * 60, 0.0), fix("c", 119 * 60, 9e3)]);
    monitor.http().wait_for_metric(r#"alibi_fixes_dropped_total{reason="late"}"#, 2.0);
    drop(monitor);
    expire(&pipeline, 120);

    let _monitor = pipeline.monitor(SHORT);
    pipeline.send(&together(120..130));
    let mut output = pipeline.reader("out");
    closes_as(&pipeline, &mut output, &scanned(&together(0..130), ""));
    assert!(output.events.iter().all(|event| event["id"] == output.events[0]["id"]));
}

#[test]
fn the_limit_of_a_dropped_fix_and_a_bridge_both_survive_a_kill() {
    let pipeline = Pipeline::new("dirty", 2);
    let still = |id: &str, second: i64, east: f64| {
        let mut fix = fix(id, second, east);
        fix["max_speed"] = 0.into();
        fix
    };
    let unplaced = serde_json::json!({"id": "a", "time": crate::support::START + 60, "max_speed": 10});
    let before = [still("a", 0, 0.0), still("b", 0, 1000.0), unplaced, still("b", 120, 9e4)];
    let after = [still("a", 600, 0.0), still("b", 600, 1000.0)];
    let monitor = pipeline.monitor("--instance-id one");
    // Some go to the wrong partition, and are forwarded.
    before.iter().for_each(|fix| pipeline.queue(fix, Some(0)));
    pipeline.flush();
    monitor.http().wait_for_metric("alibi_fixes_total", 4.0);
    drop(monitor);

    let _monitor = pipeline.monitor("--instance-id one");
    pipeline.send(&after);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&[&before[..], &after].concat(), ""));
}

#[test]
fn sigterm_publishes_what_was_read_and_leaves_encounters_open() {
    let pipeline = Pipeline::new("drain", 1);
    under_way(&pipeline, 20).terminate();
    let mut output = pipeline.reader("out");
    output.until("the last update", |output| fold(&output.events) == scanned(&together(0..20), ""));
    assert_eq!(output.events.last().unwrap()["type"], "updated");
}

#[test]
fn changed_settings_stop_it_unless_they_are_to_be_applied() {
    let pipeline = Pipeline::new("settings", 1);
    under_way(&pipeline, 10).terminate();
    let changed = |flags: &str| pipeline.monitor(&format!("{SHORT} {flags}"));
    changed("--within 200m")
        .wait()
        .fails_with(&["rules.default.within was 100m and is 200m", "--on-settings-change apply"]);
    changed("--planar --on-settings-change apply")
        .wait()
        .fails_with(&["planar was false and is true", "new --group"]);
    let folder = crate::support::Folder::new();
    folder.pipe("learn - --into habits", crate::support::lines(&together(0..20))).ok();
    changed(&format!("--habits {}", folder.path("habits").display()))
        .wait()
        .fails_with(&["habits was absent and is #"]);
    let monitor = changed("--within 200m --on-settings-change apply");
    pipeline.send(&together(10..20));
    monitor.http().wait_for_metric("alibi_fixes_total", 20.0);
    monitor.terminate();

    let _monitor = changed("--within 200m");
    pipeline.advance(86_400);
    let mut output = pipeline.reader("out");
    output.until("the close", |output| output.events.iter().any(|event| event["type"] == "closed"));
    assert_eq!(
        standing(&output.events).iter().map(|event| &event["end"]).collect::<Vec<_>>(),
        ["2024-05-13T00:19:00.000Z"]
    );
}

#[test]
fn internal_topics_of_the_wrong_shape_are_refused() {
    let pipeline = Pipeline::new("narrow", 2);
    pipeline.broker.create("narrow-repartition", 1);
    pipeline.monitor("").wait().fails_with(&["narrow-repartition has 1 partitions and needs 2"]);
    let pipeline = Pipeline::new("leaky", 1);
    pipeline.broker.create("leaky-state", 1);
    pipeline.monitor("").wait().fails_with(&["leaky-state has cleanup.policy=delete and needs compact"]);
}

#[test]
fn partitions_that_are_added_to_the_input_stop_it() {
    let pipeline = Pipeline::new("grown", 1);
    let monitor = pipeline.monitor("");
    monitor.http().wait_for_metric("alibi_partitions", 1.0);
    block_on(
        pipeline.broker.admin().create_partitions([&NewPartitions::new("grown-in", 2)], &AdminOptions::new()),
    )
    .unwrap();
    monitor.wait().fails_with(&["grown beyond its 1 partitions", "new --group"]);
}
