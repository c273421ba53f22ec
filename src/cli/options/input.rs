//! How fixes are read, from the settings.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::tz::TimeZone;
use prost_reflect::MessageDescriptor;

use super::config::{Config, read_text};
use super::settings::SECTIONS;
use crate::feed::timestamp::{DateOrder, TimeStyle};
use crate::feed::{Credentials, Field, Format, Options, Registry, Source, proto_schema, quantity, quoted};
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
    let proto_message = proto_message(config);
    Options {
        surface,
        format: config
            .choice("input-format", &FORMATS)
            .flatten()
            .or(proto_message.as_ref().map(|_| Format::Protobuf)),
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
        registry: None,
        proto_message,
    }
}

fn proto_message(config: &mut Config) -> Option<MessageDescriptor> {
    let name = config.text("proto-message");
    if name.is_some() && !config.has("proto-file") {
        config.problem("--proto-message needs --proto-file");
    }
    let file = config.each("proto-file", |path, folder| proto_schema::from_file(&folder.join(path))).pop()?;
    let message = proto_schema::message_named(&file, name.as_deref());
    message.map_err(|problem| config.problem(format!("--proto-file: {problem}"))).ok()
}

/// `None` without `--schema-registry`.
pub fn registry(config: &mut Config) -> Option<Arc<Registry>> {
    let user = config.text("schema-registry-username");
    let (password, token) =
        (config.secret("schema-registry-password"), config.secret("schema-registry-token"));
    let trusted = config.each("schema-registry-ca-file", |path, folder| read_text(&folder.join(path))).pop();
    let credentials = match (user, password, token) {
        (None, None, token) => Ok(token.map(Credentials::Bearer)),
        (Some(user), Some(password), None) => Ok(Some(Credentials::Basic { user, password })),
        (_, _, Some(_)) => Err("the schema registry takes a user or a token, but not both"),
        (Some(_), None, None) => Err(
            "--schema-registry-username needs --schema-registry-password-file or ALIBI_SCHEMA_REGISTRY_PASSWORD",
        ),
        (None, Some(_), None) => Err("a password for the schema registry needs --schema-registry-username"),
    };
    let credentials = credentials.map_err(|problem| config.problem(problem)).ok().flatten();
    if !config.has("schema-registry") && (credentials.is_some() || trusted.is_some()) {
        config.problem("the schema registry's credentials and certificates need --schema-registry");
    }
    let registry = Registry::new(&config.text("schema-registry")?, credentials, trusted.as_deref());
    registry.map_err(|problem| config.problem(format!("--schema-registry: {problem}"))).ok().map(Arc::new)
}

/// Each setting that decides how a record is read, with its value.
pub fn describe(config: &mut Config, options: &Options) -> BTreeMap<String, String> {
    let settings =
        SECTIONS.iter().filter(|section| section.heading == "Input").flat_map(|section| section.settings);
    let mut values: BTreeMap<&str, Option<String>> =
        settings.map(|setting| (setting.key, config.get(setting.key, |text| Ok(text.to_owned())))).collect();
    // A file or a registry may move. What counts is what the one defines, and that the other is asked.
    values.insert("proto-file", options.proto_message.as_ref().map(definitions));
    values.insert("schema-registry", options.registry.as_ref().map(|_| "set".into()));
    values.into_iter().map(|(key, value)| (key.into(), value.unwrap_or_else(|| "not set".into()))).collect()
}

/// A hash of the fields of a message's file and its imports, without Google's, which change with releases.
fn definitions(message: &MessageDescriptor) -> String {
    let messages =
        message.parent_pool().all_messages().filter(|other| other.package_name() != "google.protobuf");
    let mut lines: Vec<String> = Vec::new();
    for other in messages {
        lines.extend(other.fields().map(|field| {
            let proto = field.field_descriptor_proto();
            let shape = (field.number(), proto.r#type, proto.label, field.supports_presence());
            format!("{} {} {shape:?}", field.full_name(), proto.type_name())
        }));
    }
    lines.sort();
    format!("{} #{:016x}", message.full_name(), xxhash_rust::xxh3::xxh3_64(lines.join("\n").as_bytes()))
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
