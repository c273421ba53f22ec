//! Avro files, and protobuf of the user's own.

use apache_avro::Codec;
use prost::encoding::{bytes, double, int64, string};
use serde_json::{Value, json};

use crate::support::avro::{container, logical, long, record, sized};
use crate::support::scenes::{HOUR, meeting};
use crate::support::{Folder, fold, lines};

const SYNC: [u8; 16] = [7; 16];

fn encounters(content: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let found = fold(&Folder::new().scan("fixes", content, flags).events());
    assert_eq!(found.len(), 1);
    found
}

fn plain() -> Value {
    record("Fix", json!([["id", "string"], ["time", "long"], ["lat", "double"], ["lon", "double"]]))
}

fn header(schema: &Value, codec: &str) -> Vec<u8> {
    let metadata = ["avro.schema", &schema.to_string(), "avro.codec", codec].map(sized).concat();
    [&b"Obj\x01"[..], &long(2), &metadata, &long(0), &SYNC].concat()
}

fn one_block(schema: &Value, codec: &str, count: i64, block: &[u8]) -> Vec<u8> {
    [header(schema, codec), long(count), sized(block), SYNC.into()].concat()
}

#[track_caller]
fn is_refused(content: impl AsRef<[u8]>, phrase: &str) {
    assert_eq!(Folder::new().scan("fixes", content, "").fails_with(&[phrase]).out, "");
}

#[test]
fn every_codec_gives_what_json_gives() {
    let fixes = meeting(0..HOUR);
    let expected = encounters(lines(&fixes), "");
    let codecs = [
        Codec::Null,
        Codec::Deflate(Default::default()),
        Codec::Snappy,
        Codec::Zstandard(Default::default()),
    ];
    for codec in codecs {
        assert_eq!(encounters(container(&plain(), codec, &fixes), ""), expected, "{codec:?}");
    }
    let packed = zstd::encode_all(&container(&plain(), Codec::Snappy, &fixes)[..], 1).unwrap();
    assert_eq!(encounters(packed, ""), expected);
}

#[test]
fn fields_are_found_by_path_through_unions() {
    let place = record("Place", json!([["n", ["null", "double"]], ["e", ["double", "null"]]]));
    let fields = json!([
        ["tags", {"type": "map", "values": {"type": "array", "items": "string"}}],
        ["unit", {"type": "enum", "name": "Unit", "symbols": ["b", "a"]}],
        ["time", "long"],
        ["accuracy", ["null", "float"]],
        ["at", place],
        ["goal", ["null", "Place"]],
    ]);
    let fixes = meeting(0..HOUR);
    let row = |fix: &Value| {
        json!({"tags": {"k": ["x", "y"]}, "unit": fix["id"], "time": fix["time"], "accuracy": null,
               "at": {"n": fix["lat"], "e": fix["lon"]}, "goal": null})
    };
    let file = container(&record("Ping", fields), Codec::Null, &fixes.iter().map(row).collect::<Vec<_>>());
    assert_eq!(
        encounters(file, "--id-field unit --lat-field at.n --lon-field at.e"),
        encounters(lines(&fixes), "")
    );
}

#[test]
fn a_logical_time_has_its_own_unit_and_only_a_local_one_takes_the_timezone() {
    // In 1970, the size of a number would suggest another unit.
    for (kind, per_second, start) in [
        ("timestamp-millis", 1000, "1970-01-02T00:00:00.000Z"),
        ("timestamp-micros", 1_000_000, "1970-01-02T00:00:00.000Z"),
        ("timestamp-nanos", 1_000_000_000, "1970-01-02T00:00:00.000Z"),
        ("local-timestamp-millis", 1000, "1970-01-01T22:00:00.000Z"),
    ] {
        let decimal = json!({"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2});
        let time = json!(["null", logical("long", kind)]);
        let schema =
            record("Fix", json!([["id", "string"], ["time", time], ["lat", decimal], ["lon", decimal]]));
        let row = |(id, second): (&str, i64)| {
            let [lat, lon] = [4025i16, -7050].map(|hundredths| sized(hundredths.to_be_bytes()));
            [sized(id), long(1), long(second * per_second), lat, lon].concat()
        };
        let block = [("a", 86_400), ("b", 86_400), ("a", 86_460), ("b", 86_460)].map(row).concat();
        let found = encounters(one_block(&schema, "null", 4, &block), "--timezone +02:00");
        let same = |(id, minute): (&str, u8)| json!({"id": id, "time": start.replace(":00:00", &format!(":0{minute}:00")), "lat": 40.25, "lon": -70.5});
        assert_eq!(
            found,
            encounters(lines(&[("a", 0), ("b", 0), ("a", 1), ("b", 1)].map(same)), ""),
            "{kind}"
        );
    }
}

#[test]
fn a_container_that_is_cut_short_or_damaged_is_an_error() {
    let mut file = container(&plain(), Codec::Snappy, &meeting(0..HOUR));
    // A file that ends with its marker is whole, as far as anyone can tell.
    let marker = &file[file.len() - 16..];
    for length in (4..file.len()).rev().step_by(13).filter(|&length| !file[..length].ends_with(marker)) {
        is_refused(&file[..length], "cut short");
    }
    let checksum = file.len() - 17;
    file[checksum] ^= 1;
    is_refused(&file, "checksum is wrong");
    is_refused(header(&plain(), "bzip2"), "\"bzip2\" is not read");
    is_refused(header(&record("Fix", json!([["at", "Lost"]])), "null"), "\"Lost\" is not defined");
    Folder::new().scan("fixes", header(&plain(), "null"), "").fails_with(&[]);
}

#[test]
fn hostile_lengths_and_nesting_are_refused() {
    let huge = long(1 << 60);
    let with = |kind: Value, block: &[u8]| one_block(&record("R", json!([["f", kind]])), "null", 1, block);
    is_refused([header(&plain(), "null"), long(1), huge.clone()].concat(), "a block is larger than");
    is_refused([&b"Obj\x01\x02"[..], &huge].concat(), "its header is larger than");
    is_refused(one_block(&json!("null"), "null", 1 << 60, &[]), "claims 1152921504606846976 records");
    is_refused(with(json!("string"), &huge), "a length reaches past the end");
    is_refused(with(json!({"type": "array", "items": "null"}), &huge), "expands to far more");
    is_refused(with(json!(["null", "R"]), &[2; 100_000]), "nested more than 64 deep");
    is_refused(with(json!("R"), &[0]), "nested more than 64 deep");
    let doubling = (1..30).fold(record("R0", json!([])), |inner, level| {
        record(&format!("R{level}"), json!([["a", inner], ["b", format!("R{}", level - 1)]]))
    });
    is_refused(one_block(&doubling, "null", 1, &[0]), "expands to far more");
}

#[test]
fn a_bomb_in_a_container_is_refused() {
    let bomb = zstd::encode_all(&vec![0; 48 << 20][..], 1).unwrap();
    is_refused(one_block(&plain(), "zstandard", 1, &bomb), "decompression bomb");
    is_refused(one_block(&plain(), "snappy", 1, b"\xff\xff\xff\xff\x07\0\0\0\0"), "a block is larger than");
}

#[test]
fn a_record_that_is_too_large_costs_only_itself() {
    let mut fixes = meeting(0..HOUR);
    let expected = encounters(lines(&fixes), "");
    fixes.insert(3, json!({"id": "c".repeat(2000), "time": 1, "lat": 1.5, "lon": 1.5}));
    let file = container(&plain(), Codec::Null, &fixes);
    let done = Folder::new().scan("fixes", file, "--max-record-size 1KiB").says(&["--max-record-size"]);
    assert_eq!(fold(&done.events()), expected);
}

const PROTO: &str = r#"syntax = "proto3"; package fleet;
    import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto"; import "place.proto";
    message Chain { Chain next = 1; }
    message Ping {
        google.protobuf.StringValue vehicle_id = 1; google.protobuf.Timestamp timestamp = 2; Place position = 3;
        double accuracy = 4; double max_speed = 5;
    }"#;

fn with_proto() -> Folder {
    let (folder, place) = (Folder::new(), "message Place { double latitude = 1; double longitude = 2; }");
    folder
        .write("ping.proto", PROTO)
        .write("place.proto", format!("syntax = 'proto3'; package fleet; {place}"));
    folder
}

/// Its latitude, accuracy and speed limit are zero, and so are not sent.
fn ping(fix: &Value) -> Vec<u8> {
    let (mut parts, mut ping) = ([const { Vec::new() }; 3], Vec::new());
    string::encode(1, &fix["id"].as_str().unwrap().to_owned(), &mut parts[0]);
    int64::encode(1, &fix["time"].as_i64().unwrap(), &mut parts[1]);
    double::encode(2, &fix["lon"].as_f64().unwrap(), &mut parts[2]);
    (1..).zip(&parts).for_each(|(tag, part)| bytes::encode(tag, part, &mut ping));
    ping
}

fn delimited(message: Vec<u8>) -> Vec<u8> {
    let mut length = Vec::new();
    prost::encode_length_delimiter(message.len(), &mut length).unwrap();
    [length, message].concat()
}

#[test]
fn protobuf_is_read_by_name_and_a_zero_is_a_coordinate_but_no_accuracy_or_limit() {
    let mut fixes = meeting(0..HOUR);
    fixes.iter_mut().for_each(|fix| fix["lat"] = json!(0.0));
    let file: Vec<u8> = fixes.iter().map(ping).flat_map(delimited).collect();
    let done = with_proto().scan("fixes", file, "--proto-file ping.proto --proto-message Ping");
    assert_eq!(fold(&done.events()), encounters(lines(&fixes), ""));
}

#[test]
fn protobuf_that_is_nested_too_deeply_is_dropped() {
    for depth in [70, 2000] {
        let chain = (0..depth).fold(Vec::new(), |inner, _| [vec![0x0a], delimited(inner)].concat());
        with_proto().scan("fixes", delimited(chain), "--proto-file ping.proto").fails_with(&["nested"]);
    }
}

#[test]
fn a_wrong_proto_file_or_message_is_named() {
    let folder = with_proto();
    folder.write("bad.proto", "syntax = 'proto3';\nmessage A { Lost b = 1; }");
    for (flags, phrase) in [
        ("--proto-file ping.proto --proto-message Pong", "no message \"Pong\", only: Chain, Ping"),
        ("--proto-file bad.proto", "bad.proto:2"),
        ("--proto-file none.proto", "cannot read none.proto"),
        ("--proto-message Ping", "needs --proto-file"),
    ] {
        folder.scan("fixes", "", flags).fails_with(&[phrase]);
    }
}
