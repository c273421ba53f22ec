//! One protobuf message of a type that is known only at run time, as JSON.

use prost_reflect::{DynamicMessage, Kind, MapKey, MessageDescriptor, ReflectMessage, Value as Field};
use serde_json::{Map, Value};

use crate::feed::dropped::{Dropped, Reason};
use crate::feed::formats::json::record::take_decoded;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::values::typed::{self, Room, TimeKind};

pub fn take(kind: &MessageDescriptor, bytes: &[u8], intake: &mut Intake) -> Result<(), FeedError> {
    intake.zero_is_unset = true;
    match decode(kind, bytes, intake.options.max_record_size) {
        Ok(record) => take_decoded(&record, intake),
        Err(dropped) => intake.take(Err(dropped)),
    }
}

pub fn decode(kind: &MessageDescriptor, bytes: &[u8], max_record_size: usize) -> Result<Value, Dropped> {
    let decoded = DynamicMessage::decode(kind.clone(), bytes).map_err(|error| match error.to_string() {
        // The decoder has a limit of its own, above the monitor's, and no other way to tell of it.
        cause if cause.contains("recursion limit") => typed::too_deep(),
        cause => Reason::Malformed.because(format!("not a {}: {cause}", kind.full_name())),
    })?;
    message(&decoded, 0, &mut Room::new(bytes.len(), max_record_size))
}

fn message(message: &DynamicMessage, depth: u32, room: &mut Room) -> Result<Value, Dropped> {
    let (kind, mut members) = (message.descriptor(), Map::new());
    // Where a field cannot tell that it is unset, it has its zero, which is never sent.
    for field in kind.fields().filter(|field| !field.supports_presence() || message.has_field(field)) {
        room.text(field.name().len())?;
        members
            .insert(field.name().into(), value(&message.get_field(&field), &field.kind(), depth + 1, room)?);
    }
    let number = |name: &str| members.get(name).and_then(Value::as_i64).unwrap_or(0);
    Ok(match (kind.package_name(), kind.name()) {
        ("google.protobuf", "Timestamp") => {
            let nanos = i128::from(number("seconds")) * 1_000_000_000 + i128::from(number("nanos"));
            typed::time(TimeKind::Instant, nanos)
        }
        // A wrapper, or one of `Struct`, `ListValue` and `Value`. Each holds one thing.
        ("google.protobuf", name) if name.ends_with("Value") || name == "Struct" => {
            members.into_iter().find(|(name, _)| name != "null_value").map_or(Value::Null, |(_, inner)| inner)
        }
        ("confluent.type", "Decimal") => {
            let digits = message.get_field_by_name("value");
            digits.and_then(|digits| Some(typed::decimal(digits.as_bytes()?, number("scale")))).into()
        }
        _ => Value::Object(members),
    })
}

fn value(field: &Field, kind: &Kind, depth: u32, room: &mut Room) -> Result<Value, Dropped> {
    room.value(depth)?;
    Ok(match field {
        Field::Bool(flag) => (*flag).into(),
        Field::I32(number) => (*number).into(),
        Field::I64(number) => (*number).into(),
        Field::U32(number) => (*number).into(),
        Field::U64(number) => (*number).into(),
        Field::F32(number) => typed::float((*number).into()),
        Field::F64(number) => typed::float(*number),
        Field::String(text) => room.text(text.len()).map(|()| text.as_str().into())?,
        Field::Bytes(bytes) => room.text(bytes.len()).map(|()| typed::bytes(bytes))?,
        Field::EnumNumber(number) => match kind.as_enum().and_then(|symbols| symbols.get_value(*number)) {
            Some(symbol) => room.text(symbol.name().len()).map(|()| symbol.name().into())?,
            None => (*number).into(),
        },
        Field::Message(inner) => message(inner, depth, room)?,
        Field::List(items) => {
            items.iter().map(|item| value(item, kind, depth + 1, room)).collect::<Result<_, _>>()?
        }
        Field::Map(entries) => {
            let kind = kind.as_message().map_or(Kind::Bytes, |entry| entry.map_entry_value_field().kind());
            // In order of key, since a replay must find the same first member, and the same fault.
            let mut entries: Vec<(String, &Field)> =
                entries.iter().map(|(key, item)| (text(key), item)).collect();
            entries.sort_unstable_by(|one, other| one.0.cmp(&other.0));
            let entry = |(key, item)| Ok((key, value(item, &kind, depth + 1, room)?));
            Value::Object(entries.into_iter().map(entry).collect::<Result<_, Dropped>>()?)
        }
    })
}

fn text(key: &MapKey) -> String {
    match key {
        MapKey::Bool(flag) => flag.to_string(),
        MapKey::I32(number) => number.to_string(),
        MapKey::I64(number) => number.to_string(),
        MapKey::U32(number) => number.to_string(),
        MapKey::U64(number) => number.to_string(),
        MapKey::String(text) => text.clone(),
    }
}
