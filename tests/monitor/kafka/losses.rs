//! Input or state that is gone, or reads differently, when a monitor comes back.

use futures_executor::block_on;
use rdkafka::admin::AdminOptions;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::{Message, Offset, TopicPartitionList};

use super::*;
use crate::support::{Running, START, eventually, fix};

const ONE: &str = "--instance-id one";
const HOUR: i64 = 3600;

/// a and b every ten minutes, this far apart.
fn pair(hours: std::ops::Range<i64>, apart: f64) -> Vec<Value> {
    let seconds = (hours.start * HOUR..hours.end * HOUR).step_by(600);
    seconds.flat_map(|second| [fix("a", second, 0.0), fix("b", second, apart)]).collect()
}

fn together(hours: std::ops::Range<i64>) -> Vec<Value> {
    pair(hours, 20.0)
}

/// Sends fixes an hour's worth at a time, and waits each time until they are committed.
fn feed(pipeline: &Pipeline, monitor: &Running, fixes: &[Value]) {
    let http = monitor.http();
    for some in fixes.chunks(12) {
        let read = http.metric("alibi_fixes_total");
        pipeline.send(some);
        http.wait_for_metric("alibi_fixes_total", read + some.len() as f64);
    }
}

/// A monitor that reads some fixes, and is stopped.
fn run_through(pipeline: &Pipeline, flags: &str, fixes: &[Value]) {
    let monitor = pipeline.monitor(&format!("{ONE} {flags}"));
    feed(pipeline, &monitor, fixes);
    monitor.terminate();
}

fn offsets(topic: &str, offset: Offset) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    list.add_partition_offset(topic, 0, offset).unwrap();
    list
}

fn expire(pipeline: &Pipeline, before: Offset) {
    block_on(pipeline.broker.admin().delete_records(&offsets(&pipeline.input, before), &AdminOptions::new()))
        .unwrap();
}

fn delete(pipeline: &Pipeline, topic: &str) {
    block_on(pipeline.broker.admin().delete_topics(&[topic], &AdminOptions::new()))
        .unwrap()
        .remove(0)
        .unwrap();
    let consumer: BaseConsumer = pipeline.broker.config().create().unwrap();
    eventually("the topic to be gone", || {
        let metadata = consumer.fetch_metadata(None, std::time::Duration::from_secs(5)).ok()?;
        metadata.topics().iter().all(|found| found.name() != topic).then_some(())
    });
}

fn wait_until_unknown_ends_at(monitor: &Running, second: i64) {
    monitor.http().wait_for_metric("alibi_unknown_until_seconds", (START + second) as f64);
}

#[test]
fn another_time_field_stops_it_and_never_retracts_a_meeting() {
    let pipeline = Pipeline::new("renamed", 1);
    let named = |field: &str, mut fixes: Vec<Value>| {
        fixes.iter_mut().for_each(|fix| fix[field] = fix.as_object_mut().unwrap().remove("time").unwrap());
        fixes
    };
    run_through(&pipeline, "--time-field ts", &named("ts", together(0..2)));
    let renamed = format!("{ONE} --time-field fix_at");
    pipeline
        .monitor(&renamed)
        .wait()
        .fails_with(&["time-field was ts and is fix_at", "--on-settings-change apply"]);

    let monitor = pipeline.monitor(&format!("{renamed} --on-settings-change apply"));
    monitor.wait_for("no longer gives the fixes that it gave before");
    feed(&pipeline, &monitor, &named("fix_at", pair(2..3, 9e4)));
    wait_until_unknown_ends_at(&monitor, 2 * HOUR);
    let mut output = pipeline.reader("out");
    output.until("the close", |output| output.events.iter().any(|event| event["type"] == "closed"));
    assert_eq!(fold(&output.events), cut_short(&together(0..2)));
}

#[test]
fn an_input_setting_that_reads_the_past_as_before_loses_nothing() {
    let pipeline = Pipeline::new("roomier", 1);
    run_through(&pipeline, "", &together(0..2));
    let monitor = pipeline.monitor(&format!("{ONE} --max-record-size 8MiB --on-settings-change apply"));
    feed(&pipeline, &monitor, &together(2..3));
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&together(0..3), ""));
    assert_eq!(monitor.http().metric("alibi_unknown_until_seconds"), 0.0);
}

/// After thirty hours, the topic is made again, with more records and a meeting at this hour.
fn finds_the_meeting_in_a_recreated_topic(name: &str, hour: i64) {
    let pipeline = Pipeline::new(name, 1);
    run_through(&pipeline, "", &pair(0..30, 9e4));
    delete(&pipeline, &pipeline.input);
    pipeline.broker.create(&pipeline.input, 1);
    let anew = [together(hour..hour + 1), pair(hour + 8..hour + 40, 9e4)].concat();
    let pipeline = Pipeline { producer: pipeline.broker.producer("none"), ..pipeline };
    pipeline.send(&anew);
    pipeline.monitor(ONE).wait().fails_with(&[
        "-in[0]",
        "offset 359",
        "recreated",
        "--on-expired-input skip",
    ]);

    let _monitor = pipeline.monitor(&format!("{ONE} --on-expired-input skip"));
    let mut output = pipeline.reader("out");
    output.until("the close", |output| output.events.iter().any(|event| event["type"] == "closed"));
    assert_eq!(fold(&output.events), cut_short(&anew));
}

#[test]
fn a_recreated_input_topic_is_recognised_and_read_from_its_start() {
    finds_the_meeting_in_a_recreated_topic("recreated", 40);
}

#[test]
fn a_recreated_input_topic_that_starts_earlier_takes_event_time_back() {
    finds_the_meeting_in_a_recreated_topic("restarted", 2);
}

#[test]
fn expired_input_stops_it_unless_skipped_and_is_unknown_until_the_objects_are_heard_again() {
    let pipeline = Pipeline::new("expired", 1);
    run_through(&pipeline, "", &together(0..2));
    pipeline.send(&together(2..14));
    expire(&pipeline, Offset::Offset(12 * 12));
    pipeline.monitor(ONE).wait().fails_with(&["expired-in", "has expired", "--on-expired-input skip"]);

    let monitor = pipeline.monitor(&format!("{ONE} --on-expired-input skip"));
    wait_until_unknown_ends_at(&monitor, 12 * HOUR);
    // This one may have been silent since a fix that is lost, and the next is too late for that.
    feed(&pipeline, &monitor, &[fix("c", 15 * HOUR, 9e4), fix("d", 20 * HOUR, 9e4)]);
    wait_until_unknown_ends_at(&monitor, 15 * HOUR);
    monitor.terminate();

    let monitor = pipeline.monitor(ONE);
    wait_until_unknown_ends_at(&monitor, 15 * HOUR);
    let expected = [cut_short(&together(0..2)), cut_short(&together(12..14))].concat();
    closes_as(&pipeline, &mut pipeline.reader("out"), &expected);
}

#[test]
fn with_the_state_lost_it_does_not_open_closed_meetings_again() {
    let pipeline = Pipeline::new("stateless", 2);
    let monitor = pipeline.monitor(&format!("{ONE} --idle-timeout 1s"));
    // Each object's fixes come on both partitions, so that the internal topics hold the meeting too.
    let fixes = [together(0..2), pair(9..20, 9e4)].concat();
    for partition in [0, 1] {
        fixes.iter().for_each(|fix| pipeline.queue(fix, Some(partition)));
    }
    pipeline.flush();
    let mut output = pipeline.reader("out");
    output.until("the close", |output| output.events.iter().any(|event| event["type"] == "closed"));
    monitor.terminate();
    delete(&pipeline, "stateless-state");
    pipeline.monitor(ONE).wait().fails_with(&["is gone from stateless-state"]);

    let _monitor = pipeline.monitor(&format!("{ONE} --on-expired-input skip"));
    let later = [pair(20..21, 9e4), together(30..31)].concat();
    pipeline.send(&later);
    closes_as(&pipeline, &mut output, &scanned(&[fixes, later].concat(), ""));
}

#[test]
fn a_fix_dated_a_day_ahead_does_not_need_more_than_the_documented_retention() {
    let pipeline = Pipeline::new("ahead", 1);
    let ahead = [fix("early", 24 * HOUR, 20.0)];
    run_through(&pipeline, "", &[together(0..1), ahead.to_vec(), together(1..21)].concat());
    // Thirteen hours before the last fix, at 20:50.
    expire(&pipeline, Offset::Offset(8 * 12 - 1));

    let monitor = pipeline.monitor(ONE);
    let rest = [together(21..26), vec![fix("early", 25 * HOUR, 20.0)]].concat();
    feed(&pipeline, &monitor, &rest);
    let expected = scanned(&[together(0..21), ahead.to_vec(), rest].concat(), "");
    assert_eq!(expected.len(), 3);
    closes_as(&pipeline, &mut pipeline.reader("out"), &expected);
}

#[test]
fn a_feed_that_stands_still_for_longer_than_the_retention_loses_nothing() {
    let (pipeline, model) = (Pipeline::new("weekend", 1), "--max-gap 2s --lateness 1s --merge-gap 0s");
    let at = |seconds: std::ops::Range<i64>| -> Vec<Value> {
        seconds.flat_map(|second| [fix("a", second, 0.0), fix("b", second, 20.0)]).collect()
    };
    let monitor = pipeline.monitor(&format!("{ONE} {model}"));
    feed(&pipeline, &monitor, &at(0..2));
    let is_archive = |record: &rdkafka::message::OwnedMessage| record.key().is_some_and(|key| key[0] == b'f');
    pipeline.reader("state").until("the archive", |state| state.records.iter().any(is_archive));
    drop(monitor);
    expire(&pipeline, Offset::End);

    let _monitor = pipeline.monitor(&format!("{ONE} {model}"));
    pipeline.send(&at(2..4));
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&at(0..4), model));
}

#[test]
fn an_offset_that_an_operator_moved_is_noticed() {
    let pipeline = Pipeline::new("moved", 1);
    run_through(&pipeline, "", &together(0..1));
    let consumer: BaseConsumer = pipeline.broker.config().set("group.id", "moved").create().unwrap();
    let moved = offsets(&pipeline.input, Offset::Offset(3));
    eventually("the group to be empty", || consumer.commit(&moved, CommitMode::Sync).ok());
    pipeline.monitor(ONE).wait().fails_with(&["was moved from 12 to 3"]);
}

#[test]
fn unwatching_publishes_what_was_pending_and_watching_again_repeats_nothing() {
    let (pipeline, flags) = (Pipeline::new("unwatched", 1), format!("{ONE} --watch= --update-interval 1d"));
    let monitor = pipeline.monitor(&flags);
    let watch = |monitor: &Running, method: &str| {
        eventually("the watch list to change", || {
            (monitor.http().send(method, "/v1/watch/a", "").0 == 204).then_some(())
        });
    };
    watch(&monitor, "PUT");
    // The first meeting closes by itself, and the second is under way when the watch ends.
    let fixes = [together(0..1), pair(1..4, 9e4), together(4..5)].concat();
    feed(&pipeline, &monitor, &fixes);
    watch(&monitor, "DELETE");
    let mut output = pipeline.reader("out");
    output.until("both to close", |output| {
        output.events.iter().filter(|event| event["type"] == "closed").count() == 2
    });
    monitor.terminate();

    let monitor = pipeline.monitor(&flags);
    watch(&monitor, "PUT");
    feed(&pipeline, &monitor, &together(5..6));
    pipeline.advance(400 * 86_400);
    output.until("a third to close", |output| {
        output.events.iter().filter(|event| event["type"] == "closed").count() >= 3
    });
    let mut spans: Vec<String> = standing(&output.events)
        .iter()
        .map(|event| {
            format!(
                "{} {} {}",
                &event["start"].as_str().unwrap()[11..16],
                &event["end"].as_str().unwrap()[11..16],
                event["cut_short"]
            )
        })
        .collect();
    spans.sort();
    assert_eq!(spans, ["00:00 00:50 false", "04:00 04:50 true", "04:50 05:50 false"]);
}
