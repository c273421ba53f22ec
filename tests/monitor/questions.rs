//! Places, three at once, and the same place later, from the command line and over HTTP.

use serde_json::{Value, json};

use crate::support::{Folder, START, fix, fold, lines, repository};

const HOUR: i64 = 3600;
/// It runs north and south through the origin of [`fix`].
const CABLE: &str = r#"{"type": "Feature", "properties": {"Name": "=North link"},
    "geometry": {"type": "LineString", "coordinates": [[-70, 39], [-70, 41]]}}"#;

/// `dark` lies 9 km from the cable, and is unheard for the second hour. `crosser` sails over it at 01:00,
/// `far` lies 5 km away, and `brief` is heard there for only an hour.
fn around_the_cable() -> Vec<Value> {
    let at = |second: i64| {
        let dark = (second <= HOUR || second >= 2 * HOUR).then(|| fix("dark", second, 9100.0));
        let brief = (second <= HOUR).then(|| fix("brief", second, -5000.0));
        [fix("crosser", second, 2.0 * (second - HOUR) as f64), fix("far", second, 5000.0)]
            .into_iter()
            .chain(dark)
            .chain(brief)
    };
    (0..=3 * HOUR).step_by(60).flat_map(at).collect()
}

pub fn harbour() -> Folder {
    let folder = Folder::new();
    folder.write("fixes.jsonl", lines(&around_the_cable())).write("cable.geojson", CABLE);
    folder
}

fn verdicts(rows: &[Value]) -> Vec<String> {
    rows.iter()
        .map(|row| format!("{} {}", row["object"].as_str().unwrap(), row["verdict"].as_str().unwrap()))
        .collect()
}

const RANKED: [&str; 4] = ["crosser possible", "dark possible", "brief unknown", "far alibi"];
const WHO: &str = "who fixes.jsonl --max-speed 10m/s --accuracy 0m";

#[test]
fn who_gives_each_object_a_verdict_its_times_and_its_longest_stay() {
    let folder = harbour();
    for place in ["--place cable.geojson", "--near 40,-70"] {
        let done = folder.run(&format!("{WHO} {place} --output jsonl"));
        let rows = done
            .says(&["of 4 objects, 2 could have been within 100 m, 1 could not, and for 1 it is unknown"])
            .events();
        assert_eq!(verdicts(&rows), RANKED);
        // It needs a quarter of an hour each way.
        let near = |key: &str, expected: &str| rows[1][key].as_str().unwrap()[..16] == *expected;
        assert!(near("earliest", "2024-05-13T01:14") || near("earliest", "2024-05-13T01:15"), "{}", rows[1]);
        assert_eq!(
            (rows[1]["longest_s"].as_f64().unwrap().round(), &rows[0]["grade"]),
            (1800.0, &json!("certain"))
        );
        assert_eq!(
            (rows[3]["closest"]["distance_m"].as_f64().unwrap().round(), &rows[3]["longest_s"]),
            (4700.0, &Value::Null)
        );
    }
    let later =
        folder.run(&format!("{WHO} --place cable.geojson --from 2024-05-13T02:00Z --output jsonl")).events();
    assert_eq!(verdicts(&later), ["brief unknown", "far alibi", "crosser alibi", "dark alibi"]);
}

#[test]
fn who_writes_a_table_a_spreadsheet_a_map_and_evidence() {
    let folder = harbour();
    let run = |flags: &str| folder.run(&format!("{WHO} --place cable.geojson {flags}")).ok().out;
    let table = run("--evidence pictures");
    assert!(
        table.lines().nth(2).unwrap().contains("unheard for 1h00m; at =North link, for instance 40.0"),
        "{table}"
    );
    assert!(
        table.lines().nth(3).unwrap().contains("2h00m not covered; otherwise no nearer than 4699 m"),
        "{table}"
    );
    assert!(run("--output csv").lines().nth(2).unwrap().contains(r#","'=North link",0,0"#));
    let map: Value = serde_json::from_str(&run("--output geojson --from 2024-05-13T02:00Z")).unwrap();
    assert_eq!(
        ([0, 1].map(|row| map["features"][row]["geometry"]["type"].clone())),
        [Value::Null, json!("Point")]
    );

    assert_eq!(folder.path("pictures").read_dir().unwrap().count(), 4);
    assert!(folder.read("pictures/dark.svg").contains("within 100 m of =North link"));
    let evidence: Value = serde_json::from_str(&folder.read("pictures/dark.geojson")).unwrap();
    assert_eq!(evidence["features"][0]["properties"], json!({"kind": "place", "name": "=North link"}));
}

#[test]
fn a_question_that_cannot_be_asked_says_why() {
    let folder = harbour();
    folder.write("empty.geojson", r#"{"type": "FeatureCollection", "features": []}"#);
    for (flags, phrase) in [
        ("", "either --near LAT,LON or --place"),
        ("--near 40,-70 --place cable.geojson", "either --near"),
        ("--near -100,40", "is not LAT,LON"),
        ("--place empty.geojson", "holds no point, line or polygon"),
    ] {
        folder.run(&format!("{WHO} {flags}")).fails_with(&[phrase]);
    }
    let check = |flags: &str| folder.run(&format!("check dark far fixes.jsonl --max-speed 10m/s {flags}"));
    check("--with far").fails_with(&["named twice"]);
    check("--with nobody").fails_with(&[r#"no usable fix of "nobody""#]);
    check("--with brief --delay 1h").fails_with(&["cannot go with"]);
    folder.run("scan fixes.jsonl --places cable.geojson --delay 1h").fails_with(&["cannot have a delay"]);
}

#[test]
fn a_rule_with_places_gives_events_that_fold_to_the_scan_with_evidence() {
    let (folder, flags) = (harbour(), "--max-speed 10m/s --places cable.geojson");
    let found = folder.run(&format!("scan fixes.jsonl {flags} --output jsonl --evidence pictures")).events();
    assert_eq!(Vec::from_iter(found.iter().map(|event| &event["objects"][0])), ["crosser", "dark"]);
    assert!(
        found.iter().all(|event| event["place"] == "=North link" && event["objects"][1] == "=North link")
    );
    assert!(
        folder.read(&format!("pictures/{}.svg", found[1]["id"].as_str().unwrap())).contains("of =North link")
    );
    let live = folder.pipe(&format!("run {flags}"), lines(&around_the_cable())).events();
    let as_one_revision = |mut event: Value| {
        event["revision"] = 1.into();
        event
    };
    assert_eq!(fold(&live), fold(&Vec::from_iter(found.into_iter().map(as_one_revision))));
}

#[test]
fn the_protected_area_example_reports_a_ship_that_stays_or_goes_dark_and_not_one_that_passes() {
    // The reserve is 17 km wide, around the origin.
    let at = |second: i64| {
        let dark = (second <= HOUR || second >= 7 * HOUR).then(|| fix("dark", second, 12_000.0));
        let passing = fix("passing", second, 7.0 * (second - 4 * HOUR) as f64);
        [passing, fix("fishing", second, 0.2 * second as f64), fix("outside", second, 30_000.0)]
            .into_iter()
            .chain(dark)
    };
    let fixes: Vec<Value> = (0..=8 * HOUR).step_by(120).flat_map(at).collect();
    let config = repository("config/protected-area.toml");
    let folder = Folder::new();
    let found = folder
        .write("fixes.jsonl", lines(&fixes))
        .run(&format!("scan fixes.jsonl --config {} --output jsonl", config.display()))
        .events();
    let told =
        found.iter().map(|event| format!("{} {} {}", event["rule"], event["objects"][0], event["place"]));
    assert_eq!(
        Vec::from_iter(told),
        [r#""lingering" "fishing" "Example Bank""#, r#""dark" "dark" "Example Bank""#]
    );
}

/// `a` and `c` lie 1 km either side of `b`, and all are unheard for `seconds`.
pub fn in_a_row(seconds: i64) -> String {
    let fixes = [0, seconds].into_iter().flat_map(|second| {
        [("a", -1000.0), ("b", 0.0), ("c", 1000.0)].map(|(id, east)| fix(id, second, east))
    });
    lines(&Vec::from_iter(fixes))
}

#[test]
fn check_with_a_third_object_asks_about_all_at_once() {
    let check = |seconds: i64, flags: &str| {
        Folder::new()
            .pipe(&format!("check a b - --with c --max-speed 1m/s --accuracy 0m {flags}"), in_a_row(seconds))
            .ok()
            .out
    };
    let apart = check(1500, "");
    assert!(
        apart.starts_with("alibi: a, b and c could not have been within 50 m of one point at any time"),
        "{apart}"
    );
    assert!(apart.contains("narrowest circle around them all: 500.0 m"), "{apart}");
    let answer: Value = serde_json::from_str(&check(2000, "--output json")).unwrap();
    let start = &answer["meetings"][0]["start"].as_str().unwrap()[..18];
    assert_eq!((&answer["objects"], start.starts_with("2024-05-13T00:15:")), (&json!(["a", "b", "c"]), true));
    assert_eq!(check(2000, "--output svg").matches("<tspan fill=").count(), 4);
}

/// `dropper` passes the origin at 00:10, and `finder` the other way at 01:00. Both turn north before they meet.
pub fn drop_and_find() -> Vec<Value> {
    let visit = |id: &'static str, at: i64, way: f64| {
        (-600..=600i64).step_by(30).map(move |offset| fix(id, at + offset, way * 2.0 * offset.abs() as f64))
    };
    visit("dropper", 600, -1.0).chain(visit("finder", HOUR, 1.0)).collect()
}

#[test]
fn a_delay_says_who_was_first_and_by_how_long() {
    let folder = Folder::new();
    let scan = |flags: &str| {
        folder.scan("fixes.jsonl", lines(&drop_and_find()), &format!("--within 20m {flags}")).ok()
    };
    assert_eq!(scan("--delay 30m").out, "");
    let [event] = &scan("--delay 1h --evidence pictures").events()[..] else { panic!() };
    assert_eq!((&event["first"], &event["delay_s"]), (&json!("dropper"), &json!(3000.0)));
    assert!(
        folder
            .read(&format!("pictures/{}.svg", event["id"].as_str().unwrap()))
            .contains("up to 1h00m apart: ")
    );
    assert!(scan("--delay 1h --output table").out.contains("(dropper first, by 50m00s)"));
    assert!(scan("--delay 1h --output csv").out.ends_with(",false,,dropper,3000\n"));
    let answer =
        folder.run("check finder dropper fixes.jsonl --max-speed 10m/s --within 20m --delay 1h").ok().out;
    assert!(answer.starts_with("possible") && answer.contains(", 50m00s after dropper"), "{answer}");
}

#[test]
fn all_three_are_answered_over_http() {
    let folder = harbour();
    folder.write("later.jsonl", lines(&drop_and_find())).write("row.jsonl", in_a_row(2000));
    let view = folder.start("view fixes.jsonl --max-speed 10m/s --places cable.geojson --listen 127.0.0.1:0");
    let http = view.http();
    let posted: Value = serde_json::from_str(&http.send("POST", "/v1/who", CABLE).1).unwrap();
    for answer in [http.json("/v1/who?near=40,-70"), http.json("/v1/who?place=%3DNorth%20link"), posted] {
        assert_eq!(verdicts(answer["objects"].as_array().unwrap()), RANKED);
        assert_eq!(answer["counts"], json!({"possible": 2, "unknown": 1, "alibi": 1}));
    }
    assert_eq!(
        verdicts(http.json("/v1/who?near=40,-70&offset=1&limit=1")["objects"].as_array().unwrap()),
        RANKED[1..2]
    );
    assert_eq!(http.json("/v1/who?near=40,-70&object=dark&format=geojson")["answer"]["verdict"], "possible");
    assert_eq!(http.json(&format!("/v1/who?near=40,-70&object=dark&at={}", START + 60))["verdict"], "alibi");
    let visit = http.json("/v1/encounters?object=dark")["encounters"][0].clone();
    let evidence = http.json(&format!("/v1/encounters/{}/evidence", visit["id"].as_str().unwrap()));
    assert_eq!(evidence["answer"]["meetings"][0]["start"], visit["start"]);
    assert_eq!(http.json("/v1/map")["places"]["default"]["features"][0]["properties"]["name"], "=North link");
    for path in
        ["/v1/who", "/v1/who?place=none", "/v1/who?near=40,-70&format=svg", "/v1/check?a=dark&b=far&with=far"]
    {
        assert_eq!(http.send("GET", path, "").0, 400, "{path}");
    }

    let view = folder.start("view row.jsonl later.jsonl --max-speed 3m/s --listen 127.0.0.1:0");
    let verdict = |query: &str| view.http().json(&format!("/v1/check?{query}"))["verdict"].clone();
    assert_eq!(["a=a&b=b&with=c", "a=a&b=b&with=c&with=finder"].map(verdict), ["possible", "unknown"]);
    assert_eq!(["a=finder&b=dropper", "a=finder&b=dropper&delay=1h"].map(verdict), ["unknown", "possible"]);
}

#[test]
fn a_silence_that_was_only_matched_against_places_does_not_say_that_nobody_was_met() {
    let counts = ["", "--places cable.geojson"].map(|places| {
        let scan = format!(
            "scan fixes.jsonl --max-speed 10m/s --silence-after 30m --watch dark --output jsonl {places}"
        );
        harbour().run(&scan).events().remove(0)["could_have_met"].clone()
    });
    assert_eq!(counts, [json!(2), Value::Null]);
}

#[test]
fn who_tells_of_a_silence_that_is_not_in_the_best_visit() {
    let seconds = (0..=3 * HOUR).step_by(60).filter(|second| !(HOUR + 1..2 * HOUR).contains(second));
    let fixes: Vec<Value> = seconds.map(|second| fix("a", second, (2 * second - 600) as f64)).collect();
    let table =
        harbour().write("fixes.jsonl", lines(&fixes)).run(&format!("{WHO} --place cable.geojson")).ok().out;
    assert!(table.contains("certain") && table.contains("unheard for 1h00m on another visit"), "{table}");
}
