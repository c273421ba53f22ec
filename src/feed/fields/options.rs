//! What the user can say about a feed, where its content does not say enough.

use std::sync::Arc;

use encoding_rs::Encoding;
use prost_reflect::MessageDescriptor;

use super::names::Field;
use crate::feed::identity::name_book::NameBook;
use crate::feed::registry::Registry;
use crate::feed::values::timestamp::TimeStyle;
use crate::geometry::Surface;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    /// Lines, arrays and GeoJSON.
    Json,
    Protobuf,
    Nmea,
    GtfsRealtime,
    Gpx,
    Avro,
    Parquet,
}

/// Where a field's value is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// A column's name, or a path into JSON.
    Named(String),
    Key,
    Header(String),
    Timestamp,
    FileName,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub surface: Surface,
    /// Without it, the content decides.
    pub format: Option<Format>,
    /// In the order of [`Field::ALL`]. A field without a source is found by its usual names.
    pub sources: [Option<Source>; Field::ALL.len()],
    /// The header, for CSV that has none.
    pub csv_header: Option<String>,
    /// For text without a byte-order mark. Without it, UTF-8 and failing that Windows-1252.
    pub encoding: Option<&'static Encoding>,
    pub times: TimeStyle,
    /// How many of the coordinates' units make a degree, where their names do not say.
    pub per_degree: Option<f64>,
    /// Bytes. More admits larger messages, and lets one record take more memory.
    pub max_record_size: usize,
    /// The input may never end, so no record can wait for a later one or stop the reading.
    pub live: bool,
    /// Where the objects' names go. Without it, none is read.
    pub names: Option<Arc<NameBook>>,
    /// Where the schemas of Confluent-framed records are.
    pub registry: Option<Arc<Registry>>,
    /// The type of protobuf whose schema is not from the registry. Without it, `alibi.v1.Fix`.
    pub proto_message: Option<MessageDescriptor>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            surface: Surface::Globe,
            format: None,
            sources: Default::default(),
            csv_header: None,
            encoding: None,
            times: TimeStyle::default(),
            per_degree: None,
            max_record_size: 4 << 20,
            live: false,
            names: None,
            registry: None,
            proto_message: None,
        }
    }
}

impl Options {
    /// The column or path that the user gave for a field.
    pub fn name_of(&self, field: Field) -> Option<&str> {
        match &self.sources[field as usize] {
            Some(Source::Named(name)) => Some(name),
            _ => None,
        }
    }

    /// Whether a field's value comes from around the record, not from within it.
    pub fn is_outside(&self, field: Field) -> bool {
        !matches!(self.sources[field as usize], None | Some(Source::Named(_)))
    }
}
