//! Events whose schemas are in a registry. `.ci/schemas.py` reads them with another client.

use rdkafka::Message;
use serde_json::json;

use super::webhook::{hook_flags, receiver};
use super::*;
use crate::silences::{FLAGS, dark_ships};
use crate::support::client::free_address;
use crate::support::registry::{Registry, framed};
use crate::support::{eventually, repository};

/// Without what tells one run's events from another's, and in whole milliseconds.
fn essence(events: &[Value]) -> Vec<String> {
    let wanted = events
        .iter()
        .filter(|event| ["closed", "suspect", "heard"].map(Value::from).contains(&event["type"]));
    let mut texts: Vec<String> = wanted
        .cloned()
        .map(|mut event| {
            event.as_object_mut().unwrap().retain(|key, _| !["id", "revision", "follows"].contains(&&**key));
            if let Some(Value::String(time)) = event.pointer_mut("/lingered/start") {
                time.truncate("2024-05-13T01:22:05.330".len());
            }
            event.to_string()
        })
        .collect();
    texts.sort();
    texts
}

#[test]
fn events_wait_for_the_registry_name_their_schema_and_reach_the_webhook_whole() {
    let (fixes, flags) = (dark_ships(0..40), FLAGS);
    let piped = Folder::new().pipe(&format!("run --max-speed 15m/s {flags}"), lines(&fixes)).events();
    let expected = essence(&piped);
    assert!(["closed", "suspect", "heard"].iter().all(|kind| expected.concat().contains(kind)));

    for (format, extension) in [("avro", "avsc"), ("protobuf", "proto")] {
        let (name, registry, address) = (format!("out-{format}"), Registry::start(), free_address());
        let (pipeline, (_runtime, received)) = (Pipeline::new(&name, 1), receiver(&address, |_, _| 204));
        let hook = hook_flags(&pipeline.folder, &address).replace("opened", "closed,suspect,heard");
        registry.take_down();
        let monitor = pipeline.monitor(&format!(
            "{flags} {hook} --schema-registry {} --output-format {format} --silence-topic {name}-silences",
            registry.url
        ));
        monitor.wait_for("waiting to register");
        let (status, why) = monitor.http().send("GET", "/readyz", "");
        assert!(status == 503 && why.contains("waiting to register"), "{why}");
        registry.bring_up();
        pipeline.send(&fixes);

        eventually("every post", || (received.lock().unwrap().len() >= expected.len()).then_some(()));
        assert_eq!(essence(&received.lock().unwrap()), expected);
        for (topic, file) in [("out", "event"), ("silences", "silence")] {
            let [(id, schema)] = &registry.versions(&format!("{name}-{topic}-value"))[..] else {
                panic!("{topic}")
            };
            let text =
                std::fs::read_to_string(repository(&format!("proto/alibi/v1/{file}.{extension}"))).unwrap();
            assert_eq!(schema["schema"], text);
            let mut reader = pipeline.reader(topic);
            let records = &reader.until("a record", |reader| !reader.records.is_empty()).records;
            assert!(records.iter().all(|record| record.payload().unwrap().starts_with(&framed(*id, &[]))));
        }
    }
}

#[test]
fn a_refused_schema_ends_the_start() {
    let (pipeline, registry) = (Pipeline::new("out-refused", 1), Registry::start());
    registry.fail_with(409, json!({"error_code": 409, "message": "incompatible with an earlier schema"}));
    let monitor = pipeline.monitor(&format!("--schema-registry {} --output-format avro", registry.url));
    monitor.wait().fails_with(&["cannot register the schema of the events", "incompatible"]);
    Folder::new().run("run --output-format avro").fails_with(&["needs --brokers and --schema-registry"]);
}

#[test]
fn avro_has_every_field_that_protobuf_has() {
    for (file, count) in [("event", 31), ("silence", 22)] {
        let [proto, avro] = ["proto", "avsc"].map(|kind| {
            std::fs::read_to_string(repository(&format!("proto/alibi/v1/{file}.{kind}"))).unwrap()
        });
        let declared = proto.lines().filter_map(|line| line.split_once(" = ")?.0.trim().rsplit_once(' '));
        let fields: Vec<&str> = declared.map(|(_, name)| name).collect();
        assert_eq!(fields.len(), count, "{fields:?}");
        assert!(fields.iter().all(|name| avro.contains(&format!(r#""name": "{name}""#))), "{fields:?}");
    }
}
