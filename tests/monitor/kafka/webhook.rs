//! Delivery to a receiver that is away, or that refuses events, with brokers and without.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use hmac::{Hmac, KeyInit, Mac};

use super::*;
use crate::silences::{FLAGS, dark_ships, told};
use crate::support::client::free_address;
use crate::support::{eventually, fix};

const PUT_ASIDE: &str = r#"alibi_webhook_put_aside_total{reason="refused"}"#;

type Received = Arc<Mutex<Vec<Value>>>;

/// Checks each request's signature, and gives the status that `answer` has for its number and its event.
pub fn receiver(
    address: &str,
    answer: impl Fn(u32, &Value) -> u16 + Clone + Send + Sync + 'static,
) -> (tokio::runtime::Runtime, Received) {
    let (runtime, received, requests) =
        (tokio::runtime::Runtime::new().unwrap(), Received::default(), Arc::new(Mutex::new(0)));
    let kept = received.clone();
    let take = async move |headers: HeaderMap, body: String| {
        let [id, timestamp, signature] =
            ["id", "timestamp", "signature"].map(|name| headers[format!("webhook-{name}")].to_str().unwrap());
        let signed = Hmac::<sha2::Sha256>::new_from_slice(b"the key")
            .unwrap()
            .chain_update(format!("{id}.{timestamp}.{body}"));
        assert_eq!(
            signature,
            format!(
                "v1,{}",
                base64::engine::general_purpose::STANDARD.encode(signed.finalize().into_bytes())
            )
        );
        let mut requests = requests.lock().unwrap();
        *requests += 1;
        let event: Value = serde_json::from_str(&body).unwrap();
        let suffix = match (event["type"].as_str().unwrap(), event["counterpart"].as_str()) {
            _ if event["revision"].is_u64() => event["revision"].to_string(),
            (kind, Some(other)) => format!("{kind}-{:016x}", xxhash_rust::xxh3::xxh3_64(other.as_bytes())),
            (kind, None) => kind.into(),
        };
        assert_eq!(id, format!("{}-{suffix}", event["id"].as_str().unwrap()));
        let status = StatusCode::from_u16(answer(*requests, &event)).unwrap();
        kept.lock().unwrap().extend(status.is_success().then_some(event));
        status
    };
    let listener = runtime.block_on(tokio::net::TcpListener::bind(address)).unwrap();
    runtime.spawn(axum::serve(listener, axum::Router::new().fallback(take)).into_future());
    (runtime, received)
}

#[test]
fn a_dead_receiver_stalls_nothing_and_gets_everything_when_it_is_back() {
    let (pipeline, fixes, address) =
        (Pipeline::new("hook", 2), simulated("--objects 20 --duration 1h"), free_address());
    pipeline.folder.write("secret", "whsec_dGhlIGtleQ==\n");
    let flags = format!(
        "{MODEL} --output-format protobuf --webhook-url http://{address}/alerts --webhook-secret-file secret"
    );
    let monitor = pipeline.monitor(&flags);
    pipeline.send(&fixes);
    pipeline.advance(86_400);
    monitor.wait_for("the webhook failed");
    let expected = scanned(&fixes, MODEL);
    monitor
        .http()
        .wait_for_metric(r#"alibi_events_total{rule="default",type="closed"}"#, expected.len() as f64);
    drop(monitor);

    let (_runtime, received) = receiver(&address, |number, _| if number % 5 == 0 { 503 } else { 204 });
    let _monitor = pipeline.monitor(&flags);
    let mut output = pipeline.reader("out");
    eventually("every event", || {
        output.poll();
        let received = received.lock().unwrap();
        let closed: BTreeSet<_> = received
            .iter()
            .filter(|event| event["type"] == "closed")
            .map(|event| event["id"].to_string())
            .collect();
        (closed.len() == expected.len() && received.len() == output.records.len()).then_some(())
    });
    assert_eq!(fold(&received.lock().unwrap()), expected);
}

pub fn hook_flags(folder: &Folder, address: &str) -> String {
    folder.write("secret", "the key");
    format!("--webhook-url http://{address}/ --webhook-secret-file secret --webhook-events opened")
}

/// So many pairs meet, each far from the others, starting with the pair number `first`.
fn meetings(name: &str, first: u32, count: u32) -> Vec<Value> {
    let pair = |number: u32| {
        [("a", 0), ("b", 0), ("a", 60), ("b", 60)]
            .map(|(side, second)| fix(&format!("{name}-{number}{side}"), second, 5000.0 * f64::from(number)))
    };
    (first..first + count).flat_map(pair).collect()
}

fn is_bad(event: &Value) -> bool {
    event["objects"][0].as_str().unwrap().starts_with("bad")
}

fn refuse_the_bad(_: u32, event: &Value) -> u16 {
    if is_bad(event) { 400 } else { 204 }
}

#[track_caller]
fn gets(received: &Received, count: usize) {
    eventually(&format!("{count} encounters"), || {
        let ids: BTreeSet<_> = received.lock().unwrap().iter().map(|event| event["id"].to_string()).collect();
        (ids.len() == count).then_some(())
    });
}

#[test]
fn events_that_keep_being_refused_are_kept_in_a_topic_and_later_ones_go_on() {
    let (pipeline, address) = (Pipeline::new("hook-refused", 1), free_address());
    let (_runtime, received) = receiver(&address, refuse_the_bad);
    let flags = hook_flags(&pipeline.folder, &address);
    let monitor = pipeline.monitor(&flags);
    pipeline.send(&meetings("bad", 0, 20));
    pipeline.reader("out").until("the bad events", |output| output.events.len() >= 20);
    pipeline.send(&meetings("good", 20, 5));
    gets(&received, 5);
    monitor.http().wait_for_metric(PUT_ASIDE, 20.0);
    let mut kept = pipeline.reader("webhook-refused");
    assert!(kept.until("the refused events", |kept| kept.events.len() == 20).events.iter().all(is_bad));
    monitor.terminate();

    // The offsets have moved past them, so a restart offers none of them again.
    let monitor = pipeline.monitor(&flags);
    pipeline.send(&meetings("good", 25, 1));
    gets(&received, 6);
    assert_eq!(monitor.http().metric(r#"alibi_webhook_attempts_total{outcome="failed"}"#), 0.0);
    assert_eq!(received.lock().unwrap().len(), 6);
}

#[test]
fn a_receiver_that_refuses_everything_loses_nothing_and_stalls_no_rebalance() {
    let (pipeline, address) = (Pipeline::new("hook-secret", 2), free_address());
    let is_mended = Arc::new(AtomicBool::new(false));
    let accepts = is_mended.clone();
    let (_runtime, received) = receiver(&address, move |_, _| if accepts.load(Relaxed) { 204 } else { 401 });
    let flags = hook_flags(&pipeline.folder, &address);
    let first = pipeline.monitor(&flags);
    // These are more than two instances hold in memory, so both have to pause.
    pipeline.send(&meetings("good", 0, 2500));
    let failures = r#"alibi_webhook_attempts_total{outcome="failed"}"#;
    eventually("later events to be tried", || (first.http().metric(failures) > 20.0).then_some(()));

    // The second gets a partition only if the first takes part in the rebalance while it retries.
    let second = pipeline.monitor(&flags);
    second.wait_for("the webhook failed");
    is_mended.store(true, Relaxed);
    gets(&received, 2500);
    assert_eq!([first, second].map(|monitor| monitor.http().metric(PUT_ASIDE)), [0.0; 2]);
}

#[test]
fn without_brokers_a_dead_receiver_holds_up_nothing_and_gets_what_is_pending_at_the_end() {
    let (folder, address) = (Folder::new(), free_address());
    let mut monitor = folder.start(&format!("run --max-speed 15m/s {}", hook_flags(&folder, &address)));
    for (name, first, count) in [("bad", 0, 1), ("good", 1, 3)] {
        monitor.feed(&meetings(name, first, count));
        eventually("the events", || (monitor.events().len() >= (first + count) as usize).then_some(()));
    }
    monitor.wait_for("the webhook failed");
    monitor.signal("TERM");
    let (_runtime, received) = receiver(&address, refuse_the_bad);
    let done = monitor.wait().says(&["put aside"]);
    let log = done.err.clone();
    let (bad, good): (Vec<Value>, Vec<Value>) =
        done.events().into_iter().filter(|event| event["type"] == "opened").partition(is_bad);
    assert_eq!((good.len(), &good), (3, &*received.lock().unwrap()));
    assert!(
        log.lines().any(|line| line.contains("put aside") && line.contains(bad[0]["id"].as_str().unwrap()))
    );
}

#[test]
fn without_brokers_the_end_of_input_fails_if_the_receiver_takes_nothing() {
    let (folder, address) = (Folder::new(), free_address());
    let _receiver = receiver(&address, |_, _| 401);
    let line = format!("run --max-speed 15m/s {}", hook_flags(&folder, &address));
    let done =
        folder.pipe(&line, lines(&meetings("good", 0, 3))).fails_with(&["did not get 3 of the events"]);
    assert!(done.out.matches("opened").count() == 3 && !done.err.contains("put aside"));
}

#[test]
fn without_brokers_events_beyond_the_queue_are_counted_and_stay_on_stdout() {
    let (folder, address) = (Folder::new(), free_address());
    let _receiver = receiver(&address, |_, _| 503);
    let flags = hook_flags(&folder, &address);
    let mut monitor = folder.start(&format!("run --max-speed 15m/s --listen 127.0.0.1:0 {flags}"));
    let crowd = |second| (0..460).map(move |number| fix(&format!("v{number}"), second, 0.0));
    monitor.feed(&crowd(0).chain(crowd(60)).collect::<Vec<_>>());
    let (http, pairs) = (monitor.http(), 460 * 459 / 2);
    http.wait_for_metric(r#"alibi_events_total{rule="default",type="opened"}"#, pairs as f64);
    monitor.wait_for("only on stdout");
    let held = pairs as f64 - http.metric(r#"alibi_webhook_put_aside_total{reason="overflow"}"#);
    assert!((100_000.0..=101_000.0).contains(&held), "{held}");
    assert_eq!(monitor.out().matches("opened").count(), pairs);
}

#[test]
fn with_first_alerts_only_a_meeting_in_two_pieces_is_posted_once() {
    let piece = |start: i64| [0, 60].map(|second| ["a", "b"].map(|id| fix(id, start + second, 0.0))).concat();
    let fixes = [piece(0), piece(1200), meetings("other", 1, 1)].concat();
    let pipeline = Pipeline::new("hook-first", 1);
    for has_brokers in [true, false] {
        let address = free_address();
        let (_runtime, received) = receiver(&address, |_, _| 204);
        let flags = hook_flags(&pipeline.folder, &address).replace("opened", "first") + " --max-gap 10m";
        let events = if has_brokers {
            let _monitor = pipeline.monitor(&format!("{flags} --output-format protobuf"));
            pipeline.send(&fixes[..8]);
            pipeline.reader("out").until("both pieces", |output| output.records.len() >= 2);
            // The webhook keeps the order, so once this one has come, nothing of the pieces is still to come.
            pipeline.send(&fixes[8..]);
            gets(&received, 2);
            Vec::new()
        } else {
            pipeline.folder.pipe(&format!("run --max-speed 15m/s {flags}"), lines(&fixes)).events()
        };
        let mut posted: Vec<String> =
            received.lock().unwrap().iter().map(|event| event["objects"][0].to_string()).collect();
        posted.sort();
        assert_eq!(posted, [r#""a""#, r#""other-1a""#]);
        assert!(has_brokers || events.iter().filter(|event| event["type"] == "opened").count() == 3);
    }
}

#[test]
fn silence_events_reach_their_topic_and_the_webhook_with_brokers_and_without() {
    let (pipeline, fixes) = (Pipeline::new("hook-dark", 2), dark_ships(0..12));
    for has_brokers in [true, false] {
        let address = free_address();
        let (_runtime, received) = receiver(&address, |_, _| 204);
        let flags = hook_flags(&pipeline.folder, &address).replace("opened", "suspect,heard") + " " + FLAGS;
        let _monitor = has_brokers.then(|| {
            let monitor = pipeline
                .monitor(&format!("{flags} --output-format protobuf --silence-topic hook-dark-silences"));
            pipeline.send(&fixes);
            let mut topic = pipeline.reader("silences");
            topic.until("four silence events", |topic| topic.records.len() == 4);
            let mut keys: Vec<_> =
                topic.records.iter().map(|record| rdkafka::Message::key(record).unwrap()).collect();
            keys.sort();
            assert_eq!(keys, [b"dark-back", b"dark-back", b"dark-back", b"dark-gone"]);
            monitor
        });
        if !has_brokers {
            pipeline.folder.pipe(&format!("run --max-speed 15m/s {flags}"), lines(&fixes)).ok();
        }
        eventually("two posts", || (received.lock().unwrap().len() >= 2).then_some(()));
        assert_eq!(told(&received.lock().unwrap()), ["heard dark-back", "suspect dark-back =waiting"]);
    }
}

#[test]
fn for_a_compacted_topic_each_silence_event_has_a_key_of_its_own() {
    let pipeline = Pipeline::new("dark-keys", 1);
    let _monitor =
        pipeline.monitor(&format!("{FLAGS} --output-key encounter --silence-topic dark-keys-silences"));
    pipeline.send(&dark_ships(0..12));
    let mut topic = pipeline.reader("silences");
    topic.until("four silence events", |topic| topic.records.len() == 4);
    for (record, event) in topic.records.iter().zip(&topic.events) {
        let key: Vec<Value> = serde_json::from_slice(rdkafka::Message::key(record).unwrap()).unwrap();
        let parts = ["object", "id", "type", "counterpart"].into_iter().filter_map(|name| event.get(name));
        assert_eq!(key, Vec::from_iter(parts.cloned()));
    }
}
