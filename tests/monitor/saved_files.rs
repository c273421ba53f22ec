//! Files as people and spreadsheets save them, and files that are hostile.

use std::io::Write;
use std::process::Stdio;

use crate::formats::{assert_same, clean, gzipped, table, zipped};
use crate::support::{Folder, fix, lines};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_ends() {
    let marked = format!("\u{feff}{}", clean());
    assert_same("bom.csv", &marked, "");
    assert_same("le.csv", utf16(&marked, u16::to_le_bytes), "");
    assert_same("be.csv", utf16(&marked, u16::to_be_bytes), "");
    assert_same("unmarked.csv", utf16(&clean(), u16::to_le_bytes), "");
    assert_same("crlf.csv", clean().replace('\n', "\r\n"), "");
    assert_same("cr.csv", clean().replace('\n', "\r"), "");
    assert_same("joined.csv", marked.repeat(2), "");

    let legacy = b"id,time,lat,lon\n\xc6r\xf8,0,1,1\n\xc6r\xf8,9,1,1\n007,0,1,1\n007,9,1,1\n";
    let guessed = Folder::new().scan("legacy.csv", legacy, "").says(&["read as Windows-1252"]);
    assert_eq!(guessed.events()[0]["objects"], serde_json::json!(["007", "Ærø"]));
    assert_eq!(
        Folder::new().scan("legacy.csv", legacy, "--encoding windows-1250").events()[0]["objects"][1],
        "Ćrř"
    );
}

#[test]
fn layouts() {
    assert_same("semicolons.csv", clean().replace(',', ";").replace('.', ","), "");
    assert_same(
        "quoted.csv",
        table(r#""ID", "Time", "LAT", "Lon""#, |row| {
            format!(r#""{}", "{}", "{}", "{}""#, row.id, row.iso(), row.lat, row.lon).replace('.', ",")
        }),
        "",
    );
    assert_same("spaced.csv", clean().replace(',', " , ").replace('\n', " \n\n,,,\n"), "");
    assert_same("titled.csv", format!("sep=,\nPositions by time, May\n\n{}", clean()), "");
    assert_same(
        "indexed.csv",
        table(",id,time,lat,lon", |row| {
            format!("{},{},{},{},{}", row.time, row.id, row.iso(), row.lat, row.lon)
        }),
        "",
    );
    assert_same(
        "notes.csv",
        table("id,note,time,lat,lon", |row| {
            format!("{},\"two\nlines\",{},{},{}", row.id, row.iso(), row.lat, row.lon)
        }),
        "",
    );
    assert_same(
        "apart.csv",
        table("id,Date,Time,Latitude (deg),Longitude (deg)", |row| {
            format!("{},{},{},{}", row.id, row.at("%F,%T"), row.lat, row.lon)
        }),
        "",
    );
}

#[test]
fn an_mmsi_survives_a_spreadsheet_and_other_ids_stay_as_they_are() {
    for dressed in ["219 000 00#", "219.000.00#", "21900000#,0"] {
        let rows = |header: &str| {
            table(header, |row| {
                format!(
                    "{};{};{};{}",
                    dressed.replace('#', &(row.id % 10).to_string()),
                    row.time,
                    row.lat,
                    row.lon
                )
            })
        };
        assert_same("mmsi.csv", rows("MMSI;time;lat;lon"), "");
        assert_eq!(
            Folder::new().scan("id.csv", rows("id;time;lat;lon"), "").events()[0]["objects"][0]
                .as_str()
                .unwrap()
                .len(),
            dressed.len()
        );
    }
}

#[test]
fn xml_is_read_in_its_declared_encoding() {
    let points =
        r#"<trkpt lat="1" lon="1"><time>1</time></trkpt><trkpt lat="1" lon="1"><time>9</time></trkpt>"#;
    let gpx = format!(
        "<?xml version='1.0' encoding='windows-1251'?><gpx><trk><name>Нева</name>{points}</trk><trk>{points}</trk></gpx>"
    );
    assert_eq!(
        Folder::new().scan("a.gpx", encoding_rs::WINDOWS_1251.encode(&gpx).0, "").events()[0]["objects"][1],
        "Нева"
    );
}

#[test]
fn spellings_of_time() {
    let timed = |time: &dyn Fn(&crate::formats::Row) -> String| {
        table("id,time,lat,lon", |row| format!("{},{},{},{}", row.id, time(row), row.lat, row.lon))
    };
    for format in ["%d/%m/%Y %H:%M", "%-m/%-d/%y %-I:%M:%S %p", "%d.%m.%Y %T", "%s", "%s000", "%s000000000"] {
        assert_same("times.csv", timed(&|row| row.at(format)), "");
    }
    let local = |row: &crate::formats::Row| crate::formats::Row { time: row.time + 7200, ..*row }.at("%F %T");
    assert_same("offset.csv", timed(&|row| local(row) + "+02:00"), "");
    assert_same("local.csv", timed(&local), "--timezone Europe/Berlin");
    assert_same("local.csv", timed(&local), "--timezone +02:00");
    let marked = timed(&local).replacen("time", "local_time", 1);
    Folder::new().scan("marked.csv", &marked, "").fails_with(&["name their zone with --timezone"]);
    assert_same("marked.csv", marked, "--timezone Europe/Berlin");
}

#[test]
fn an_ambiguous_column_stops_it_and_a_flag_settles_it() {
    let both = table("id,mmsi,time,lat,lon", |row| {
        format!("{},{},{},{},{}", row.id % 10, row.id, row.iso(), row.lat, row.lon)
    });
    Folder::new()
        .scan("both.csv", &both, "")
        .fails_with(&[r#"both "id" and "mmsi" could be the id"#, "--id-field"]);
    assert_same("both.csv", &both, "--id-field mmsi");
}

#[test]
fn bad_positions_are_counted_by_reason_with_their_first_line() {
    let bad = "a,1,91,181\na,2,0,0\na,3,,\na,4,12,999\na,5,north,1\na,6,NaN,1\na,noon,1,1\n,7,1,1\n3.67E+08,8,1,1\na,9,40,5,-70,25\n";
    let summary = assert_same("bad.csv", clean() + bad, "");
    for line in [
        "32 rows read, 22 used, 10 dropped",
        "1 unavailable, first at bad.csv line 24",
        "1 null_island, first at bad.csv line 25",
        "1 empty_position, first at bad.csv line 26",
        "1 out_of_range, first at bad.csv line 27",
        "2 not_a_number, first at bad.csv line 28",
        "1 bad_time, first at bad.csv line 30",
        "2 bad_id, first at bad.csv line 31",
        "1 malformed, first at bad.csv line 33",
        "19 beads, 0 widened; 0 coverage gaps",
    ] {
        assert!(summary.contains(line), "{line:?} is not in:\n{summary}");
    }
}

#[test]
fn the_summary_warns_of_a_low_limit_and_of_swapped_coordinates() {
    let folder = Folder::new();
    folder.scan("a.csv", clean(), "--max-speed 2m/s").ok().says(&[
        "18 widened",
        "speed limit is too low",
        "--max-speed 5.0 m/s",
    ]);
    folder.scan("a.csv", clean().replace("lat,lon", "lon,lat"), "").ok().says(&["look swapped"]);
    folder
        .scan("a.csv", "id,time,lat,lon\na,1,139.7,35.6\n", "")
        .fails_with(&["no usable row", "may be swapped"]);
}

#[test]
fn ids_are_harmless_in_csv_tables_and_logs() {
    let ids = ["=cmd|' /C calc'!A0", "a\",\u{1b}[2J\n<b>"];
    let input = lines(&[
        fix(ids[0], 0, 0.0),
        fix(ids[1], 0, 0.0),
        fix(ids[0], 9, 0.0),
        fix(ids[1], 9, 0.0),
        fix(ids[1], -99_999, 0.0),
    ]);
    let folder = Folder::new();
    assert_eq!(folder.scan("a.jsonl", &input, "").events()[0]["objects"], serde_json::json!(ids));
    let csv = folder.scan("a.jsonl", &input, "--output csv").ok().out;
    assert!(csv.contains(r#","'=cmd|' /C calc'!A0","a"",\u{1b}[2J\n<b>","#), "{csv}");
    let (table, log) = (
        folder.scan("a.jsonl", &input, "--output table").ok().out,
        folder.pipe("run --max-speed 1m/s", &input).says(&["later than"]).err,
    );
    assert!(
        table.lines().count() == 2
            && !table.contains('\u{1b}')
            && !log.contains('\u{1b}')
            && !log.contains("\n<b>")
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    folder.write("a.jsonl", folder.run("simulate --duration 1h").ok().out);
    for line in ["simulate", "scan a.jsonl --max-speed 15m/s", "run --max-speed 15m/s --log-level warn"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let stdin = std::fs::File::open(folder.path("a.jsonl")).unwrap();
        let output = folder.command(line).stdin(stdin).stdout(writer).output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && log.lines().all(|line| line.starts_with("planted")),
            "{line}: {log}"
        );
    }
}

#[test]
fn an_endless_record_is_refused() {
    for start in ["", "id,time,lat,lon\n", "{\"id\": \"", "<gpx><trk><name>"] {
        let folder = Folder::new();
        let mut child = folder
            .command("scan - --max-speed 1m/s")
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(start.as_bytes()).unwrap();
        let megabytes = (0..200).take_while(|_| stdin.write_all(&[b'x'; 1 << 20]).is_ok()).count();
        drop(stdin);
        let log = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(megabytes < 100 && log.contains("--max-record-size"), "{start}: {megabytes} MB: {log}");
    }
}

#[test]
fn an_oversized_or_deep_record_costs_only_itself() {
    let own = lines(&[fix("a", 0, 0.0), fix("b", 0, 0.0), fix("a", 9, 0.0), fix("b", 9, 0.0)]);
    for (bad, reason) in [
        (format!("{{\"id\": \"{}\"}}", "x".repeat(5 << 20)), "1 too_large"),
        ("[".repeat(100_000), "1 too_deep"),
        ("{\"a\":".repeat(100_000), "1 too_deep"),
    ] {
        assert_eq!(
            Folder::new()
                .scan("a.jsonl", format!("{bad}\n{own}"), "")
                .says(&[reason, "4 used"])
                .events()
                .len(),
            1
        );
    }
    Folder::new()
        .scan("a.gpx", format!("<gpx>{}", "<a>".repeat(100_000)), "")
        .fails_with(&["nested more than 64 deep"]);
}

#[test]
fn a_decompression_bomb_is_refused() {
    let blank = format!("{}\n", " ".repeat(1 << 20));
    let bombs = [
        gzipped(blank.as_bytes()).repeat(500),
        zstd::encode_all(blank.as_bytes(), 0).unwrap().repeat(50_000),
        zipped([("a".into(), blank.repeat(60))]),
    ];
    for bomb in bombs {
        Folder::new().scan("bomb", bomb, "").fails_with(&["decompression bomb"]);
    }
    let layered = (0..3).fold(clean().into_bytes(), |inner, _| gzipped(&inner));
    Folder::new().scan("layers.gz", layered, "").fails_with(&["compressed more than 2 times"]);
}
