//! Flags, variables, config files, and the examples that are shipped.

use serde_json::{Value, json};

use crate::support::{Folder, START, lines, repository};

/// The meeting distance that some settings come to.
fn within(config: impl AsRef<[u8]>, variables: &str, flags: &str) -> Value {
    let folder = Folder::new();
    folder.write("alibi.toml", config).write("a.csv", "id,time,lat,lon,max_speed\na,0,1,1,1\nb,0,1,1,1\n");
    folder.run(&format!("{variables} check a b a.csv --output json --config alibi.toml {flags}")).events()[0]
        ["within_m"]
        .take()
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    for config in ["within = '1km'", "within = '9m'\n[rules.r]\nwithin = '1km'"] {
        let found = [
            within(config, "", ""),
            within(config, "ALIBI_WITHIN=2km", ""),
            within(config, "ALIBI_WITHIN=2km", "--within 1nmi"),
        ];
        assert_eq!(found, [1000.0, 2000.0, 1852.0]);
    }
    assert_eq!(within("", "", ""), 100.0);
}

#[test]
fn a_config_may_be_saved_in_any_way() {
    let utf16: Vec<u8> = "\u{feff}within = '1km'\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for config in [
        &utf16[..],
        "within\u{a0}= '1km'".as_bytes(),
        b"\xef\xbb\xbfWithin = '1,0 KM'\r\n",
        b"# \xc6r\xf8\rmax_gap = '1h'\rwithin = '1km'\r",
    ] {
        assert_eq!(within(config, "", ""), 1000.0);
    }
}

#[test]
fn all_problems_are_listed_at_once_and_no_secret_among_them() {
    let folder = Folder::new();
    let config = "max-sped = '1kn'\nwithin = 100\nkafka-option = { 'linger.ms' = 'hunter2' }\n[rules.r]\nwatch = ['group:none']\nlateness = '1h'\n";
    let done = folder
        .write("alibi.toml", config)
        .run("ALIBI_MAX_GAP=soon run --config alibi.toml --listen nowhere --kafka-option group.id=x");
    let done = done.fails_with(&[
        "8 problems",
        "alibi.toml: max-sped: unknown key; did you mean max-speed?",
        "alibi.toml: within: \"100\" has no unit",
        "rules.r.watch: there is no group \"none\"",
        "rules.r.lateness: unknown key; it belongs above the first table",
        "ALIBI_MAX_GAP: \"soon\"",
        "--listen: \"nowhere\"",
        "group.id is set by alibi",
        "does not accept that value for \"linger.ms\"",
    ]);
    let broken = folder
        .write("alibi.toml", "\ntoken = \"hunter2")
        .run("run --config alibi.toml")
        .fails_with(&["alibi.toml line 2"]);
    assert!(!(done.err + &broken.err).contains("hunter2"));
}

/// The rules and pairs that an example finds.
fn example(name: &str, fixes: &[Value]) -> Vec<String> {
    let folder = Folder::new();
    folder.write("a.jsonl", lines(fixes));
    let output = folder
        .command("scan a.jsonl --output jsonl --config")
        .arg(repository("config").join(name))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let events = String::from_utf8(output.stdout).unwrap();
    let describe = |event: Value| {
        [&event["rule"], &event["objects"][0], &event["objects"][1]]
            .map(|text| text.as_str().unwrap())
            .join(" ")
    };
    let mut found: Vec<String> =
        events.lines().map(|line| describe(serde_json::from_str(line).unwrap())).collect();
    found.sort();
    found
}

/// Two objects at one place, heard at these intervals for so many minutes.
fn pair(ids: [&str; 2], [lat, lon]: [f64; 2], intervals: [usize; 2], minutes: i64) -> Vec<Value> {
    let fixes = |(id, interval)| {
        (0..=minutes)
            .step_by(interval)
            .map(move |minute| json!({"id": id, "time": START + minute * 60, "lat": lat, "lon": lon}))
    };
    ids.into_iter().zip(intervals).flat_map(fixes).collect()
}

/// Each minute of a span, going north at a speed in m/s.
fn sailing(id: &str, minutes: std::ops::RangeInclusive<i64>, [lat, lon]: [f64; 2], speed: f64) -> Vec<Value> {
    let north = |minute: i64| speed * 60.0 * (minute - minutes.start()) as f64 / 111e3;
    minutes
        .clone()
        .map(|minute| json!({"id": id, "time": START + minute * 60, "lat": lat + north(minute), "lon": lon}))
        .collect()
}

/// The first goes unheard for so many minutes and hardly gets on, while the second waits nearby.
fn hidden([silent, waiting]: [&str; 2], [lat, lon]: [f64; 2], minutes: i64) -> Vec<Value> {
    let (before, after) = (
        sailing(silent, 0..=10, [lat, lon], 5.0),
        sailing(silent, 10 + minutes..=20 + minutes, [lat + 0.04, lon], 5.0),
    );
    [before, after, sailing(waiting, 0..=20 + minutes, [lat + 0.035, lon + 0.02], 0.0)].concat()
}

/// One passes the other, and then two travel side by side.
fn under_way(ids: [&str; 4], [lat, lon]: [f64; 2], speed: f64) -> Vec<Value> {
    let places = [[lat + 0.01, lon], [lat, lon], [lat, lon + 1.0], [lat, lon + 1.0002]];
    (0..4)
        .flat_map(|n| sailing(ids[n], 0..=150, places[n], if n == 1 { 1.1 * speed } else { speed }))
        .collect()
}

#[test]
fn the_commented_example_loads_with_every_line_in_force() {
    let fixes = [
        hidden(["a", "b"], [1.0, 1.0], 60),
        pair(["moored-1", "moored-2"], [2.0, 1.0], [1, 60], 120),
        under_way(["c", "d", "e", "f"], [3.0, 1.0], 5.0),
    ];
    assert_eq!(example("alibi.toml", &fixes.concat()), ["default a b"]);
    let text = std::fs::read_to_string(repository("config/alibi.toml")).unwrap();
    let uncommented: String = text
        .lines()
        .map(|line| {
            line.strip_prefix("#").filter(|rest| !rest.starts_with(' ')).unwrap_or(line).to_owned() + "\n"
        })
        .collect();
    assert!(uncommented.contains("\nbrokers = "));
    assert_eq!(within(uncommented, "", ""), 500.0);
}

#[test]
fn the_example_for_ship_transfers() {
    let fixes = [
        pair(["at-sea-1", "at-sea-2"], [39.0, -72.0], [3, 3], 150),
        pair(["brief-1", "brief-2"], [38.0, -72.0], [3, 3], 60),
        hidden(["dark-1", "dark-2"], [37.0, -72.0], 180),
        under_way(["slow", "overtaking", "tug", "barge"], [35.0, -72.0], 5.0),
        pair(["in-port-1", "in-port-2"], [40.66, -74.06], [3, 3], 300),
        pair(["switched-off-1", "switched-off-2"], [40.67, -74.04], [3, 300], 300),
    ];
    assert_eq!(
        example("ship-transfers.toml", &fixes.concat()),
        ["dark-transfer dark-1 dark-2", "transfer at-sea-1 at-sea-2"]
    );
}

#[test]
fn the_example_for_a_road_fleet() {
    let fixes = [
        pair(["truck-1", "van-1"], [52.0, 10.0], [1, 1], 20),
        pair(["van-2", "van-3"], [51.0, 10.0], [1, 1], 20),
        pair(["truck-2", "truck-3"], [50.0, 10.0], [1, 1], 3),
        hidden(["truck-4", "van-4"], [49.0, 10.0], 40),
        under_way(["truck-5", "car-5", "truck-6", "car-6"], [40.0, 10.0], 22.0),
    ];
    assert_eq!(
        example("road-fleet.toml", &fixes.concat()),
        ["stop-together truck-1 van-1", "tracker-off truck-4 van-4"]
    );
}

#[test]
fn the_example_for_wildlife() {
    let fixes = [
        pair(["badger-1", "cow-1"], [51.0, -2.0], [20, 10], 60),
        pair(["cow-2", "cow-3"], [52.0, -2.0], [10, 10], 60),
        pair(["badger-2", "badger-3"], [53.0, -2.0], [20, 20], 60),
    ];
    assert_eq!(
        example("wildlife.toml", &fixes.concat()),
        ["badger-badger badger-2 badger-3", "badger-cattle badger-1 cow-1"]
    );
}

#[test]
fn the_docs_name_every_flag() {
    let docs = std::fs::read_to_string(repository("docs/configuration.md")).unwrap();
    for command in ["demo", "run", "scan", "check", "learn", "send", "simulate"] {
        let help = Folder::new().run(&format!("{command} --help")).ok().out;
        assert!(help.contains("Examples:"));
        let flags = help.lines().filter_map(|line| line.strip_prefix("      --")?.split([' ', '[']).next());
        flags.for_each(|flag| {
            assert!(docs.contains(&format!("`{flag}`")), "{flag} is not in docs/configuration.md")
        });
    }
}
