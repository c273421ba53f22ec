//! Wrong fixes, and what the commands say about the time and the objects that they could not look at.

use serde_json::{Value, json};

use crate::support::{Folder, fix, lines, standing};

/// Each ten minutes for two hours.
fn parked(id: &str, east: f64) -> Vec<Value> {
    (0..=12).map(|step| fix(id, 600 * step, east)).collect()
}

fn pairs(events: &[Value]) -> Vec<String> {
    let name = |event: &Value, side: usize| event["objects"][side].as_str().unwrap().to_owned();
    let mut pairs: Vec<String> = events.iter().map(|event| name(event, 0) + " " + &name(event, 1)).collect();
    pairs.sort();
    pairs
}

/// `scan` and `run` on the same fixes.
fn both(fixes: &[Value], flags: &str) -> [crate::support::Done; 2] {
    let (folder, mut fixes) = (Folder::new(), fixes.to_vec());
    fixes.sort_by_key(|fix| fix["time"].as_i64());
    [
        folder.scan("fixes.jsonl", lines(&fixes), flags),
        folder.pipe(&format!("run --max-speed 10m/s {flags}"), lines(&fixes)),
    ]
}

#[test]
fn a_shared_id_is_named_and_its_meeting_stays_whole() {
    let twin: Vec<Value> = (0..12).map(|step| fix("a", 600 * step + 50, 4e5)).collect();
    for done in both(&[parked("a", 0.0), parked("b", 40.0), twin].concat(), "--min-duration 2h") {
        assert!(
            !done.err.contains("speed limit is too low") && !done.err.contains("has no bead"),
            "{}",
            done.err
        );
        let events = standing(&done.says(&["shared by two objects or spoofed: \"a\""]).events());
        assert_eq!((pairs(&events), &events[0]["grade"]), (vec!["a b".into()], &json!("likely")));
    }
}

#[test]
fn time_without_beads_is_reported_with_its_share_and_its_flag() {
    let slow = |id: &str| [0, 3600, 9 * 3600].map(|second| fix(id, second, 0.0));
    for done in both(&[slow("a"), slow("b")].concat(), "") {
        done.ok().says(&[
            "89% of the objects' time has no bead",
            "8h00m, of \"a\" from 2024-05-13T01:00",
            "--max-gap",
        ]);
    }
    for done in both(&[slow("a"), slow("b")].concat(), "--max-gap 8h") {
        assert!(!done.ok().err.contains("has no bead"));
    }
}

#[test]
fn a_live_monitor_warns_of_time_without_beads_and_counts_it() {
    let mut monitor = Folder::new().start("run --max-speed 10m/s --listen 127.0.0.1:0");
    let hours = [0, 1, 9, 17, 25];
    monitor.feed(&hours.map(|hour| ["a", "b"].map(|id| fix(id, 3600 * hour, 0.0))).concat());
    assert!(monitor.wait_for("% of the objects' time has no bead").contains("--max-gap"));
    monitor.http().wait_for_metric(r#"alibi_object_seconds_total{coverage="gap"}"#, 48.0 * 3600.0);
    assert_eq!(monitor.http().metric(r#"alibi_object_seconds_total{coverage="bead"}"#), 2.0 * 3600.0);
}

#[test]
fn rules_that_cannot_fire_and_patterns_that_match_nobody_are_named() {
    let fixes = [parked("a", 0.0), parked("b", 40.0)].concat();
    for (flags, phrase) in [
        ("--min-silence 12h", "cannot fire: its min-silence of 12h00m is above the max-gap of 6h00m"),
        ("--min-grade certain --accuracy 60m", "two error radii of 60 m do not fit within 100 m"),
        ("--watch a --watch A --counterparts !c*", "no object's id matched \"c*\", \"A\""),
        ("--counterparts c", "the rule default has no counterpart among the objects"),
        ("--watch !*", "the rule default watches none of the objects"),
    ] {
        for done in both(&fixes, flags) {
            done.ok().says(&[phrase]);
        }
    }
    for done in both(&fixes, "--watch a") {
        assert!(!done.err.to_lowercase().contains("warn"), "{}", done.err);
    }
}

#[test]
fn a_pattern_with_an_exclamation_mark_leaves_objects_out() {
    let fixes: Vec<Value> = ["ship-1", "ship-2", "buoy-1"].iter().flat_map(|id| parked(id, 0.0)).collect();
    let folder = Folder::new();
    folder.write(
        "groups.toml",
        "[groups.others]\nmembers = ['ship-*', '!ship-1']\n[groups.buoys]\nmembers = ['buoy-*']",
    );
    let found = |flags: &str| {
        pairs(&folder.scan("fixes.jsonl", lines(&fixes), &format!("--config groups.toml {flags}")).events())
    };
    assert_eq!(found("--watch !ship-*"), ["buoy-1 ship-1", "buoy-1 ship-2"]);
    assert_eq!(found("--watch ship-1 --counterparts !buoy-*"), ["ship-1 ship-2"]);
    assert_eq!(found("--watch ship-1 --counterparts !group:others"), ["buoy-1 ship-1"]);
    assert_eq!(found("--watch group:others --counterparts group:buoys"), ["buoy-1 ship-2"]);
    // What a group leaves out of itself can still be named beside it.
    assert_eq!(found("--watch group:others --watch ship-1 --counterparts group:buoys").len(), 2);
    folder.scan("fixes.jsonl", lines(&fixes), "--watch !").fails_with(&["! must be followed by a pattern"]);
}

/// a and b say that they lie still, 5 km apart, for three hours.
fn moored() -> Vec<Value> {
    let mut fixes = [0, 10_800].map(|second| [fix("a", second, 0.0), fix("b", second, 5000.0)]).concat();
    fixes.iter_mut().for_each(|fix| fix["max_speed"] = json!(0));
    fixes
}

#[test]
fn a_dropped_row_with_a_higher_limit_leaves_no_alibi() {
    let row = |max_speed: Value| json!({"id": "a", "time": fix("a", 3600, 0.0)["time"], "lat": 91, "lon": 181, "max_speed": max_speed});
    let verdict = |extra: Vec<Value>| {
        let fixes = lines(&[moored(), extra].concat());
        Folder::new().pipe("check a b - --output json", fixes).events()[0]["verdict"].clone()
    };
    assert_eq!(verdict(vec![]), "alibi");
    assert_eq!(verdict(vec![row(json!(10))]), "possible");
    assert_eq!(verdict(vec![row(json!("fast"))]), "unknown");
    for done in both(&[moored(), vec![row(json!(10))]].concat(), "") {
        assert_eq!(pairs(&standing(&done.events())), ["a b"]);
    }
}

#[test]
fn a_late_fix_with_a_higher_limit_still_opens_the_meeting() {
    let mut monitor = Folder::new().start("run --max-speed 10m/s --listen 127.0.0.1:0");
    monitor.feed(&moored());
    monitor.http().wait_for_metric("alibi_event_time_seconds", (crate::support::START + 10_800) as f64);
    monitor.feed(&[fix("a", 3600, 0.0)]);
    monitor.http().wait_for_metric(r#"alibi_fixes_dropped_total{reason="late"}"#, 1.0);
    assert_eq!(pairs(&standing(&monitor.terminate().events())), ["a b"]);
}

#[test]
fn a_verdict_and_its_evidence_show_the_doubtful_fixes() {
    let folder = Folder::new();
    let spike = [fix("a", 0, 0.0), fix("a", 3600, 6e4), fix("a", 7200, 0.0)];
    folder.write("fixes.jsonl", lines(&[spike.to_vec(), parked("b", -2e5)].concat()));
    let check =
        |output: &str| folder.run(&format!("check a b fixes.jsonl --max-speed 10m/s --output {output}")).ok();
    let text = check("text").out;
    assert!(text.starts_with("alibi") && text.contains("leans on a bead that was widened"), "{text}");
    let evidence = check("geojson").events().remove(0);
    let answer = &evidence["answer"];
    assert_eq!(
        (&answer["speed_exceeded"], &answer["doubtful"][1]["cause"]),
        (&json!(true), &json!("widened"))
    );
    let count = |holds: &dyn Fn(&Value) -> bool| {
        evidence["features"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|feature| holds(&feature["properties"]))
            .count()
    };
    assert_eq!(count(&|it| it["kind"] == "doubtful" && it["object"] == "a"), 3);
    assert_eq!(count(&|it| it["kind"] == "bead" && it["bridge"] == true), 1);
    assert_eq!(check("svg").out.matches(r#"class="doubtful""#).count(), 3);
}
