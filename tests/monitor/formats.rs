//! One scenario in every format.

use std::io::Write;

use prost::encoding::{bytes, double, float, string, uint64};
use serde_json::{Value, json};

use crate::support::{Folder, START, fold, lines};

#[derive(Clone, Copy)]
pub struct Row {
    pub id: u32,
    pub time: i64,
    pub lat: f64,
    pub lon: f64,
}

impl Row {
    pub fn at(&self, format: &str) -> String {
        jiff::Timestamp::from_second(self.time).unwrap().strftime(format).to_string()
    }

    pub fn iso(&self) -> String {
        self.at("%Y-%m-%dT%H:%M:%SZ")
    }
}

/// Three ships, of which one is silent for a while. Every format can hold these positions exactly.
pub fn scenario() -> Vec<Row> {
    let row = |id: u32, minute: i64, north: i64, east: i64| Row {
        id,
        time: START + 13 * 3600 + minute * 60,
        lat: 40.5 + north as f64 / 64.0,
        lon: -70.25 + east as f64 / 64.0,
    };
    let rows = (0..10)
        .flat_map(|step| [row(219_000_001, 5 * step, 0, step), row(219_000_002, 5 * step, 1, 9 - step)]);
    rows.chain([row(219_000_003, 0, 4, 4), row(219_000_003, 45, 4, 5)]).collect()
}

pub fn table(header: &str, row: impl Fn(&Row) -> String) -> String {
    scenario().iter().fold(format!("{header}\n"), |text, next| text + &row(next) + "\n")
}

pub fn clean() -> String {
    table("id,time,lat,lon", |row| format!("{},{},{},{}", row.id, row.iso(), row.lat, row.lon))
}

#[track_caller]
pub fn assert_same(name: &str, content: impl AsRef<[u8]>, flags: &str) -> String {
    let folder = Folder::new();
    let (expected, done) =
        (fold(&folder.scan("clean.csv", clean(), "").events()), folder.scan(name, content, flags));
    assert!(expected.len() >= 3);
    let summary = done.err.clone();
    assert_eq!(fold(&done.events()), expected, "{name}: {summary}");
    summary
}

fn records(record: impl Fn(&Row) -> Value) -> Vec<Value> {
    scenario().iter().map(record).collect()
}

#[test]
fn csv_dialects() {
    assert_same(
        "noaa-old.csv",
        table("MMSI,BaseDateTime,LAT,LON,SOG,VesselName,Status", |row| {
            let name = ["\"BIG", "12\" PUMP", "\"A, B\""][row.id as usize % 3];
            format!("{},{},{},{},0.1,{name},0", row.id, row.at("%Y-%m-%dT%H:%M:%S"), row.lat, row.lon)
        }),
        "",
    );
    assert_same(
        "noaa-new.csv",
        table("mmsi,base_date_time,longitude,latitude", |row| {
            format!("{},{},{},{}", row.id, row.at("%F %T"), row.lon, row.lat)
        }),
        "",
    );
    let danish = table("# Timestamp,Type of mobile,MMSI,Latitude,Longitude", |row| {
        let time = row.at("%d/%m/%Y %T");
        format!(
            "{time},Class A,{},{},{}\n{time},Base Station,1,40.5,-70.25\n{time},Class B,2,91.000000,0.000000",
            row.id, row.lat, row.lon
        )
    });
    assert!(assert_same("dma.csv", danish, "").contains("22 not_a_vessel"));
    let movebank = table(
        "event-id,visible,timestamp,location-long,location-lat,tag-local-identifier,individual-local-identifier",
        |row| {
            let (id, time) = (row.id, row.at("%F %T.000"));
            format!(
                "1,true,{time},{},{},\"9\",\"{id}\"\n2,false,{time},1,1,9,{id}\n3,true,{time},,,9,{id}",
                row.lon, row.lat
            )
        },
    );
    assert!(assert_same("movebank.csv", &movebank, "").contains("22 flagged_invalid"));
    assert_same("movebank-api.csv", movebank.replacen('-', "_", 7), "");
    assert_same("tabs.tsv", clean().replace(',', "\t"), "");
    let named = "--id-field Kennung --time-field Zeit --lat-field Breite --lon-field Länge";
    assert_same("named.csv", clean().replace("id,time,lat,lon", "Kennung,Zeit,Breite,Länge"), named);
    assert_same("bare.csv", clean().split_once('\n').unwrap().1, "--csv-header id,time,lat,lon");
}

#[test]
fn json_dialects() {
    let own =
        records(|row| json!({"id": row.id.to_string(), "time": row.iso(), "lat": row.lat, "lon": row.lon}));
    assert_same("own.jsonl", lines(&own), "");
    assert_same("array.json", json!(own).to_string(), "");
    assert_same("pretty.json", serde_json::to_string_pretty(&own).unwrap(), "");
    assert_same("wrapped.json", json!({"count": 22, "data": own}).to_string(), "");
    let aisstream = records(|row| {
        json!({
            "Message": {"PositionReport": {"UserID": row.id, "Latitude": row.lat, "Longitude": row.lon, "Timestamp": 7, "Valid": true}},
            "MetaData": {"MMSI": row.id, "time_utc": row.at("%F %T.000000000 +0000 UTC")},
        })
    });
    let other = json!({"Message": {"ShipStaticData": {"UserID": 1}}, "MetaData": {"latitude": 40.5, "longitude": -70.25}});
    assert!(
        assert_same("aisstream.jsonl", lines(&aisstream) + &lines(&[other]), "").contains("1 not_a_position")
    );
    let digitraffic = records(|row| {
        json!({
            "type": "Feature", "mmsi": row.id, "geometry": {"type": "Point", "coordinates": [row.lon, row.lat]},
            "properties": {"timestamp": 7, "timestampExternal": row.time * 1000},
        })
    });
    assert_same(
        "digitraffic.json",
        json!({"type": "FeatureCollection", "features": digitraffic}).to_string(),
        "",
    );
    let traccar = |valid: bool, east: f64| {
        records(|row| {
            json!({
                "position": {"id": 0, "deviceId": 5, "fixTime": row.at("%Y-%m-%dT%T.000+0000"), "valid": valid, "accuracy": 0, "latitude": row.lat, "longitude": row.lon + east},
                "device": {"id": 5, "uniqueId": row.id.to_string()},
            })
        })
    };
    assert_same("traccar.jsonl", lines(&[traccar(true, 0.0), traccar(false, -1.0)].concat()), "");
    let owntracks = records(
        |row| json!({"_type": "location", "tid": "xx", "topic": row.id.to_string(), "tst": row.time, "lat": row.lat, "lon": row.lon}),
    );
    assert_same(
        "owntracks.jsonl",
        lines(&owntracks)
            + r#"{"_type": "waypoint", "topic": "219000001", "tst": 1715605230, "lat": 1, "lon": 1}"#,
        "",
    );
    let nested =
        records(|row| json!({"unit": {"serial": row.id}, "at": row.time, "gps": [row.lon, row.lat]}));
    assert_same(
        "nested.jsonl",
        lines(&nested),
        "--id-field unit.serial --time-field at --lat-field gps[1] --lon-field /gps/0",
    );
}

fn tracks() -> Vec<Vec<Row>> {
    (1..=3).map(|last| scenario().into_iter().filter(|row| row.id % 10 == last).collect()).collect()
}

#[test]
fn geojson_and_gpx() {
    let point = |row: &Row| json!({"type": "Feature", "geometry": {"type": "Point", "coordinates": [row.lon, row.lat, 3]}, "properties": {"id": row.id, "time": row.iso()}});
    let features = [
        records(point),
        vec![json!({"type": "Feature", "geometry": null, "properties": {"id": 1, "time": 1}})],
    ]
    .concat();
    assert!(
        assert_same(
            "points.geojson",
            json!({"type": "FeatureCollection", "features": features}).to_string(),
            ""
        )
        .contains("1 empty_position")
    );
    let line = |track: &Vec<Row>| {
        json!({
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": track.iter().map(|row| [row.lon, row.lat]).collect::<Vec<_>>()},
            "properties": {"name": track[0].id, "coordinateProperties": {"times": track.iter().map(Row::iso).collect::<Vec<_>>()}},
        })
    };
    assert_same("lines.geojson", lines(&tracks().iter().map(line).collect::<Vec<_>>()), "");

    let gpx = |track: &[Row], name: &str| {
        let points: String = track
            .iter()
            .map(|row| {
                format!(
                    "<trkpt lat=\"{}\" lon=\"{}\"><name>x</name><time>{}</time></trkpt>\n",
                    row.lat,
                    row.lon,
                    row.iso()
                )
            })
            .collect();
        format!("<trk>{name}<trkseg>{points}</trkseg></trk>")
    };
    let named: String =
        tracks().iter().map(|track| gpx(track, &format!("<name>{}</name>", track[0].id))).collect();
    assert_same(
        "all.gpx",
        format!(
            r#"<?xml version="1.0"?><gpx><wpt lat="1" lon="1"><time>2024-05-13T13:01:00Z</time></wpt>{named}</gpx>"#
        ),
        "",
    );
    let files = tracks()
        .into_iter()
        .map(|track| (format!("tracks/{}.gpx", track[0].id), format!("<gpx>{}</gpx>", gpx(&track, ""))));
    assert_same("unnamed.zip", zipped(files), "");
}

/// The six-bit text of a position report of type 1 or 18.
fn payload(row: &Row, kind: i64) -> String {
    let units = |degrees: f64| (degrees * 600_000.0) as i64;
    let padding = if kind == 1 { 23 } else { 19 };
    let fields = [
        (kind, 6),
        (0, 2),
        (row.id.into(), 30),
        (0, padding),
        (units(row.lon), 28),
        (units(row.lat), 27),
        (0, 75 - padding),
    ];
    let bits: Vec<u8> = fields
        .iter()
        .flat_map(|&(value, length)| (0..length).rev().map(move |bit| (value >> bit & 1) as u8))
        .collect();
    let character = |bits: &[u8]| bits.iter().fold(0, |value, bit| 2 * value + bit);
    bits.chunks(6).map(character).map(|value| char::from(value + if value < 40 { 48 } else { 56 })).collect()
}

fn sentence(body: &str) -> String {
    format!("{body}*{:02X}", body.bytes().skip(1).fold(0, |sum, byte| sum ^ byte))
}

#[test]
fn nmea() {
    let whole = |row: &Row| sentence(&format!("!BSVDM,1,1,,A,{},0", payload(row, 1)));
    assert_same("tags.nm4", table("", |row| format!("\\s:r1,c:{}*00\\{}", row.time, whole(row))), "");
    assert_same(
        "doubled.nm4",
        table("", |row| format!("\\s:r1*00\\\\c:{}000*00\\{}", row.time, whole(row))),
        "",
    );
    assert_same(
        "pghp.txt",
        table("", |row| {
            format!("{}\r\n{}", sentence(&row.at("$PGHP,1,%Y,%-m,%-d,%-H,%-M,0,0,219,,1,1,00")), whole(row))
        }),
        "",
    );
    let parts = table("", |row| {
        let [first, second] = [(1, 0..9), (2, 9..28)]
            .map(|(part, range)| sentence(&format!("!AIVDM,2,{part},7,B,{},0", &payload(row, 18)[range])));
        format!("\\g:1-2-5,c:{}*00\\{first}\n\\g:2-2-5*00\\{second}", row.time)
    });
    let corrupt = format!("\\c:{}*00\\{}", START, whole(&scenario()[0]).replace(",A,", ",B,"));
    assert!(assert_same("parts.nm4", parts + &corrupt, "").contains("checksum is wrong"));
}

fn message(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    write(&mut out);
    out
}

#[test]
fn protobuf_and_gtfs_realtime() {
    let (mut stream, mut feed) = (
        Vec::new(),
        message(|out| bytes::encode(1, &message(|header| string::encode(1, &"2.0".to_owned(), header)), out)),
    );
    for row in scenario() {
        let fix = message(|out| {
            string::encode(1, &row.id.to_string(), out);
            bytes::encode(2, &message(|time| uint64::encode(1, &(row.time as u64), time)), out);
            double::encode(3, &row.lat, out);
            double::encode(4, &row.lon, out);
        });
        stream.extend([&[fix.len() as u8], &fix[..]].concat());
        let vehicle = message(|out| {
            bytes::encode(
                2,
                &message(|position| {
                    [(1, row.lat), (2, row.lon)]
                        .iter()
                        .for_each(|&(tag, degrees)| float::encode(tag, &(degrees as f32), position))
                }),
                out,
            );
            uint64::encode(5, &(row.time as u64), out);
            bytes::encode(8, &message(|descriptor| string::encode(1, &row.id.to_string(), descriptor)), out);
        });
        bytes::encode(2, &message(|entity| bytes::encode(4, &vehicle, entity)), &mut feed);
    }
    assert_same("fixes.pb", stream, "");
    assert_same("vehicles.pb", feed, "");
}

pub fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn zipped(files: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn compressed_files_several_files_and_stdin() {
    assert_same("a.csv.gz", gzipped(clean().as_bytes()), "");
    assert_same("a.csv.zst", zstd::encode_all(clean().as_bytes(), 0).unwrap(), "");
    let archive = zipped([("README.txt".into(), "About these\n".into()), ("a.csv".into(), clean())]);
    assert!(assert_same("a.zip", &archive, "").contains("README.txt was passed over"));

    let folder = Folder::new();
    let expected = fold(&folder.scan("clean.csv", clean(), "").events());
    let clean = clean();
    let (first, second) = clean.split_at(clean.match_indices('\n').nth(7).unwrap().0);
    folder.write("1.csv", first).write("2.gz", gzipped(format!("id,time,lat,lon{second}").as_bytes()));
    assert_eq!(fold(&folder.run("scan 2.gz 1.csv --max-speed 10m/s --output jsonl").events()), expected);
    assert_eq!(fold(&folder.pipe("scan - --max-speed 10m/s --output jsonl", &archive).events()), expected);
    assert_eq!(fold(&folder.pipe("run --max-speed 10m/s", &clean).events()), expected);
}
