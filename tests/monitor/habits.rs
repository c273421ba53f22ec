//! `alibi learn`, and `--habits`.

use std::ops::Range;

use serde_json::{Value, json};

use crate::support::{Folder, START, lines, standing};

/// From metres east and north to the fields of a position.
type Place = fn(f64, f64) -> Value;

const ON_THE_ANTIMERIDIAN: Place = |east, north| json!({"lat": -17.0 + north / 110_670.0, "lon": (east / 106_490.0 + 359.99) % 360.0 - 180.0});
const AT_THE_POLE: Place = |east, north| {
    let (x, y) = (east - 1500.0, north);
    json!({"lat": 90.0 - x.hypot(y) / 111_694.0, "lon": y.atan2(x).to_degrees()})
};
const IN_A_PLANE: Place = |east, north| json!({"x": 9e8 + east, "y": north});

/// Every 50 minutes, a ferry leaves its quay to lie beside a boat at an island 3 km off. Another boat lies
/// 300 m from the quay, and never meets it.
fn route(number: u32, minutes: Range<i64>, place: Place) -> Vec<Value> {
    let fixes = minutes.step_by(2).flat_map(|minute| {
        let from_island = (minute % 50 - 25).abs();
        let ferry = 3000.0 - 300.0 * (from_island - 8).clamp(0, 10) as f64;
        [("ferry", ferry), ("islander", 3040.0), ("neighbour", -300.0)].map(|(name, east)| {
            let mut fix = place(east, 1e5 * f64::from(number));
            (fix["id"], fix["time"]) = (format!("{name}-{number}").into(), (START + 60 * minute).into());
            fix
        })
    });
    fixes.collect()
}

/// A history, and a later round trip for which the ferry is silent.
fn with_a_silent_trip(place: Place) -> Folder {
    let mut later = route(0, 1000..1052, place);
    let is_at_an_end = |fix: &Value| [1000, 1050].iter().any(|minute| fix["time"] == START + 60 * minute);
    later.retain(|fix| fix["id"] != "ferry-0" || is_at_an_end(fix));
    let folder = Folder::new();
    folder.write("history.jsonl", lines(&route(0, 0..500, place))).write("later.jsonl", lines(&later));
    folder
}

fn ferrys_score(events: &[Value], other: &str) -> f64 {
    let event = events.iter().find(|event| event["objects"] == json!(["ferry-0", other]));
    event.unwrap()["score"].as_f64().unwrap()
}

#[test]
fn the_boat_that_a_silent_ferry_always_visits_comes_first_anywhere() {
    for (place, planar) in [(ON_THE_ANTIMERIDIAN, ""), (AT_THE_POLE, ""), (IN_A_PLANE, "--planar")] {
        let folder = with_a_silent_trip(place);
        folder.run(&format!("learn history.jsonl --into habits {planar}")).ok();
        let [without, with] = ["", "--habits habits"].map(|flag| {
            folder.run(&format!("scan later.jsonl --max-speed 10m/s --output jsonl {planar} {flag}")).events()
        });
        assert!(ferrys_score(&without, "neighbour-0") > ferrys_score(&without, "islander-0"));
        assert!(ferrys_score(&with, "neighbour-0") < 0.4);
        // 0.7 is thirteen minutes together, and 0.75 twenty-seven. They were together for sixteen.
        assert!((0.7..0.75).contains(&ferrys_score(&with, "islander-0")), "{with:?}");
        let facts = |events: &[Value]| -> Vec<_> {
            let keys = ["objects", "start", "end", "witness", "grade", "line_distance_m"];
            events.iter().map(|event| keys.map(|key| event[key].clone())).collect()
        };
        assert_eq!(facts(&with), facts(&without));
    }
}

#[test]
fn scan_check_and_run_give_the_same_scores_with_habits_from_a_config_file() {
    let folder = with_a_silent_trip(ON_THE_ANTIMERIDIAN);
    folder.write("alibi.toml", "max-speed = '10m/s'\nhabits = 'habits'");
    folder.run("learn history.jsonl --config alibi.toml --into habits").ok();
    let scanned = folder.run("scan later.jsonl --config alibi.toml --output jsonl").events();
    assert!(ferrys_score(&scanned, "islander-0") > 0.7);
    let streamed = standing(&folder.pipe("run --config alibi.toml", folder.read("later.jsonl")).events());
    assert_eq!(ferrys_score(&streamed, "islander-0"), ferrys_score(&scanned, "islander-0"));
    for pair in ["ferry-0 islander-0", "islander-0 ferry-0"] {
        let answer =
            folder.run(&format!("check {pair} later.jsonl --config alibi.toml --output json")).events();
        assert_eq!(answer[0]["meetings"][0]["score"], ferrys_score(&scanned, "islander-0"), "{answer:?}");
    }
}

#[test]
fn learning_suggests_a_speed_limit_despite_a_spike_and_tests_itself() {
    let mut fixes: Vec<Value> = (0..16).flat_map(|number| route(number, 0..2400, IN_A_PLANE)).collect();
    fixes[30]["y"] = json!(5e6);
    let folder = Folder::new();
    let out = folder
        .write("history.jsonl", lines(&fixes))
        .run("learn history.jsonl --planar --into habits")
        .ok()
        .out;
    assert!(out.contains("48 objects") && out.contains("--max-speed 6m/s covers every object"), "{out}");
    let [without, with] = ["without habits", "with habits"].map(|name| -> f64 {
        let figures = out.lines().find_map(|line| line.strip_prefix(name)).expect(&out);
        figures.split_whitespace().next().unwrap().parse().unwrap()
    });
    assert!(with > 0.95 && without < 0.9, "{out}");
}

#[test]
fn learning_says_when_there_is_too_little_to_test_on_or_to_learn() {
    let folder = with_a_silent_trip(ON_THE_ANTIMERIDIAN);
    for name in ["history", "later"] {
        let out = folder.run(&format!("learn {name}.jsonl --into habits")).ok().out;
        assert!(out.contains("too little to test on") && !out.contains("precision"), "{out}");
    }
    folder.write("one.csv", "id,time,lat,lon\na,2024-05-13T00:00:00Z,40,-70\n");
    folder.run("learn one.csv --into nothing").fails_with(&["nothing to learn"]);
    assert!(!folder.path("nothing").exists());
}

#[test]
fn the_order_of_the_rows_does_not_change_the_file() {
    let (folder, mut fixes) = (Folder::new(), route(0, 0..500, ON_THE_ANTIMERIDIAN));
    let [first, second] = [1, 2].map(|seed| {
        fastrand::Rng::with_seed(seed).shuffle(&mut fixes);
        folder.write("history.jsonl", lines(&fixes)).run("learn history.jsonl --into habits").ok();
        std::fs::read(folder.path("habits")).unwrap()
    });
    assert_eq!(first, second);
}

#[test]
fn a_wrong_file_is_refused_and_never_overwritten() {
    let folder = with_a_silent_trip(ON_THE_ANTIMERIDIAN);
    folder.run("learn history.jsonl").fails_with(&["--into is needed"]);
    folder
        .run("learn history.jsonl --into later.jsonl")
        .fails_with(&["later.jsonl exists, and is not a habits file"]);
    folder.run("learn history.jsonl --into habits").ok();
    let bytes = std::fs::read(folder.path("habits")).unwrap();
    folder.write("half", &bytes[..bytes.len() / 2]);
    for (flags, cause) in [
        ("half", "damaged"),
        ("later.jsonl", "not a habits file"),
        ("absent", "cannot read absent"),
        ("habits --planar", "learned without --planar"),
    ] {
        folder
            .run(&format!("scan later.jsonl --max-speed 10m/s --habits {flags}"))
            .fails_with(&["--habits", cause]);
    }
}

/// Each day a ship lies at a quay beside a barge for an hour, and then sails out of reception.
fn calls(days: Range<i64>, place: Place) -> Vec<Value> {
    let minutes = days.flat_map(|day| (0..80).map(move |minute| (1440 * day + minute, minute)));
    let fixes = minutes.flat_map(|(time, minute)| {
        [("ship", 1050.0 + 300.0 * (minute - 60).max(0) as f64), ("barge", 1070.0)].map(|(id, east)| {
            let mut fix = place(east, 0.0);
            (fix["id"], fix["time"]) = (id.into(), (START + 60 * time).into());
            fix
        })
    });
    fixes.collect()
}

#[test]
fn what_is_routine_lowers_the_priority_and_is_named() {
    let folder = Folder::new();
    let place = ON_THE_ANTIMERIDIAN;
    folder
        .write("history.jsonl", lines(&calls(0..5, place)))
        .write("later.jsonl", lines(&calls(9..11, place)));
    let out = folder.run("learn history.jsonl --into habits").ok().out;
    assert!(out.contains("Pairs that often lie together: 1."), "{out}");
    let [without, with] = ["", "--habits habits"].map(|flag| {
        let flags = format!("later.jsonl --max-speed 10m/s --max-gap 2d {flag}");
        let scanned = folder.run(&format!("scan {flags} --output jsonl")).events();
        let checked = folder.run(&format!("check barge ship {flags} --output json")).events();
        let scanned = scanned.iter().find(|event| event["silences"] != json!([])).unwrap().clone();
        let meetings = checked[0]["meetings"].as_array().unwrap();
        assert!(meetings.iter().any(|it| ["priority", "reasons"].iter().all(|key| it[key] == scanned[key])));
        scanned
    });
    let usual = |event: &Value| -> Vec<String> {
        let reasons =
            event["reasons"].as_array().unwrap().iter().map(|name| name.as_str().unwrap().to_owned());
        reasons.filter(|name| name.starts_with("usual")).collect()
    };
    assert_eq!(usual(&with), ["usual_berth", "usual_silence", "usual_pair"]);
    assert_eq!(usual(&without), [""; 0]);
    assert!(
        with["priority"].as_f64().unwrap() < without["priority"].as_f64().unwrap() / 10.0,
        "{with} {without}"
    );
}

#[test]
fn the_berths_are_written_as_zones_that_a_rule_can_exclude() {
    // The quay lies across the antimeridian, so its zone is cut in two.
    for (place, planar, zones) in [(ON_THE_ANTIMERIDIAN, "", 2), (IN_A_PLANE, "--planar", 1)] {
        let folder = Folder::new();
        folder.write("history.jsonl", lines(&calls(0..5, place)));
        let learn = format!("learn history.jsonl --into habits --berths-into berths.geojson {planar}");
        folder.run(&learn).ok();
        let written: Value = serde_json::from_str(&folder.read("berths.geojson")).unwrap();
        assert_eq!(written["features"].as_array().unwrap().len(), zones);
        let found = ["", "--exclude-zones berths.geojson"].map(|flag| {
            let scan =
                format!("scan history.jsonl --max-speed 6m/s --max-gap 1h --output jsonl {planar} {flag}");
            folder.run(&scan).events().len()
        });
        assert_eq!(found, [5, 0]);
        folder.run(&learn).fails_with(&["berths.geojson is in use"]);
    }
}

#[test]
fn a_boat_that_waits_is_a_suspect_at_sea_but_not_at_its_berth_or_in_a_crowded_port() {
    let fix = |id: &str, minute: i64, [x, y]: [f64; 2]| json!({"id": id, "time": START + 60 * minute, "x": x, "y": y});
    let lying =
        |id: String, minutes: Range<i64>, at: [f64; 2]| minutes.map(move |minute| fix(&id, minute, at));
    let sailing = (990..=1000).chain(1120..1130).map(|minute| {
        fix("dark", minute, [300.0 * (minute - if minute > 1000 { 1110 } else { 1000 }) as f64, 0.0])
    });
    let later: Vec<Value> = sailing.chain(lying("boat".into(), 990..1130, [1500.0, 3000.0])).collect();
    let judged = |[x, y]: [f64; 2], boats: u32| {
        let port =
            (0..boats).flat_map(|boat| lying(format!("old-{boat}"), -900..900, [x + f64::from(boat), y]));
        let folder = Folder::new();
        folder.write("history.jsonl", lines(&port.collect::<Vec<_>>())).write("later.jsonl", lines(&later));
        folder.run("learn history.jsonl --planar --into habits").ok();
        let events =
            folder.run("scan later.jsonl --planar --max-speed 10m/s --habits habits --output jsonl").events();
        (events[0]["priority"].as_f64().unwrap(), events[0]["reasons"].as_array().unwrap()[2..].to_vec())
    };
    let [at_sea, at_berth, in_port] =
        [([1e6, 0.0], 1), ([1500.0, 3000.0], 1), ([0.0, -3000.0], 9)].map(|(at, boats)| judged(at, boats));
    assert_eq!([at_sea.1, at_berth.1, in_port.1], [vec!["counterpart_waited"], vec!["usual_berth"], vec![]]);
    assert!(
        at_sea.0 > 0.35 && at_berth.0 < 0.01 && in_port.0 < 0.1,
        "{} {} {}",
        at_sea.0,
        at_berth.0,
        in_port.0
    );
}
