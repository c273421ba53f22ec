//! Bytes to fixes, one file a format.
//!
//! A [stream] is unpacked, recognised and read to its end; a Kafka [message] is recognised by
//! itself. Every format hands its records to an [intake], which applies the checks they all share.
//! Tables and JSON find their fields through a [layout]. Whole files are read as a [batch], which
//! settles ids that are in doubt; a [live] feed can only warn of them.

mod batch;
mod cells;
mod columns;
mod coordinates;
mod csv;
mod date_digits;
mod dates;
mod dropped;
mod foreign;
mod framing;
mod geojson;
mod gpx;
mod gtfs;
mod held;
mod id_choice;
mod ids;
mod intake;
mod json;
mod json_members;
mod json_path;
mod json_shapes;
mod json_stream;
mod layout;
mod live;
mod message;
mod names;
mod nmea;
mod numbers;
mod options;
mod origin;
mod point;
pub mod protobuf;
pub mod quantity;
mod receiver;
mod record;
mod recurrence;
mod short_years;
#[cfg(test)]
mod spelling_tests;
mod stream;
#[cfg(test)]
mod tests;
mod text;
mod time_columns;
mod time_names;
pub mod timestamp;
mod tracks;
mod unpack;
mod values;

pub use batch::Batch;
#[allow(unused_imports)]
pub use dropped::DroppedLimit;
pub use dropped::{Dropped, Reason, quoted};
pub use framing::{Headers, Message};
pub use ids::{composed, normal_id};
pub use message::{Decoder, OWN_ENCODING_HEADER};
pub use names::{Field, coordinate_names};
pub use options::{Format, Options, Source};
pub use quantity::choice;
pub use receiver::{FeedError, Place, Sink};
pub use record::{MAX_ID_BYTES, SWAPPED_HINT};
pub use stream::read;
pub use text::decode_text;
pub use unpack::is_zip;
