//! Topics that refuse or erase records, quotas, and dead addresses.

use futures_executor::block_on;
use rdkafka::Message;
use rdkafka::admin::{AdminOptions, AlterConfig, ResourceSpecifier};
use rdkafka::producer::BaseRecord;
use serde_json::json;

use super::*;
use crate::support::client::free_address;
use crate::support::scenes::{HOUR, meeting};
use crate::support::{eventually, fix, requests};

const OMITTED: &str = "alibi_dead_letters_omitted_total";

/// Text that no codec can shrink.
fn noise(length: usize) -> String {
    let mut random = fastrand::Rng::with_seed(length as u64);
    std::iter::repeat_with(|| random.alphanumeric()).take(length).collect()
}

fn send_junk(pipeline: &Pipeline, junk: &str) {
    pipeline.producer.send(BaseRecord::<(), _>::to(&pipeline.input).payload(junk)).unwrap();
}

fn delete(pipeline: &Pipeline, topic: &str) {
    block_on(pipeline.broker.admin().delete_topics(&[topic], &AdminOptions::new()))
        .unwrap()
        .remove(0)
        .unwrap();
}

#[test]
fn dead_letters_get_a_key_and_are_cut_to_fit_a_small_compacted_topic() {
    let pipeline = Pipeline::new("snug", 1);
    let config = [("cleanup.policy", "compact"), ("max.message.bytes", "5000")];
    pipeline.broker.create_with("snug-dead-letter", 1, &config);
    let junk = [20_000, 3000, 3001, 3002].map(noise);
    junk.iter().for_each(|junk| send_junk(&pipeline, junk));
    pipeline.send(&meeting(0..HOUR));
    let monitor = pipeline.monitor("");

    let mut letters = pipeline.reader("dead-letter");
    letters.until("the dead letters", |letters| letters.records.len() == junk.len());
    for (offset, (letter, junk)) in letters.records.iter().zip(&junk).enumerate() {
        assert_eq!(letter.key().unwrap(), format!("snug-in/0/{offset}").as_bytes());
        let value = letter.payload().unwrap();
        assert!(value.len() >= 3000 && junk.as_bytes().starts_with(value));
    }
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&meeting(0..HOUR), ""));
    assert_eq!(monitor.http().metric(OMITTED), 0.0);
}

#[test]
fn a_dead_letter_topic_that_is_narrowed_under_a_running_monitor_still_gets_its_letter() {
    let pipeline = Pipeline::new("narrowed", 1);
    let monitor = pipeline.monitor("");
    monitor.http().wait_for_metric("alibi_ready", 1.0);
    let (admin, topic) = (pipeline.broker.admin(), ResourceSpecifier::Topic("narrowed-dead-letter"));
    let change = AlterConfig::new(topic).set("max.message.bytes", "2000");
    block_on(admin.alter_configs([&change], &AdminOptions::new())).unwrap().remove(0).unwrap();
    eventually("the new limit", || {
        let described = block_on(admin.describe_configs([&topic], &AdminOptions::new())).ok()?.pop()?.ok()?;
        (described.get("max.message.bytes")?.value.as_deref() == Some("2000")).then_some(())
    });
    pipeline.send(&meeting(0..HOUR));
    monitor.http().wait_for_metric("alibi_fixes_total", 12.0);
    send_junk(&pipeline, &noise(20_000));
    let mut letters = pipeline.reader("dead-letter");
    let letter = &letters.until("the dead letter", |letters| letters.records.len() == 1).records[0];
    assert!((1000..2000).contains(&letter.payload().unwrap().len()));
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&meeting(0..HOUR), ""));
}

#[test]
fn dead_letters_that_their_topic_cannot_take_are_counted_and_block_nothing() {
    for name in ["tiny", "gone"] {
        let pipeline = Pipeline::new(name, 1);
        let topic = format!("{name}-dead-letter");
        pipeline.broker.create_with(&topic, 1, &[("max.message.bytes", "100")]);
        let monitor = pipeline.monitor("");
        monitor.http().wait_for_metric("alibi_ready", 1.0);
        if name == "gone" {
            delete(&pipeline, &topic);
        }
        send_junk(&pipeline, "junk");
        pipeline.send(&meeting(0..HOUR));
        monitor.wait_for("dead letters are left out");
        closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&meeting(0..HOUR), ""));
        assert_eq!(monitor.http().metric(OMITTED), 1.0);
        monitor.http().wait_for_metric("alibi_ready", 1.0);
    }
}

#[test]
fn events_go_in_batches_that_a_small_output_topic_takes() {
    let (pipeline, fixes) = (Pipeline::new("slim", 1), simulated("--objects 30 --duration 4h"));
    pipeline.broker.create_with("slim-out", 1, &[("max.message.bytes", "1500")]);
    pipeline.send(&fixes);
    let _monitor = pipeline.monitor(MODEL);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, MODEL));
}

#[test]
fn an_event_that_the_output_topic_refuses_for_good_stops_it() {
    let pipeline = Pipeline::new("shut", 1);
    pipeline.broker.create_with("shut-out", 1, &[("max.message.bytes", "100")]);
    pipeline.send(&meeting(0..HOUR));
    pipeline
        .monitor("")
        .wait()
        .fails_with(&["the topic shut-out did not take a record", "max.message.bytes"]);
}

#[test]
fn a_worker_that_cannot_commit_says_why_and_measures_its_lag_until_it_can() {
    let pipeline = Pipeline::new("stalled", 1);
    let monitor = pipeline.monitor("");
    let http = monitor.http();
    http.wait_for_metric("alibi_ready", 1.0);
    delete(&pipeline, "stalled-out");
    pipeline.send(&meeting(0..HOUR));
    eventually("the reason", || {
        let (status, body) = http.send("GET", "/readyz", "");
        (status == 503 && body.contains("cannot commit: the topic stalled-out")).then_some(())
    });
    pipeline.send(&meeting(HOUR..2 * HOUR));
    eventually("the lag", || (http.metric("alibi_consumer_lag_records") >= 12.0).then_some(()));
    assert_eq!(http.metric("alibi_ready"), 0.0);

    pipeline.broker.create("stalled-out", 1);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&meeting(0..2 * HOUR), ""));
    http.wait_for_metric("alibi_ready", 1.0);
    http.wait_for_metric("alibi_consumer_lag_records", 0.0);
}

#[test]
fn an_unkeyed_backlog_gets_through_a_produce_quota() {
    let pipeline = Pipeline::new("quota", 2);
    requests::limit_production(pipeline.broker, "throttled", 200_000.0);
    // Half of these are forwarded, which takes more than the quota allows in a burst and a transaction.
    let ids = noise(50_000 * 240);
    let crowd = (0..ids.len()).step_by(240).map(|start| fix(&ids[start..start + 240], 0, 1e5));
    let fixes: Vec<Value> = crowd.chain(meeting(0..HOUR)).collect();
    (0..).zip(&fixes).for_each(|(number, fix)| pipeline.queue(fix, Some(number % 2)));
    pipeline.flush();

    let monitor = pipeline.monitor("--watch a --session-timeout 10s --kafka-option client.id=throttled");
    monitor.http().wait_for_metric("alibi_fixes_total", fixes.len() as f64);
    assert!(monitor.http().metric(r#"alibi_fixes_forwarded_total{topic="repartition"}"#) > 24_000.0);
    let failures = monitor.http().metric(r#"alibi_transactions_total{outcome="failed"}"#);
    assert!(failures <= 1.0, "{failures} transactions failed");
    let mut output = pipeline.reader("out");
    let expected = scanned(&meeting(0..HOUR), "--watch a");
    output.until("the meeting", |output| fold(&output.events) == expected);
}

#[test]
fn dead_addresses_among_the_bootstrap_servers_abort_no_restore() {
    let pipeline = Pipeline::new("bootstrap", 1);
    let dead = [(); 3].map(|()| format!("--brokers {}", free_address())).join(" ");
    for hour in 0..4 {
        let monitor = pipeline.monitor(&dead);
        pipeline.send(&meeting(hour * HOUR..(hour + 1) * HOUR));
        monitor.http().wait_for_metric("alibi_fixes_total", 12.0);
        let log = monitor.terminate().err;
        assert!(!log.contains("restoring will be tried again"), "{log}");
    }
    let expected = scanned(&meeting(0..4 * HOUR), "");
    pipeline.reader("out").until("the whole meeting", |output| fold(&output.events) == expected);
}

#[test]
fn a_compacted_output_topic_is_warned_of_unless_each_encounter_has_its_own_key() {
    let pipeline = Pipeline::new("compacted", 1);
    pipeline.broker.create_with("compacted-out", 5, &[("cleanup.policy", "compact")]);
    let monitor = pipeline.monitor("--max-gap 30m");
    pipeline.send(&meeting(0..HOUR));
    monitor.http().wait_for_metric("alibi_fixes_total", 12.0);
    monitor.terminate().says(&["compacted-out is compacted", "--output-key encounter"]);

    let monitor = pipeline.monitor("--max-gap 30m --output-key encounter");
    let later = [meeting(3 * HOUR..4 * HOUR), meeting(6 * HOUR..7 * HOUR)].concat();
    pipeline.send(&later);
    let (mut output, expected) =
        (pipeline.reader("out"), scanned(&[meeting(0..HOUR), later].concat(), "--max-gap 30m"));
    closes_as(&pipeline, &mut output, &expected);
    assert_eq!(expected.len(), 3);
    for (record, event) in output.records.iter().zip(&output.events) {
        assert_eq!(record.partition(), output.records[0].partition(), "both keys give the pair's partition");
        if event["type"] == "closed" {
            assert_eq!(
                record.key().unwrap(),
                json!(["default", "a", "b", event["id"]]).to_string().as_bytes()
            );
        }
    }
    assert!(!monitor.log().contains("is compacted"));
}
