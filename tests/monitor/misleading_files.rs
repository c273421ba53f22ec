//! Files that could pass for something else, and would then give a wrong or an empty result.

use serde_json::{Value, json};

use crate::formats::{Row, assert_same, clean, scenario, table, zipped};
use crate::support::{Folder, fix, fold, lines};

fn numbered(header: &str, row: impl Fn(usize, &Row) -> String) -> String {
    let rows = scenario().into_iter().enumerate();
    rows.fold(format!("{header},time,lat,lon\n"), |text, (index, next)| {
        format!("{text}{},{},{},{}\n", row(index, &next), next.iso(), next.lat, next.lon)
    })
}

fn features(feature: impl Fn(usize, &Row) -> (Value, Value)) -> String {
    let features = scenario().into_iter().enumerate().map(|(index, row)| {
        let (id, mut properties) = feature(index, &row);
        properties["time"] = row.iso().into();
        json!({"type": "Feature", "id": id, "properties": properties, "geometry": {"type": "Point", "coordinates": [row.lon, row.lat]}})
    });
    lines(&features.collect::<Vec<_>>())
}

#[test]
fn an_id_that_stands_for_the_row_gives_way_to_the_objects() {
    let counted = numbered("id,tracker", |index, row| format!("{index},{}", row.id));
    assert!(assert_same("counted.csv", &counted, "").contains(r#"took id from "tracker", time from "time""#));
    assert_same(
        "random.csv",
        numbered("id,device_id", |index, row| format!("e{:x},{}", index * 7919 % 101, row.id)),
        "",
    );
    assert_same("each.csv", numbered("id,name", |index, row| format!("{},{}", index / 2, row.id)), "");
    assert_same(
        "counted.geojson",
        features(|index, row| (Value::Null, json!({"id": index, "user_id": row.id}))),
        "",
    );
    assert_same("true.csv", numbered("id,tracker", |_, row| format!("{},Acme", row.id)), "");
    let live = Folder::new().pipe("run --max-speed 10m/s", &counted).ok();
    let live = live.says(&[r#"reading id from "id", time from "time""#, "--id-field"]);
    assert_eq!(live.err.matches("--id-field @file").count(), 1);
    assert!(!Folder::new().pipe("run --max-speed 10m/s", clean()).ok().err.contains("--id-field"));
}

#[test]
fn a_live_feed_is_warned_of_while_it_runs_but_not_for_starting_with_old_positions() {
    let mut monitor = Folder::new().start("run --max-speed 10m/s");
    monitor.feed(&(0..40).map(|row| fix(&row.to_string(), row * 30, 0.0)).collect::<Vec<_>>());
    assert!(monitor.wait_for("do not come again").contains("--id-field"));
    let twice: Vec<Value> = (0..600).map(|row| fix(&format!("ship-{}", row % 300), row * 60, 0.0)).collect();
    assert!(!Folder::new().pipe("run --max-speed 10m/s", lines(&twice)).ok().err.contains("--id-field"));
}

#[test]
fn without_another_column_such_an_id_stops_it() {
    for step in [1, 17] {
        let counted = numbered("id,boot", |index, row| format!("{},{}", index * step, row.id));
        Folder::new()
            .scan("a.csv", &counted, "")
            .fails_with(&[r#"the ids from "id" do not come again"#, "--id-field"]);
        assert_same("a.csv", &counted, "--id-field boot");
    }
}

#[test]
fn a_name_that_several_objects_share() {
    assert_same("shared.geojson", features(|_, row| (row.id.into(), json!({"name": "PILOT"}))), "");
    assert_same("own.geojson", features(|index, row| (index.into(), json!({"name": row.id}))), "");
    let shared = numbered("name", |_, _| "PILOT".into());
    Folder::new().scan("a.csv", shared, "").fails_with(&[r#"several objects have "PILOT""#, "--id-field"]);
    let live = numbered("name,imo", |_, row| format!("PILOT,{}", row.id));
    Folder::new().pipe("run --max-speed 10m/s", live).says(&[r#"several objects have "PILOT""#]);
}

fn gpx(name: &str, id: u32, rows: std::ops::Range<usize>) -> String {
    let point = |row: &Row| {
        format!(r#"<trkpt lat="{}" lon="{}"><time>{}</time></trkpt>"#, row.lat, row.lon, row.iso())
    };
    let points: String = scenario()[rows].iter().filter(|row| row.id % 10 == id).map(point).collect();
    format!("<gpx><trk><name>{name}</name><trkseg>{points}</trkseg></trk></gpx>")
}

#[test]
fn tracks_with_one_name_are_told_apart_only_if_they_run_at_once() {
    let objects = |files: &[(&str, String)]| {
        let archive = zipped(files.iter().map(|(name, content)| (name.to_string(), content.clone())));
        Folder::new().scan("all.zip", archive, "").events()[0]["objects"].clone()
    };
    let whole = |name: &str, id: u32| gpx(name, id, 0..20);
    assert_eq!(
        objects(&[("ann.gpx", whole("Run", 1)), ("bo.gpx", whole("Run", 2))]),
        json!(["Run (ann)", "Run (bo)"])
    );
    assert_eq!(objects(&[("a/t.gpx", whole("", 1)), ("b/t.gpx", whole("", 2))]), json!(["a/t", "b/t"]));
    let parts = [
        ("1.gpx", gpx("Ann", 1, 0..9)),
        ("2.gpx", gpx("Ann", 1, 9..20)),
        ("3.gpx", whole("Bo", 2)),
        ("4.gpx", whole("Bo", 2)),
    ];
    assert_eq!(objects(&parts), json!(["Ann", "Bo"]));
}

#[test]
fn an_id_is_the_same_in_either_unicode_form() {
    let (folder, decomposed) = (Folder::new(), "Zoe\u{308}");
    let text = clean().replacen("219000001", "Zoë", 4).replace("219000001", decomposed);
    let events =
        folder.scan("a.csv", text, &format!("--watch {decomposed}")).says(&["among 3 objects"]).events();
    assert_eq!(events[0]["objects"], json!(["219000003", "Zoë"]));
    let verdict = folder.run(&format!("check {decomposed} 219000002 a.csv --max-speed 10m/s --output json"));
    assert_eq!(verdict.events()[0]["verdict"], "possible");
}

#[test]
fn an_empty_file_among_several_is_only_warned_of() {
    let folder = Folder::new();
    let expected = fold(&folder.scan("a.csv", clean(), "").events());
    for empty in ["", "id,time,lat,lon\n", "\"\"\n", "[]", r#"{"data": []}"#, r#"{"features": []}"#, "<gpx/>"]
    {
        let done = folder.scan("b", empty, "a.csv").says(&["warning: b has no usable row"]);
        assert_eq!(fold(&done.events()), expected, "{empty}");
    }
    folder
        .scan("b", "id,time,lat,lon\na,noon,1,1\n", "a.csv")
        .fails_with(&["b has no usable row", "bad_time"]);
}

#[test]
fn x_and_y_are_never_guessed() {
    let (folder, text) = (Folder::new(), clean().replace("lat,lon", "Y,X"));
    folder.scan("a.csv", &text, "").fails_with(&["--lon-field x --lat-field y", "--planar"]);
    folder
        .scan("a.jsonl", r#"{"id":"a","time":1,"x":1,"y":2}"#, "")
        .fails_with(&["--lon-field x --lat-field y"]);
    folder.scan("a.csv", &text, "--planar").says(&["look like degrees"]);
    assert_same("a.csv", &text, "--lon-field x --lat-field y");
}

#[test]
fn whole_numbers_for_degrees_need_their_unit() {
    let text = table("id,time,lat,lon", |row| {
        format!("{},{},{},{}", row.id, row.time, row.lat * 1e7, row.lon * 1e7)
    });
    Folder::new().scan("a.csv", &text, "").fails_with(&["--degree-unit"]);
    assert_same("a.csv", &text, "--degree-unit e7");
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (content, name) in [
        (b"PARE\x15\0\x15\x8c,\x01id,time\xff".to_vec(), "Parquet"),
        (zipped([("xl/workbook.xml".into(), "<?xml version=\"1.0\"?><workbook/>".into())]), "xlsx"),
        (b"<kml><Document/></kml>".to_vec(), "KML"),
        (b"SQLite format 3\0\x10".to_vec(), "GeoPackage"),
        (b"\xfd7zXZ\0\0\x04".to_vec(), "xz"),
        (b"\x93\x01\x02,time,\x03\xff".to_vec(), "binary data"),
        (clean().split_once('\n').unwrap().1.into(), "--csv-header"),
    ] {
        let done = Folder::new().scan("data", content, "").fails_with(&[name]);
        assert!(done.err.is_ascii() && !done.err.contains('\\'), "{}", done.err);
    }
}
