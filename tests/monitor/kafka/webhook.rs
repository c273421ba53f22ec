//! Delivery to a receiver that is away for a while.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use hmac::{Hmac, KeyInit, Mac};

use super::*;
use crate::support::client::free_address;
use crate::support::eventually;

/// Accepts what is rightly signed, but for every fifth request.
fn receiver(address: &str) -> (tokio::runtime::Runtime, Arc<Mutex<Vec<Value>>>) {
    let (runtime, received, requests) = (
        tokio::runtime::Runtime::new().unwrap(),
        Arc::<Mutex<Vec<Value>>>::default(),
        Arc::new(Mutex::new(0)),
    );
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
        if *requests % 5 == 0 {
            return StatusCode::SERVICE_UNAVAILABLE;
        }
        kept.lock().unwrap().push(serde_json::from_str(&body).unwrap());
        StatusCode::NO_CONTENT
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

    let (_monitor, (_runtime, received)) = (pipeline.monitor(&flags), receiver(&address));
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
