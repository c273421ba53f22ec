//! What breaks other tools.

use serde_json::{Value, json};

use crate::support::{Folder, fix, fold, lines, standing};

fn spans(events: &[Value]) -> Vec<[&str; 2]> {
    events.iter().map(|event| ["start", "end"].map(|key| &event[key].as_str().unwrap()[11..19])).collect()
}

fn scan(fixes: &[Value]) -> Vec<Value> {
    Folder::new().scan("a.jsonl", lines(fixes), "--accuracy 0m").events()
}

fn run(fixes: &[Value]) -> Vec<Value> {
    Folder::new().pipe("run --max-speed 10m/s --accuracy 0m", lines(fixes)).events()
}

/// Side by side, and heard each minute.
fn together(minutes: std::ops::Range<i64>) -> Vec<Value> {
    minutes.flat_map(|minute| [fix("a", minute * 60, 0.0), fix("b", minute * 60, 20.0)]).collect()
}

#[test]
fn a_crossing_between_two_samples() {
    let found =
        scan(&[fix("a", 0, -3005.0), fix("a", 601, 3005.0), fix("b", 0, 3005.0), fix("b", 601, -3005.0)]);
    assert_eq!((spans(&found), &found[0]["grade"]), (vec![["00:04:55", "00:05:05"]], &json!("likely")));
}

#[test]
fn the_antimeridian() {
    let csv = "id,time,lat,lon\na,0,10,179.99\na,300,10,-179.99\nb,0,10.001,180\nb,300,10.001,-180\nfar,0,10,0.001\nfar,300,10,0.001\n";
    let found = Folder::new().scan("a.csv", csv, "").says(&["0 jumps"]).events();
    assert!(found.len() == 1 && found[0]["witness"]["lon"].as_f64().unwrap().abs() > 179.999);
}

#[test]
fn a_clock_change_day() {
    let csv = "id,time,lat,lon\na,2024-03-31 01:50,1,1\na,2024-03-31 03:10,1,1\nb,2024-03-31 01:50,1,1\nb,2024-03-31 03:10,1,1\n";
    let folder = Folder::new();
    let as_utc = folder
        .write("a.csv", csv)
        .run("TZ=Europe/Berlin scan a.csv --max-speed 1m/s --output jsonl")
        .events();
    assert_eq!(spans(&as_utc), [["01:50:00", "03:10:00"]]);
    assert_eq!(
        spans(&folder.scan("a.csv", csv, "--timezone Europe/Berlin").events()),
        [["00:50:00", "01:10:00"]]
    );
    let twice = format!("{csv}a,2024-10-27 02:30,1,1\n");
    folder.scan("a.csv", twice, "--timezone Europe/Berlin").ok().says(&["1 bad_time", "came twice"]);
}

#[test]
fn day_and_month_swapped() {
    let csv = "id,time,lat,lon\na,01/02/2024 10:00,1,1\na,01/02/2024 10:05,1,1\nb,01/02/2024 10:00,1,1\nb,01/02/2024 10:05,1,1\n";
    let day = |csv: &str, flags: &str| {
        Folder::new().scan("a.csv", csv, flags).events()[0]["start"].as_str().unwrap()[..10].to_owned()
    };
    Folder::new().scan("a.csv", csv, "").fails_with(&["line 2", "01/02/2024", "--date-order"]);
    assert_eq!([day(csv, "--date-order dmy"), day(csv, "--date-order mdy")], ["2024-02-01", "2024-01-02"]);
    let [day_first, month_first] = ["c,13/02/2024 10:00,1,1\n", "c,02/13/2024 10:00,1,1\n"];
    assert_eq!(
        [day(&format!("{csv}{day_first}"), ""), day(&format!("{csv}{month_first}"), "")],
        ["2024-02-01", "2024-01-02"]
    );
    Folder::new()
        .scan("a.csv", format!("{csv}{day_first}{month_first}"), "")
        .fails_with(&["line 7", "the other way round"]);
}

#[test]
fn one_tracker_years_ahead() {
    for years in [1, 80] {
        let wrong: Vec<Value> =
            (0..200).map(|second| fix("wrong", years * 365 * 86_400 + second, 0.0)).collect();
        assert_eq!(
            fold(&run(&[together(0..5), wrong, together(5..10)].concat())),
            fold(&scan(&together(0..10)))
        );
    }
}

#[test]
fn buffered_fixes_hours_late() {
    let buffered = (0..3).map(|minute| fix("c", minute * 60, 40.0)).collect();
    let feed = [together(0..180), buffered].concat();
    let late = |flags: &str| {
        Folder::new().pipe(&format!("run --max-speed 10m/s --accuracy 0m {flags}"), lines(&feed))
    };
    assert_eq!(fold(&late("--lateness 4h").events()), fold(&scan(&feed)));
    assert_eq!(standing(&late("").says(&["later than --lateness", "dropped=3"]).events()).len(), 1);
}

#[test]
fn a_single_position_hundreds_of_kilometres_off() {
    let far = (0..10).map(|minute| fix("far", minute * 60, 400_000.0)).collect();
    let feed = [together(0..10), far, vec![fix("a", 270, 400_000.0)]].concat();
    let found = Folder::new().scan("a.jsonl", lines(&feed), "").says(&["2 more jumps are bridged"]).events();
    assert_eq!(spans(&found), [["00:00:00", "00:09:00"]]);
    let verdict = Folder::new().pipe("check a far - --max-speed 10m/s --output json", lines(&feed)).events();
    assert_eq!(verdict[0]["verdict"], "alibi");
    assert_eq!(verdict[0]["doubtful"].as_array().unwrap().len(), 2);
}

#[test]
fn two_vessels_sharing_an_id() {
    let twin = (0..20).map(|minute| fix("a", minute * 60 + 30, 900_000.0)).collect();
    let feed = lines(&[together(0..20), twin].concat());
    let verdict = Folder::new()
        .pipe("check a b - --max-speed 10m/s --output json", feed)
        .says(&["as if shared by two objects or spoofed: \"a\" (39 jumps)"])
        .events();
    assert_eq!(verdict[0]["verdict"], "possible");
}

#[test]
fn one_bad_line() {
    let good = lines(&together(0..4));
    for bad in [
        "garbage",
        "{\"id\": \"a\", \"ti",
        "{\"id\": \"a\", \"lat\":",
        "{\"a\": [",
        "}{",
        "null",
        "[1, 2",
        "\u{0}\u{1}",
    ] {
        let middle = good.match_indices('\n').nth(2).unwrap().0 + 1;
        for at in [0, middle] {
            let done = Folder::new().pipe(
                "run --max-speed 10m/s --accuracy 0m",
                format!("{}{bad}\n{}", &good[..at], &good[at..]),
            );
            assert_eq!(
                fold(&done.says(&["read=9 dropped=1"]).events()),
                fold(&scan(&together(0..4))),
                "{bad}"
            );
        }
    }
}

#[test]
fn a_file_of_the_wrong_dialect() {
    let folder = Folder::new();
    folder.scan("a.csv", "id,time,breite,laenge\na,1,2,3\n", "").fails_with(&["--lat-field", "\"breite\""]);
    folder.scan("a.csv", "id,time,x,y\na,1,2,3\n", "").fails_with(&["--planar"]);
    folder
        .scan("a.jsonl", r#"{"id": "a", "time": 1, "where": {"n": 1}}"#, "")
        .fails_with(&["no usable row", "lat or lon is missing"]);
    folder.scan("a.csv", "id,time,lat,lon\n", "").fails_with(&["no usable row"]);
    folder.scan("a.csv", "", "").fails_with(&["no usable row"]);
}

#[test]
fn the_same_meeting_alerted_again_and_again() {
    let mut monitor = Folder::new().start("run --max-speed 10m/s --update-interval 0s");
    for hour in 0..10 {
        monitor.feed(
            &together(hour * 60..hour * 60 + 60)
                .into_iter()
                .flat_map(|fix| [fix.clone(), fix])
                .collect::<Vec<_>>(),
        );
        let end = format!("2024-05-13T0{hour}:59:00.000Z");
        crate::support::eventually("the update", || {
            monitor.events().last().filter(|event| event["end"] == end).map(drop)
        });
    }
    assert_eq!(monitor.events().iter().filter(|event| event["type"] != "updated").count(), 1);
}
