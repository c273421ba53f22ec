//! SASL OAUTHBEARER, on the broker's SASL_SSL listener.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{SystemTime, UNIX_EPOCH};

use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::json;

use super::*;
use crate::support::client::free_address;
use crate::support::{Running, eventually, fix};

const SECRET: &str = "s3cret +/:%é";
const ENCODED_SECRET: &str = "s3cret+%2B%2F%3A%25%C3%A9";
/// How every token here begins.
const HEADER: &str = "eyJhbGciOiJub25lIn0";
const CLIENT: &str = "--oauth-client-id team:alibi --oauth-client-secret-file secret";

fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64()
}

fn jwt(scope: &str, expiry: f64) -> String {
    let claims = json!({"sub": "alibi", "scope": [scope], "exp": expiry});
    format!("{HEADER}.{}.", URL_SAFE_NO_PAD.encode(claims.to_string()))
}

#[derive(Default)]
struct State {
    /// Of each token that was given.
    expiries: Vec<f64>,
    /// What to answer in place of a token.
    fault: Option<(u16, String)>,
}

/// A token endpoint that knows one client, and grants the scope that it asks for.
struct Endpoint {
    url: String,
    state: Arc<Mutex<State>>,
    _runtime: tokio::runtime::Runtime,
}

impl Endpoint {
    /// Unless it `tells` a token's lifetime, that is only in the JWT.
    fn start(seconds: u32, tells: bool) -> Self {
        let (runtime, state) = (tokio::runtime::Runtime::new().unwrap(), Arc::<Mutex<State>>::default());
        let shared = state.clone();
        let answer = async move |headers: HeaderMap, form: String| {
            let mut state = shared.lock().unwrap();
            if let Some((status, body)) = &state.fault {
                return (StatusCode::from_u16(*status).unwrap(), body.clone());
            }
            let known = format!("Basic {}", STANDARD.encode(format!("team%3Aalibi:{ENCODED_SECRET}")));
            if headers["authorization"] != known {
                let body = json!({"error": "invalid_client", "error_description": "Unknown client"});
                return (StatusCode::UNAUTHORIZED, body.to_string());
            }
            assert_eq!(headers["content-type"], "application/x-www-form-urlencoded");
            let scope = form.strip_prefix("grant_type=client_credentials&scope=").unwrap();
            let expiry = now() + f64::from(seconds);
            state.expiries.push(expiry);
            let lifetime = tells.then_some(seconds);
            let body =
                json!({"access_token": jwt(scope, expiry), "token_type": "bearer", "expires_in": lifetime});
            (StatusCode::OK, body.to_string())
        };
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}/token", listener.local_addr().unwrap());
        let routes = axum::Router::new().route("/token", axum::routing::post(answer));
        runtime.spawn(axum::serve(listener, routes).into_future());
        Self { url, state, _runtime: runtime }
    }

    fn answer(&self, fault: Option<(u16, &str)>) {
        self.state.lock().unwrap().fault = fault.map(|(status, body)| (status, body.into()));
    }

    fn given(&self) -> usize {
        self.state.lock().unwrap().expiries.len()
    }

    /// Waits until every token so far has expired.
    fn outlive_tokens(&self) {
        let expiry = *self.state.lock().unwrap().expiries.last().unwrap();
        eventually("the token's expiry", || (now() > expiry + 0.5).then_some(()));
    }
}

/// The flags for the secure listener, whose files it puts in the test's folder.
fn secure(pipeline: &Pipeline, url: &str) -> String {
    let read = |name: &str| std::fs::read_to_string(pipeline.broker.folder.join(name)).unwrap();
    pipeline.folder.write("ca.pem", read("ca.pem")).write("secret", format!("{SECRET}\n"));
    format!("--brokers {} --ssl-ca-file ca.pem --oauth-token-url {url}", read("secure-address").trim())
}

fn monitor(pipeline: &Pipeline, url: &str, flags: &str) -> Running {
    let (name, secure) = (pipeline.name, secure(pipeline, url));
    pipeline.folder.start(&format!(
        "run --input-topic {name}-in --output-topic {name}-out --group {name} --max-speed 1m/s --threads 1 \
         --listen 127.0.0.1:0 --log-level debug {secure} {flags}"
    ))
}

/// Two objects that meet, far from the other pairs.
fn pair(number: usize) -> [Value; 4] {
    [("a", 0), ("b", 0), ("a", 60), ("b", 60)]
        .map(|(id, second)| fix(&format!("{id}{number}"), second, 1e4 * number as f64))
}

#[track_caller]
fn expect_encounters(output: &mut Reader, count: usize) {
    output.until("the encounter", |output| standing(&output.events).len() == count);
}

#[track_caller]
fn assert_no_secret(log: &str) {
    assert!(!log.contains("s3cret") && !log.contains(HEADER), "{log}");
}

#[test]
fn it_stays_logged_in_across_the_expiry_of_its_tokens() {
    let (pipeline, endpoint) = (Pipeline::new("oauth", 1), Endpoint::start(8, true));
    let (runtime, posts) = (tokio::runtime::Runtime::new().unwrap(), Arc::new(Mutex::new(String::new())));
    let (kept, listener) =
        (posts.clone(), runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap());
    let webhook =
        format!("--webhook-url http://{} --webhook-secret-file ca.pem", listener.local_addr().unwrap());
    let take = async move |body: String| kept.lock().unwrap().push_str(&body);
    runtime.spawn(axum::serve(listener, axum::Router::new().fallback(take)).into_future());

    let started = now();
    let flags = format!("{CLIENT} --oauth-scope kafka --kafka-option debug=security {webhook}");
    let monitor = monitor(&pipeline, &endpoint.url, &flags);
    pipeline.send(&pair(0));
    let mut output = pipeline.reader("out");
    expect_encounters(&mut output, 1);

    endpoint.outlive_tokens();
    let (status, body) =
        monitor.http().with("content-type", "application/json").send("POST", "/v1/fixes", &lines(&pair(1)));
    assert!((200..300).contains(&status), "{status}: {body}");
    expect_encounters(&mut output, 2);
    eventually("the webhook", || posts.lock().unwrap().contains(r#""a1""#).then_some(()));

    // All its clients share a token, which is renewed every four seconds.
    assert!((2..=1 + ((now() - started) / 4.0) as usize).contains(&endpoint.given()), "{}", endpoint.given());
    let log = monitor.terminate().err;
    assert!(!log.contains("going back to the last commit") && !log.contains("invalid_token"), "{log}");
    assert_no_secret(&log);
}

#[test]
fn it_outlasts_an_endpoint_that_is_down_at_the_start_and_again_past_the_expiry() {
    let (pipeline, endpoint) = (Pipeline::new("outage", 1), Endpoint::start(6, false));
    endpoint.answer(Some((503, "")));
    let monitor = monitor(&pipeline, &endpoint.url, &format!("{CLIENT} --oauth-scope kafka"));
    assert!(monitor.wait_for("cannot get an OAuth token").contains("503"));
    endpoint.answer(None);
    pipeline.send(&pair(0));
    let mut output = pipeline.reader("out");
    expect_encounters(&mut output, 1);

    endpoint.answer(Some((503, "")));
    assert!(monitor.wait_for("cannot renew the OAuth token").contains("503"));
    endpoint.outlive_tokens();
    pipeline.send(&pair(1));
    monitor.wait_for("invalid_token");
    endpoint.answer(None);
    expect_encounters(&mut output, 2);
    assert_no_secret(&monitor.terminate().err);
}

#[test]
fn send_and_simulate_log_in_and_create_their_topics() {
    let (pipeline, endpoint) = (Pipeline::new("bearer", 1), Endpoint::start(600, true));
    let flags = format!("{} {CLIENT} --oauth-scope kafka", secure(&pipeline, &endpoint.url));
    pipeline.folder.write("fixes.jsonl", lines(&pair(0)));
    pipeline.folder.run(&format!("send fixes.jsonl --input-topic bearer-sent {flags}")).ok();
    pipeline.reader("sent").until("the fixes", |topic| topic.records.len() == 4);

    let scene = "--objects 4 --duration 10m";
    pipeline
        .folder
        .run(&format!("simulate --start 2024-05-13 {scene} --input-topic bearer-made {flags}"))
        .ok();
    let count = simulated(scene).len();
    pipeline.reader("made").until("the fixes", |topic| topic.records.len() == count);
    assert_eq!(endpoint.given(), 2);
}

#[test]
fn a_refusal_by_the_broker_or_the_endpoint_ends_the_start() {
    let (pipeline, endpoint) = (Pipeline::new("unwelcome", 1), Endpoint::start(600, true));
    let fails = |flags: &str, phrases: &[&str]| {
        assert_no_secret(&monitor(&pipeline, &endpoint.url, flags).wait().fails_with(phrases).err);
    };
    fails(
        &format!("{CLIENT} --oauth-scope mail"),
        &["the broker refused the OAuth token", "insufficient_scope"],
    );
    fails(
        "--oauth-client-id stranger --oauth-client-secret-file secret",
        &["refused to give a token", "401 Unauthorized: invalid_client: Unknown client"],
    );

    let echo = json!({"error": "invalid_request", "error_description": format!("Bad secret {SECRET}")});
    let expired = json!({"access_token": jwt("kafka", now() - 60.0)});
    for (status, body, phrase) in [
        (400, &*echo.to_string(), "400 Bad Request: invalid_request"),
        (302, "", "check --oauth-token-url: it answered 302"),
        (200, "<html>", "not JSON with an access_token"),
        (200, &" ".repeat(300_000), "larger than 262144 bytes"),
        (200, &expired.to_string(), "already expired"),
        (200, r#"{"access_token": "t", "expires_in": "NaN"}"#, "already expired"),
        (200, r#"{"access_token": "t\u0000"}"#, "characters that SASL cannot carry"),
        (200, r#"{"access_token": "t", "token_type": "mac"}"#, "not Bearer"),
        (200, r#"{"access_token": "t", "expires_in": 1e300}"#, "the broker refused the OAuth token"),
    ] {
        endpoint.answer(Some((status, body)));
        fails(CLIENT, &[phrase]);
    }
}

#[test]
fn an_https_endpoint_is_trusted_only_with_its_certificate() {
    let (pipeline, address) = (Pipeline::new("https", 1), free_address());
    let openssl = |line: &str| {
        let mut command = Command::new("openssl");
        command.args(line.split_whitespace()).current_dir(pipeline.folder.path(""));
        command.stdout(Stdio::null()).stderr(Stdio::null());
        command
    };
    let certify = "req -x509 -newkey rsa:2048 -nodes -subj /CN=tokens -addext subjectAltName=IP:127.0.0.1 \
                   -addext basicConstraints=CA:FALSE -keyout key.pem -out tokens.pem";
    assert!(openssl(certify).status().unwrap().success());
    let flags = format!("{} {CLIENT}", secure(&pipeline, &format!("https://{address}/token")));
    pipeline.folder.write("fixes.jsonl", lines(&pair(0)));
    let send = |trust: &str| {
        // It answers with what is on its stdin. The command keeps trying until it listens.
        let serve = format!("s_server -quiet -accept {address} -cert tokens.pem -key key.pem");
        let mut server = openssl(&serve).stdin(Stdio::piped()).spawn().unwrap();
        let body = json!({"access_token": jwt("kafka", now() + 600.0)}).to_string();
        let answer = format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len());
        server.stdin.as_mut().unwrap().write_all(answer.as_bytes()).unwrap();
        let done = pipeline.folder.run(&format!("send fixes.jsonl --input-topic https-in {flags} {trust}"));
        server.kill().unwrap();
        server.wait().unwrap();
        done
    };
    send("").fails_with(&["TLS with the OAuth token endpoint failed", "--oauth-ca-file"]);
    send("--oauth-ca-file tokens.pem").ok();
    pipeline.reader("in").until("the fixes", |topic| topic.records.len() == 4);
}

#[test]
fn settings_that_do_not_fit_together_are_named() {
    let (folder, address) = (Folder::new(), free_address());
    folder.write("secret", SECRET);
    let whole = format!("--oauth-token-url http://{address} {CLIENT}");
    for (flags, phrase) in [
        ("--sasl-mechanism OAUTHBEARER".into(), "OAUTHBEARER needs --oauth-token-url"),
        (CLIENT.into(), "--oauth-client-id needs --oauth-token-url"),
        (format!("--oauth-token-url http://{address}"), "ALIBI_OAUTH_CLIENT_SECRET"),
        (format!("--oauth-token-url http://me:s3cret@{address} {CLIENT}"), "must not hold a user"),
        (format!("--oauth-token-url {address} {CLIENT}"), "must start with https://"),
        (format!("{whole} --sasl-mechanism PLAIN"), "--sasl-mechanism is PLAIN"),
        (format!("{whole} --sasl-username alibi"), "cannot be used with a SASL user"),
        (format!("{whole} --security-protocol ssl"), "sasl_ssl or sasl_plaintext"),
        (format!("{whole} --oauth-ca-file secret"), "holds no certificate"),
    ] {
        let done = folder.run(&format!("run --brokers {address} --max-speed 1m/s {flags}"));
        assert_no_secret(&done.fails_with(&[phrase]).err);
    }
}
