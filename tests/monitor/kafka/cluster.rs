//! Brokers that are set up as in production: replicated, or with an authorizer.

use futures_executor::block_on;
use rdkafka::admin::{AdminOptions, NewTopic, TopicReplication};
use rdkafka::consumer::{BaseConsumer, Consumer};

use super::*;
use crate::support::broker::{Broker, PATIENCE};
use crate::support::client::free_address;
use crate::support::scenes::{HOUR, meeting};
use crate::support::{eventually, repository, requests};

/// The node that leads a topic's first partition, once all three replicas are in step.
fn leader(nodes: &[Broker], topic: &str) -> usize {
    let consumer: BaseConsumer = nodes[0].config().create().unwrap();
    eventually("three replicas in step", || {
        let metadata = consumer.fetch_metadata(None, PATIENCE).ok()?;
        let mut partitions = metadata.topics().iter().flat_map(|topic| topic.partitions());
        partitions.all(|partition| partition.isr().len() == 3).then_some(())?;
        let found = metadata.topics().iter().find(|found| found.name() == topic)?;
        usize::try_from(found.partitions().first()?.leader() - 1).ok()
    })
}

/// Makes a topic of one partition, which the first of `replicas` leads.
fn place(broker: &Broker, topic: &str, replicas: &[i32], policy: &str) {
    let replicas = [replicas];
    let topic = NewTopic::new(topic, 1, TopicReplication::Variable(&replicas)).set("cleanup.policy", policy);
    let options = AdminOptions::new().operation_timeout(Some(PATIENCE));
    block_on(broker.admin().create_topics([&topic], &options)).unwrap().remove(0).unwrap();
}

#[test]
#[ignore = "starts three brokers"]
fn killing_the_leader_and_the_coordinators_of_three_brokers_loses_nothing_and_leaks_no_thread() {
    let nodes = Broker::cluster("three");
    // The group's coordinator leads nothing that is written, so its death strikes while offsets are sent.
    place(&nodes[0], "__consumer_offsets", &[3, 2, 1], "compact");
    for (topic, policy) in
        [("__transaction_state", "compact"), ("three-state", "compact"), ("three-out", "delete")]
    {
        place(&nodes[0], topic, &[1, 2, 3], policy);
    }
    place(&nodes[0], "three-in", &[1, 2, 3], "delete");
    let (pipeline, fixes) =
        (Pipeline::existing(&nodes[0], "three", 1), simulated("--objects 30 --duration 4h"));
    let monitor = pipeline.monitor(MODEL);
    let (http, mut parts) = (monitor.http(), fixes.chunks(fixes.len().div_ceil(5)));
    let mut output = pipeline.reader("out");
    pipeline.send(parts.next().unwrap());
    output.until("the first events", |output| !output.events.is_empty());

    for topic in ["__consumer_offsets", "three-out"] {
        let victim = &nodes[leader(&nodes, topic)];
        victim.kill();
        pipeline.send(parts.next().unwrap());
        let part = parts.next().unwrap();
        pipeline.send(part);
        // Times of one format sort as text.
        let since = part[0]["time"].as_str().unwrap();
        output.until("events from two brokers", |output| {
            output.events.iter().any(|event| event["end"].as_str().unwrap() > since)
        });
        if parts.len() > 0 {
            victim.restart();
        }
    }
    closes_as(&pipeline, &mut output, &scanned(&fixes, MODEL));
    http.wait_for_metric("alibi_ready", 1.0);
    eventually("every call to have ended", || (!monitor.threads().contains("send-offsets")).then_some(()));
}

#[test]
#[ignore = "starts a broker with an authorizer"]
fn the_documented_acls_are_enough() {
    let broker = Broker::start_with(
        "acls",
        None,
        "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer\nsuper.users=User:ANONYMOUS",
    );
    let docs = std::fs::read_to_string(repository("docs/kafka.md")).unwrap();
    let table = docs.split_once("| Resource | Name | Operations |").unwrap().1.lines().skip(2);
    for row in table.take_while(|row| row.starts_with('|')) {
        let row = row
            .replace('`', "")
            .replace("INPUT", "acls-in")
            .replace("OUTPUT", "events")
            .replace("GROUP", "team");
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        cells[3].split(", ").for_each(|operation| requests::allow(&broker, cells[1], cells[2], operation));
    }

    let pipeline = Pipeline::on(&broker, "acls", 2);
    let folder = broker.folder.display();
    let address = std::fs::read_to_string(broker.folder.join("secure-address")).unwrap();
    pipeline.folder.write("secret", "whsec_dGhlIGtleQ==\n");
    let start = |flags: &str| {
        pipeline.folder.start(&format!(
            "run --brokers {address} --sasl-username alibi --sasl-password-file {folder}/password --ssl-ca-file {folder}/ca.pem \
             --input-topic acls-in --output-topic events --group team --instance-id one --threads 1 --max-speed 15m/s \
             --listen 127.0.0.1:0 --watch a {flags}"
        ))
    };
    let monitor = start(&format!("--webhook-url http://{}/ --webhook-secret-file secret", free_address()));
    let http = monitor.http();
    http.wait_for_metric("alibi_ready", 1.0);
    assert_eq!(http.send("POST", "/v1/fixes", &lines(&meeting(0..HOUR))).0, 202);
    pipeline.queue(&serde_json::json!({"id": "unplaced"}), Some(0));
    broker.reader("team-dead-letter").until("the dead letter", |letters| letters.records.len() == 1);
    let attempts = r#"alibi_webhook_attempts_total{outcome="failed"}"#;
    eventually("the webhook to read an event", || (http.metric(attempts) > 0.0).then_some(()));
    let log = monitor.terminate().err;
    assert!(!log.contains("cannot read the configuration") && !log.contains("uthoriz"), "{log}");

    // A dead-letter topic that the ACLs do not cover costs only its letters.
    broker.create("foreign", 1);
    requests::allow(&broker, "Topic", "foreign", "Describe");
    let monitor = start("--dead-letter-topic foreign");
    pipeline.queue(&serde_json::json!({"id": "unplaced"}), Some(0));
    meeting(HOUR..2 * HOUR).iter().for_each(|fix| pipeline.queue(fix, Some(0)));
    monitor.http().wait_for_metric("alibi_dead_letters_omitted_total", 1.0);
    closes_as(&pipeline, &mut broker.reader("events"), &scanned(&meeting(0..2 * HOUR), "--watch a"));
}
