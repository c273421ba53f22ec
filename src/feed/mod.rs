//! Bytes to fixes.
//!
//! There are three ways in. A [stream] is unpacked, recognised and read to its end. A Kafka [message] is
//! recognised by itself. Whole files are read as a [batch]. Each hands the bytes to one of the [formats],
//! which finds a record's [fields] and reads their [values]. Every record then passes the same [intake],
//! and comes out as a fix or as [dropped]. Last, [identity] checks that the ids really name objects.
//!
//! A [registered] message is read with one of the [schemas] that a [registry] has.

mod batch;
mod dropped;
mod fields;
mod formats;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod identity;
mod intake;
mod message;
mod registered;
mod registry;
mod schemas;
#[cfg(test)]
mod spelling_tests;
mod stream;
mod values;

pub use batch::Batch;
pub use dropped::{Dropped, Reason, quoted};
pub use fields::names::{Field, coordinate_names};
pub use fields::options::{Format, Options, Source};
pub use fields::record::{MAX_ID_BYTES, SWAPPED_HINT};
pub use formats::avro::{datum as avro_datum, schema::Schema as AvroSchema};
pub use formats::csv::name_table;
pub use formats::parquet::damage::is_panic_caught;
pub use formats::protobuf;
pub use formats::shapes;
pub use formats::user_protobuf::schema as proto_schema;
pub use identity::name_book::NameBook;
pub use intake::framing::{Headers, Message};
pub use intake::receiver::{FeedError, Place, Sink};
pub use intake::text::decode_text;
pub use intake::unpack::is_zip;
pub use message::{Decoder, OWN_ENCODING_HEADER};
pub use registry::{Credentials, Registry, RegistryError, SchemaKind};
pub use schemas::Awaited;
pub use stream::read;
pub use values::ids::{composed, normal_id};
pub use values::quantity;
pub use values::quantity::choice;
pub use values::timestamp;
