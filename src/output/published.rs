//! Reads events back as they were published, in any encoding.
//!
//! JSON and Avro have the fields of the protobuf messages, so they are read by way of those.

use prost_types::Timestamp;
use serde_json::Value;

use super::protobuf::{event_from, parse_event, parse_silence, silence_from};
use super::registered::avro::{self, AvroType};
use super::registered::unframe;
use crate::engine::{Event, SilenceEvent};
use crate::feed::SchemaKind;
use crate::proto::timestamp;
use crate::proto::v1::{self, event, silence_event};

fn time(value: &Value) -> Option<Timestamp> {
    value.as_str()?.parse::<jiff::Timestamp>().ok().map(|time| timestamp(time.as_microsecond()))
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(String::from)
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn place(value: &Value) -> [Option<f64>; 4] {
    ["lat", "lon", "x", "y"].map(|key| value[key].as_f64())
}

/// A value's name in a protobuf enum.
fn constant(prefix: &str, value: &Value) -> Option<String> {
    Some(format!("{prefix}_{}", value.as_str()?.to_uppercase()))
}

enum Body<'a> {
    Fields(Value),
    Protobuf(&'a [u8]),
}

fn body<'a>(bytes: &'a [u8], avro: &AvroType) -> Option<Body<'a>> {
    match unframe(bytes) {
        Some((SchemaKind::Avro, datum)) => avro.decode(datum).map(Body::Fields),
        Some((SchemaKind::Protobuf, message)) => Some(Body::Protobuf(message)),
        None => Some(serde_json::from_slice(bytes).map_or(Body::Protobuf(bytes), Body::Fields)),
    }
}

/// Fields that an earlier release did not write take their defaults.
pub fn encounter(bytes: &[u8]) -> Option<Event> {
    let json = match body(bytes, &avro::EVENT)? {
        Body::Fields(json) => json,
        Body::Protobuf(message) => return parse_event(message),
    };
    let ([lat, lon, x, y], number) =
        (place(&json["witness"]), |key: &str| json[key].as_f64().unwrap_or_default());
    let silence = |silence: &Value| event::Silence {
        object: text(&silence["object"]).unwrap_or_default(),
        start: time(&silence["start"]),
        end: time(&silence["end"]),
        id: String::new(),
    };
    event_from(v1::Event {
        r#type: event::Type::from_str_name(&constant("TYPE", &json["type"])?)?.into(),
        id: text(&json["id"])?,
        revision: json["revision"].as_u64()?.try_into().ok()?,
        rule: text(&json["rule"])?,
        objects: items(&json["objects"]).filter_map(text).collect(),
        start: time(&json["start"]),
        end: time(&json["end"]),
        witness: Some(event::Witness { time: time(&json["witness"]["time"]), lat, lon, x, y }),
        grade: event::Grade::from_str_name(&constant("GRADE", &json["grade"])?)?.into(),
        score: number("score"),
        line_distance_m: number("line_distance_m"),
        speed_exceeded: json["speed_exceeded"] == true,
        cut_short: json["cut_short"] == true,
        coarse: json["coarse"] == true,
        together_s: number("together_s"),
        silences: items(&json["silences"]).map(silence).collect(),
        priority: number("priority"),
        reasons: items(&json["reasons"]).filter_map(text).collect(),
        follows: text(&json["follows"]),
        place: text(&json["place"]),
        first: text(&json["first"]),
        delay_s: json["delay_s"].as_f64(),
    })
}

pub fn silence(bytes: &[u8]) -> Option<SilenceEvent> {
    let json = match body(bytes, &avro::SILENCE)? {
        Body::Fields(json) => json,
        Body::Protobuf(message) => return parse_silence(message),
    };
    let waypoint = |fix: &Value| {
        let [lat, lon, x, y] = place(fix);
        Some(silence_event::Waypoint { time: time(&fix["time"]), lat, lon, x, y })
    };
    let ([lat, lon, x, y], [start, end]) =
        (place(&json["lingered"]), ["start", "end"].map(|key| time(&json["lingered"][key])));
    silence_from(v1::SilenceEvent {
        r#type: silence_event::Type::from_str_name(&constant("TYPE", &json["type"])?)?.into(),
        id: text(&json["id"])?,
        object: text(&json["object"])?,
        last_fix: waypoint(&json["last_fix"]),
        accuracy_m: json["accuracy_m"].as_f64()?,
        max_speed_m_s: json["max_speed_m_s"].as_f64()?,
        routine: json["routine"] == true,
        rule: text(&json["rule"]),
        counterpart: text(&json["counterpart"]),
        lingered: Some(silence_event::Lingered { start, end, lat, lon, x, y }),
        next_fix: waypoint(&json["next_fix"]),
    })
}
