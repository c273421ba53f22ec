//! A group that watches everything shares its work by place.

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};

use super::*;
use crate::support::broker::PATIENCE;
use crate::support::{eventually, fix};

const SHORT: &str = "--max-gap 45m --lateness 15m";

fn watched_partitions(pipeline: &Pipeline) -> usize {
    let consumer: BaseConsumer = pipeline.broker.config().create().unwrap();
    let metadata = consumer.fetch_metadata(Some(&format!("{}-watched", pipeline.name)), PATIENCE).unwrap();
    metadata.topics()[0].partitions().len()
}

/// Sends the feed in parts, each to a new process that is killed when it is half-way through.
fn through_kills(pipeline: &Pipeline, fixes: &[Value], flags: &str) {
    for part in fixes.chunks(fixes.len().div_ceil(3)) {
        let monitor = pipeline.monitor(&format!("{flags} --instance-id one"));
        pipeline.send(part);
        let http = monitor.http();
        eventually("half of it", || {
            (http.metric("alibi_fixes_total") >= (part.len() / 2) as f64).then_some(())
        });
    }
}

#[test]
fn each_partition_holds_few_copies_and_together_they_find_each_encounter_once() {
    let (pipeline, fixes) = (Pipeline::new("cells", 8), simulated("--objects 1000 --duration 8m"));
    let monitor = pipeline.monitor(SHORT);
    pipeline.send(&fixes);
    let http = monitor.http();
    eventually("all fixes to be read", || {
        (http.metric("alibi_fixes_total") == fixes.len() as f64).then_some(())
    });
    let (mut output, expected) = (pipeline.reader("out"), scanned(&fixes, SHORT));
    output.until("the encounters", |output| fold(&output.events) == expected);
    let copies = http.metric("alibi_beads_kept") / fixes.len() as f64;
    assert!((1.5..2.2).contains(&copies), "each fix is kept {copies} times");
    assert_eq!(watched_partitions(&pipeline), 8);
    closes_as(&pipeline, &mut output, &expected);
}

#[test]
fn objects_that_keep_changing_cells_fold_to_the_scan_through_kills() {
    let (pipeline, mut fixes) = (Pipeline::new("small-cells", 5), simulated("--objects 40 --duration 6h"));
    // These two leave the cell where they met far behind.
    let convoy = (0..360).flat_map(|minute| {
        [("tug", 0.0), ("tow", 50.0)]
            .map(|(id, behind)| fix(id, 60 * minute, 2e5 + 600.0 * minute as f64 - behind))
    });
    fixes.extend(convoy);
    let seconds = |fix: &Value| {
        fix["time"].as_f64().unwrap_or_else(|| {
            fix["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second() as f64
        })
    };
    fixes.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    let flags = format!("{SHORT} --cell-size 15km");
    through_kills(&pipeline, &fixes, &flags);
    let _monitor = pipeline.monitor(&format!("{flags} --instance-id one"));
    let expected = scanned(&fixes, SHORT);
    assert_eq!(expected.iter().filter(|encounter| encounter.contains(r#"["tow","tug"]"#)).count(), 1);
    closes_as(&pipeline, &mut pipeline.reader("out"), &expected);
}

#[test]
fn copies_that_wait_count_as_lag_although_the_input_has_been_read() {
    let (pipeline, fixes) = (Pipeline::new("held-copies", 2), simulated("--objects 40 --duration 20m"));
    let monitor = pipeline.monitor("");
    let http = monitor.http();
    http.wait_for_metric("alibi_partitions", 2.0);
    // No reader gets past an open transaction.
    let obstacle: ThreadedProducer<DefaultProducerContext> =
        pipeline.broker.config().set("transactional.id", "obstacle").create().unwrap();
    obstacle.init_transactions(PATIENCE).and_then(|()| obstacle.begin_transaction()).unwrap();
    for partition in 0..2 {
        obstacle.send(BaseRecord::<(), ()>::to("held-copies-watched").partition(partition)).unwrap();
    }
    obstacle.flush(PATIENCE).unwrap();
    pipeline.send(&fixes);
    http.wait_for_metric("alibi_fixes_total", fixes.len() as f64);
    // Long enough for the input to have left the count.
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert!(http.metric("alibi_consumer_lag_records") > 2.0);

    obstacle.abort_transaction(PATIENCE).unwrap();
    http.wait_for_metric("alibi_consumer_lag_records", 0.0);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, ""));
}

#[test]
fn a_group_that_shares_by_id_goes_on_so() {
    let (pipeline, fixes) = (Pipeline::new("by-id", 3), simulated("--objects 40 --duration 2h"));
    let (before, after) = fixes.split_at(fixes.len() / 2);
    let monitor = pipeline.monitor(&format!("{SHORT} --share-by id"));
    pipeline.send(before);
    pipeline.reader("out").until("an event", |output| !output.events.is_empty());
    monitor.terminate();

    let refusal = pipeline.monitor(&format!("{SHORT} --share-by place")).wait().err;
    assert!(refusal.contains("the group shares its work by id"), "{refusal}");
    let _monitor = pipeline.monitor(SHORT);
    pipeline.send(after);
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, SHORT));
    assert_eq!(watched_partitions(&pipeline), 1);
}

#[test]
fn the_cells_cannot_change_under_a_group() {
    let pipeline = Pipeline::new("resized", 2);
    let monitor = pipeline.monitor("");
    pipeline.send(&simulated("--objects 40 --duration 20m"));
    pipeline.reader("out").until("an event", |output| !output.events.is_empty());
    monitor.terminate();
    let refusal = pipeline.monitor("--cell-size 50km --on-settings-change apply").wait().err;
    assert!(refusal.contains("cell-size was 200000m and is 50000m. That needs a new --group"), "{refusal}");
}

#[test]
fn a_live_watch_is_matched_back_over_the_kept_beads() {
    let (pipeline, fixes) = (Pipeline::new("watch-by-place", 4), simulated("--objects 60 --duration 40m"));
    let monitor = pipeline.monitor("--watch *1 --share-by place");
    pipeline.send(&fixes);
    let (mut output, expected) = (pipeline.reader("out"), scanned(&fixes, "--watch *1"));
    output.until("the first rule's encounters", |output| fold(&output.events) == expected);
    assert_eq!(monitor.http().send("PUT", "/v1/watch/*2", "").0, 204);
    let expected = scanned(&fixes, "--watch *1 --watch *2");
    // One that crosses from cell to cell may now come twice, but none may be missing.
    output.until("the new ones", |output| {
        let mut found = fold(&output.events);
        found.dedup();
        found == expected
    });
}
