//! One Kafka record or HTTP body. Each is recognised by itself, so formats can share a topic.

use std::io::BufReader;

use super::dropped::Reason;
use super::fields::layout::Layouts;
use super::fields::options::{Format, Options};
use super::formats::avro;
use super::formats::foreign;
use super::formats::gtfs;
use super::formats::json::record::plain_record;
use super::formats::protobuf;
use super::identity::live::{Watch, Watching};
use super::intake::framing::{self, Message};
use super::intake::receiver::{FeedError, Sink};
use super::intake::records::Intake;
use super::intake::text::transcoded;
use super::registered;
use super::schemas::{Awaited, Schemas};
use super::stream::read_text;
use crate::proto::v1;

/// Marks a record that the monitor wrote in its own shape, whatever the topic's other records have.
pub const OWN_ENCODING_HEADER: &str = "alibi-fix";

pub struct Decoder {
    options: (Options, Layouts),
    /// For the monitor's own records, if `options` would misread them.
    own: Option<(Options, Layouts)>,
    /// Present if there is a registry.
    schemas: Option<Schemas>,
    watch: Watch,
    scratch: v1::Fix,
}

impl Decoder {
    pub fn new(options: &Options) -> Self {
        let plain = Options { surface: options.surface, live: true, ..Options::default() };
        let differs = options.format.is_some()
            || options.csv_header.is_some()
            || options.encoding.is_some()
            || options.per_degree.is_some();
        let own = (differs || options.sources != plain.sources).then_some((plain, Layouts::default()));
        let schemas = options.registry.clone().map(Schemas::new);
        let options = (Options { live: true, ..options.clone() }, Layouts::default());
        Self { options, own, schemas, watch: Watch::for_topic(), scratch: v1::Fix::default() }
    }

    /// Gets the schemas that a message needs. It must succeed before the message is decoded.
    ///
    /// # Errors
    ///
    /// If the registry gives no answer within about a second. The message is not at fault.
    pub fn prepare(&mut self, value: &[u8], key: Option<&[u8]>) -> Result<(), Awaited> {
        let Some(schemas) = &mut self.schemas else { return Ok(()) };
        let parts = [registered_value(value, &self.options.0), key.and_then(registered::split)];
        schemas.prepare(parts.map(|part| part.map(|(id, _)| id)))
    }

    /// Waits a little longer for what [`Self::prepare`] lacked.
    pub fn wait_for(&mut self, awaited: Awaited) -> Result<(), Awaited> {
        self.schemas.as_mut().map_or(Ok(()), |schemas| schemas.wait_for(awaited))
    }

    /// The outcome depends on nothing but the message and its schemas, so that a replay gives the same fixes.
    pub fn decode(&mut self, message: &Message, sink: Sink) {
        let own = self.own.as_mut().filter(|_| message.header(OWN_ENCODING_HEADER).is_some());
        let (options, layouts) = own.unwrap_or(&mut self.options);
        let mut receiver = Watching { watch: &mut self.watch, sink };
        let key = self.schemas.as_ref().and_then(|schemas| {
            let (id, payload) = registered::split(message.key?)?;
            registered::key(payload, schemas.get(id), options.max_record_size)
        });
        let message = Message { key: key.as_ref().map(String::as_bytes).or(message.key), ..*message };
        let mut intake = Intake::new(options, "", &message, layouts, &mut receiver);
        let taken = self.schemas.as_ref().and_then(|schemas| {
            let value = registered_value(message.value, options)?;
            registered::take_value(value, schemas.get(value.0), &mut self.scratch, &mut intake)
        });
        if let Err(error) = taken.unwrap_or_else(|| decode(message.value, &mut self.scratch, &mut intake)) {
            intake.reject(Reason::Malformed.because(error.to_string()));
        }
    }
}

/// The schema's id and the payload of a value that is to be read with its writer's schema.
fn registered_value<'a>(value: &'a [u8], options: &Options) -> Option<(u32, &'a [u8])> {
    let may_be = matches!(options.format, None | Some(Format::Avro | Format::Protobuf));
    registered::split(value).filter(|_| may_be && options.registry.is_some())
}

fn decode(value: &[u8], scratch: &mut v1::Fix, intake: &mut Intake) -> Result<(), FeedError> {
    let options = intake.options;
    let value = match framing::value(value) {
        Ok([]) => return intake.take(Err(Reason::NotAPosition.because("the record has no value"))),
        Ok(value) if value.len() > options.max_record_size => return intake.take(Err(intake.too_large())),
        Ok(value) => value,
        Err(dropped) => return intake.take(Err(dropped)),
    };
    // JSON may share a topic with the user's protobuf, in which a brace could only open a group.
    let format = options.format.filter(|_| options.proto_message.is_none() || value[0] != b'{');
    match format {
        _ if format == Some(Format::Avro) || avro::is_container(value) => {
            let cause =
                "on Kafka, Avro needs Confluent's framing and --schema-registry; alibi send reads files";
            return Err(FeedError::Unrecognised(cause.into()));
        }
        Some(Format::Protobuf) => return protobuf::take(value, scratch, intake),
        Some(Format::GtfsRealtime) => return gtfs::decode(value, intake),
        None if gtfs::is_feed(value) => return gtfs::decode(value, intake),
        None | Some(Format::Json) if value[0] == b'{' => {
            if let Some(record) = str::from_utf8(value).ok().and_then(|text| plain_record(text, intake)) {
                return intake.take(Ok(record));
            }
        }
        // A fix starts with its id.
        None if value[0] != 0x0a
            && let Some(cause) = foreign::by_mark(value) =>
        {
            return Err(FeedError::Unrecognised(cause));
        }
        None if is_binary(value) => return protobuf::take(value, scratch, intake),
        _ => {}
    }
    let mut text = BufReader::with_capacity(value.len().max(4), transcoded(value, value, options.encoding));
    read_text(&mut text, format, intake)
}

/// The tags of a fix's time and position are control characters. Zeros do not count: UTF-16 has them.
fn is_binary(value: &[u8]) -> bool {
    value.iter().any(|byte| matches!(byte, 1..9 | 0x0e..0x1e))
}
