//! From one topic to the other, with no faults but those of the feed.

use rdkafka::Message;
use rdkafka::message::{Header, Headers, OwnedHeaders, OwnedMessage};
use rdkafka::producer::{BaseRecord, Producer};
use serde_json::json;

use super::*;
use crate::support::broker::PATIENCE;
use crate::support::client::free_address;
use crate::support::{START, fix};

#[test]
fn days_of_history_sent_flat_out_fold_to_the_scan() {
    let (pipeline, fixes) = (Pipeline::new("history", 4), simulated("--objects 30 --duration 2d"));
    let monitor = pipeline.monitor(&format!("{MODEL} --threads 2"));
    monitor.http().wait_for_metric("alibi_ready", 1.0);
    let send =
        format!("send - --brokers {} --topic history-in --output-format protobuf", pipeline.broker.address);
    pipeline.folder.pipe(&send, lines(&fixes)).ok();
    let http = monitor.http();
    http.wait_for_metric("alibi_fixes_total", fixes.len() as f64);
    assert_eq!(
        http.metric(r#"alibi_fixes_forwarded_total{topic="repartition"}"#),
        0.0,
        "send and run agree on each object's home"
    );
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, MODEL));
    http.wait_for_metric("alibi_consumer_lag_records", 0.0);
    monitor.terminate();
}

#[test]
fn unkeyed_input_whose_partitions_fill_one_after_another_gives_the_same() {
    let (pipeline, fixes) = (Pipeline::new("unkeyed", 3), simulated("--objects 40 --duration 8h"));
    let monitor = pipeline.monitor(&format!("{MODEL} --idle-timeout 10m"));
    for partition in 0..3 {
        fixes.iter().skip(partition).step_by(3).for_each(|fix| pipeline.queue(fix, Some(partition as i32)));
        let sent = (0..fixes.len()).filter(|index| index % 3 <= partition).count();
        monitor.http().wait_for_metric("alibi_fixes_total", sent as f64);
    }
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, MODEL));
}

#[test]
fn an_idle_partition_stalls_nothing_and_a_date_years_ahead_evicts_nothing() {
    let pipeline = Pipeline::new("idle", 2);
    let _monitor = pipeline.monitor("--idle-timeout 1s --lateness 10m");
    let mut fixes = Vec::new();
    for minute in 0..60 {
        let apart = if minute < 5 { 0.0 } else { 600.0 * (minute - 4) as f64 };
        fixes.extend([
            fix("a", minute * 60, 0.0),
            fix("b", minute * 60, apart),
            fix("wrong", 2 * 365 * 86_400 + minute, 9e5),
        ]);
    }
    fixes.iter().for_each(|fix| pipeline.queue(fix, Some(0)));
    let mut output = pipeline.reader("out");
    output.until("the encounter to close", |output| {
        output.events.iter().any(|event| event["type"] == "closed")
    });
    assert_eq!(fold(&output.events), scanned(&fixes, ""));
}

fn header(message: &OwnedMessage, name: &str) -> String {
    let header = message.headers().unwrap().iter().find(|header| header.key == name).unwrap();
    String::from_utf8(header.value.unwrap().into()).unwrap()
}

#[test]
fn bad_and_late_records_go_to_the_dead_letter_topic_and_cost_nothing_else() {
    let pipeline = Pipeline::new("dead", 1);
    let monitor = pipeline.monitor("--max-record-size 10kB");
    let good = [fix("a", 0, 0.0), fix("b", 0, 0.0), fix("a", 60, 0.0), fix("b", 60, 0.0)];
    pipeline.send(&good[..2]);
    let bad: [(&str, Vec<u8>); 8] = [
        ("malformed", b"\xff\x01\x02".into()),
        ("malformed", br#"{"id": "a", "#.into()),
        ("too_large", vec![b'x'; 20_000]),
        ("too_deep", format!("{{\"a\":{}", "[".repeat(500)).into()),
        ("bad_id", fix(&"x".repeat(300), 0, 0.0).to_string().into()),
        ("out_of_range", json!({"id": "a", "time": START, "lat": 95, "lon": 0}).to_string().into()),
        ("late", fix("a", -7200, 0.0).to_string().into()),
        ("future", fix("a", 90 * 365 * 86_400, 0.0).to_string().into()),
    ];
    bad.iter().for_each(|(_, bytes)| {
        pipeline.producer.send(BaseRecord::<(), _>::to(&pipeline.input).payload(bytes)).unwrap()
    });
    pipeline.producer.send(BaseRecord::<(), ()>::to(&pipeline.input)).unwrap();
    pipeline.send(&good[2..]);

    let mut letters = pipeline.reader("dead-letter");
    letters.until("the dead letters", |letters| letters.records.len() == bad.len());
    for (offset, (letter, (reason, bytes))) in (2..).zip(letters.records.iter().zip(&bad)) {
        assert_eq!(
            (header(letter, "alibi-reason").as_str(), letter.payload().unwrap()),
            (*reason, &bytes[..])
        );
        assert_eq!(
            (header(letter, "alibi-topic"), header(letter, "alibi-offset")),
            ("dead-in".into(), offset.to_string())
        );
    }
    monitor.http().wait_for_metric(r#"alibi_fixes_dropped_total{reason="late"}"#, 1.0);
    monitor.wait_for("dead-in[0] offset 7: the position 95.0, 0.0 is out of range");
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&good, ""));
}

#[test]
fn every_compression_codec_is_read() {
    let (pipeline, fixes) = (Pipeline::new("codecs", 1), simulated("--objects 20 --duration 1h"));
    for (codec, fixes) in
        ["gzip", "snappy", "lz4", "zstd"].into_iter().zip(fixes.chunks(fixes.len().div_ceil(4)))
    {
        let producer = pipeline.broker.producer(codec);
        fixes.iter().for_each(|fix| {
            producer.send(BaseRecord::<(), _>::to(&pipeline.input).payload(&fix.to_string())).unwrap()
        });
        producer.flush(PATIENCE).unwrap();
    }
    let _monitor = pipeline.monitor(MODEL);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, MODEL));
}

#[test]
fn the_id_and_the_time_can_come_from_around_a_framed_value() {
    let pipeline = Pipeline::new("around", 2);
    let monitor = pipeline
        .monitor("--id-field @header:device --time-field @timestamp --lat-field at.n --lon-field at.e");
    for (id, second) in [("a", 0), ("b", 0), ("a", 60), ("b", 60)] {
        let headers = OwnedHeaders::new().insert(Header { key: "device", value: Some(id) });
        let record = BaseRecord::<(), _>::to(&pipeline.input)
            .payload(b"\0\0\0\0\x07{\"at\": {\"n\": 40, \"e\": -70}}");
        pipeline.producer.send(record.headers(headers).timestamp((START + second) * 1000)).unwrap();
    }
    let mut output = pipeline.reader("out");
    let event = &output.until("an event", |output| !output.events.is_empty()).events[0];
    assert_eq!((&event["objects"], &event["end"]), (&json!(["a", "b"]), &json!("2024-05-13T00:01:00.000Z")));
    assert_eq!(output.records[0].key().unwrap(), br#"["default","a","b"]"#);
    // A posted fix is in the design's shape, whatever the topic's is.
    assert_eq!(
        monitor.http().send("POST", "/v1/fixes", &lines(&[fix("c", 0, 0.0), fix("c", 60, 0.0)])).0,
        202
    );
    output.until("the posted object's events", |output| standing(&output.events).len() == 3);
}

#[test]
fn a_limit_refuses_visibly() {
    let pipeline = Pipeline::new("limit", 1);
    let monitor = pipeline.monitor("--max-objects 2");
    pipeline.send(&["a", "b", "c"].map(|id| fix(id, 0, 0.0)));
    monitor.http().wait_for_metric(r#"alibi_limit_refusals_total{limit="max-objects"}"#, 1.0);
    assert_eq!(monitor.http().metric("alibi_unknown_until_seconds"), START as f64);
    let mut letters = pipeline.reader("dead-letter");
    assert!(
        header(
            &letters.until("a dead letter", |letters| !letters.records.is_empty()).records[0],
            "alibi-cause"
        )
        .contains("--max-objects")
    );
}

#[test]
fn an_unreachable_broker_is_named_and_waited_for() {
    let address = free_address();
    let monitor =
        Folder::new().start(&format!("run --brokers {address} --max-speed 1m/s --listen 127.0.0.1:0"));
    monitor.wait_for(&format!("cannot reach a Kafka broker at {address}, and will keep trying"));
    assert_eq!(["/healthz", "/readyz"].map(|path| monitor.http().send("GET", path, "").0), [200, 503]);
    monitor.terminate();
}
