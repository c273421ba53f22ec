//! How fixes are read, from the settings.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;

use super::config::Config;
use super::settings::SECTIONS;
use crate::feed::timestamp::{DateOrder, TimeStyle};
use crate::feed::{Field, Format, Options, Source, quantity, quoted};
use crate::geometry::Surface;

const FORMATS: [(&str, Option<Format>); 12] = [
    ("auto", None),
    ("csv", Some(Format::Csv)),
    ("tsv", Some(Format::Csv)),
    ("json", Some(Format::Json)),
    ("jsonl", Some(Format::Json)),
    ("geojson", Some(Format::Json)),
    ("protobuf", Some(Format::Protobuf)),
    ("nmea", Some(Format::Nmea)),
    ("gtfs-rt", Some(Format::GtfsRealtime)),
    ("gpx", Some(Format::Gpx)),
    ("avro", Some(Format::Avro)),
    ("parquet", Some(Format::Parquet)),
];

/// How many of each make a degree. Garmin counts 2³¹ semicircles to 180°.
const DEGREE_UNITS: [(&str, Option<f64>); 5] = [
    ("auto", None),
    ("e5", Some(1e5)),
    ("e6", Some(1e6)),
    ("e7", Some(1e7)),
    ("semicircles", Some(2_147_483_648.0 / 180.0)),
];

pub fn read(config: &mut Config, surface: Surface) -> Options {
    let encoding = |name: &str| {
        encoding_rs::Encoding::for_label_no_replacement(name.as_bytes())
            .ok_or_else(|| format!("{} is not a known encoding", quoted(name)))
    };
    Options {
        surface,
        format: config.choice("input-format", &FORMATS).flatten(),
        sources: Field::ALL.map(|field| config.get(field.setting(), |text| source(field, text))),
        csv_header: config.text("csv-header"),
        encoding: config.get("encoding", encoding),
        times: TimeStyle {
            zone: config.get("timezone", zone),
            order: config.choice(
                "date-order",
                &[
                    ("dmy", DateOrder::DayFirst),
                    ("mdy", DateOrder::MonthFirst),
                    ("ymd", DateOrder::YearMonthDay),
                ],
            ),
        },
        per_degree: config.choice("degree-unit", &DEGREE_UNITS).flatten(),
        max_record_size: config
            .get("max-record-size", quantity::bytes)
            .unwrap_or(Options::default().max_record_size),
        live: false,
        names: None,
    }
}

/// Each setting that decides how a record is read, with its value.
pub fn describe(config: &mut Config) -> BTreeMap<String, String> {
    let settings =
        SECTIONS.iter().filter(|section| section.heading == "Input").flat_map(|section| section.settings);
    settings
        .map(|setting| {
            let value = config.get(setting.key, |text| Ok(text.to_owned()));
            (setting.key.into(), value.unwrap_or_else(|| "not set".into()))
        })
        .collect()
}

/// Any other name that starts with `@` is a key's, such as Elasticsearch's `$.@timestamp`.
fn source(field: Field, text: &str) -> Result<Source, String> {
    let source = match (text, text.strip_prefix("@header:")) {
        ("", _) => return Err("it is empty".into()),
        ("@key", _) => Source::Key,
        ("@file", _) => Source::FileName,
        ("@timestamp", _) => Source::Timestamp,
        (_, Some(name)) => Source::Header(name.into()),
        (name, None) => Source::Named(name.into()),
    };
    match (field, &source) {
        (_, Source::Named(_))
        | (Field::Id | Field::Time, Source::Key | Source::Header(_))
        | (Field::Id, Source::FileName)
        | (Field::Time, Source::Timestamp) => Ok(source),
        _ => Err(format!("this field cannot come from {}", quoted(text))),
    }
}

fn zone(name: &str) -> Result<TimeZone, String> {
    jiff::fmt::temporal::DateTimeParser::new()
        .parse_time_zone(name)
        .map_err(|_| format!("{} is not a time zone, such as Europe/Berlin or +02:00", quoted(name)))
}
