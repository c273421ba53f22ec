//! A Confluent-framed value or key, read with its writer's schema.

use serde::de::IgnoredAny;

use super::dropped::Reason;
use super::formats::json::record::take_decoded;
use super::formats::user_protobuf::{message, schema};
use super::formats::{avro, gtfs, protobuf};
use super::intake::receiver::FeedError;
use super::intake::records::Intake;
use super::schemas::WriterSchema;
use crate::proto::v1;

/// The schema's id and what follows it, if `bytes` are framed and need their schema. JSON does not.
pub fn split(bytes: &[u8]) -> Option<(u32, &[u8])> {
    let (id, payload) = bytes.strip_prefix(&[0])?.split_first_chunk()?;
    let is_json =
        matches!(payload, [b'{' | b'[', ..]) && serde_json::from_slice::<IgnoredAny>(payload).is_ok();
    (!is_json).then_some((u32::from_be_bytes(*id), payload))
}

/// `None` if the schema is of no help in reading the value.
pub fn take_value(
    (id, mut payload): (u32, &[u8]),
    schema: &WriterSchema,
    scratch: &mut v1::Fix,
    intake: &mut Intake,
) -> Option<Result<(), FeedError>> {
    let unreadable = |cause: String| Err(Reason::Malformed.because(cause));
    Some(match schema {
        WriterSchema::Other => return None,
        _ if payload.len() > intake.options.max_record_size => intake.take(Err(intake.too_large())),
        WriterSchema::Avro(schema) => {
            match avro::datum::decode(schema, payload, intake.options.max_record_size) {
                Ok(record) => take_decoded(&record, intake),
                Err(dropped) => intake.take(Err(dropped)),
            }
        }
        WriterSchema::Protobuf(file) => match schema::message_at(file, &mut payload) {
            Some(kind) if kind.full_name() == "alibi.v1.Fix" => protobuf::take_fix(payload, scratch, intake),
            Some(kind) if kind.full_name() == "transit_realtime.FeedMessage" => gtfs::decode(payload, intake),
            Some(kind) => message::take(&kind, payload, intake),
            None => intake.take(unreadable(format!("its indexes name no message of schema {id}"))),
        },
        WriterSchema::Unusable(cause) => intake.take(unreadable(format!("schema {id} is unusable: {cause}"))),
        WriterSchema::Unknown => {
            intake.take(unreadable(format!("the registry lacks schema {id}, or one that it refers to")))
        }
    })
}

/// The key as JSON. `None` if it does not fit the schema: a binary number can look framed too.
pub fn key(mut payload: &[u8], schema: &WriterSchema, max_record_size: usize) -> Option<String> {
    let key = match schema {
        _ if payload.len() > max_record_size => return None,
        WriterSchema::Avro(schema) => avro::datum::decode(schema, payload, max_record_size),
        WriterSchema::Protobuf(file) => {
            let kind = schema::message_at(file, &mut payload)?;
            message::decode(&kind, payload, max_record_size)
        }
        _ => return None,
    };
    key.ok().map(|key| key.to_string())
}
