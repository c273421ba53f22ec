//! One function for each parser. It panics on a fault, and tells whether it made anything of its input.

use std::sync::LazyLock;

use prost_reflect::FileDescriptor;

use super::checks::{gives_fixes, gives_registered_fixes};
use super::inputs::{Choices, Way, avro_container, divided, parquet_file, with_nmea_checksums};
use super::samples::PROTO;
use crate::engine::time::{CALENDAR, CENTURY};
use crate::engine::{MAX_DISTANCE, MAX_SPEED};
use crate::feed::fields::options::{Format, Options};
use crate::feed::formats::avro::schema::Schema;
use crate::feed::formats::csv::name_table;
use crate::feed::formats::shapes;
use crate::feed::formats::user_protobuf::schema::from_text;
use crate::feed::intake::text::decode_text;
use crate::feed::schemas::WriterSchema;
use crate::feed::values::{coordinates, ids, numbers, point, quantity, timestamp, typed};

fn read(choices: Choices, bytes: &[u8], format: Format) -> bool {
    gives_fixes(bytes, &choices.options(format), choices.way())
}

/// A feed, or a table of names.
pub fn csv(choices: Choices, bytes: &[u8]) -> bool {
    if choices.variant() < 3 {
        return read(choices, bytes, Format::Csv);
    }
    let options = choices.options(Format::Csv);
    let names = name_table::read(&decode_text(bytes, options.encoding).0, &options, None);
    names.inspect(|names| assert!(names.iter().all(|(id, name)| !id.is_empty() && !name.is_empty()))).is_ok()
}

pub fn json(choices: Choices, bytes: &[u8]) -> bool {
    read(choices, bytes, Format::Json)
}

/// Most inputs get their checksums mended, or no mutation would get past them.
pub fn nmea(choices: Choices, bytes: &[u8]) -> bool {
    let bytes = if choices.variant() < 3 { &with_nmea_checksums(bytes) } else { bytes };
    read(choices, bytes, Format::Nmea)
}

pub fn gpx(choices: Choices, bytes: &[u8]) -> bool {
    read(choices, bytes, Format::Gpx)
}

/// A fix, GTFS, or a message of the user's own. The last may have its `.proto` text as a second part.
pub fn protobuf(choices: Choices, bytes: &[u8]) -> bool {
    static FILE: LazyLock<FileDescriptor> = LazyLock::new(|| from_text(PROTO, &[]).unwrap());
    let options = choices.options(Format::Protobuf);
    match choices.variant() {
        0 => gives_fixes(bytes, &options, choices.way()),
        1 => read(choices, bytes, Format::GtfsRealtime),
        2 => {
            let (format, proto_message) = (Some(Format::Protobuf), FILE.messages().next());
            gives_fixes(bytes, &Options { format, proto_message, ..options }, choices.way())
        }
        _ => {
            let (payload, text) = divided(bytes);
            let file = text.map_or(Ok(FILE.clone()), |text| from_text(&String::from_utf8_lossy(text), &[]));
            file.is_ok_and(|file| gives_registered_fixes(payload, &WriterSchema::Protobuf(file), &options))
        }
    }
}

/// A container file, or a record with its schema as a second part, which is then framed or packed.
pub fn avro(choices: Choices, bytes: &[u8]) -> bool {
    let (record, Some(schema)) = divided(bytes) else { return read(choices, bytes, Format::Avro) };
    if choices.way() != Way::Message {
        let file = avro_container(schema, &record.repeat(2), 2, choices.variant());
        return read(choices, &file, Format::Avro);
    }
    let (schema, reference) = divided(schema);
    let reference = reference.map(String::from_utf8_lossy);
    Schema::parse(&String::from_utf8_lossy(schema), reference.as_deref().into_iter()).is_ok_and(|schema| {
        gives_registered_fixes(record, &WriterSchema::Avro(schema), &choices.options(Format::Avro))
    })
}

/// A file, or its pages with its footer as a second part, so that the footer's length can change.
pub fn parquet(choices: Choices, bytes: &[u8]) -> bool {
    let (pages, Some(footer)) = divided(bytes) else { return read(choices, bytes, Format::Parquet) };
    read(choices, &parquet_file(pages, footer), Format::Parquet)
}

/// Times, quantities, positions and ids.
pub fn values(choices: Choices, bytes: &[u8]) -> bool {
    let text = &*String::from_utf8_lossy(bytes);
    match choices.variant() {
        0 | 1 => time(choices, text),
        2 => quantities(text),
        _ => {
            typed::decimal(bytes, i64::from(choices.0[1] as i8));
            point::from_wkb(bytes, choices.surface()).ok();
            is_respelled_id(text) | position(choices, text)
        }
    }
}

fn time(choices: Choices, text: &str) -> bool {
    // The quick reader must agree with the general one.
    if let Some((quick, _)) = timestamp::standard(text).filter(|(time, _)| CALENDAR.contains(time)) {
        assert_eq!(timestamp::parse(text, &Default::default()), Ok(quick));
    }
    let moment = timestamp::moment(text, &choices.times()).inspect(|time| assert!(CALENDAR.contains(time)));
    moment.is_ok() | timestamp::evident_order(text).is_some()
}

fn quantities(text: &str) -> bool {
    let duration = quantity::duration(text).inspect(|length| assert!((0..=CENTURY).contains(length)));
    let speed = quantity::speed(text).inspect(|speed| assert!((0.0..=MAX_SPEED).contains(speed)));
    let distance = quantity::distance(text).inspect(|metres| assert!((0.0..=MAX_DISTANCE).contains(metres)));
    let size = numbers::size("accuracy", text, ',', 1.0, quantity::distance);
    duration.is_ok() | speed.is_ok() | distance.is_ok() | size.is_ok() | quantity::bytes(text).is_ok()
}

/// An id has one spelling, however often it is read.
fn is_respelled_id(text: &str) -> bool {
    let normal = ids::normal_id(text);
    assert_eq!(ids::normal_id(&normal), normal);
    assert!(!ids::is_normal(text) || normal == text);
    ids::from_cell(text.into()).map(ids::mmsi).is_ok_and(|cell| cell != normal)
}

fn position(choices: Choices, text: &str) -> bool {
    let (first, second) = text.split_once(';').unwrap_or((text, ""));
    point::position(text, choices.surface()).is_ok()
        | shapes::point(text, choices.surface()).is_ok()
        | coordinates::degrees(0, first).is_ok()
        | coordinates::degrees(1, second).is_ok_and(|degrees| degrees.is_some())
        | coordinates::metres("x", first, second, choices.way() == Way::Batch).is_ok()
}
