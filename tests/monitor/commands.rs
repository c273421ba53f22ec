//! Each command's own behaviour.

use serde_json::{Value, json};

use crate::support::{Folder, eventually, fix, fold, lines};

/// 2,100 m apart, and unheard for 1,000 s.
fn silent_pair() -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", "id,time,x,y\na,0,0,0\na,1000,0,0\nb,0,2100,0\nb,1000,2100,0\n");
    folder
}

const PLANE: &str = "a.csv --planar --accuracy 0m --max-speed 10m/s";

#[test]
fn an_event_has_the_documented_fields() {
    let mut event = silent_pair().run(&format!("scan {PLANE} --output jsonl")).events().remove(0);
    assert_eq!(event["id"].take().as_str().unwrap().len(), 16);
    assert!((0.0..0.1).contains(&event["score"].take().as_f64().unwrap()));
    assert!((0.0..0.001).contains(&event["priority"].take().as_f64().unwrap()));
    let expected = json!({
        "type": "closed", "id": null, "revision": 1, "rule": "default", "objects": ["a", "b"],
        "start": "1970-01-01T00:01:39.999Z", "end": "1970-01-01T00:15:00.001Z",
        "witness": {"time": "1970-01-01T00:08:20.000Z", "x": 1050.0, "y": 0.0},
        "grade": "possible", "score": null, "line_distance_m": 2100.0, "speed_exceeded": false, "cut_short": false, "coarse": false,
        "together_s": 0.0, "priority": null, "reasons": ["both_silent", "stayed_put"],
        "silences": (["a", "b"].map(|id| json!({"object": id, "start": "1970-01-01T00:00:00.000Z", "end": "1970-01-01T00:16:40.000Z", "id": format!("{:016x}", xxhash_rust::xxh3::xxh3_64(id.as_bytes()))}))),
    });
    assert_eq!(event, expected);
}

#[test]
fn check_gives_each_verdict() {
    let check = |flags: &str| silent_pair().run(&format!("check a b {PLANE} {flags}"));
    let answer = |flags: &str| check(&format!("--output json {flags}")).events().remove(0);
    assert_eq!(
        [answer(""), answer("--at 500"), answer("--at 99")].map(|answer| answer["verdict"].clone()),
        ["possible", "possible", "alibi"]
    );
    let alibi = answer("--to 50");
    assert_eq!(
        (&alibi["closest"]["distance_m"], &alibi["speed_to_meet_m_s"]),
        (&json!(1100.0), &json!(20.0))
    );
    let unknown = answer("--from 950 --to 2000");
    assert_eq!(
        unknown["uncovered"][0],
        json!({"object": "a", "start": "1970-01-01T00:16:40.000Z", "end": "1970-01-01T00:33:20.000Z"})
    );
    assert!(check("--to 50").ok().out.contains("they would have had to go at 20.0 m/s"));
    check("--at 1 --to 2").fails_with(&["`at` cannot go with"]);
    silent_pair().run(&format!("check a nobody {PLANE}")).fails_with(&["no usable fix of \"nobody\""]);
}

#[test]
fn evidence_has_the_tracks_the_beads_the_region_and_the_witness() {
    let folder = silent_pair();
    let id = folder.run(&format!("scan {PLANE} --output jsonl --evidence why")).events()[0]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    let evidence = folder.run(&format!("check a b {PLANE} --output geojson")).events().remove(0);
    assert_eq!(evidence, serde_json::from_str::<Value>(&folder.read(&format!("why/{id}.geojson"))).unwrap());
    let features = evidence["features"].as_array().unwrap();
    assert_eq!(
        features.iter().map(|feature| &feature["properties"]["kind"]).collect::<Vec<_>>(),
        ["bead", "track", "bead", "track", "region", "witness"]
    );
    // Each can go 5,000 m, so they could meet from x = -3,000 to x = 5,100.
    let east: Vec<f64> = features[4]["geometry"]["coordinates"][0][0]
        .as_array()
        .unwrap()
        .iter()
        .map(|corner| corner[0].as_f64().unwrap())
        .collect();
    let (west, east) =
        east.iter().fold((0.0, 0.0), |(west, east): (f64, f64), &x| (west.min(x), east.max(x)));
    assert!((-3050.0..=-3000.0).contains(&west) && (5100.0..=5150.0).contains(&east), "{west} to {east}");

    let hostile =
        lines(&[fix("<script>", 0, 0.0), fix("<script>", 60, 0.0), fix("&", 0, 0.0), fix("&", 60, 0.0)]);
    let svg = folder.pipe("check <script> & - --max-speed 1m/s --output svg", hostile).ok().out;
    assert!(svg.contains("&lt;script&gt;") && svg.contains("&amp;") && !svg.contains("<script"));
    assert!(folder.read(&format!("why/{id}.svg")).contains(">witness<"));
}

#[test]
fn the_simulation_is_seeded_and_its_planted_meetings_are_found_where_lines_miss_them() {
    let folder = Folder::new();
    let [first, again, other] = ["1", "1", "2"].map(|seed| {
        folder.run(&format!("simulate --objects 40 --seed {seed} --output-format protobuf")).ok()
    });
    assert!(first.bytes == again.bytes && first.bytes != other.bytes);
    let found = folder
        .scan("a.pb", &first.bytes, "--max-speed 15m/s --watch dark-* --counterparts dark-*")
        .says(&[" 0 widened"])
        .events();
    for number in 1..=3 {
        let planted = first
            .err
            .lines()
            .nth(number - 1)
            .unwrap()
            .split_once(" from ")
            .unwrap()
            .1
            .split(' ')
            .next()
            .unwrap();
        let pair = json!([format!("dark-{number}a"), format!("dark-{number}b")]);
        let event = found.iter().find(|event| event["objects"] == pair).unwrap();
        assert!((event["start"].as_str().unwrap()..event["end"].as_str().unwrap()).contains(&planted));
        assert!(event["line_distance_m"].as_f64().unwrap() > 7000.0);
    }
}

#[test]
fn run_and_scan_agree_with_any_number_of_threads() {
    let folder = Folder::new();
    let feed = folder.run("simulate --objects 60 --duration 4h --output-format csv").ok().out;
    let [one, three] = [1, 3].map(|threads| {
        folder.scan("a.csv", &feed, &format!("--max-speed 15m/s --threads {threads}")).events()
    });
    assert!(one.len() > 500 && one == three);
    assert!(one.is_sorted_by_key(|event| event["start"].as_str()));
    assert_eq!(fold(&folder.pipe("run --max-speed 15m/s", &feed).events()), fold(&one));

    let mut ranked = one.iter().map(|event| event["score"].as_f64().unwrap()).collect::<Vec<_>>();
    ranked.sort_by(|a, b| b.total_cmp(a));
    let top = folder.scan("a.csv", &feed, "--max-speed 15m/s --top 7").events();
    assert_eq!(top.iter().map(|event| event["score"].as_f64().unwrap()).collect::<Vec<_>>(), ranked[..7]);
    let geojson = folder.scan("a.csv", &feed, "--max-speed 15m/s --output geojson").ok().out;
    let features = serde_json::from_str::<Value>(&geojson).unwrap()["features"].take();
    assert_eq!(
        (features.as_array().unwrap().len(), &features[0]["geometry"]["coordinates"][0]),
        (one.len(), &one[0]["witness"]["lon"])
    );
    folder
        .scan("a.csv", &feed, "--max-speed 15m/s --max-contacts 10")
        .fails_with(&["--max-contacts was reached"]);
}

#[test]
fn run_publishes_while_stdin_is_open_and_closes_on_sigterm() {
    let mut monitor = Folder::new().start("run --max-speed 10m/s --update-interval 1d --log-format json");
    let mut feed = |second: i64, events: usize| {
        monitor.feed(&[fix("a", second, 0.0), fix("b", second, 0.0)]);
        eventually("an event", || (monitor.events().len() == events).then_some(()));
    };
    [(0, 0), (60, 1), (120, 2)].into_iter().for_each(|(second, events)| feed(second, events));
    let done = monitor.terminate();
    assert!(done.err.lines().all(|line| serde_json::from_str::<Value>(line).unwrap()["level"] == "INFO"));
    assert_eq!(
        done.events().iter().map(|event| &event["type"]).collect::<Vec<_>>(),
        ["opened", "updated", "closed"]
    );
}

#[test]
fn bad_records_are_logged_at_a_limited_rate() {
    let done = Folder::new()
        .pipe("run --max-speed 1m/s", "garbage\n".repeat(5000))
        .ok()
        .says(&["at line 1:", "dropped=5000"]);
    assert!(done.err.lines().count() < 100);
}

#[test]
fn no_speed_limit_is_ever_guessed() {
    let feed = lines(&[fix("a", 0, 0.0), fix("b", 0, 0.0)]);
    for command in ["scan -", "check a b -", "run"] {
        Folder::new().pipe(command, &feed).fails_with(&["--max-speed"]);
    }
}

#[test]
fn the_demo_shows_its_planted_meeting() {
    let out = Folder::new().run("demo --duration 2h --speed max").ok().out;
    assert!(
        out.contains("Reported: dark-1a and dark-1b could have met") && out.contains("http://127.0.0.1:"),
        "{out}"
    );
}

#[test]
fn the_demo_s_help_shows_the_defaults_that_it_uses() {
    let default_of = |command: &str, flag: &str| {
        let help = Folder::new().run(&format!("{command} --help")).ok().out;
        let after = help.split_once(flag).unwrap().1.split_whitespace().collect::<Vec<_>>().join(" ");
        after.split_once("[default: ").unwrap().1.split_once(']').unwrap().0.to_owned()
    };
    assert_eq!([default_of("demo", "--objects <"), default_of("simulate", "--objects <")], ["100", "200"]);
    assert_eq!(default_of("demo", "--within <"), "as each of the demo's rules says");
}
