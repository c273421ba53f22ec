//! One Kafka record or HTTP body. Each is recognised by itself, so formats can share a topic.

use std::io::BufReader;

use super::dropped::{Dropped, Reason};
use super::intake::{FeedError, Intake, Sink};
use super::options::{Format, Options};
use super::stream::read_text;
use super::text::transcoded;
use super::{gtfs, json, protobuf};
use crate::engine::time::Time;
use crate::proto::v1;

/// Marks a record that the monitor wrote in its own shape, whatever the topic's other records have.
pub const OWN_ENCODING_HEADER: &str = "alibi-fix";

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
    pub(super) fn header(&self, name: &str) -> Option<&'a [u8]> {
        self.headers?.value(name)
    }
}

pub struct Decoder {
    options: Options,
    /// For the monitor's own records, if `options` would misread them.
    own: Option<Options>,
    scratch: v1::Fix,
}

impl Decoder {
    pub fn new(options: &Options) -> Self {
        let plain = Options { surface: options.surface, live: true, ..Options::default() };
        let differs = options.format.is_some() || options.csv_header.is_some() || options.encoding.is_some();
        let own = (differs || options.sources != plain.sources).then_some(plain);
        Self { options: Options { live: true, ..options.clone() }, own, scratch: v1::Fix::default() }
    }

    /// The outcome depends on nothing but the message, so that a replay gives the same fixes.
    pub fn decode(&mut self, message: &Message, sink: Sink) {
        let options = self
            .own
            .as_ref()
            .filter(|_| message.header(OWN_ENCODING_HEADER).is_some())
            .unwrap_or(&self.options);
        let mut intake = Intake::new(options, "", message, sink);
        if let Err(error) = decode(message.value, &mut self.scratch, &mut intake) {
            intake.reject(Reason::Malformed.because(error.to_string()));
        }
    }
}

fn decode(value: &[u8], scratch: &mut v1::Fix, intake: &mut Intake) -> Result<(), FeedError> {
    let options = intake.options;
    let value = match unframed(value) {
        Ok([]) => return intake.take(Err(Reason::NotAPosition.because("the record has no value"))),
        Ok(value) if value.len() > options.max_record_size => return intake.take(Err(intake.too_large())),
        Ok(value) => value,
        Err(dropped) => return intake.take(Err(dropped)),
    };
    match options.format {
        Some(Format::Protobuf) => return intake.take(protobuf::decode(value, options.surface, scratch)),
        Some(Format::GtfsRealtime) => return gtfs::decode(value, intake),
        None if gtfs::is_feed(value) => return gtfs::decode(value, intake),
        None | Some(Format::Json) if value[0] == b'{' => {
            if let Some(record) = str::from_utf8(value).ok().and_then(|text| json::plain_record(text, intake))
            {
                return intake.take(Ok(record));
            }
        }
        None if is_binary(value) => return intake.take(protobuf::decode(value, options.surface, scratch)),
        _ => {}
    }
    let mut text = BufReader::with_capacity(value.len().max(4), transcoded(value, value, options.encoding));
    read_text(&mut text, options.format, intake)
}

/// The tags of a fix's time and position are control characters. Zeros do not count: UTF-16 has them.
fn is_binary(value: &[u8]) -> bool {
    value.iter().any(|byte| matches!(byte, 1..9 | 0x0e..0x1e))
}

/// Without Confluent's framing: a zero, the schema's id, and for protobuf a list of message indexes.
fn unframed(value: &[u8]) -> Result<&[u8], Dropped> {
    let [0, _, _, _, _, rest @ ..] = value else { return Ok(value) };
    if matches!(rest, [b'{' | b'[', ..]) {
        return Ok(rest);
    }
    let mut rest = rest;
    let mut varint = || {
        prost::encoding::decode_varint(&mut rest).map_err(|_| {
            Reason::Malformed.because("Confluent framing around something that is neither JSON nor protobuf")
        })
    };
    // The count is a zigzag varint, so it is doubled.
    (0..varint()? / 2).try_for_each(|_| varint().map(drop))?;
    Ok(rest)
}
