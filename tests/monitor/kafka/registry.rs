//! Records whose schemas are in a registry.

use prost::encoding::{bytes, double, int64, string};
use rdkafka::Message;
use rdkafka::message::Headers;
use rdkafka::producer::BaseRecord;
use serde_json::json;

use super::*;
use crate::support::avro::{datum, logical, long, record, sized};
use crate::support::client::free_address;
use crate::support::registry::{Registry, framed};
use crate::support::scenes::{HOUR, meeting};
use crate::support::{Running, eventually};

fn plain() -> Value {
    record("Fix", json!([["id", "string"], ["time", "long"], ["lat", "double"], ["lon", "double"]]))
}

fn add(registry: &Registry, schema: &Value) -> u32 {
    registry.add("fixes-value", json!({"schema": schema.to_string()}))
}

fn start(pipeline: &Pipeline, registry: &Registry, flags: &str) -> Running {
    pipeline.monitor(&format!("--instance-id one --schema-registry {} {flags}", registry.url))
}

fn send(pipeline: &Pipeline, key: Option<&[u8]>, value: &[u8]) {
    let record = BaseRecord { key, payload: Some(value), ..BaseRecord::to(&pipeline.input) };
    pipeline.producer.send(record).unwrap();
}

fn send_plain(pipeline: &Pipeline, id: u32, fixes: &[Value]) {
    fixes.iter().for_each(|fix| send(pipeline, None, &framed(id, &datum(&plain(), fix))));
    pipeline.flush();
}

#[track_caller]
fn is_not_ready(monitor: &Running, why: &str) {
    let says = |(status, body): (u16, String)| (status == 503 && body.contains(why)).then_some(());
    eventually(why, || says(monitor.http().send("GET", "/readyz", "")));
}

/// The reason and the cause of every dead letter up to one that is sent now.
fn dead_letters(pipeline: &Pipeline) -> Vec<String> {
    send(pipeline, None, b"{\"last");
    let mut letters = pipeline.reader("dead-letter");
    letters.until("the last dead letter", |letters| {
        letters.records.last().is_some_and(|last| last.payload() == Some(b"{\"last"))
    });
    let describe = |letter: &rdkafka::message::OwnedMessage| {
        let header =
            |index: usize| String::from_utf8_lossy(letter.headers().unwrap().get(index).value.unwrap());
        format!("{}: {}", header(0), header(1))
    };
    letters.records[..letters.records.len() - 1].iter().map(describe).collect()
}

#[test]
fn the_schema_may_change_mid_topic_and_the_id_may_be_in_a_framed_key() {
    let (pipeline, registry, fixes) = (Pipeline::new("evolving", 1), Registry::start(), meeting(0..4 * HOUR));
    let mut place = record("Place", json!([["latitude", "double"], ["longitude", "double"]]));
    place["namespace"] = json!("geo");
    let newer = |place: Value| {
        let time = json!(["null", logical("long", "timestamp-micros")]);
        record("Fix", json!([["note", ["null", "string"]], ["position", place], ["fix_time", time]]))
    };
    registry.add("geo/place", json!({"schema": place.to_string()}));
    let references = json!([{"name": "geo.Place", "subject": "geo/place", "version": 1}]);
    let second = registry.add(
        "fixes-value",
        json!({"schema": newer(json!("geo.Place")).to_string(), "references": references}),
    );
    // Only its schema tells what this key means.
    let unit = json!({"type": "enum", "name": "Unit", "symbols": ["b", "a"]});
    let key_schema = record("Key", json!([["unit", unit]]));
    let (first, key_id) = (add(&registry, &plain()), add(&registry, &key_schema));

    send_plain(&pipeline, first, &fixes[..12]);
    for fix in &fixes[12..24] {
        let key = framed(key_id, &datum(&key_schema, &json!({"unit": fix["id"]})));
        let [lat, lon] = ["lat", "lon"].map(|name| fix[name].as_f64().unwrap().to_le_bytes().to_vec());
        let value = [long(0), lat, lon, long(1), long(fix["time"].as_i64().unwrap() * 1_000_000)].concat();
        send(&pipeline, Some(&key), &framed(second, &value));
    }
    fixes[24..36].iter().for_each(|fix| send(&pipeline, None, &framed(99, fix.to_string().as_bytes())));
    send_plain(&pipeline, first, &fixes[36..]);

    let _monitor = start(&pipeline, &registry, "");
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
    assert_eq!(dead_letters(&pipeline), [""; 0]);
    assert_eq!(registry.requests().len(), 4, "{:?}", registry.requests());
}

#[test]
fn an_outage_or_a_refusal_is_waited_out_and_loses_nothing() {
    let (pipeline, registry, fixes) = (Pipeline::new("awaited", 1), Registry::start(), meeting(0..3 * HOUR));
    registry.take_down();
    pipeline.send(&fixes[..12]);
    send_plain(&pipeline, add(&registry, &plain()), &fixes[12..24]);
    pipeline.send(&fixes[24..]);
    pipeline.folder.write("password", "sesame\n");
    let flags = "--schema-registry-username ann --schema-registry-password-file password";

    let monitor = start(&pipeline, &registry, flags);
    is_not_ready(&monitor, "the schema registry is unavailable");
    monitor.http().wait_for_metric("alibi_consumer_lag_records", 24.0);
    assert_eq!(monitor.http().metric("alibi_fixes_total"), 12.0);
    assert!(!monitor.terminate().err.contains("without the broker's answer"));

    let monitor = start(&pipeline, &registry, flags);
    registry.fail_with(404, json!("a proxy's page"));
    is_not_ready(&monitor, "is not a schema registry's");
    registry.require("Basic other");
    registry.bring_up();
    is_not_ready(&monitor, "refuses the credentials");
    registry.require("Basic YW5uOnNlc2FtZQ==");
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
    assert_eq!(dead_letters(&pipeline), [""; 0]);
    assert_eq!(monitor.http().send("GET", "/readyz", "").0, 200);
    assert!(!monitor.log().contains("sesame"));
}

#[test]
fn a_partition_that_waits_is_not_left_behind_by_one_that_does_not() {
    let (pipeline, registry, fixes) = (Pipeline::new("uneven", 2), Registry::start(), meeting(0..6 * HOUR));
    let id = add(&registry, &plain());
    registry.take_down();
    let monitor = start(&pipeline, &registry, "--threads 2 --idle-timeout 1s");
    eventually("readiness", || (monitor.http().send("GET", "/readyz", "").0 == 200).then_some(()));
    for pair in fixes.chunks(2) {
        let value = framed(id, &datum(&plain(), &pair[0]));
        pipeline
            .producer
            .send(BaseRecord::<(), _>::to(&pipeline.input).partition(0).payload(&value))
            .unwrap();
        pipeline.queue(&pair[1], Some(1));
    }
    pipeline.flush();
    // That is several idle timeouts.
    eventually("ten attempts", || (registry.requests().len() >= 10).then_some(()));
    registry.bring_up();
    monitor.http().wait_for_metric("alibi_fixes_total", fixes.len() as f64);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
    assert_eq!(monitor.http().metric(r#"alibi_fixes_dropped_total{reason="late"}"#), 0.0);
}

#[test]
fn a_restore_waits_for_the_registry_and_cannot_do_without_it() {
    let (pipeline, registry, fixes) =
        (Pipeline::new("rereading", 1), Registry::start(), meeting(0..3 * HOUR));
    let (id, flags) = (add(&registry, &plain()), "--schema-registry-token-file token");
    pipeline.folder.write("token", "sesame");
    registry.require("Bearer sesame");
    send_plain(&pipeline, id, &fixes[..24]);
    let monitor = start(&pipeline, &registry, flags);
    monitor.http().wait_for_metric("alibi_fixes_total", 24.0);
    monitor.terminate();
    pipeline.monitor("--instance-id one").wait().fails_with(&["schema-registry was set and is not set"]);

    registry.fail_with(503, json!({}));
    let monitor = start(&pipeline, &registry, flags);
    is_not_ready(&monitor, "it answered 503");
    assert!(!monitor.terminate().err.contains("partitions were restored"));

    let monitor = start(&pipeline, &registry, flags);
    is_not_ready(&monitor, "it answered 503");
    send_plain(&pipeline, id, &fixes[24..]);
    registry.bring_up();
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
    assert_eq!(monitor.http().metric("alibi_unknown_until_seconds"), 0.0);
    assert_eq!(dead_letters(&pipeline), [""; 0]);
}

#[test]
fn over_tls_only_a_trusted_registry_is_believed() {
    let (pipeline, address, fixes) = (Pipeline::new("trusting", 1), free_address(), meeting(0..HOUR));
    let openssl = |arguments: &str| {
        let mut command = std::process::Command::new("openssl");
        command.args(arguments.split_whitespace()).current_dir(pipeline.folder.path(""));
        Running::new(command)
    };
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    openssl(&format!("{request} -subj /CN=authority -keyout ca.key -out ca.pem")).wait().ok();
    let leaf =
        "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    openssl(&format!("{request} {leaf} -subj /CN=registry -keyout key.pem -out cert.pem")).wait().ok();
    let body = json!({"schema": plain().to_string()}).to_string();
    std::fs::create_dir_all(pipeline.folder.path("schemas/ids")).unwrap();
    pipeline
        .folder
        .write("schemas/ids/1", format!("HTTP/1.0 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len()));
    let _server = openssl(&format!("s_server -HTTP -accept {address} -cert cert.pem -key key.pem"));
    send_plain(&pipeline, 1, &fixes);

    let flags = format!("--instance-id one --schema-registry https://{address}");
    let monitor = pipeline.monitor(&flags);
    is_not_ready(&monitor, "certificate");
    monitor.terminate();
    let _monitor = pipeline.monitor(&format!("{flags} --schema-registry-ca-file ca.pem"));
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
}

#[test]
fn unknown_schemas_and_hostile_records_are_dead_letters_and_cost_nothing_else() {
    let (pipeline, registry, fixes) = (Pipeline::new("unfit", 1), Registry::start(), meeting(0..HOUR));
    let with = |kind: Value| add(&registry, &record("R", json!([["f", kind]])));
    let (id, huge) = (add(&registry, &plain()), long(1 << 60));
    let bad = [
        (framed(404, b"\x02a"), "malformed: the registry lacks schema 404"),
        (framed(u32::MAX, b"\x02a"), "malformed: the registry lacks schema 4294967295"),
        (framed(with(json!("Lost")), b""), "malformed: schema 2 is unusable"),
        (framed(id, &huge), "malformed: it does not fit its Avro schema: a length"),
        (framed(id, &[datum(&plain(), &fixes[0]), vec![0]].concat()), "malformed: it does not fit"),
        (framed(id, &sized([b'a'; 20_000])), "too_large: larger than --max-record-size"),
        (framed(with(json!({"type": "array", "items": "null"})), &huge), "too_large: it expands"),
        (framed(with(json!(["null", "R"])), &[2; 5000]), "too_deep: nested more than 64"),
    ];
    bad.iter().for_each(|(value, _)| send(&pipeline, None, value));
    send_plain(&pipeline, id, &fixes);
    let _monitor = start(&pipeline, &registry, "--max-record-size 10kB");
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
    let letters = dead_letters(&pipeline);
    assert_eq!(letters.len(), bad.len(), "{letters:?}");
    letters.iter().zip(bad).for_each(|(letter, (_, start))| assert!(letter.starts_with(start), "{letter}"));
}

#[test]
fn protobuf_is_found_by_its_indexes_and_references() {
    let (pipeline, registry, fixes) = (Pipeline::new("indexed", 1), Registry::start(), meeting(0..HOUR));
    let place = r#"syntax = "proto3"; package geo; message Place { double lat = 1; double lon = 2; }"#;
    registry.add("geo/place.proto", json!({"schemaType": "PROTOBUF", "schema": place}));
    let schema = r#"syntax = "proto3";
        import "geo/place.proto"; import "google/protobuf/timestamp.proto"; import "confluent/meta.proto";
        import "confluent/type/decimal.proto"; import "google/type/latlng.proto";
        message Key { int32 unused = 1 [(confluent.field_meta) = {doc: "x"}]; }
        message Fleet {
            map<string, string> tags = 1;
            message Ping { geo.Place location = 1; google.protobuf.Timestamp time = 2; float accuracy = 3; }
        }
        message Unit { string serial = 7; }"#;
    let references = json!([{"name": "geo/place.proto", "subject": "geo/place.proto", "version": 1}]);
    let id =
        registry.add("value", json!({"schemaType": "PROTOBUF", "schema": schema, "references": references}));
    for fix in &fixes {
        let (mut key, mut value, mut parts) = (vec![2, 4], vec![4, 2, 0], [Vec::new(), Vec::new()]);
        string::encode(7, &fix["id"].as_str().unwrap().to_owned(), &mut key);
        double::encode(1, &fix["lat"].as_f64().unwrap(), &mut parts[0]);
        double::encode(2, &fix["lon"].as_f64().unwrap(), &mut parts[0]);
        int64::encode(1, &fix["time"].as_i64().unwrap(), &mut parts[1]);
        (1..).zip(&parts).for_each(|(tag, part)| bytes::encode(tag, part, &mut value));
        send(&pipeline, Some(&framed(id, &key)), &framed(id, &value));
    }
    send(&pipeline, None, &framed(id, &[2, 40]));
    let _monitor = start(&pipeline, &registry, "");
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
    assert_eq!(dead_letters(&pipeline), ["malformed: its indexes name no message of schema 2"]);
}

#[test]
fn a_proto_file_reads_bare_and_framed_records_and_is_guarded_by_its_fields() {
    let (pipeline, fixes) = (Pipeline::new("described", 1), meeting(0..HOUR));
    let schema =
        "syntax = 'proto3'; message Ping { string id = 4; int64 time = 3; double lat = 2; double lon = 1; }";
    pipeline.folder.write("a.proto", schema).write("moved.proto", format!("// A comment.\n{schema}"));
    for (number, fix) in fixes.iter().enumerate() {
        let mut value = if number < 6 { Vec::new() } else { framed(7, &[0]) };
        double::encode(1, &fix["lon"].as_f64().unwrap(), &mut value);
        double::encode(2, &fix["lat"].as_f64().unwrap(), &mut value);
        int64::encode(3, &fix["time"].as_i64().unwrap(), &mut value);
        string::encode(4, &fix["id"].as_str().unwrap().to_owned(), &mut value);
        send(&pipeline, None, &value);
    }
    let start = |file: &str| pipeline.monitor(&format!("--instance-id one --proto-file {file}"));
    let monitor = start("a.proto");
    monitor.http().wait_for_metric("alibi_fixes_total", 12.0);
    monitor.terminate();
    pipeline.folder.write("a.proto", schema.replace("lat = 2", "lat = 5"));
    start("a.proto").wait().fails_with(&["proto-file was Ping #"]);

    let _monitor = start("moved.proto");
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
}
