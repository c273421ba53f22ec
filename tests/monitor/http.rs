//! The API, and who may use it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::{Folder, Running, eventually, fix, lines, repository};

fn serve(flags: &str) -> (Running, Client) {
    let monitor = Folder::new().start(&format!("{flags} --max-speed 10m/s"));
    let http = monitor.http();
    (monitor, http)
}

/// a and b are together. c is unheard, and 3 km away.
fn three() -> String {
    let together = (0..=10).flat_map(|minute| [fix("a", minute * 60, 0.0), fix("b", minute * 60, 20.0)]);
    lines(&together.chain([fix("c", 0, 3000.0), fix("c", 600, 3000.0)]).collect::<Vec<_>>())
}

fn listed(http: &Client, query: &str) -> Vec<String> {
    let pair = |event: &Value| {
        format!("{}{}", event["objects"][0].as_str().unwrap(), event["objects"][1].as_str().unwrap())
    };
    http.json(&format!("/v1/encounters?{query}"))["encounters"].as_array().unwrap().iter().map(pair).collect()
}

/// Checks an answer's fields against its schema in the OpenAPI document.
#[track_caller]
fn conforms(http: &Client, value: &Value, schema: &str) {
    let schema = &http.json("/openapi.json")["components"]["schemas"][schema];
    value
        .as_object()
        .unwrap()
        .keys()
        .for_each(|key| assert!(schema["properties"].get(key).is_some(), "{key} is not described"));
    schema["required"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|key| assert!(value.get(key.as_str().unwrap()).is_some(), "{key} is missing"));
}

#[test]
fn posted_fixes_become_encounters_with_evidence() {
    let (_monitor, http) = serve("run --listen 127.0.0.1:0");
    let mut followed =
        BufReader::new(http.try_send("GET", "/v1/events?object=c", b"").unwrap().into_body().into_reader())
            .lines()
            .map(Result::unwrap);
    let (status, body) = http.send("POST", "/v1/fixes", &(three() + "{\"id\": \"d\"}\n"));
    let answer: Value = serde_json::from_str(&body).unwrap();
    assert_eq!((status, &answer["accepted"], &answer["causes"][0]["line"]), (202, &json!(24), &json!(25)));

    assert_eq!(followed.by_ref().take(2).collect::<Vec<_>>(), ["event: scope", r#"data: {"partial":false}"#]);
    assert!(followed.find(|line| line.starts_with("data:")).unwrap().contains(r#""c"]"#));
    eventually("the list", || (listed(&http, "") == ["ab", "bc", "ac"]).then_some(()));
    for (query, expected) in [
        ("limit=1", &["ab"][..]),
        ("min_grade=likely", &["ab"]),
        ("min_score=0.5", &["ab"]),
        ("object=a&sort=start", &["ab", "ac"]),
        ("open=false", &[]),
        ("to=2024-05-13T00:01Z&rule=default", &["ab"]),
    ] {
        assert_eq!(listed(&http, query), expected, "{query}");
    }

    let event = http.json("/v1/encounters?object=c")["encounters"][0].take();
    let path = format!("/v1/encounters/{}", event["id"].as_str().unwrap());
    conforms(&http, &http.json(&path), "Event");
    conforms(&http, &http.json(&format!("{path}/evidence")), "Evidence");
    conforms(&http, &http.json("/v1/status"), "Status");
    assert!(http.send("GET", &format!("{path}/evidence?format=svg"), "").1.starts_with("<svg"));
    for (query, verdict) in [
        ("b=c", "possible"),
        ("b=c&at=2024-05-13T00:01Z", "alibi"),
        ("b=c&at=2024-05-13T00:01Z&within=3km", "possible"),
        ("b=nobody", "unknown"),
    ] {
        let answer = http.json(&format!("/v1/check?a=a&{query}"));
        conforms(&http, &answer, "Answer");
        assert_eq!((&answer["verdict"], &answer["partial"]), (&json!(verdict), &json!(false)));
    }
}

#[test]
fn visitors_visits_and_delays_have_the_fields_that_are_described() {
    let folder = crate::questions::harbour();
    folder.write("later.jsonl", lines(&crate::questions::drop_and_find()));
    for (flags, field) in
        [("fixes.jsonl --places cable.geojson", "place"), ("later.jsonl --delay 1h", "first")]
    {
        let view = folder.start(&format!("view {flags} --max-speed 10m/s --listen 127.0.0.1:0"));
        let http = view.http();
        let event = http.json("/v1/encounters")["encounters"][0].take();
        let evidence = http.json(&format!("/v1/encounters/{}/evidence", event["id"].as_str().unwrap()));
        let (meeting, visitors) = (&evidence["answer"]["meetings"][0], http.json("/v1/who?near=40,-70"));
        assert!(event[field].is_string() && meeting[field] == event[field], "{event} {meeting}");
        for (value, schema) in [
            (&event, "Event"),
            (&evidence, "Evidence"),
            (&evidence["answer"], "Answer"),
            (meeting, "Meeting"),
            (&visitors, "Visitors"),
        ] {
            conforms(&http, value, schema);
        }
    }
}

#[test]
fn the_watch_list_can_be_edited() {
    let (_monitor, http) = serve("run --listen 127.0.0.1:0 --watch=");
    http.send("POST", "/v1/fixes", &three());
    assert_eq!(http.send("PUT", "/v1/watch/c", r#"{"rules": ["default"]}"#).0, 204);
    assert_eq!(http.json("/v1/watch")["watch"], json!([{"id": "c", "rules": ["default"]}]));
    eventually("c's encounters", || (listed(&http, "open=true") == ["bc", "ac"]).then_some(()));
    assert_eq!(http.send("DELETE", "/v1/watch/c", "").0, 204);
    eventually("them to close", || (listed(&http, "open=false") == ["bc", "ac"]).then_some(()));
}

#[test]
fn bad_requests_are_told_why() {
    let (_monitor, http) = serve("run --listen 127.0.0.1:0");
    for (method, path, body, status, cause) in [
        ("GET", "/v1/encounters?colour=red", "", 400, "colour"),
        ("GET", "/v1/encounters?rule=x", "", 400, "no rule"),
        ("GET", "/v1/encounters?min_score=NaN", "", 400, "min_score: NaN is not from 0 to 1"),
        ("GET", "/v1/encounters?min_score=1.5", "", 400, "not from 0 to 1"),
        ("GET", "/v1/events?min_score=NaN", "", 400, "not from 0 to 1"),
        ("GET", "/v1/events?min_score=-1", "", 400, "not from 0 to 1"),
        ("GET", "/v1/encounters?limit=-1", "", 400, "limit"),
        ("GET", "/v1/encounters?from=2024-05-14&to=2024-05-13", "", 400, "is after"),
        ("GET", "/v1/events?from=2024-05-14&to=2024-05-13", "", 400, "is after"),
        ("GET", "/v1/check?a=a&b=b&from=2024-05-14&to=2024-05-13", "", 400, "is after"),
        ("GET", "/v1/check?a=a&b=b&within=NaNm", "", 400, "within"),
        ("GET", "/v1/check?a=a&b=b&within=-5m", "", 400, "within"),
        ("GET", "/v1/fixes", "", 405, "does not take GET"),
        ("DELETE", "/healthz", "", 405, "does not take DELETE"),
        ("GET", "/v1/encounters/f00/evidence", "", 404, "no encounter"),
        ("GET", "/v1/check?a=a&b=b&within=5", "", 400, "no unit"),
        ("PUT", "/v1/watch/a", r#"{"rules": ["x"]}"#, 400, "no rule"),
        ("POST", "/v1/fixes", "{}", 400, "no usable fix"),
        ("POST", "/v1/fixes", &" ".repeat((4 << 20) + 1), 413, "larger than"),
    ] {
        let (found, answer) = http.send(method, path, body);
        assert!(
            found == status
                && serde_json::from_str::<Value>(&answer).unwrap()["error"].as_str().unwrap().contains(cause),
            "{path}: {found} {answer}"
        );
    }
}

/// Opens a connection, sends the start of a request, and leaves it at that.
fn dawdle(http: &Client, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&http.address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(start.as_bytes()).unwrap();
    stream
}

const HALF_THE_HEADERS: &str = "GET /healthz HTTP/1.1\r\nhost: loc";
const HALF_A_BODY: &str = "POST /v1/fixes HTTP/1.1\r\nhost: localhost\r\ncontent-length: 100\r\n\r\n{";
const ONE_REQUEST: &str = "GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n";
const FOLLOW: &str = "GET /v1/events HTTP/1.1\r\nhost: localhost\r\n\r\n";

#[track_caller]
fn hears(follower: &TcpStream, text: &str) {
    assert!(BufReader::new(follower).lines().any(|line| line.unwrap().contains(text)), "no {text}");
}

#[test]
fn slow_and_idle_connections_are_closed_and_a_follower_is_not() {
    let (_monitor, http) = serve("run --listen 127.0.0.1:0");
    let follower = dawdle(&http, FOLLOW);
    let answers = ["", HALF_THE_HEADERS, ONE_REQUEST, HALF_A_BODY].map(|start| dawdle(&http, start)).map(
        |mut stream| {
            let mut answer = String::new();
            stream.read_to_string(&mut answer).unwrap();
            answer
        },
    );
    assert_eq!(answers[..2], ["", ""]);
    assert!(answers[2].starts_with("HTTP/1.1 200"), "{answers:?}");
    assert!(answers[3].starts_with("HTTP/1.1 408") && answers[3].contains("did not arrive"), "{answers:?}");
    http.send("POST", "/v1/fixes", &three());
    hears(&follower, r#""opened""#);
}

#[test]
fn more_connections_than_descriptors_leave_health_answering_and_descriptors_free() {
    let mut command = Command::new("sh");
    let script =
        r#"ulimit -n 256; echo "process $$" >&2; exec "$0" run --listen 127.0.0.1:0 --max-speed 10m/s"#;
    command.args(["-c", script, env!("CARGO_BIN_EXE_alibi")]);
    let mut monitor = Running::new(command);
    let http = monitor.http();
    let follower = dawdle(&http, FOLLOW);
    hears(&follower, "event: scope");
    for start in ["", HALF_THE_HEADERS, ONE_REQUEST, HALF_A_BODY, FOLLOW] {
        let crowd: Vec<TcpStream> = (0..270).map(|_| dawdle(&http, start)).collect();
        for path in ["/healthz", "/readyz", "/metrics"] {
            assert_eq!(status(&http, "GET", path), 200, "{path} after {start:?}");
        }
        let holds_requests = [HALF_A_BODY, FOLLOW].contains(&start);
        assert_eq!(status(&http, "GET", "/v1/status"), if holds_requests { 503 } else { 200 }, "{start:?}");
        if cfg!(target_os = "linux") {
            let open =
                std::fs::read_dir(format!("/proc/{}/fd", monitor.wait_for("process "))).unwrap().count();
            assert!(open < 100, "{open} descriptors are open after {start:?}");
        }
        drop(crowd);
        eventually("the API to answer", || (status(&http, "GET", "/v1/status") == 200).then_some(()));
    }
    monitor.feed(&[fix("a", 0, 0.0), fix("b", 0, 0.0), fix("a", 60, 0.0), fix("b", 60, 0.0)]);
    hears(&follower, r#""opened""#);
}

/// Every operation in the OpenAPI document and the page's files, each with whether it is public.
fn routes() -> Vec<(String, String, bool)> {
    let api: Value =
        serde_json::from_str(&std::fs::read_to_string(repository("src/server/openapi.json")).unwrap())
            .unwrap();
    let operations = api["paths"].as_object().unwrap().iter().flat_map(|(path, item)| {
        let methods = item.as_object().unwrap().iter().filter(|(method, _)| *method != "parameters");
        methods.map(|(method, operation)| {
            (method.to_uppercase(), path.replace("{id}", "1"), operation.get("security").is_some())
        })
    });
    operations
        .chain(
            ["/", "/page.js", "/page.css", "/map.js", "/openapi.json"]
                .map(|path| ("GET".into(), path.into(), false)),
        )
        .collect()
}

fn status(http: &Client, method: &str, path: &str) -> u16 {
    http.try_send(method, path, b"").unwrap().status().as_u16()
}

#[test]
fn every_protected_route_refuses_no_token_and_a_wrong_one() {
    let (_monitor, http) = serve("ALIBI_TOKEN=s3cret run --listen 127.0.0.1:0 --silence-after 1h");
    // "me:s3cret" and "s3cret:".
    let (right, wrong) = (
        ["Bearer s3cret", "Basic bWU6czNjcmV0"],
        ["Bearer s3cre", "Bearer s3crets", "Bearer ", "s3cret", "Basic czNjcmV0Og=="],
    );
    assert_eq!(routes().iter().filter(|route| route.2).count(), 3);
    for (method, path, is_public) in routes() {
        for client in wrong.map(|value| http.with("authorization", value)).iter().chain([&http]) {
            assert_eq!(status(client, &method, &path), if is_public { 200 } else { 401 }, "{method} {path}");
        }
        for value in right {
            let found = status(&http.with("authorization", value), &method, &path);
            assert!(found < 401 || found == 404 && path.contains("/1"), "{method} {path}: {found}");
        }
    }
}

#[test]
fn on_loopback_other_sites_get_nothing() {
    let (_monitor, http) = serve("run --listen 127.0.0.1:0");
    for (method, path, _) in routes() {
        for (name, value) in [
            ("origin", "https://other.example"),
            ("origin", "null"),
            ("sec-fetch-site", "cross-site"),
            ("sec-fetch-site", "same-site"),
            ("host", "other.example"),
        ] {
            assert_eq!(status(&http.with(name, value), &method, &path), 403, "{method} {path} with {name}");
        }
    }
    let own =
        http.with("origin", &format!("http://{}", http.address)).try_send("GET", "/v1/status", b"").unwrap();
    assert!(
        own.status() == 200 && own.headers().keys().all(|name| !name.as_str().starts_with("access-control"))
    );
}

#[test]
fn the_docs_name_every_metric() {
    let (_monitor, http) = serve("run --listen 127.0.0.1:0");
    let (docs, metrics) =
        (std::fs::read_to_string(repository("docs/metrics.md")).unwrap(), http.send("GET", "/metrics", "").1);
    let names: Vec<&str> =
        metrics.lines().filter_map(|line| line.strip_prefix("# HELP ")?.split(' ').next()).collect();
    assert_eq!(names.len(), docs.lines().filter(|line| line.starts_with("| `alibi_")).count());
    names
        .iter()
        .for_each(|name| assert!(docs.contains(&format!("| `{name}`")), "{name} is not in docs/metrics.md"));
}
