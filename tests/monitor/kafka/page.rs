//! What the page needs of Kafka: every instance's encounters, and marks that last.

use rdkafka::producer::BaseRecord;
use serde_json::json;

use super::instances::two;
use super::*;
use crate::support::broker::Broker;
use crate::support::client::Client;
use crate::support::scenes::{HOUR, crowd, meeting, merged};
use crate::support::{eventually, fix, requests};

/// Six objects side by side for an hour, which then fall silent while others go on.
fn raft() -> Vec<Value> {
    let ids = ["a", "b", "c", "d", "e", "f"];
    let raft = (0..HOUR).step_by(600).flat_map(|second| ids.map(|id| fix(id, second, 0.0)));
    merged([raft.collect(), crowd("x", 12, 0..3 * HOUR)])
}

fn listed(http: &Client) -> Vec<Value> {
    let mut events = http.json("/v1/encounters")["encounters"].as_array().unwrap().clone();
    events.sort_by_key(|event| event["id"].to_string());
    events
}

#[test]
fn either_of_two_instances_lists_all_encounters_and_silences_in_either_encoding() {
    for (name, format) in [("all-json", "json"), ("all-proto", "protobuf")] {
        let pipeline = Pipeline::new(name, 2);
        let flags = format!(
            "--output-format {format} --silence-after 1h --silence-topic {name}-silences --lateness 5m --share-by id"
        );
        let (_monitors, clients) = two(&pipeline, &flags);
        pipeline.producer.send(BaseRecord::<(), _>::to(&format!("{name}-out")).payload("no event")).unwrap();
        pipeline.send(&raft());
        let own = |http: &Client| http.json("/v1/status")["open_encounters"].as_u64().unwrap();
        eventually("both to list all fifteen pairs", || {
            let ([first, second], own) = (clients.each_ref().map(listed), clients.each_ref().map(own));
            (first.len() == 15 && first == second && own[0] + own[1] == 15 && own[0] * own[1] > 0)
                .then_some(())
        });
        for http in &clients {
            let status = http.json("/v1/status");
            assert_eq!([&status["partial"], &status["has_all_encounters"]], [true, true]);
            eventually("all six silences", || (http.json("/v1/silences")["total"] == 6).then_some(()));
            assert!(http.json("/v1/status")["open_silences"].as_u64().unwrap() < 6);
            assert_eq!(http.json("/v1/objects?q=f")["objects"][0]["id"], "f");
            for event in listed(http) {
                let evidence = http
                    .json(&format!("/v1/encounters/{}/evidence?format=json", event["id"].as_str().unwrap()));
                assert_eq!(evidence["verdict"], "possible");
            }
        }
    }
}

#[test]
fn a_mark_reaches_the_other_instance_and_survives_a_restart_as_its_removal_does() {
    let pipeline = Pipeline::new("marked", 2);
    let (monitors, clients) = two(&pipeline, "");
    pipeline.send(&raft());
    let events =
        eventually("the encounters", || Some(listed(&clients[0])).filter(|events| events.len() == 15));
    let [kept, removed] =
        [0, 1].map(|index| format!("/v1/encounters/{}", events[index]["id"].as_str().unwrap()));
    for path in [&removed, &kept] {
        let (status, body) =
            clients[0].send("PUT", &format!("{path}/mark"), r#"{"verdict": "confirmed", "note": "seen"}"#);
        assert_eq!(status, 200, "{body}");
    }
    let marked = |http: &Client| http.json("/v1/encounters?mark=confirmed")["total"].clone();
    eventually("the other instance to have both", || (marked(&clients[1]) == 2).then_some(()));
    assert_eq!(clients[1].send("DELETE", &format!("{removed}/mark"), "").0, 204);

    drop(monitors);
    let monitor = pipeline.monitor("");
    let http = monitor.http();
    eventually("one mark again", || (listed(&http).len() == 15 && marked(&http) == 1).then_some(()));
    assert_eq!(http.json(&kept)["mark"]["note"], "seen");
    assert_eq!(http.json("/v1/status")["marks_kept_in"], "topic");
}

#[test]
fn only_the_end_of_a_long_output_topic_is_read_and_the_status_says_so() {
    let pipeline = Pipeline::new("lengthy", 2);
    pipeline.broker.create("lengthy-out", 2);
    let mut event = Folder::new().scan("fixes.jsonl", lines(&meeting(0..HOUR)), "").events().remove(0);
    let write = |payload: &str| {
        let record = BaseRecord::<(), _>::to("lengthy-out").partition(0).payload(payload);
        pipeline.producer.send(record).unwrap();
    };
    write(&event.to_string());
    for _ in 0..10 {
        (0..10_000).for_each(|_| write("x"));
        pipeline.flush();
    }
    event["id"] = json!("00000000000000ff");
    write(&event.to_string());
    pipeline.flush();

    let (_monitors, [http, _]) = two(&pipeline, "");
    eventually("the last event alone", || (listed(&http) == [event.clone()]).then_some(()));
    eventually("a warning", || {
        http.json("/v1/status")["warnings"].to_string().contains("only the last").then_some(())
    });
    assert_eq!(http.json("/v1/encounters")["has_all_encounters"], false);
    pipeline.advance(48 * HOUR);
    eventually("event time to pass what was not read", || {
        (http.json("/v1/status")["has_all_encounters"] == true).then_some(())
    });
}

#[test]
#[ignore = "starts a broker with an authorizer"]
fn without_access_to_the_output_and_the_marks_it_still_matches_and_says_what_it_lacks() {
    let authorizer = "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer";
    let broker = Broker::start_with("denied", None, &format!("{authorizer}\nsuper.users=User:ANONYMOUS"));
    for topic in ["in", "repartition", "watched", "watch-list", "state", "dead-letter", "out"] {
        let operations = ["Write", "Create", "DescribeConfigs", "Read"];
        for operation in operations.iter().filter(|&&operation| (topic, operation) != ("out", "Read")) {
            requests::allow(&broker, "Topic", &format!("denied-{topic}"), operation);
        }
    }
    requests::allow(&broker, "Group", "denied", "Read");
    requests::allow(&broker, "Transactional id", "denied-*", "Write");
    let (pipeline, folder) = (Pipeline::on(&broker, "denied", 2), broker.folder.display());
    let address = std::fs::read_to_string(broker.folder.join("secure-address")).unwrap();
    let login =
        format!("--sasl-username alibi --sasl-password-file {folder}/password --ssl-ca-file {folder}/ca.pem");
    let monitors = [(); 2].map(|()| {
        pipeline.folder.start(&format!(
            "run --brokers {address} {login} --input-topic denied-in --output-topic denied-out --group denied \
             --share-by id --threads 1 --max-speed 15m/s --listen 127.0.0.1:0"
        ))
    });
    let clients = monitors.each_ref().map(|monitor| monitor.http());
    pipeline.send(&raft());
    let own = eventually("each to list its own", || {
        let [first, second] = clients.each_ref().map(listed);
        (first.len() + second.len() == 15 && first.len() * second.len() > 0).then_some(first)
    });
    let status = eventually("both warnings", || {
        Some(clients[0].json("/v1/status"))
            .filter(|status| status["warnings"].to_string().matches("denied access").count() == 2)
    });
    assert_eq!(status["has_all_encounters"], false);
    let path = format!("/v1/encounters/{}/mark", own[0]["id"].as_str().unwrap());
    let (status, body) = clients[0].send("PUT", &path, r#"{"verdict": "dismissed"}"#);
    assert!(status == 503 && body.contains("denied-marks"), "{body}");
}
