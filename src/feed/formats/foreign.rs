//! Names the formats that are not read, so that the user learns what a file is and what to do.

use super::csv::columns::DELIMITERS;
use super::parquet::is_parquet;
use crate::feed::dropped::quoted;

/// Where a format's mark stands, the mark, and its name.
const MARKS: &[(usize, &[u8], &str)] = &[
    (0, b"PARE", "an encrypted Parquet file"),
    (0, b"ARROW1", "an Arrow or Feather file"),
    (0, b"ORC", "an ORC file"),
    (0, b"SQLite format 3", "an SQLite database or a GeoPackage"),
    (8, b"DUCK", "a DuckDB database"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook (xls) or another Office file"),
    (0, b"\0\0\x27\x0a", "a shapefile"),
    (0, b"fgb\x03", "a FlatGeobuf file"),
    (0, b"\x89HDF", "an HDF5 or NetCDF file"),
    (0, b"CDF", "a NetCDF file"),
    (8, b".FIT", "a Garmin FIT file"),
    (0, b"%PDF", "a PDF file"),
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xff\xd8\xff", "a JPEG image"),
];
const PACKINGS: &[(usize, &[u8], &str)] = &[
    (0, b"BZh", "bzip2"),
    (0, b"\xfd7zXZ", "xz"),
    (0, b"7z\xbc\xaf", "7-Zip"),
    (0, b"Rar!", "RAR"),
    (0, b"\x04\x22\x4d\x18", "LZ4"),
    (257, b"ustar", "tar"),
];
const XML_ROOTS: [(&str, &str); 4] = [
    ("kml", "KML"),
    ("TrainingCenterDatabase", "Garmin TCX"),
    ("Workbook", "an Excel workbook in XML"),
    ("html", "an HTML page"),
];

fn not_read(what: &str) -> String {
    format!("it is {what}, which is not read: export it as CSV, JSON or GPX")
}

/// Text has no control characters, other than white space and escapes.
pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| matches!(byte, 0..9 | 0x0e..0x1a))
}

/// What a file is, if its first bytes show it. Some marks are mere letters, which text could start with too.
pub fn by_mark(start: &[u8]) -> Option<String> {
    if is_parquet(start) {
        return Some(
            "it is Parquet, which is read only from a file or stdin, with --input-format auto or parquet"
                .into(),
        );
    }
    let find = |marks: &[(usize, &[u8], &'static str)]| {
        let is_marked = |at: usize, mark: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
        let (_, mark, name) = marks.iter().find(|(at, mark, _)| is_marked(*at, mark))?;
        (!mark.iter().all(u8::is_ascii_alphanumeric)
            || is_binary(start)
            || str::from_utf8(start).is_err() && !start.contains(&b','))
        .then_some(*name)
    };
    find(MARKS)
        .map(not_read)
        .or_else(|| find(PACKINGS).map(|name| format!("it is packed with {name}: unpack it first")))
}

/// What a zip archive is, if the name of an entry shows it to be one document.
pub fn by_entry(name: &str) -> Option<String> {
    match name {
        _ if name.starts_with("xl/") => Some("an Excel workbook (xlsx)"),
        _ if name.starts_with("word/document") => Some("a Word document"),
        "META-INF/manifest.xml" => Some("an OpenDocument file, such as a spreadsheet (ods)"),
        "doc.kml" => Some("KMZ, or zipped KML"),
        _ => None,
    }
    .map(not_read)
}

pub fn is_xml_root(text: &[u8]) -> bool {
    XML_ROOTS.iter().any(|(root, _)| text.starts_with(root.as_bytes()))
}

pub fn by_xml_root(root: &str) -> String {
    match XML_ROOTS.iter().find(|(known, _)| known.eq_ignore_ascii_case(root)) {
        Some((_, name)) => not_read(name),
        None => format!("it is XML, but not GPX: its root is {}", quoted(root)),
    }
}

/// What a line is, if it has none of a header's names and is not just words.
pub fn by_line(line: &str) -> Option<String> {
    let is_row = |delimiter: &u8| {
        let cells = || line.split(char::from(*delimiter)).map(|cell| cell.trim_matches([' ', '"', '-']));
        cells().count() >= 3
            && cells().filter(|cell| cell.starts_with(|c: char| c.is_ascii_digit())).count() >= 2
    };
    if is_binary(line.as_bytes()) {
        return Some("it is binary data, in no format that is read".into());
    }
    DELIMITERS.iter().any(is_row).then(|| {
        format!(
            "{} looks like CSV without a header: name its columns with --csv-header, such as id,time,lat,lon",
            quoted(line)
        )
    })
}
