//! Events and fixes as JSON. Written by hand, because a scan can be mostly this.

use super::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS, SPEED_DECIMALS, position_decimals};
use super::text::{push_decimal, push_json_string, push_time};
use crate::engine::time::{Time, seconds};
use crate::engine::{
    Encounter, Event, InputFix, MeetingPoint, SilenceChange, SilenceEvent, Suspect, Waypoint, silence_id,
};
use crate::feed::coordinate_names;
use crate::geometry::Surface;

fn push(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(text.as_bytes());
}

pub fn push_event(out: &mut Vec<u8>, event: &Event, surface: Surface) {
    push(out, r#"{"type":""#);
    push(out, event.change.name());
    push(out, r#"","id":""#);
    push_id(out, event.id);
    push(out, r#"","revision":"#);
    push(out, itoa::Buffer::new().format(event.revision));
    push(out, r#","rule":"#);
    push_json_string(out, &event.subject.rule);
    push(out, r#","objects":["#);
    push_json_string(out, &event.subject.objects[0]);
    push(out, ",");
    push_json_string(out, &event.subject.objects[1]);
    push(out, "],");
    push_encounter_fields(
        out,
        &event.encounter,
        &event.subject.objects.each_ref().map(|id| id.as_str()),
        surface,
    );
    if let Some(id) = event.follows {
        push(out, r#","follows":""#);
        push_id(out, id);
        push(out, "\"");
    }
    push(out, "}");
}

fn push_id(out: &mut Vec<u8>, id: u64) {
    out.extend((0..16).rev().map(|digit| b"0123456789abcdef"[(id >> (4 * digit) & 15) as usize]));
}

pub fn push_encounter_fields(out: &mut Vec<u8>, encounter: &Encounter, objects: &[&str], surface: Surface) {
    push(out, r#""start":""#);
    push_time(out, encounter.start);
    push(out, r#"","end":""#);
    push_time(out, encounter.end);
    push(out, r#"","witness":"#);
    push_witness(out, &encounter.witness, surface);
    push(out, r#","grade":""#);
    push(out, encounter.grade.name());
    push(out, r#"","score":"#);
    push_decimal(out, encounter.score.into(), SCORE_DECIMALS);
    push(out, r#","line_distance_m":"#);
    push_decimal(out, encounter.line_distance.into(), DISTANCE_DECIMALS);
    for (name, flag) in [
        ("speed_exceeded", encounter.speed_exceeded),
        ("cut_short", encounter.cut_short),
        ("coarse", encounter.coarse),
    ] {
        push_key(out, name);
        push(out, if flag { "true" } else { "false" });
    }
    push_key(out, "together_s");
    push_decimal(out, seconds(encounter.together), 3);
    push(out, r#","silences":["#);
    for (index, silence) in encounter.silences.iter().enumerate() {
        push(out, if index == 0 { r#"{"object":"# } else { r#",{"object":"# });
        push_json_string(out, objects[silence.side]);
        push(out, r#","start":""#);
        push_time(out, silence.time[0]);
        push(out, r#"","end":""#);
        push_time(out, silence.time[1]);
        push(out, r#"","id":""#);
        push_id(out, silence_id(objects[silence.side], silence.time[0]));
        push(out, r#""}"#);
    }
    push(out, r#"],"priority":"#);
    push_decimal(out, encounter.priority.into(), SCORE_DECIMALS);
    push(out, r#","reasons":["#);
    for (index, name) in encounter.reasons.names().enumerate() {
        [if index == 0 { "\"" } else { ",\"" }, name, "\""].iter().for_each(|part| push(out, part));
    }
    push(out, "]");
    if let Some(place) = encounter.place() {
        push_key(out, "place");
        push_json_string(out, place);
    } else if let Some((first, lag)) = encounter.lead() {
        push_key(out, "first");
        push_json_string(out, objects[first]);
        push_key(out, "delay_s");
        push_decimal(out, seconds(lag), 3);
    }
}

pub fn push_silence(out: &mut Vec<u8>, event: &SilenceEvent, surface: Surface) {
    [r#"{"type":""#, event.change.name(), "\","].iter().for_each(|part| push(out, part));
    push_silence_fields(out, event, surface);
    match &event.change {
        SilenceChange::Suspect(suspect) => {
            push(out, ",");
            push_suspect_fields(out, suspect, surface);
        }
        SilenceChange::Heard(fix) => {
            push_key(out, "next_fix");
            push_waypoint(out, fix, surface);
        }
        SilenceChange::Silent | SilenceChange::Lost => {}
    }
    push(out, "}");
}

/// What all the events of one silence share.
pub fn push_silence_fields(out: &mut Vec<u8>, event: &SilenceEvent, surface: Surface) {
    push(out, r#""id":""#);
    push_id(out, event.id());
    push(out, r#"","object":"#);
    push_json_string(out, &event.object);
    push_key(out, "last_fix");
    push_waypoint(out, &event.last_fix, surface);
    push_key(out, "accuracy_m");
    push_decimal(out, event.accuracy, DISTANCE_DECIMALS);
    push_key(out, "max_speed_m_s");
    push_decimal(out, event.max_speed, SPEED_DECIMALS);
    push_key(out, "routine");
    push(out, if event.is_routine { "true" } else { "false" });
}

pub fn push_suspect_fields(out: &mut Vec<u8>, suspect: &Suspect, surface: Surface) {
    push(out, r#""rule":"#);
    push_json_string(out, &suspect.rule);
    push_key(out, "counterpart");
    push_json_string(out, &suspect.counterpart);
    push(out, r#","lingered":{"start":""#);
    push_time(out, suspect.lingered[0]);
    push(out, r#"","end":""#);
    push_last_time_and_position(out, suspect.lingered[1], suspect.position, surface);
}

pub fn push_witness(out: &mut Vec<u8>, &MeetingPoint { time, position }: &MeetingPoint, surface: Surface) {
    push_waypoint(out, &Waypoint { time, position }, surface);
}

pub fn push_waypoint(out: &mut Vec<u8>, fix: &Waypoint, surface: Surface) {
    push(out, r#"{"time":""#);
    push_last_time_and_position(out, fix.time, fix.position, surface);
}

/// Ends an object in which a time's opening quote has been written.
fn push_last_time_and_position(out: &mut Vec<u8>, time: Time, position: [f64; 2], surface: Surface) {
    push_time(out, time);
    push(out, "\"");
    for (name, value) in coordinate_names(surface).into_iter().zip(position) {
        push_key(out, name);
        push_decimal(out, value, position_decimals(surface));
    }
    push(out, "}");
}

/// Its numbers are exact, so that a fix that is sent gives what the file would.
pub fn push_fix(out: &mut Vec<u8>, fix: &InputFix, surface: Surface) {
    push(out, r#"{"id":"#);
    push_json_string(out, fix.id);
    push(out, r#","time":""#);
    push_time(out, fix.time);
    push(out, "\"");
    let position = coordinate_names(surface).into_iter().zip(fix.position.map(Some));
    for (name, value) in position.chain([("accuracy", fix.accuracy), ("max_speed", fix.max_speed)]) {
        match value {
            Some(value) if value.is_finite() => {
                push_key(out, name);
                push(out, ryu::Buffer::new().format_finite(value));
            }
            Some(_) if name == "max_speed" => push(out, r#","max_speed":"unreadable""#),
            _ => {}
        }
    }
    push(out, "}");
}

fn push_key(out: &mut Vec<u8>, name: &str) {
    [",\"", name, "\":"].iter().for_each(|part| push(out, part));
}

pub fn bytes(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    write(&mut out);
    out
}

/// What one of the writers above gives, for building into larger documents.
pub fn value(write: impl FnOnce(&mut Vec<u8>)) -> serde_json::Value {
    serde_json::from_slice(&bytes(write)).expect("the writers give JSON")
}

/// As [`value`], for a writer of fields.
pub fn object(write: impl FnOnce(&mut Vec<u8>)) -> serde_json::Value {
    value(|out| {
        push(out, "{");
        write(out);
        push(out, "}");
    })
}
