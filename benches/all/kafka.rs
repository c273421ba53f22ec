//! From topic to topic on a real broker: the rate against a bare reader's, and the latency.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use prost::Message as _;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseRecord, DefaultProducerContext, ThreadedProducer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

use crate::engine::time::{SECOND, Time};
use crate::feeds::MINUTES;
use crate::playing::simulated;
use crate::processes::{Monitor, alibi};
use crate::proto::{timestamp, v1};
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

fn fill(brokers: &str, topic: &str, flags: &str) {
    assert!(
        alibi(&format!("simulate --brokers {brokers} --topic {topic} --output-format protobuf {flags}"))
            .status()
            .unwrap()
            .success()
    );
}

pub fn rate_and_latency() {
    let Ok(brokers) = &std::env::var("BROKERS") else { return println!("  not run: set BROKERS") };
    fill(brokers, "rate", &format!("--objects 100000 --duration {MINUTES}m"));
    let ends = reader(brokers, "rate");
    let fixes: i64 =
        (0..PARTITIONS).map(|partition| ends.fetch_watermarks("rate", partition, PATIENCE).unwrap().1).sum();
    drop(ends);

    let (mut round, mut work) = (0, [0.0; 2]);
    let [bare, whole] = medians(3, || {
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
    for share in [2.0, 10.0] {
        latency(brokers, &format!("latency-{share}"), whole / share);
    }
}

/// Plays the feed at `rate`. Every 10 ms two more objects meet, and the time from the fix that
/// completes their beads to their event is taken. In half of the pairs, that fix is the watched one's.
fn latency(brokers: &str, name: &str, rate: f64) {
    const WARMING: f64 = 3.0;
    let encode = |id: &str, time: Time, [lat, lon]: [f64; 2]| {
        (
            id.to_owned(),
            v1::Fix {
                id: id.into(),
                time: Some(timestamp(time)),
                lat: Some(lat),
                lon: Some(lon),
                ..v1::Fix::default()
            }
            .encode_to_vec(),
        )
    };
    let feed: Vec<_> = simulated(100_000, MINUTES)
        .iter()
        .take(20 * rate as usize)
        .map(|row| (row.time, encode(&row.id, row.time, row.position)))
        .collect();
    fill(brokers, name, "--objects 0 --meetings 0");
    let mut settings = config(brokers);
    let probes: ThreadedProducer<DefaultProducerContext> =
        settings.set("partitioner", "murmur2_random").create().unwrap();
    let producer: ThreadedProducer<DefaultProducerContext> = settings
        .set("linger.ms", "25")
        .set("compression.type", "lz4")
        .set("queue.buffering.max.messages", "5000000")
        .create()
        .unwrap();
    let send = |producer: &ThreadedProducer<DefaultProducerContext>, (id, value): &(String, Vec<u8>)| {
        producer.send(BaseRecord::to(name).key(id).payload(value)).unwrap()
    };
    let monitor = monitor(brokers, name, name);
    monitor.wait_until("alibi_partitions", PARTITIONS.into());

    let (sent, output, mut latencies) =
        (Mutex::new(HashMap::new()), reader(brokers, &format!("{name}-out")), Vec::new());
    let reached = std::thread::scope(|scope| {
        let (started, sent, feed) = (Instant::now(), &sent, &feed);
        let feeder = scope.spawn(move || {
            for (tick, fixes) in feed.chunks((rate / 100.0) as usize).enumerate() {
                std::thread::sleep(Duration::from_millis(10 * tick as u64).saturating_sub(started.elapsed()));
                fixes.iter().for_each(|(_, record)| send(&producer, record));
                let (time, place) =
                    (fixes.iter().map(|(time, _)| *time).max().unwrap(), [60.0 + 0.01 * tick as f64, 10.0]);
                let mut ids = [format!("probe-{tick}-00"), format!("probe-{tick}-x")];
                ids.rotate_left(tick % 2);
                if started.elapsed().as_secs_f64() > WARMING {
                    sent.lock().unwrap().insert(format!("probe-{tick}-x"), Instant::now());
                }
                [(0, 0), (1, 0), (0, SECOND), (1, SECOND)]
                    .iter()
                    .for_each(|&(side, later)| send(&probes, &encode(&ids[side], time + later, place)));
            }
            feed.len() as f64 / started.elapsed().as_secs_f64()
        });
        while !feeder.is_finished() || !sent.lock().unwrap().is_empty() {
            assert!(started.elapsed() < 4 * PATIENCE, "some events never came");
            let Some(message) = output.poll(Duration::from_millis(20)) else { continue };
            let event = v1::Event::decode(message.unwrap().payload().unwrap()).unwrap();
            latencies.extend(
                sent.lock().unwrap().remove(&event.objects[1]).map(|sent| sent.elapsed().as_secs_f64()),
            );
        }
        feeder.join().unwrap()
    });
    let [median, p99] = [0.5, 0.99].map(|share| quantile(latencies.clone(), share));
    let (count, intervals) = (latencies.len(), p99 / COMMIT_INTERVAL);
    println!(
        "  at {reached:.0} a second, {count} probes: median {:.0} ms, p99 {:.0} ms, {intervals:.2} commit intervals",
        median * 1e3,
        p99 * 1e3
    );
}
