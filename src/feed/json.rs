//! One JSON record: the design's own shape at speed, and any other through its [parts](Parts).

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::dropped::{Dropped, Reason};
use super::intake::{FeedError, Intake};
use super::names::{Field, plain};
use super::record::{self, Record, When};
use super::{geojson, json_shapes};
use crate::geometry::Surface;

/// The values of a record's fields, in the order of [`Field::ALL`].
pub type Parts<'a> = [Option<&'a Value>; Field::ALL.len()];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Plain<'a> {
    #[serde(borrow)]
    id: &'a RawValue,
    time: &'a RawValue,
    lat: Option<f64>,
    lon: Option<f64>,
    x: Option<f64>,
    y: Option<f64>,
    accuracy: Option<f64>,
    max_speed: Option<f64>,
}

/// A number's digits, or a string that has no escapes.
fn bare(value: &RawValue) -> Option<&str> {
    match value.get().as_bytes() {
        [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => Some(&value.get()[1..=inner.len()]),
        [b'-' | b'0'..=b'9', ..] => Some(value.get()),
        _ => None,
    }
}

/// The record, if it has the design's fields and no others.
pub fn plain_record<'a>(text: &'a str, intake: &Intake) -> Option<Record<'a>> {
    if Field::ALL.iter().any(|&field| intake.options.name_of(field).is_some()) {
        return None;
    }
    let Plain { id, time, lat, lon, x, y, accuracy, max_speed } = serde_json::from_str(text).ok()?;
    let position = if intake.options.surface == Surface::Globe { [lat, lon] } else { [x, y] };
    Some(Record { id: bare(id)?, time: When::Text(bare(time)?), position, accuracy, max_speed, fault: None })
}

pub fn decode(bytes: &[u8], intake: &mut Intake) -> Result<(), FeedError> {
    let text = intake.text(bytes);
    if let Some(record) = plain_record(&text, intake) {
        return intake.take(Ok(record));
    }
    match serde_json::from_str(&text) {
        Ok(value) => take_value(&value, intake),
        Err(error) => intake.take(Err(Reason::Malformed.because(format!("not JSON: {error}")))),
    }
}

fn take_value(value: &Value, intake: &mut Intake) -> Result<(), FeedError> {
    // Kafka Connect's envelope.
    let value = value.get("schema").and(value.get("payload")).unwrap_or(value);
    if geojson::is_feature(value) {
        return geojson::take_feature(value, intake);
    }
    let parts = json_shapes::parts(value, intake.options).map(|parts| with_paths(parts, &[value], intake));
    if let Ok([_, _, None, None, ..]) = parts
        && let Some(records) = only_list(value)
    {
        return records.iter().try_for_each(|record| take_value(record, intake));
    }
    match parts {
        Ok(parts) => take_parts(parts, json_shapes::flag(value), "", intake),
        Err(dropped) => intake.take(Err(dropped)),
    }
}

/// The records in a wrapper such as `{"count": 2, "data": [...]}`.
fn only_list(value: &Value) -> Option<&Vec<Value>> {
    let mut lists = value
        .as_object()?
        .values()
        .filter_map(Value::as_array)
        .filter(|list| list.iter().any(Value::is_object));
    lists.next().filter(|_| lists.next().is_none())
}

/// `parts`, but with the fields that the user gave paths for taken from the first root that has them.
pub fn with_paths<'a>(parts: Parts<'a>, roots: &[&'a Value], intake: &Intake) -> Parts<'a> {
    Field::ALL.map(|field| match intake.options.name_of(field) {
        Some(path) => roots.iter().find_map(|root| at(root, path)),
        None => parts[field as usize],
    })
}

/// The value at a path such as `a.b[0]` or `/a/b/0`. `*` is an object's first member.
pub fn at<'a>(root: &'a Value, path: &str) -> Option<&'a Value> {
    let mut steps = path.trim_start_matches('$').split(['.', '/', '[', ']']).filter(|step| !step.is_empty());
    root.get(path).or_else(|| steps.try_fold(root, member))
}

fn member<'a>(value: &'a Value, name: &str) -> Option<&'a Value> {
    match value {
        Value::Array(items) => items.get(name.parse::<usize>().ok()?),
        Value::Object(members) if name == "*" => members.values().next(),
        Value::Object(members) => members.get(name).or_else(|| {
            let name = plain(name);
            members.iter().find(|(key, _)| plain(key) == name).map(|(_, value)| value)
        }),
        _ => None,
    }
}

/// `other_id` is for a record that has none.
pub fn take_parts(
    parts: Parts,
    fault: Option<Dropped>,
    other_id: &str,
    intake: &mut Intake,
) -> Result<(), FeedError> {
    let id: Cow<str> = match parts[Field::Id as usize] {
        Some(Value::String(id)) => id.into(),
        Some(Value::Number(id)) => id.to_string().into(),
        _ => other_id.into(),
    };
    let time = match parts[Field::Time as usize] {
        Some(Value::String(text)) => When::Text(text),
        other => other.and_then(Value::as_f64).map_or(When::MISSING, When::Number),
    };
    let number = |field: Field| -> Result<Option<f64>, Dropped> {
        let name = field.name(intake.options.surface);
        match parts[field as usize] {
            None | Some(Value::Null) => Ok(None),
            Some(Value::Number(number)) => Ok(number.as_f64()),
            Some(Value::String(text)) => record::number(name, text),
            Some(_) => Err(Reason::NotANumber.because(format!("{name} is not a number"))),
        }
    };
    let mut record = Record { fault, ..Record::new(&id, time, [None; 2]) };
    record.position = [Field::First, Field::Second].map(|field| record.note(number(field)));
    record.accuracy = record.note(number(Field::Accuracy));
    record.max_speed = record.note(number(Field::MaxSpeed));
    intake.take(Ok(record))
}
