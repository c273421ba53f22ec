//! One JSON record: the design's own shape at speed, and any other through its [members](Members).

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::geojson;
use super::members::{Members, OWN, Surroundings, shortened};
use super::path::at;
use super::shapes;
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::fields::names::{Field, Name, POINT, is_among, plain};
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::{IdKind, Record, When};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::geometry::Surface;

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
pub fn plain_record<'a>(text: &'a str, intake: &mut Intake) -> Option<Record<'a>> {
    let options = intake.options;
    if Field::ALL.iter().any(|&field| options.name_of(field).is_some()) || options.per_degree.is_some() {
        return None;
    }
    let Plain { id, time, lat, lon, x, y, accuracy, max_speed } = serde_json::from_str(text).ok()?;
    let on_globe = options.surface == Surface::Globe;
    let position = if on_globe { [lat, lon] } else { [x, y] };
    let is_float = !id.get().starts_with('"') && id.get().contains(['.', 'e', 'E']);
    if is_float || position == [None; 2] {
        return None;
    }
    let record = Record::new(bare(id)?, When::Text(bare(time)?), position);
    intake.describe_once(1 + usize::from(accuracy.is_some()) + 2 * usize::from(max_speed.is_some()), || {
        let [first, second] = if on_globe { ["\"lat\"", "\"lon\""] } else { ["\"x\"", "\"y\""] };
        let (accuracy, max_speed) =
            (accuracy.map_or("", |_| "\"accuracy\""), max_speed.map_or("", |_| "\"max_speed\""));
        Origin::fixed(&["\"id\"", "\"time\"", first, second, accuracy, max_speed])
    });
    Some(Record { accuracy, max_speed, id_kind: IdKind::Generic, ..record })
}

/// Where a record stands in its input.
#[derive(Clone, Copy)]
pub enum Standing<'a> {
    Alone,
    InArray,
    /// With the members that come before the `features`.
    InCollection(&'a Value),
}

pub fn decode(bytes: &[u8], standing: Standing, intake: &mut Intake) -> Result<(), FeedError> {
    let text = intake.text(bytes);
    if let Some(record) = plain_record(&text, intake) {
        return intake.take(Ok(record));
    }
    let value = match serde_json::from_str(&text) {
        Ok(value) => value,
        Err(error) => return intake.take(Err(Reason::Malformed.because(format!("not JSON: {error}")))),
    };
    let around = match standing {
        Standing::InCollection(collection) => geojson::surroundings(collection, intake),
        _ => Surroundings::default(),
    };
    take_value(&value, &around, matches!(standing, Standing::Alone), intake)
}

/// Takes a record of another format, which has been decoded into JSON's values.
pub fn take_decoded(value: &Value, intake: &mut Intake) -> Result<(), FeedError> {
    let around = Surroundings::default();
    match value {
        Value::Array(records) => {
            records.iter().try_for_each(|record| take_value(record, &around, false, intake))
        }
        Value::Null => intake.take(Err(Reason::NotAPosition.because("the record has no value"))),
        record => take_value(record, &around, true, intake),
    }
}

/// `is_alone` tells whether the value is all that a Kafka key can be about.
fn take_value(
    value: &Value,
    around: &Surroundings,
    is_alone: bool,
    intake: &mut Intake,
) -> Result<(), FeedError> {
    // Kafka Connect's envelope, which some consumers save without its schema.
    if let Some(payload) =
        value.get("payload").filter(|payload| value.get("schema").is_some() || is_change(payload))
    {
        return take_value(payload, &around.within(value), is_alone, intake);
    }
    if is_change(value) || value["__deleted"] == "true" || value["__deleted"] == true {
        return take_change(value, around, is_alone, intake);
    }
    if geojson::is_feature(value) {
        return geojson::take_feature(value, around, intake);
    }
    let options = intake.options;
    let mut members = match shapes::known(value, options.surface) {
        Some(Ok(members)) => members,
        Some(Err(dropped)) => return intake.take(Err(dropped)),
        None => {
            let mut members = Members::default();
            members.add(value, "", OWN, None);
            if !intake.has_key() {
                members.add_owners(value, OWN + 1);
            }
            members
        }
    };
    members.inherit(around);
    members.pin_given(&[value], around, options);
    let (mut layout, mut fault) = (members.layout(intake), shapes::flag(value));
    let given_holder = options.name_of(Field::First).and_then(|path| path.rsplit_once(['.', '/']));
    if members.pinned(Field::First).is_some() {
        if let Some((path, holder)) = given_holder.and_then(|(path, _)| Some((path, at(value, path)?)))
            && !std::ptr::eq(holder, value)
        {
            members.add(holder, path, OWN - 1, Some(Field::Time));
            layout = members.layout(intake);
        }
    } else if layout.coordinates.iter().all(Option::is_none) {
        if let Some(inner) = only_list(value).or_else(|| wrapped_list(value)) {
            let around = around.under(value, !(is_alone && intake.has_key()));
            return match inner {
                Value::Array(records) => {
                    records.iter().try_for_each(|record| take_value(record, &around, false, intake))
                }
                wrapper => take_value(wrapper, &around, is_alone, intake),
            };
        }
        if (layout.id.is_none() || layout.time.is_none()) && is_empty_list(value) {
            return Ok(());
        }
        fault = fault.or(add_nested_position(value, "", OWN - 1, &mut members));
        layout = members.layout(intake);
    }
    members.take(&layout, fault, intake)
}

/// Debezium's account of a change to a row.
fn is_change(value: &Value) -> bool {
    value.get("after").is_some() && ["op", "before", "source"].iter().any(|key| value.get(key).is_some())
        || value["op"] == "d" && value.get("before").is_some()
}

/// The envelope's own `ts_ms` is when the change was captured, and so is never a fix's time.
fn take_change(
    change: &Value,
    around: &Surroundings,
    is_alone: bool,
    intake: &mut Intake,
) -> Result<(), FeedError> {
    let around = around.within(change);
    match &change["after"] {
        row @ Value::Object(_) => take_value(row, &around, is_alone, intake),
        // The connector for MongoDB writes the document as a string.
        Value::String(text) => match serde_json::from_str(text) {
            Ok(row) => take_value(&row, &around, is_alone, intake),
            Err(error) => {
                intake.take(Err(Reason::Malformed.because(format!("\"after\" is not JSON: {error}"))))
            }
        },
        _ => intake.take(Err(Reason::NotAPosition.because("the deletion of a row"))),
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

fn children(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// The records in a wrapper such as `{"count": 2, "data": [...]}`.
fn only_list(value: &Value) -> Option<&Value> {
    let has_records = |list: &&Value| list.as_array().is_some_and(|items| items.iter().any(Value::is_object));
    only(children(value).map(|(_, child)| child).filter(has_records))
}

/// The object around the list, in a wrapper such as `{"id": 7, "track": {"points": [...]}}`.
fn wrapped_list(value: &Value) -> Option<&Value> {
    let is_placed = children(value)
        .any(|(key, child)| child.is_object() && shapes::holds_position(key) && only_list(child).is_none());
    only(children(value).map(|(_, child)| child).filter(|child| only_list(child).is_some()))
        .filter(|_| !is_placed)
}

/// Whether it is a wrapper such as `{"count": 0, "data": []}`.
fn is_empty_list(value: &Value) -> bool {
    let nested =
        children(value).map(|(_, child)| child).filter(|child| child.is_array() || child.is_object());
    only(nested).is_some_and(|list| list.as_array().is_some_and(Vec::is_empty))
}

/// Adds what objects such as `"position": {"lat": ...}` hold, and tells why they are flagged, if they are.
fn add_nested_position<'a>(
    value: &'a Value,
    path: &str,
    distance: u8,
    members: &mut Members<'a>,
) -> Option<Dropped> {
    let (path, mut fault) = (shortened(path), None);
    for (key, child) in children(value).filter(|(_, child)| child.is_object()) {
        let label = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
        if (child.get("wkb").is_some() || child["type"] == "Point") && is_among(&plain(key), POINT) {
            members.push(Name { label: label.into(), distance, ..Name::new(key) }, child);
        } else if shapes::holds_position(key) && distance > OWN - 3 {
            members.add(child, &label, distance, None);
            members.add_owners(child, OWN);
            fault =
                fault.or(shapes::flag(child)).or(add_nested_position(child, &label, distance - 1, members));
        }
    }
    fault
}
