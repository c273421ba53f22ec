//! From topic to topic on a real broker: the rate against a bare reader's, and the latency.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use prost::Message as _;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseRecord, DefaultProducerContext, ThreadedProducer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

use crate::engine::time::{MINUTE, SECOND, Time};
use crate::feeds::MINUTES;
use crate::processes::{Monitor, alibi};
use crate::proto::{timestamp, v1};
use crate::replay::{self, Batch, Connection};
use crate::{medians, quantile, timed};

const PARTITIONS: i32 = 4;
const PATIENCE: Duration = Duration::from_secs(30);
const COMMIT_INTERVAL: f64 = 0.1;

fn config(brokers: &str) -> ClientConfig {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", brokers).set("socket.nagle.disable", "true").set("log_level", "0");
    config
}

/// Tuned as the monitor's own.
fn reader(brokers: &str, topic: &str) -> BaseConsumer {
    let mut config = config(brokers);
    config
        .set("group.id", "bare")
        .set("enable.auto.commit", "false")
        .set("enable.auto.offset.store", "false");
    let consumer: BaseConsumer =
        config.set("fetch.queue.backoff.ms", "10").set("fetch.wait.max.ms", "100").create().unwrap();
    let mut partitions = TopicPartitionList::new();
    (0..PARTITIONS)
        .for_each(|partition| partitions.add_partition_offset(topic, partition, Offset::Beginning).unwrap());
    consumer.assign(&partitions).unwrap();
    consumer
}

fn monitor(brokers: &str, input: &str, group: &str) -> Monitor {
    let monitor = Monitor::start(&format!(
        "--brokers {brokers} --input-topic {input} --output-topic {group}-out --group {group} --output-format protobuf"
    ));
    monitor.wait_until("alibi_partitions", 1.0);
    monitor
}

pub fn fill(brokers: &str, topic: &str, flags: &str) {
    assert!(
        alibi(&format!("simulate --brokers {brokers} --topic {topic} --output-format protobuf {flags}"))
            .status()
            .unwrap()
            .success()
    );
}

pub fn rate_and_latency() {
    let Ok(brokers) = &std::env::var("BROKERS") else { return println!("  not run: set BROKERS") };
    let feed = format!("--objects 100000 --duration {MINUTES}m --start 1970-01-01");
    fill(brokers, "rate", &feed);
    let ends = reader(brokers, "rate");
    let fixes: i64 =
        (0..PARTITIONS).map(|partition| ends.fetch_watermarks("rate", partition, PATIENCE).unwrap().1).sum();
    drop(ends);

    let (mut round, mut work) = (0, [0.0; 2]);
    let [bare, whole] = medians(5, || {
        let (consumer, mut fix) = (reader(brokers, "rate"), v1::Fix::default());
        let (bare, ()) = timed(|| {
            for message in consumer.iter().take(fixes as usize) {
                fix.clear();
                fix.merge(message.unwrap().payload().unwrap()).unwrap();
            }
        });
        round += 1;
        let monitor = monitor(brokers, "rate", &format!("rate-{round}"));
        let (whole, ()) = timed(|| monitor.wait_until("alibi_fixes_total", fixes as f64));
        work = ["alibi_contacts_total", "alibi_events_total"].map(|name| monitor.metric(name) / fixes as f64);
        [bare, whole].map(|seconds| fixes as f64 / seconds)
    });
    println!("  {fixes} fixes, with {:.3} contacts and {:.4} events for each", work[0], work[1]);
    println!("  bare reader {bare:.0} a second, monitor {whole:.0}: {:.2} of its rate", whole / bare);
    fill(brokers, "small-batches", &format!("{feed} --kafka-option batch.num.messages=2000"));
    let batches = replay::batches(
        &Path::new(&std::env::var("BROKER_DIR").unwrap()).join("data"),
        "small-batches",
        PARTITIONS,
    );
    for share in [10.0, 4.0, 2.0] {
        latency(brokers, &format!("latency-{share}"), &batches, whole / share);
    }
}

/// Plays the feed at `rate`. Every 10 ms two more objects meet, and the time from the fix that
/// completes their beads to their event is taken. In half of the pairs, that fix is the watched one's.
fn latency(brokers: &str, name: &str, batches: &[Batch], rate: f64) {
    const WARMING: Duration = Duration::from_secs(3);
    const LONGEST: Duration = Duration::from_secs(20);
    fill(brokers, name, "--objects 0 --meetings 0");
    let producer: ThreadedProducer<DefaultProducerContext> =
        config(brokers).set("partitioner", "murmur2_random").create().unwrap();
    let probe = |id: &str, time: Time, lat: f64| {
        let fix = v1::Fix {
            id: id.into(),
            time: Some(timestamp(time)),
            lat: Some(lat),
            lon: Some(10.0),
            ..v1::Fix::default()
        };
        producer.send(BaseRecord::to(name).key(id).payload(&fix.encode_to_vec())).unwrap();
    };
    let monitor = monitor(brokers, name, name);
    // The first worker to join gets every partition, until the group has rebalanced.
    std::thread::sleep(Duration::from_secs(3));

    let (sent, output, mut latencies) =
        (Mutex::new(HashMap::new()), reader(brokers, &format!("{name}-out")), Vec::new());
    let (produced, seconds) = std::thread::scope(|scope| {
        let (started, sent) = (Instant::now(), &sent);
        let feeder = scope.spawn(move || {
            let (mut connection, mut batches, mut produced) =
                (Connection::new(brokers), batches.iter().peekable(), 0);
            for tick in (0..).take_while(|_| started.elapsed() < LONGEST) {
                std::thread::sleep(Duration::from_millis(10 * tick).saturating_sub(started.elapsed()));
                while let Some(batch) =
                    batches.next_if(|_| (produced as f64) < rate * started.elapsed().as_secs_f64())
                {
                    connection.produce(name, batch);
                    produced += batch.records;
                }
                let Some(next) = batches.peek() else { break };
                if started.elapsed() > WARMING {
                    let (time, mut ids) = (
                        (next.share * (MINUTES * MINUTE) as f64) as Time,
                        [format!("probe-{tick}-00"), format!("probe-{tick}-x")],
                    );
                    sent.lock().unwrap().insert(ids[1].clone(), Instant::now());
                    ids.rotate_left(tick as usize % 2);
                    for (side, later) in [(0, 0), (1, 0), (0, SECOND), (1, SECOND)] {
                        probe(&ids[side], time + later, 60.0 + 0.01 * tick as f64);
                    }
                }
            }
            (produced as f64, started.elapsed().as_secs_f64())
        });
        while !feeder.is_finished() || !sent.lock().unwrap().is_empty() {
            assert!(started.elapsed() < LONGEST + PATIENCE, "some events never came");
            let Some(message) = output.poll(Duration::from_millis(20)) else { continue };
            let event = v1::Event::decode(message.unwrap().payload().unwrap()).unwrap();
            latencies.extend(
                sent.lock().unwrap().remove(&event.objects[1]).map(|sent| sent.elapsed().as_secs_f64()),
            );
        }
        feeder.join().unwrap()
    });
    std::thread::sleep(Duration::from_secs(1));
    assert!(monitor.metric("alibi_fixes_total") >= produced, "the load did not all arrive");
    let reached = produced / seconds;
    let [median, p99] = [0.5, 0.99].map(|share| quantile(latencies.clone(), share));
    let commit = monitor.metric("alibi_commit_seconds_sum") / monitor.metric("alibi_commit_seconds_count");
    println!("  a commit took {:.0} ms on average", commit * 1e3);
    let (count, intervals) = (latencies.len(), p99 / COMMIT_INTERVAL);
    println!(
        "  at {reached:.0} a second, {count} probes: median {:.0} ms, p99 {:.0} ms, {intervals:.2} commit intervals",
        median * 1e3,
        p99 * 1e3
    );
}
