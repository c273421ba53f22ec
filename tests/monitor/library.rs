//! The monitor as a library, against the command.

use std::collections::BTreeMap;
use std::time::Duration;

use alibi::geometry::{Fix, LatLon, Point};
use alibi::{Change, Error, Monitor, Settings, Verdict};
use serde_json::{Value, json};

use crate::support::Folder;

fn seconds(time: &Value) -> f64 {
    time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_millisecond() as f64 / 1e3
}

fn at(time: f64, x: f64) -> Fix<Point> {
    Fix::new(time, Point { x, y: 0.0 })
}

#[test]
fn with_the_defaults_its_events_fold_to_what_scan_finds() {
    let folder = Folder::new();
    let feed = folder.run("simulate --objects 30 --duration 4h").ok().out;
    let describe = |objects: Value, [start, end]: [f64; 2], priority: f64| {
        format!("{objects} {start:.3} {end:.3} {priority:.2}")
    };
    let scanned = folder.write("feed", &feed).run("scan feed --max-speed 15m/s --output jsonl").events();
    let times = |event: &Value| ["start", "end"].map(|end| seconds(&event[end]));
    let mut expected: Vec<String> = scanned
        .iter()
        .map(|event| describe(event["objects"].clone(), times(event), event["priority"].as_f64().unwrap()))
        .collect();

    let (mut monitor, mut events) = (Monitor::new(&Settings::new(15.0)).unwrap(), Vec::new());
    for (index, fix) in feed.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).enumerate() {
        let position = LatLon { lat: fix["lat"].as_f64().unwrap(), lon: fix["lon"].as_f64().unwrap() };
        let (time, accuracy) = (seconds(&fix["time"]), fix["accuracy"].as_f64().unwrap_or(0.0));
        monitor.push(fix["id"].as_str().unwrap(), Fix::new(time, position).with_accuracy(accuracy)).unwrap();
        if index % 100 == 0 {
            events.extend(monitor.advance(time).unwrap());
        }
    }
    assert!(events.iter().any(|event| event.change == Change::Closed));
    events.extend(monitor.finish());

    let last: BTreeMap<u64, _> = events.iter().map(|event| (event.id, event)).collect();
    let mut found: Vec<String> = last
        .values()
        .filter(|event| event.change == Change::Closed)
        .map(|event| describe(json!(event.objects), [event.start, event.end], event.priority.into()))
        .collect();
    found.sort();
    expected.sort();
    assert!(expected.iter().any(|row| row.contains(r#"["dark-1a","dark-1b"]"#)));
    assert_eq!(found, expected);
}

#[test]
fn a_bad_fix_is_refused_and_loses_nothing_else() {
    let mut monitor = Monitor::new(&Settings::new(10.0)).unwrap();
    for (id, x) in [("a", 0.0), ("b", 2120.0)] {
        [5000.0, 6000.0].into_iter().for_each(|time| monitor.push(id, at(time, x)).unwrap());
    }
    assert_eq!(monitor.advance(6000.0).unwrap()[0].start.round(), 5100.0);
    for (fix, error) in [
        (at(f64::NAN, 0.0), Error::OutOfRange("time")),
        (at(1e300, 0.0), Error::OutOfRange("time")),
        (at(5500.0, f64::INFINITY), Error::OutOfRange("position")),
        (at(5500.0, 0.0).with_accuracy(-1.0), Error::OutOfRange("accuracy")),
        (at(2399.0, 0.0), Error::Late { horizon: 2400.0 }),
    ] {
        assert_eq!(monitor.push("a", fix), Err(error));
    }
    assert_eq!(monitor.advance(f64::INFINITY), Err(Error::OutOfRange("time")));
    let changes: Vec<_> = monitor.finish().iter().map(|event| (event.change, event.end.round())).collect();
    assert_eq!(changes, [(Change::Closed, 5900.0)]);
}

#[test]
fn a_setting_out_of_range_is_named() {
    let mut settings = Settings::new(f64::NAN);
    assert_eq!(Monitor::<Point>::new(&settings).err(), Some(Error::OutOfRange("max_speed")));
    (settings.max_speed, settings.lateness) = (10.0, Duration::MAX);
    assert_eq!(Monitor::<Point>::new(&settings).err(), Some(Error::OutOfRange("lateness")));
}

#[test]
fn a_silence_beyond_max_gap_is_no_alibi() {
    let mut monitor = Monitor::new(&Settings::new(10.0)).unwrap();
    for (id, x) in [("a", 0.0), ("b", 5000.0)] {
        [0.0, 60.0, 30_000.0].into_iter().for_each(|time| monitor.push(id, at(time, x)).unwrap());
    }
    let verdicts = [("b", 60.0), ("b", 30_000.0), ("nobody", 60.0)]
        .map(|(other, until)| monitor.check("a", other, 0.0..=until).unwrap());
    assert_eq!(verdicts, [Verdict::Alibi, Verdict::Unknown, Verdict::Unknown]);
    assert_eq!(monitor.finish(), []);
}
