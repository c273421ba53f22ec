//! A Kafka record, and what serializers put around its value and its key.

use std::borrow::Cow;

use prost::encoding::decode_varint;
use serde_json::Value;

use crate::engine::time::Time;
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::values::ids::whole_number;

pub trait Headers {
    fn value(&self, name: &str) -> Option<&[u8]>;
}

#[derive(Clone, Copy, Default)]
pub struct Message<'a> {
    pub value: &'a [u8],
    pub key: Option<&'a [u8]>,
    pub timestamp: Option<Time>,
    pub headers: Option<&'a dyn Headers>,
}

impl<'a> Message<'a> {
    pub fn header(&self, name: &str) -> Option<&'a [u8]> {
        self.headers?.value(name)
    }
}

/// What follows Confluent's zero and the schema's id.
fn framed(bytes: &[u8]) -> Option<&[u8]> {
    bytes.strip_prefix(&[0])?.get(4..)
}

/// What follows the list of message indexes that Confluent puts before protobuf.
fn after_indexes(mut bytes: &[u8]) -> Option<&[u8]> {
    // The count is a zigzag varint, so it is doubled.
    let count = decode_varint(&mut bytes).ok()? / 2;
    (0..count).try_for_each(|_| decode_varint(&mut bytes).ok().map(drop))?;
    Some(bytes)
}

pub fn value(value: &[u8]) -> Result<&[u8], Dropped> {
    match framed(value) {
        None => Ok(value),
        Some(json @ [b'{' | b'[', ..]) => Ok(json),
        Some(rest) => after_indexes(rest).ok_or_else(|| {
            Reason::Malformed.because("Confluent framing around something that is neither JSON nor protobuf; Avro needs --schema-registry")
        }),
    }
}

/// A key as text, or empty if it holds none. A schema's id is never part of it, since that changes
/// while the object stays the same.
pub fn key(key: &[u8]) -> Cow<'_, str> {
    let Some(inner) = framed(key) else {
        let key = str::from_utf8(key).unwrap_or_default();
        // Digitraffic's MQTT topic, which bridges use as the key, stands for its MMSI.
        let key = key.strip_prefix("vessels-v2/").and_then(|rest| rest.split('/').next()).unwrap_or(key);
        return json_key(key.as_bytes()).map_or(key.into(), Cow::Owned);
    };
    let text = || printable(inner).filter(|text| text.len() > 1 || text.parse::<u8>().is_ok()).map(Cow::from);
    let binary = || protobuf_key(inner).or_else(|| avro_string(inner).map(Cow::from));
    json_key(inner)
        .map(Cow::Owned)
        .or_else(binary)
        .or_else(text)
        .or_else(|| avro_long(inner))
        .unwrap_or_default()
}

fn printable(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().filter(|text| !text.is_empty() && !text.contains(char::is_control))
}

/// A string, or an object with one member, perhaps in Kafka Connect's envelope.
fn json_key(bytes: &[u8]) -> Option<String> {
    let [b'"' | b'{', ..] = bytes else { return None };
    let whole: Value = serde_json::from_slice(bytes).ok()?;
    let mut value = whole.get("schema").and(whole.get("payload")).unwrap_or(&whole);
    while let Some(members) = value.as_object().filter(|members| members.len() == 1) {
        value = members.values().next()?;
    }
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => number.as_f64().and_then(whole_number).or_else(|| Some(number.to_string())),
        Value::Null => Some(String::new()),
        _ => None,
    }
}

/// A message whose only field is a string or a number.
fn protobuf_key(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let (&tag, mut rest) = after_indexes(bytes)?.split_first()?;
    let number = decode_varint(&mut rest).ok()?;
    match tag {
        0x0a if number == rest.len() as u64 => printable(rest).map(Cow::from),
        0x08 if rest.is_empty() => Some((number as i64).to_string().into()),
        _ => None,
    }
}

/// A string, alone or as a branch of a union with null.
fn avro_string(bytes: &[u8]) -> Option<&str> {
    let branch = bytes.strip_prefix(&[2]).or(bytes.strip_prefix(&[0]));
    [Some(bytes), branch].into_iter().flatten().find_map(|mut rest| {
        let doubled_length = decode_varint(&mut rest).ok()?;
        printable(rest).filter(|text| 2 * text.len() as u64 == doubled_length)
    })
}

/// A number of one byte is not taken, because it cannot be told from a digit in JSON.
fn avro_long(bytes: &[u8]) -> Option<Cow<'static, str>> {
    let mut rest = bytes;
    let zigzag = decode_varint(&mut rest).ok()?;
    (rest.is_empty() && bytes.len() > 1 && zigzag % 2 == 0).then(|| (zigzag / 2).to_string().into())
}
