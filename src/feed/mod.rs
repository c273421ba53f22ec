//! Bytes to fixes, one file a format.
//!
//! A [stream] is unpacked, recognised and read to its end; a Kafka [message] is recognised by
//! itself. Every format hands its records to an [intake], which applies the checks they all share.

mod columns;
mod csv;
mod dropped;
mod geojson;
mod gpx;
mod gtfs;
mod intake;
mod json;
mod json_shapes;
mod json_stream;
mod message;
mod names;
mod nmea;
mod options;
pub mod protobuf;
pub mod quantity;
mod record;
mod stream;
#[cfg(test)]
mod tests;
mod text;
pub mod timestamp;
mod unpack;

#[allow(unused_imports)]
pub use dropped::DroppedLimit;
pub use dropped::{Dropped, Reason, quoted};
pub use intake::{FeedError, Place, Sink};
pub use message::{Decoder, Headers, Message, OWN_ENCODING_HEADER};
pub use names::{Field, coordinate_names};
pub use options::{Format, Options, Source};
pub use quantity::choice;
pub use record::{MAX_ID_BYTES, SWAPPED_HINT};
pub use stream::{read, read_archive};
pub use text::decode_text;
pub use unpack::is_zip;
