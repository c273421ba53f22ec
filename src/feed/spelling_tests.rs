//! Each way of writing a field must give the right value, in a file and in a Kafka record alike.

use super::values::timestamp::{DateOrder, TimeStyle};
use super::*;
use crate::engine::InputFix;

/// Each outcome as `id time lat lon accuracy`, or as the reason for its drop.
fn show(outcome: Result<InputFix, Dropped>) -> String {
    outcome.map_or_else(
        |dropped| format!("{}: {}", dropped.reason.name(), dropped.cause),
        |InputFix { id, time, position: [lat, lon], accuracy, .. }| {
            let time = jiff::Timestamp::from_microsecond(time).unwrap();
            format!(
                "{id} {time} {lat} {lon}{}",
                accuracy.map(|radius| format!(" ±{radius}")).unwrap_or_default()
            )
        },
    )
}

fn in_file(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    let (mut batch, mut lines) = (Batch::new(options), Vec::new());
    let sink: Sink = &mut |_, outcome| lines.push(show(outcome));
    if let Err(error) = batch.read(bytes.as_ref(), "file", sink) {
        return format!("error: {error}");
    }
    batch.finish(sink);
    lines.join("\n")
}

fn on_kafka(value: impl AsRef<[u8]>, key: Option<&[u8]>, options: &Options) -> String {
    let (message, mut lines) = (Message { value: value.as_ref(), key, ..Message::default() }, Vec::new());
    Decoder::new(options).decode(&message, &mut |_, outcome| lines.push(show(outcome)));
    lines.join("\n")
}

#[track_caller]
fn assert_read(text: &str, options: &Options, expected: &str) {
    for found in [in_file(text, options), on_kafka(text, None, options)] {
        let is_drop = expected.contains(": ");
        assert!(if is_drop { found.contains(expected) } else { found == expected }, "{text}\ngave {found}");
    }
}

/// Reads one record as a table and as JSON. Names and values are set apart by `|`.
#[track_caller]
fn assert_record(names: &str, values: &str, options: &Options, expected: &str) {
    let quote = |cells: &str| {
        cells.split('|').map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))).collect::<Vec<_>>()
    };
    assert_read(&format!("{}\n{}\n", quote(names).join(","), quote(values).join(",")), options, expected);
    let members = names.split('|').map(String::from).zip(values.split('|').map(serde_json::Value::from));
    assert_read(&serde_json::Value::from_iter(members).to_string(), options, expected);
}

const T: &str = "2024-06-15T10:00:00Z";
const FIX: &str = "a 2024-06-15T10:00:00Z 54.5 -10.25";

#[test]
fn ids() {
    let options = &Options::default();
    for (id, expected) in [
        ("219000001.0", "219000001"),
        ("Zoe\u{308}", "Zoë"),
        ("007", "007"),
        ("1.10", "1.10"),
        ("Nan", "Nan"),
    ] {
        assert_record("id|time|lat|lon", &format!("{id}|{T}|1|2"), options, &format!("{expected} {T} 1 2"));
    }
    for id in ["N/A", "\\N", "null", "nan", " - "] {
        assert_record("id|time|lat|lon", &format!("{id}|{T}|1|2"), options, "bad_id: no id");
    }
    assert_record("mmsi|time|lat|lon", &format!("0|{T}|1|2"), options, "bad_id: no id");
    for (number, expected) in [("7.0", "7"), ("2.19000001E8", "219000001"), ("2.19000001e+08", "219000001")] {
        let expected = format!("{expected} {T} 1 2");
        assert_read(&format!("id,time,lat,lon\n{number},{T},1,2"), options, &expected);
        assert_read(&format!(r#"{{"id":{number},"time":"{T}","lat":1,"lon":2}}"#), options, &expected);
    }
}

#[test]
fn kafka_keys() {
    let read =
        |key: &[u8]| on_kafka(format!(r#"{{"time":"{T}","lat":1,"lon":2}}"#), Some(key), &Options::default());
    let framed = |inner: &[u8]| [b"\0\0\0\x01\x87", inner].concat();
    for inner in
        [&b"\"bus7\""[..], br#"{"id":"bus7"}"#, b"\x08bus7", b"\x02\x08bus7", b"\0\x0a\x04bus7", b"bus7"]
    {
        assert_eq!(read(&framed(inner)), format!("bus7 {T} 1 2"), "{inner:?}");
    }
    for inner in [&b"300"[..], b"\xd8\x04", b"\0\x08\xac\x02"] {
        assert_eq!(read(&framed(inner)), format!("300 {T} 1 2"), "{inner:?}");
    }
    assert_eq!(read(br#"{"schema":{},"payload":{"id":300}}"#), format!("300 {T} 1 2"));
    assert!(read(&framed(b"\x02a\x02b\x01")).starts_with("bad_id"));
}

#[test]
fn accuracies() {
    for (names, values, expected) in [
        ("id|accuracy", "a|1", " ±1"),
        ("mmsi|Accuracy", "a|1", ""),
        ("mmsi|Accuracy", "a|25", " ±25"),
        ("mmsi|accuracy (m)", "a|1", " ±1"),
        ("id|location-error-numerical|argos:error-radius", "a||1500", " ±1500"),
        ("id|argos:error-radius", "a|0", ""),
        ("id|Error radius (km)", "a|1.5", " ±1500"),
        ("id|accuracy", "a|1,500", " ±1500"),
        ("id|accuracy", "a|1,5", " ±1.5"),
        ("id|accuracy", "a|1.234,5", " ±1234.5"),
        ("id|accuracy", "a|1\u{a0}500 m", " ±1500"),
        ("id|accuracy", "a|-1", ""),
        ("id|accuracy", "a|NaN", ""),
        ("id|accuracy", "a|\\N", ""),
        ("id|accuracy", "a|high", ""),
    ] {
        let (names, values) = (format!("{names}|time|lat|lon"), format!("{values}|{T}|54.5|-10.25"));
        assert_record(&names, &values, &Options::default(), &format!("{FIX}{expected}"));
    }
    for (written, radius) in [("1,500", 1.5), ("1.500", 1500.0)] {
        let text = format!("id;time;lat;lon;accuracy\na;{T};54,5;-10,25;{written}");
        assert_read(&text, &Options::default(), &format!("{FIX} ±{radius}"));
    }
    for unknown in ["-1", "false", "{}", "1e300"] {
        let text = format!(r#"{{"id":"a","time":"{T}","lat":54.5,"lon":-10.25,"accuracy":{unknown}}}"#);
        assert_read(&text, &Options::default(), FIX);
    }
}

#[test]
fn times() {
    let tokyo = TimeStyle { zone: jiff::tz::TimeZone::get("Asia/Tokyo").ok(), order: None };
    let options = &Options { times: tokyo, ..Options::default() };
    let timed = |names: &str, values: &str, options: &Options, expected: &str| {
        assert_record(&format!("id|lat|lon|{names}"), &format!("a|54.5|-10.25|{values}"), options, expected);
    };
    for (names, values) in [
        ("time|lastposupdate", "1718449999|1718445600"),
        ("timestamp|gps_time", "1718449999|2024-06-15T10:00:00Z"),
        ("time|time_position", "1718445600|"),
        ("Date|Time|Fix Time", "2024-06-15|19:00|35"),
        ("LMT_Date|LMT_Time|UTC_Date|UTC_Time", "2024-06-16|01:00:00|2024-06-15|10:00:00"),
        ("LMT_Date|LMT_Time", "2024-06-15|19:00:00"),
        ("gps_date|gps_time", "20240615|190000"),
        ("Date (UTC)|Time", "2024-06-15 00:00:00|10:00"),
        ("Date & Time [Local]|Date & Time [GMT]", "2024-06-15 12:00|2024-06-15 10:00"),
        ("Time (UTC+2)", "2024-06-15 12:00"),
        ("time GMT-03:30", "2024-06-15 06:30"),
        ("Time (Europe/Berlin)", "2024-06-15 12:00"),
        ("timestamp_utc", "202406151000"),
        ("time", "20240615190000000"),
        ("time", "150620241900"),
    ] {
        timed(names, values, options, FIX);
    }
    let options = &Options::default();
    timed("Local Time", "2024-06-15 12:00", options, "times: name their zone with --timezone");
    timed("time", "20240615", options, "bad_time: \"20240615\" is not a date and time");
    timed("date|time", "2024-06-15|1000", options, "bad_time: ");
    timed("time", "240615100000", options, "last: pass --date-order");
    let year_first = TimeStyle { zone: None, order: Some(DateOrder::YearMonthDay) };
    for time in ["24/06/15 10:00", "24.06.15 10:00", "240615100000"] {
        timed("time", time, &Options { times: year_first.clone(), ..Options::default() }, FIX);
    }
}

#[test]
fn a_whole_file_shows_what_its_times_are() {
    let first = |times: &[&str]| {
        let rows: String = times.iter().map(|time| format!("a,{time},54.5,-10.25\n")).collect();
        let found = in_file(format!("id,time,lat,lon\n{rows}"), &Options::default());
        found.lines().next().unwrap().to_owned()
    };
    assert_eq!(first(&["2024061510", "2024061511"]), FIX);
    assert!(first(&["2024061510", "2024061570"]).starts_with("a 2034-"));
    assert!(first(&["20240615", "20240675"]).starts_with("a 1970-"));
    assert_eq!(first(&["15/06/24 10:00", "16/06/24 10:00"]), FIX);
    for times in [&["24/06/15 10:00"][..], &["15-06-23 10:00", "15-06-24 10:00"]] {
        assert!(first(times).contains("--date-order ymd"), "{times:?}");
    }
}

#[test]
fn positions() {
    for (names, values) in [
        ("lat|N/S|lon|E/W", "54.5|N|10.25|W"),
        ("latitude|lat_dir|longitude|lon_dir", "54.5|north|-10.25|west"),
        ("lat|lon", "54.5N|W 10.25"),
        ("lat|lon", "54°30'00\"N|10° 15' W"),
        ("lat|lon", "54.5|349.75"),
        ("lat|lon", "５４．５|－10.25"),
        ("latitudeE7|longitudeE7", "545000000|-102500000"),
        ("lat_e6|lng_e6", "54500000|-10250000"),
        ("geom", "POINT(-10.25 54.5)"),
        ("WKT", "Point Z (-10.25 54.5 3)"),
        ("location", "SRID=4326;POINT(-10.25 54.5)"),
        ("the_geom", "0101000020E610000000000000008024C00000000000404B40"),
        ("geometry", r#"{"type":"Point","coordinates":[-10.25,54.5]}"#),
    ] {
        assert_record(&format!("id|time|{names}"), &format!("a|{T}|{values}"), &Options::default(), FIX);
    }
    let placed = |names: &str, values: &str, options: &Options, expected: &str| {
        assert_record(&format!("id|time|{names}"), &format!("a|{T}|{values}"), options, expected);
    };
    placed("geom", "SRID=3857;POINT(10 54)", &Options::default(), "out_of_range: the point is in SRID 3857");
    placed("lat|lon", "54.5E|10.25N", &Options::default(), "not_a_number: ");
    placed("lat|lon", "545000000|-102500000", &Options { per_degree: Some(1e7), ..Options::default() }, FIX);
    let plane = &Options { surface: crate::geometry::Surface::Plane, ..Options::default() };
    placed("x|y", "1,500|0", plane, "not_a_number: x \"1,500\" has a comma");
    placed("x|y", "1,500|2,500.5", plane, &format!("a {T} 1500 2500.5"));
}

#[test]
fn shapes_of_json() {
    let row = r#"{"id":"a","time":1718445600000000,"lat":54.5,"lon":-10.25}"#;
    let change = format!(r#"{{"before":null,"after":{row},"op":"c","ts_ms":1718459999000}}"#);
    let point = r#"{"type":"Feature","geometry":{"type":"Point","coordinates":[-10.25,54.5]},"properties":{"time":1718445600}}"#;
    for text in [
        &change,
        &format!(r#"{{"payload":{change}}}"#),
        &format!(r#"{{"schema":{{}},"payload":{change}}}"#),
        &format!(r#"{{"op":"c","after":{row:?}}}"#),
        r#"{"op":"r","after":{"id":"a","time":1718445600,"geom":{"wkb":"AQEAAAAAAAAAAIAkwAAAAAAAQEtA","srid":4326}}}"#,
        r#"{"device_id":"a","time":1718459999,"points":[{"ts":1718445600,"lat":54.5,"lon":-10.25}]}"#,
        r#"{"id":"batch","timestamp":1718445600,"vehicles":[{"id":"a","lat":54.5,"lon":-10.25}]}"#,
        r#"{"vehicles":[{"id":"a","track":{"points":[{"time":1718445600,"lat":54.5,"lon":-10.25}]}}]}"#,
        r#"{"device":{"id":"a"},"time":1718459999,"position":{"id":9,"time":1718445600,"lat":54.5,"lon":-10.25}}"#,
        &format!(r#"{{"type":"FeatureCollection","properties":{{"id":"a"}},"features":[{point}]}}"#),
    ] {
        assert_read(text, &Options::default(), FIX);
    }
    assert_read(
        &format!(r#"{{"before":{row},"after":null,"op":"d"}}"#),
        &Options::default(),
        "not_a_position: ",
    );
    let untimed = r#"{"op":"c","ts_ms":1718459999000,"after":{"id":"a","lat":1,"lon":2}}"#;
    assert_read(untimed, &Options::default(), "bad_time: no time");
    let keyed = r#"{"id":"batch","points":[{"time":1718445600,"lat":54.5,"lon":-10.25}]}"#;
    assert_eq!(on_kafka(keyed, Some(b"a"), &Options::default()), FIX);
}

#[test]
fn a_second_header() {
    let first = format!("id,time,lat,lon\na,{T},54.5,-10.25\n");
    let joined = format!("{first}\u{feff}Longitude;Latitude;MMSI;Time\n-10,25;54,5;a;{T}\n");
    assert_read(&joined, &Options::default(), &format!("{FIX}\n{FIX}"));
    let unknown = format!("{first}id,time,east,north\na,{T},-10.25,54.5\n");
    assert_read(&unknown, &Options::default(), ": line 3 is a second header");
}

#[test]
fn gtfs_realtime_without_a_vehicle_id() {
    let field = |tag: u8, bytes: &[u8]| [&[tag << 3 | 2, bytes.len() as u8], bytes].concat();
    let ids = |entities: [(&str, &str); 2], key: Option<&[u8]>| {
        let entities = entities.map(|(id, label)| {
            let position = field(2, b"\x0d\0\0\x80\x3f\x15\0\0\x80\x3f");
            let vehicle = [position, field(8, &field(2, label.as_bytes()))].concat();
            field(2, &[field(1, id.as_bytes()), field(4, &vehicle)].concat())
        });
        let feed = [field(1, b"\x0a\x032.0\x18\x09"), entities.concat()].concat();
        let found = on_kafka(feed, key, &Options::default());
        found.lines().map(|line| line.split(' ').next().unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(ids([("1", "a"), ("2", "b")], Some(b"feed")), "a b");
    assert_eq!(ids([("a", "Airport"), ("b", "Airport")], None), "a b");
    assert_eq!(ids([("1", ""), ("2", "")], Some(b"feed")), "bad_id: bad_id:");
}
