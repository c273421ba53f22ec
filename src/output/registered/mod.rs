//! Events whose schemas are in a registry. Each is in Confluent's frame: a zero byte, the schema's id in
//! four bytes, and then [avro] or protobuf.

pub(super) mod avro;

use super::encoding::Encoding;
use super::json;
use crate::engine::{Event, SilenceEvent};
use crate::feed::{Registry, RegistryError, SchemaKind};
use crate::geometry::Surface;

/// What stands before a protobuf message that is the first in its file. No Avro event begins so, since its
/// `type` is not empty.
const FIRST_MESSAGE: u8 = 0;

/// The schemas that have been registered for the output topic and the silence topic.
#[derive(Clone, Copy, Debug)]
pub struct EventSchemas {
    kind: SchemaKind,
    event_id: u32,
    silence_id: u32,
}

impl EventSchemas {
    /// A topic's schema goes under the subject `TOPIC-value`, where Confluent's clients look for it.
    pub fn new(
        registry: &Registry,
        kind: SchemaKind,
        output_topic: &str,
        silence_topic: Option<&str>,
    ) -> Result<Self, RegistryError> {
        let [event, silence] = match kind {
            SchemaKind::Avro => [avro::EVENT.text, avro::SILENCE.text],
            SchemaKind::Protobuf => [
                include_str!("../../../proto/alibi/v1/event.proto"),
                include_str!("../../../proto/alibi/v1/silence.proto"),
            ],
        };
        let register = |topic: &str, schema: &str| registry.register(&format!("{topic}-value"), kind, schema);
        Ok(Self {
            kind,
            event_id: register(output_topic, event)?,
            silence_id: silence_topic.map_or(Ok(0), |topic| register(topic, silence))?,
        })
    }

    #[cfg(any(test, fuzzing))]
    pub const AVRO: Self = Self { kind: SchemaKind::Avro, event_id: 1, silence_id: 2 };

    pub fn event(&self, event: &Event, surface: Surface) -> Vec<u8> {
        let body = match self.kind {
            SchemaKind::Avro => avro::EVENT.encode(&json::value(|out| json::push_event(out, event, surface))),
            SchemaKind::Protobuf => Encoding::Protobuf.event(event, surface),
        };
        self.frame(self.event_id, &body)
    }

    pub fn silence(&self, event: &SilenceEvent, surface: Surface) -> Vec<u8> {
        let body = match self.kind {
            SchemaKind::Avro => {
                avro::SILENCE.encode(&json::value(|out| json::push_silence(out, event, surface)))
            }
            SchemaKind::Protobuf => Encoding::Protobuf.silence(event, surface),
        };
        self.frame(self.silence_id, &body)
    }

    fn frame(&self, id: u32, body: &[u8]) -> Vec<u8> {
        let index: &[u8] = if self.kind == SchemaKind::Protobuf { &[FIRST_MESSAGE] } else { &[] };
        [&[0], &id.to_be_bytes()[..], index, body].concat()
    }
}

/// What is inside a framed event. No JSON or plain protobuf begins with a zero byte.
pub(super) fn unframe(bytes: &[u8]) -> Option<(SchemaKind, &[u8])> {
    match bytes {
        [0, _, _, _, _, FIRST_MESSAGE, body @ ..] => Some((SchemaKind::Protobuf, body)),
        [0, _, _, _, _, body @ ..] => Some((SchemaKind::Avro, body)),
        _ => None,
    }
}
