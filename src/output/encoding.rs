//! JSON or protobuf, for one message.

use prost::Message;

use super::json;
use super::protobuf;
use crate::engine::{Event, InputFix, SilenceEvent};
use crate::geometry::Surface;

/// How one event or fix is written as a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Json,
    Protobuf,
}

impl Encoding {
    pub fn event(self, event: &Event, surface: Surface) -> Vec<u8> {
        let mut out = Vec::with_capacity(384);
        match self {
            Self::Json => json::push_event(&mut out, event, surface),
            Self::Protobuf => protobuf::event(event, surface).encode_raw(&mut out),
        }
        out
    }

    pub fn silence(self, event: &SilenceEvent, surface: Surface) -> Vec<u8> {
        match self {
            Self::Json => json::bytes(|out| json::push_silence(out, event, surface)),
            Self::Protobuf => protobuf::silence(event, surface).encode_to_vec(),
        }
    }

    pub fn fix(self, fix: &InputFix, surface: Surface) -> Vec<u8> {
        let mut out = Vec::with_capacity(128);
        match self {
            Self::Json => json::push_fix(&mut out, fix, surface),
            Self::Protobuf => crate::feed::protobuf::encode(fix, surface).encode_raw(&mut out),
        }
        out
    }

    /// Writes a message to a stream: JSON on a line, protobuf after its length as a varint.
    pub fn write(self, out: &mut impl std::io::Write, message: &[u8]) -> std::io::Result<()> {
        if self == Self::Protobuf {
            let mut length = Vec::new();
            prost::encoding::encode_varint(message.len() as u64, &mut length);
            out.write_all(&length)?;
        }
        out.write_all(message)?;
        out.write_all(if self == Self::Json { b"\n" } else { b"" })
    }
}
