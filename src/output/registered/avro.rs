//! Events in Avro. They have the fields of the JSON, so they are converted to and from that.

use std::sync::LazyLock;

use apache_avro::Schema;
use apache_avro::types::Value as Avro;
use apache_avro::writer::datum::GenericDatumWriter;
use serde_json::Value as Json;

use crate::feed::{AvroSchema, avro_datum};

pub struct AvroType {
    pub text: &'static str,
    schema: Schema,
    /// For the feed's decoder, which checks each length before it sets memory aside.
    readable: AvroSchema,
}

pub static EVENT: LazyLock<AvroType> =
    LazyLock::new(|| AvroType::new(include_str!("../../../proto/alibi/v1/event.avsc")));
pub static SILENCE: LazyLock<AvroType> =
    LazyLock::new(|| AvroType::new(include_str!("../../../proto/alibi/v1/silence.avsc")));

impl AvroType {
    fn new(text: &'static str) -> Self {
        let schemas = Schema::parse_str(text).ok().zip(AvroSchema::parse(text, std::iter::empty()).ok());
        let (schema, readable) = schemas.expect("the built-in schemas are valid");
        Self { text, schema, readable }
    }

    pub fn encode(&self, json: &Json) -> Vec<u8> {
        let writer = GenericDatumWriter::builder(&self.schema).build();
        let bytes = writer.and_then(|writer| writer.write_value_to_vec(to_avro(json, &self.schema)));
        bytes.expect("the value was built from the schema")
    }

    pub fn decode(&self, bytes: &[u8]) -> Option<Json> {
        avro_datum::decode_start(&self.readable, bytes).ok()
    }
}

/// Each union in the schemas is of null and one other type.
fn to_avro(json: &Json, schema: &Schema) -> Avro {
    match schema {
        Schema::Record(record) => Avro::Record(
            record
                .fields
                .iter()
                .map(|field| (field.name.clone(), to_avro(&json[&field.name], &field.schema)))
                .collect(),
        ),
        Schema::Union(union) => {
            let branch = usize::from(!json.is_null());
            Avro::Union(branch as u32, Box::new(to_avro(json, &union.variants()[branch])))
        }
        Schema::Array(array) => Avro::Array(
            json.as_array().into_iter().flatten().map(|item| to_avro(item, &array.items)).collect(),
        ),
        Schema::TimestampMillis => {
            let time = json.as_str().and_then(|time| time.parse::<jiff::Timestamp>().ok());
            Avro::TimestampMillis(time.unwrap_or_default().as_millisecond())
        }
        Schema::String => Avro::String(json.as_str().unwrap_or_default().into()),
        Schema::Double => Avro::Double(json.as_f64().unwrap_or(f64::NAN)),
        Schema::Long => Avro::Long(json.as_i64().unwrap_or_default()),
        Schema::Boolean => Avro::Boolean(*json == true),
        _ => Avro::Null,
    }
}
