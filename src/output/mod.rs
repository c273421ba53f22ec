//! Events, fixes, verdicts and evidence to bytes.

mod evidence;
pub mod json;
mod listing;
pub mod protobuf;
mod svg;
pub mod text;
pub mod verdict;

pub use evidence::Evidence;
pub use listing::{Listing, Printer, place};
use prost::Message;

use crate::engine::{Event, Fix};
use crate::geometry::Surface;

const SCORE_DECIMALS: u32 = 6;
const DISTANCE_DECIMALS: u32 = 2;

/// A centimetre or finer.
fn position_decimals(surface: Surface) -> u32 {
    if surface == Surface::Globe { 7 } else { 3 }
}

/// A position in GeoJSON's order.
fn east_north([first, second]: [f64; 2], surface: Surface) -> [f64; 2] {
    if surface == Surface::Globe { [second, first] } else { [first, second] }
}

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

    pub fn fix(self, fix: &Fix, surface: Surface) -> Vec<u8> {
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
