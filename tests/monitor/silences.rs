//! Silences as their users see them: events, the listing of `scan`, the API, hints, and the simulated dark ship.

use std::ops::Range;

use serde_json::{Value, json};

use crate::support::scenes::{HOUR, crowd, meeting, merged};
use crate::support::{Folder, eventually, fix, lines, repository};

pub const FLAGS: &str = "--max-gap 12h --silence-after 2h --lateness 10m --watch dark-* --slower-than 2kn";

/// Some hours of a day. `dark-back` is unheard from 01:00 to 09:00, 20 km from a ship that waits until 08:00.
/// `dark-gone` is last heard at 02:00, far from everyone.
pub fn dark_ships(hours: Range<i64>) -> Vec<Value> {
    let span = hours.start * HOUR..hours.end * HOUR;
    let track = |id: &str, east: f64, is_heard: fn(i64) -> bool| -> Vec<Value> {
        span.clone()
            .step_by(600)
            .filter(|&second| is_heard(second))
            .map(|second| fix(id, second, east))
            .collect()
    };
    merged([
        track("dark-back", 0.0, |second| second <= HOUR || second >= 9 * HOUR),
        track("=waiting", 20e3, |second| second <= 8 * HOUR),
        track("dark-gone", 3e6, |second| second <= 2 * HOUR),
        crowd("far", 6, span.clone()),
    ])
}

/// The silence events in words, sorted.
pub fn told(events: &[Value]) -> Vec<String> {
    let words = |event: &Value| {
        Vec::from_iter(["type", "object", "counterpart"].iter().filter_map(|key| event[key].as_str()))
            .join(" ")
    };
    let mut told: Vec<String> =
        events.iter().filter(|event| event["object"].is_string()).map(words).collect();
    told.sort();
    told
}

fn scan(hours: i64, flags: &str) -> crate::support::Done {
    Folder::new()
        .write("a.jsonl", lines(&dark_ships(0..hours)))
        .run(&format!("scan a.jsonl --max-speed 10m/s {FLAGS} {flags}"))
        .ok()
}

#[test]
fn a_live_monitor_tells_who_is_dark_and_forgets_them_when_they_are_heard_or_lost() {
    let folder = Folder::new();
    let mut monitor = folder.start(&format!("run --max-speed 10m/s --listen 127.0.0.1:0 {FLAGS}"));
    let http = monitor.http();
    monitor.feed(&dark_ships(0..6));
    let list = eventually("two silences at 05:50", || {
        let list = http.json("/v1/silences");
        let is_current = list["event_time"] == "2024-05-13T05:50:00.000Z";
        (is_current && list["total"] == 2 && list["silences"][0]["suspect_count"] == 1).then_some(list)
    });
    let first = &list["silences"][0];
    assert_eq!(first["last_fix"], json!({"time": "2024-05-13T01:00:00.000Z", "lat": 40.0, "lon": -70.0}));
    assert_eq!(
        json!([
            list["partial"],
            first["object"],
            first["length_s"],
            first["reach_m"],
            first["suspects"][0]["counterpart"]
        ]),
        json!([false, "dark-back", 17_400.0, 174_010.0, "=waiting"])
    );
    assert_eq!(http.json("/v1/silences?offset=1&limit=1")["silences"], json!([list["silences"][1]]));
    assert_eq!(http.json("/v1/silences?object=dark-gone")["total"], 1);
    assert_eq!(http.send("GET", "/v1/silences?limit=-1", "").0, 400);
    assert_eq!(http.metric("alibi_open_silences"), 2.0);

    monitor.feed(&dark_ships(6..18));
    http.wait_for_metric(r#"alibi_silence_events_total{type="lost"}"#, 1.0);
    http.wait_for_metric("alibi_open_silences", 0.0);
    assert_eq!(http.json("/v1/silences")["silences"], json!([]));
    let events = monitor.terminate().events();
    assert_eq!(
        told(&events),
        [
            "heard dark-back",
            "lost dark-gone",
            "silent dark-back",
            "silent dark-gone",
            "suspect dark-back =waiting"
        ]
    );
    let of = |kind: &str| events.iter().find(|event| event["type"] == kind).unwrap();
    let heard = json!({
        "type": "heard", "id": first["id"], "object": "dark-back", "last_fix": first["last_fix"], "accuracy_m": 10.0, "max_speed_m_s": 10.0,
        "routine": false, "next_fix": {"time": "2024-05-13T09:00:00.000Z", "lat": 40.0, "lon": -70.0},
    });
    assert_eq!(*of("heard"), heard);
    assert_eq!(of("suspect")["lingered"]["lon"], -69.7657915);
    assert_eq!(of("closed")["silences"][0]["id"], first["id"]);
}

#[test]
fn without_the_setting_the_api_does_not_pretend_that_nobody_is_silent() {
    let folder = Folder::new();
    let monitor = folder.start("run --max-speed 10m/s --listen 127.0.0.1:0");
    let (status, body) = monitor.http().send("GET", "/v1/silences", "");
    assert!(status == 404 && body.contains("--silence-after"), "{body}");
    folder.run("run --webhook-events lost").fails_with(&["--webhook-events lost needs --silence-after"]);
    folder.run("scan a.csv --list silences").fails_with(&["--list silences needs --silence-after"]);
}

#[test]
fn scan_lists_each_silence_with_its_suspects_on_any_number_of_threads() {
    for threads in [1, 3] {
        let essence = |hours: i64| {
            let rows = scan(hours, &format!("--output jsonl --threads {threads}")).events();
            let of = |row: &Value| {
                json!([
                    row["object"],
                    row["state"],
                    row["length_s"],
                    row["could_have_met"],
                    row["suspects"][0]["counterpart"]
                ])
            };
            Value::from_iter(rows.iter().map(of))
        };
        assert_eq!(
            essence(6),
            json!([
                ["dark-back", "silent", 17_400.0, 1, "=waiting"],
                ["dark-gone", "silent", 13_800.0, 0, null]
            ])
        );
        assert_eq!(
            essence(18),
            json!([
                ["dark-back", "heard", 28_800.0, 1, "=waiting"],
                ["dark-gone", "lost", 57_000.0, null, null]
            ])
        );
    }
}

#[test]
fn every_form_of_the_listing_says_that_a_lost_silence_is_unknown() {
    let table = scan(18, "").says(&["2 silences among 9 objects"]).out;
    let last = table.lines().last().unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(last, "dark-gone 2024-05-13T02:00:00Z 15h50m+ lost 40.00000, -34.86873 unknown -");
    let csv = scan(18, "--output csv").out;
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| (row.len(), row[9], row[10]))),
        [(16, "could_have_met", "suspect_1"), (16, "1", "'=waiting"), (16, "unknown", "")]
    );
    let map: Value = serde_json::from_str(&scan(18, "--output geojson --top 1").out).unwrap();
    let [feature] = &map["features"].as_array().unwrap()[..] else { panic!("{map}") };
    assert_eq!(feature["geometry"]["coordinates"], json!([-70.0, 40.0]));
    let encounters = scan(18, "--list encounters --output jsonl").events();
    assert_eq!(feature["properties"]["suspects"][0]["encounter"]["priority"], encounters[0]["priority"]);
}

#[test]
fn a_feed_that_stops_is_one_warning_and_no_silence() {
    let fixes = lines(&[meeting(0..HOUR), meeting(5 * HOUR..6 * HOUR)].concat());
    let (folder, flags) = (Folder::new(), "--max-speed 10m/s --silence-after 2h --slower-than 2kn");
    for command in ["run", "scan - --output jsonl --threads 2"] {
        let done = folder.pipe(&format!("{command} {flags}"), &fixes);
        let warning = "the whole feed stopped for 4h10m from 2024-05-13T00:50:00.000Z";
        assert_eq!(done.err.matches(warning).count(), 1, "{}", done.err);
        assert!(done.events().iter().all(|event| event["object"].is_null()));
    }
}

#[test]
fn an_encounter_in_a_silence_longer_than_the_detail_says_that_it_is_coarse() {
    for (detail, is_coarse) in [("--detail 3h", true), ("", false)] {
        let out = |form: &str| scan(18, &format!("--list encounters --output {form} {detail}"));
        assert_eq!(out("jsonl").events()[0]["coarse"], is_coarse);
        assert!(out("csv").out.ends_with(&format!(",{is_coarse},,,\n")));
        assert_eq!(out("table").out.contains("(coarse)"), is_coarse);
    }
}

#[test]
fn costly_settings_get_a_hint() {
    for (flags, hints) in [
        ("--max-gap 2d", [true, false]),
        ("--max-gap 2d --detail 2d --silence-after 2h", [false, true]),
        ("--max-gap 1d --silence-after 2h --min-together 1h", [false, false]),
    ] {
        for command in ["run", "scan -"] {
            let log = Folder::new()
                .pipe(&format!("{command} --max-speed 10m/s {flags}"), lines(&meeting(0..HOUR)))
                .ok()
                .err;
            assert_eq!(
                ["With --detail 6h", "neither min-together nor"].map(|hint| log.contains(hint)),
                hints,
                "{log}"
            );
        }
    }
}

#[test]
fn the_example_for_ship_transfers_finds_whom_the_simulated_dark_ship_met() {
    let folder = Folder::new();
    assert!(!folder.run("simulate --objects 0 --meetings 1 --duration 71h").ok().out.contains("dark-runner"));
    let feed = folder
        .run("simulate --objects 0 --meetings 1 --duration 3d")
        .says(&["dark-runner, unheard for 2d00h"]);
    let config = repository("config/ship-transfers.toml");
    let rows = folder
        .pipe(&format!("scan - --config {} --list silences --output jsonl", config.display()), feed.out)
        .events();
    let [row] = &rows[..] else { panic!("{rows:?}") };
    let best = &row["suspects"][0];
    assert_eq!(
        json!([row["object"], row["length_s"], best["counterpart"], best["encounter"]["coarse"]]),
        json!(["dark-runner", 172_800.0, "dark-supplier", true])
    );
}

#[test]
fn the_demo_follows_its_dark_ship() {
    let out = Folder::new().run("demo --objects 0 --meetings 1 --duration 3d --speed 20000x").ok().out;
    for line in [
        "Silent:   dark-runner",
        "Suspect:  dark-supplier",
        "Heard:    dark-runner is back after 2d00h",
        "Reported: dark-runner and dark-supplier",
    ] {
        assert!(out.contains(line), "{line} is not in:\n{out}");
    }
}
