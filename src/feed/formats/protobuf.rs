//! `alibi.v1.InputFix` messages: alone, or in a stream with each after its length as a varint.

use std::io::{self, BufRead, Read};

use prost::Message;

use super::user_protobuf;
use crate::engine::InputFix;
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::{IdKind, Record, When};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::geometry::Surface;
use crate::proto::{self, v1};

const OTHER_TYPES: &str = "other protobuf needs --proto-file or --schema-registry, and Avro the latter";

/// Takes a message of the user's type, if there is one, and otherwise a fix.
pub fn take(bytes: &[u8], scratch: &mut v1::Fix, intake: &mut Intake) -> Result<(), FeedError> {
    match &intake.options.proto_message {
        Some(kind) => user_protobuf::message::take(kind, bytes, intake),
        None => take_fix(bytes, scratch, intake),
    }
}

/// `scratch` is reused, so that decoding allocates nothing.
pub fn take_fix(bytes: &[u8], scratch: &mut v1::Fix, intake: &mut Intake) -> Result<(), FeedError> {
    intake.describe_once(1, || Origin::fixed(&["alibi.v1.Fix"; 4]));
    intake.take(decode(bytes, intake.options.surface, scratch))
}

fn decode<'a>(bytes: &[u8], surface: Surface, scratch: &'a mut v1::Fix) -> Result<Record<'a>, Dropped> {
    scratch.clear();
    scratch
        .merge(bytes)
        .map_err(|error| Reason::Malformed.because(format!("not an alibi.v1.Fix: {error}; {OTHER_TYPES}")))?;
    let time = scratch.time.map_or(When::MISSING, |time| When::Exactly(proto::time(time)));
    let position =
        if surface == Surface::Globe { [scratch.lat, scratch.lon] } else { [scratch.x, scratch.y] };
    Ok(Record {
        id_kind: IdKind::Generic,
        accuracy: scratch.accuracy,
        max_speed: scratch.max_speed,
        ..Record::new(&scratch.id, time, position)
    })
}

pub fn encode(fix: &InputFix, surface: Surface) -> v1::Fix {
    let [lat, lon, x, y] = proto::position(fix.position, surface);
    let (accuracy, max_speed) = (fix.accuracy, fix.max_speed);
    v1::Fix { id: fix.id.into(), time: Some(proto::timestamp(fix.time)), lat, lon, x, y, accuracy, max_speed }
}

pub fn is_stream(start: &[u8]) -> bool {
    v1::Fix::decode_length_delimited(start).is_ok_and(|fix| fix.time.is_some() && !fix.id.is_empty())
}

pub fn read(input: &mut dyn BufRead, intake: &mut Intake) -> Result<(), FeedError> {
    let (mut bytes, mut scratch) = (Vec::new(), v1::Fix::default());
    while !input.fill_buf()?.is_empty() {
        bytes.clear();
        let length = read_length(input)?;
        // With a length this wrong, there is no telling where the next message starts.
        if length > intake.options.max_record_size {
            return Err(FeedError::Refused(format!(
                "message {} is {}",
                intake.line,
                intake.too_large().cause
            )));
        }
        if input.take(length as u64).read_to_end(&mut bytes)? < length {
            return intake.take(Err(Reason::Malformed.because("the last message is cut short")));
        }
        take(&bytes, &mut scratch, intake)?;
        intake.line += 1;
    }
    Ok(())
}

fn read_length(input: &mut dyn BufRead) -> io::Result<usize> {
    let mut varint = [0; 10];
    for position in 0..varint.len() {
        input.read_exact(&mut varint[position..=position])?;
        if varint[position] < 0x80 {
            break;
        }
    }
    prost::decode_length_delimiter(&varint[..]).map_err(io::Error::other)
}
