//! Parquet in and out.

use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, Int96};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::record::Field;
use parquet::schema::parser::parse_message_type;
use serde_json::{Value, json};

use crate::formats::{Row, assert_same, clean, scenario};
use crate::support::{Folder, fold};

const USUAL: &str = "optional int64 id; optional int64 time (TIMESTAMP(MILLIS,true)); optional double lat; optional double lon;";
const SCAN: &str = "--output jsonl --max-speed 10m/s";

/// Each row is a JSON array with a value for each leaf of `schema`. Bytes are arrays of numbers.
fn written(schema: &str, rows: &[Value], properties: WriterPropertiesBuilder) -> Vec<u8> {
    fn all<T>(cells: &[&Value], convert: impl Fn(&Value) -> T) -> Vec<T> {
        cells.iter().filter(|cell| !cell.is_null()).map(|cell| convert(cell)).collect()
    }
    let (integer, float) = (|cell: &Value| cell.as_i64().unwrap(), |cell: &Value| cell.as_f64().unwrap());
    let bytes = |cell: &Value| match cell.as_str() {
        Some(text) => ByteArray::from(text),
        None => serde_json::from_value::<Vec<u8>>(cell.clone()).unwrap().into(),
    };
    let int96 = |cell: &Value| {
        let nanos = integer(cell) % 86_400 * 1_000_000_000;
        Int96::from(vec![nanos as u32, (nanos >> 32) as u32, (integer(cell) / 86_400 + 2_440_588) as u32])
    };
    let schema = Arc::new(parse_message_type(&format!("message fixes {{ {schema} }}")).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build())).unwrap();
    let leaves = file.schema_descr().columns().to_vec();
    for rows in rows.chunks(rows.len().div_ceil(2).max(1)) {
        let mut group = file.next_row_group().unwrap();
        for (index, leaf) in leaves.iter().enumerate() {
            let cells: Vec<&Value> = rows.iter().map(|row| &row[index]).collect();
            let levels: Vec<i16> =
                cells.iter().map(|cell| leaf.max_def_level() - i16::from(cell.is_null())).collect();
            let (starts, mut column) = (vec![0; cells.len()], group.next_column().unwrap().unwrap());
            macro_rules! put {
                ($writer:ident, $convert:expr) => {
                    $writer.write_batch(&all(&cells, $convert), Some(&levels), Some(&starts)).unwrap()
                };
            }
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(out) => put!(out, |cell| cell.as_bool().unwrap()),
                ColumnWriter::Int32ColumnWriter(out) => put!(out, |cell| integer(cell) as i32),
                ColumnWriter::Int64ColumnWriter(out) => put!(out, integer),
                ColumnWriter::Int96ColumnWriter(out) => put!(out, int96),
                ColumnWriter::FloatColumnWriter(out) => put!(out, |cell| float(cell) as f32),
                ColumnWriter::DoubleColumnWriter(out) => put!(out, float),
                ColumnWriter::ByteArrayColumnWriter(out) => put!(out, bytes),
                ColumnWriter::FixedLenByteArrayColumnWriter(out) => put!(out, |cell| bytes(cell).into()),
            };
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

fn rows(row: impl Fn(&Row) -> Value) -> Vec<Value> {
    scenario().iter().map(row).collect()
}

fn file(schema: &str, row: impl Fn(&Row) -> Value) -> Vec<u8> {
    written(schema, &rows(row), WriterProperties::builder())
}

fn usual(row: &Row) -> Value {
    json!([row.id, row.time * 1000, row.lat, row.lon])
}

fn with_time(column: &str, time: impl Fn(&Row) -> Value) -> Vec<u8> {
    let schema = format!("required int32 mmsi; required {column}; required double lat; required double lon;");
    file(&schema, |row| json!([row.id, time(row), row.lat, row.lon]))
}

fn wkb(kind: u8, row: &Row) -> Vec<u8> {
    [&[1, kind, 0, 0, 0][..], &row.lon.to_le_bytes(), &row.lat.to_le_bytes()].concat()
}

/// `column` is what the metadata says of the geometry, which has no usual name.
fn geoparquet(schema: &str, column: Value, rows: &[Value]) -> Vec<u8> {
    let geo = json!({"version": "1.1.0", "primary_column": "where", "columns": {"where": column}});
    let metadata = Some(vec![KeyValue::new("geo".into(), geo.to_string())]);
    let schema = format!("required int64 id; required int64 time; {schema}");
    written(&schema, rows, WriterProperties::builder().set_key_value_metadata(metadata))
}

fn expected() -> Vec<String> {
    fold(&Folder::new().scan("clean.csv", clean(), "").events())
}

#[test]
fn every_codec_and_encoding_gives_the_result_of_the_csv() {
    let (gzip, zstd) = (Compression::GZIP(Default::default()), Compression::ZSTD(Default::default()));
    for codec in [Compression::SNAPPY, gzip, zstd, Compression::LZ4, Compression::LZ4_RAW] {
        let content = written(USUAL, &rows(usual), WriterProperties::builder().set_compression(codec));
        assert!(assert_same("data", content, "").contains(r#"took id from "id", time from "time""#));
    }
    for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
        for encoding in [Encoding::DELTA_BYTE_ARRAY, Encoding::DELTA_LENGTH_BYTE_ARRAY] {
            assert_same("deltas", with_deltas(version, encoding), "");
        }
    }
}

fn with_deltas(version: WriterVersion, encoding: Encoding) -> Vec<u8> {
    let properties = WriterProperties::builder().set_writer_version(version).set_dictionary_enabled(false);
    let rows = rows(|row| json!([row.id.to_string(), row.time * 1000, row.lat, row.lon]));
    written(
        &USUAL.replace("int64 id", "binary id"),
        &rows,
        properties.set_column_encoding("id".into(), encoding),
    )
}

#[test]
fn times_of_every_type() {
    for (unit, per_second) in [("MILLIS", 1000), ("MICROS", 1_000_000), ("NANOS", 1_000_000_000)] {
        let stamped = |name: &str, is_utc: bool, hours: i64| {
            let column = format!("int64 {name} (TIMESTAMP({unit},{is_utc}))");
            with_time(&column, |row| json!((row.time + hours * 3600) * per_second))
        };
        assert_same("utc", stamped("time", true, 0), "--timezone Asia/Tokyo");
        assert_same("unsaid", stamped("time", false, 0), "");
        assert_same("tokyo", stamped("time", false, 9), "--timezone Asia/Tokyo");
        assert_same("named", stamped("time_utc", false, 0), "--timezone Asia/Tokyo");
    }
    assert_same("int96", with_time("int96 time", |row| json!(row.time)), "");
    assert_same("seconds", with_time("int32 time", |row| json!(row.time)), "");
    assert_same("double", with_time("double time", |row| json!(row.time)), "");
    assert_same("text", with_time("binary time (STRING)", |row| json!(row.iso())), "");
    let schema = "required int64 id; required int32 date (DATE); required int32 time (TIME(MILLIS,false)); required double lat; required double lon;";
    let apart =
        file(schema, |row| json!([row.id, row.time / 86_400, row.time % 86_400 * 1000, row.lat, row.lon]));
    assert_same("apart", apart, "");
    let rounded = with_time("float time", |row| json!(row.time));
    Folder::new().scan("float", rounded, "").fails_with(&["32-bit floats"]);
}

#[test]
fn ids_and_coordinates_of_every_type() {
    let with = |column: &str, flags: &str, value: &dyn Fn(f64) -> Value| {
        let [lat, lon] = ["lat", "lon"].map(|name| column.replace('#', name));
        let schema = format!("required double id; required int64 time; required {lat}; required {lon};");
        assert_same(
            "typed",
            file(&schema, |row| json!([row.id, row.time, value(row.lat), value(row.lon)])),
            flags,
        );
    };
    with("float #", "", &|value| json!(value));
    with("binary # (STRING)", "", &|value| json!(value.to_string()));
    with("int32 #_e7", "", &|value| json!((value * 1e7) as i64));
    with("int64 #", "--degree-unit e6", &|value| json!((value * 1e6) as i64));
    with("int32 # (DECIMAL(9,6))", "", &|value| json!((value * 1e6) as i64));
    with("fixed_len_byte_array(16) # (DECIMAL(38,20))", "", &|value| {
        json!(((value * 1e6) as i128 * 10i128.pow(14)).to_be_bytes())
    });

    let unsigned = USUAL.replace("int64 id", "int32 id (INTEGER(32,false))");
    let content = file(&unsigned, |row| json!([row.id + 4_000_000_000, row.time * 1000, row.lat, row.lon]));
    assert!(Folder::new().scan("unsigned", content, "").ok().out.contains("\"4219000001\""));
    Folder::new()
        .scan("float", file(&USUAL.replace("int64 id", "float id"), usual), "")
        .fails_with(&["rounded"]);
}

#[test]
fn a_null_drops_its_row_with_the_reason() {
    let mut all = rows(usual);
    for column in 0..4 {
        let mut row = usual(&Row { time: scenario()[0].time + 1, ..scenario()[0] });
        row[column] = Value::Null;
        all.insert(2 * column + 1, row);
    }
    let summary = assert_same("nulls", written(USUAL, &all, WriterProperties::builder()), "");
    for phrase in ["1 bad_id", "line 2", "1 bad_time", "line 4", "2 empty_position", "line 6"] {
        assert!(summary.contains(phrase), "{phrase}: {summary}");
    }
}

#[test]
fn nested_fields_are_found_by_name_or_by_path() {
    let schema = "optional group device { optional int64 id; } required int64 time; repeated int32 tags;
        optional group destination { optional double lat; optional double lon; }
        optional group position { optional double lat; optional double lon; }";
    let row = |row: &Row| json!([row.id, row.time, 7, 1.0, 2.0, row.lat, row.lon]);
    assert!(assert_same("nested", file(schema, row), "").contains(r#"lat from "position.lat""#));
    let unusual = file(&schema.replace("position", "a").replace("device", "b"), row);
    assert_same("paths", &unusual, "--id-field b.id --lat-field a.lat --lon-field a.lon");
    Folder::new().scan("unnamed", &unusual, "").fails_with(&["--lat-field", "\"a.lat\""]);
    Folder::new().scan("list", file(schema, row), "--id-field tags").fails_with(&["is in a list"]);
}

#[test]
fn geoparquet_points_are_read_if_they_are_in_degrees() {
    let with = |kind: u8, column: Value| {
        geoparquet("optional binary where;", column, &rows(|row| json!([row.id, row.time, wkb(kind, row)])))
    };
    let system = |kind: &str, unit: &str| {
        let axes = json!({"axis": [{"unit": unit}]});
        with(1, json!({"encoding": "WKB", "crs": {"type": kind, "name": "Ours", "coordinate_system": axes}}))
    };
    assert!(assert_same("wkb", with(1, json!({"encoding": "WKB"})), "").contains(r#"position from "where""#));
    assert_same("degrees", system("GeographicCRS", "degree"), "");
    let native = "required group where { required double x; required double y; }";
    let points = rows(|row| json!([row.id, row.time, row.lon, row.lat]));
    assert_same("native", geoparquet(native, json!({"encoding": "point"}), &points), "");

    let folder = Folder::new();
    folder.scan("metres", system("ProjectedCRS", "metre"), "").fails_with(&["\"Ours\"", "--planar"]);
    folder.scan("metres", system("ProjectedCRS", "metre"), "--planar").ok();
    folder.scan("feet", system("ProjectedCRS", "foot"), "--planar").fails_with(&["EPSG:4326"]);
    folder.scan("degrees", system("GeographicCRS", "degree"), "--planar").fails_with(&["leave out --planar"]);
    folder.scan("lines", with(2, json!({"encoding": "WKB"})), "").fails_with(&["not a point"]);
}

#[test]
fn parquet_is_read_from_a_pipe_and_from_an_archive() {
    let content = file(USUAL, usual);
    assert_eq!(fold(&Folder::new().pipe(&format!("scan - {SCAN}"), &content).events()), expected());
    assert_same("fixes.parquet.zst", zstd::encode_all(&content[..], 1).unwrap(), "");
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("fixes.parquet", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&content).unwrap();
    assert_same("fixes.zip", archive.finish().unwrap().into_inner(), "");
    Folder::new().scan("a.csv", clean(), "--input-format parquet").fails_with(&["Parquet"]);
    Folder::new().scan("a.parquet", content, "--input-format csv").fails_with(&["Parquet"]);
}

#[test]
fn a_folder_is_read_with_all_that_is_under_it() {
    let (folder, all) = (Folder::new(), rows(usual));
    std::fs::create_dir_all(folder.path("lake/day=2/_temporary")).unwrap();
    folder.write("lake/_SUCCESS", "").write("lake/.part-0.parquet.crc", "crc");
    folder.run(&format!("scan lake {SCAN}")).fails_with(&["the folder lake has no files"]);

    folder.write("lake/part-0.parquet", written(USUAL, &all[..9], WriterProperties::builder()));
    folder.write("lake/day=2/part-1.parquet", written(USUAL, &all[9..], WriterProperties::builder()));
    std::os::unix::fs::symlink("..", folder.path("lake/day=2/again")).unwrap();
    let done = folder.run(&format!("scan lake {SCAN}")).says(&["_temporary was passed over"]);
    assert!(!done.err.contains("repeat"), "{}", done.err);
    assert_eq!(fold(&done.events()), expected());

    folder.write("lake/part-2.parquet", "");
    folder.run(&format!("scan lake {SCAN}")).fails_with(&["part-2.parquet", "cut short"]);
}

#[test]
fn the_id_may_be_in_the_name_of_a_partition() {
    let folder = Folder::new();
    let schema =
        "required binary name (STRING); required int64 ts; required double lat; required double lon;";
    for (id, escaped) in
        [(219_000_001, "219000001"), (219_000_002, "219000002"), (219_000_003, "21900000%33")]
    {
        let own = scenario().into_iter().filter(|row| row.id == id);
        let rows: Vec<Value> = own.map(|row| json!(["TUG", row.time, row.lat, row.lon])).collect();
        let partition = format!("lake/date=2024-06-15/mmsi={escaped}");
        std::fs::create_dir_all(folder.path(&partition)).unwrap();
        folder.write(&format!("{partition}/0.parquet"), written(schema, &rows, WriterProperties::builder()));
    }
    let done = folder.run(&format!("scan lake {SCAN}")).says(&[r#"took id from "mmsi""#]);
    assert_eq!(fold(&done.events()), expected());
}

#[test]
fn a_damaged_file_is_an_error_and_no_panic() {
    let (folder, content) = (Folder::new(), file(USUAL, usual));
    for length in [4, 11, content.len() / 2, content.len() - 1] {
        folder.scan("cut", &content[..length], "").fails_with(&["cut short"]);
    }
    folder.scan("none", written(USUAL, &[], WriterProperties::builder()), "").fails_with(&["no usable row"]);
    for at in (4..content.len()).step_by(23) {
        let mut spoilt = content.clone();
        spoilt[at] ^= 0xff;
        let done = folder.scan("spoilt", spoilt, "");
        assert!(
            matches!(done.code, Some(0..=2)) && !done.err.contains("panicked"),
            "byte {at}: {}",
            done.err
        );
    }

    // The lengths start with the size of a block, its parts and their count, which here becomes 2^42.
    let mut deltas = with_deltas(WriterVersion::PARQUET_1_0, Encoding::DELTA_LENGTH_BYTE_ARRAY);
    let at = deltas.windows(4).position(|header| header == [0x80, 1, 4, 11]).unwrap() + 3;
    deltas[at..at + 7].copy_from_slice(&[0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 1]);
    folder.scan("deltas", deltas, "").fails_with(&["damaged", "wrong count"]);
}

#[test]
fn the_caps_hold_for_the_columns_that_are_read() {
    let folder = Folder::new();
    let deep = format!("{USUAL} {} required int32 leaf; {}", "required group g {".repeat(70), "}".repeat(70));
    folder
        .scan("deep", written(&deep, &[], WriterProperties::builder()), "")
        .fails_with(&["nested more than 64"]);

    let schema = format!("{USUAL} optional binary note (STRING);");
    let noted = |length: usize| {
        let mut all = rows(usual);
        all[0].as_array_mut().unwrap().push("x".repeat(length).into());
        written(
            &schema,
            &all,
            WriterProperties::builder().set_compression(Compression::ZSTD(Default::default())),
        )
    };
    let bomb = noted(40 << 20);
    assert_same("unread", &bomb, "");
    folder.scan("bomb", &bomb, "--id-field note").fails_with(&["decompression bomb"]);
    folder.scan("long", noted(5 << 20), "--accuracy-field note").ok().says(&["1 too_large"]);
}

#[test]
fn the_output_has_the_columns_and_the_values_of_the_csv() {
    let folder = Folder::new();
    folder.write("fixes.csv", clean());
    for (flags, has_rows) in [
        ("--max-speed 10m/s", true),
        ("--max-speed 10m/s --list silences --silence-after 20m", true),
        ("--max-speed 10m/s --list silences --silence-after 2h", false),
    ] {
        let scan = |form: &str| folder.run(&format!("scan fixes.csv {flags} --output {form}")).ok();
        let (csv, reader) =
            (scan("csv").out, SerializedFileReader::new(Bytes::from(scan("parquet").bytes)).unwrap());
        let leaves = reader.metadata().file_metadata().schema_descr().columns();
        let mut lines = vec![leaves.iter().map(|leaf| leaf.name()).collect::<Vec<_>>().join(",")];
        for row in reader.get_row_iter(None).unwrap().map(Result::unwrap) {
            let cells = row.get_column_iter().map(|(name, field)| match field {
                Field::Null => String::new(),
                Field::Str(text) => text.clone(),
                Field::TimestampMicros(time) => jiff::Timestamp::from_microsecond(*time).unwrap().to_string(),
                Field::Double(number) => number.to_string(),
                Field::Long(count) => count.to_string(),
                Field::Bool(flag) => flag.to_string(),
                _ => panic!("{name} is {field:?}"),
            });
            lines.push(cells.collect::<Vec<_>>().join(","));
        }
        let standard =
            |cell: &str| cell.parse::<jiff::Timestamp>().map_or(cell.into(), |time| time.to_string());
        let csv = csv.lines().map(|line| line.split(',').map(standard).collect::<Vec<String>>().join(","));
        assert_eq!(lines, csv.collect::<Vec<_>>());
        assert_eq!(lines.len() > 1, has_rows, "{flags}");
    }
}
