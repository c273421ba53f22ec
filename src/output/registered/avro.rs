//! Events in Avro. They have the fields of the JSON, so they are converted to and from that.

use std::sync::LazyLock;

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value as Avro;
use apache_avro::writer::datum::GenericDatumWriter;
use serde_json::Value as Json;

use crate::engine::time::MILLISECOND;
use crate::output::text;

pub struct AvroType {
    pub text: &'static str,
    schema: Schema,
}

pub static EVENT: LazyLock<AvroType> =
    LazyLock::new(|| AvroType::new(include_str!("../../../proto/alibi/v1/event.avsc")));
pub static SILENCE: LazyLock<AvroType> =
    LazyLock::new(|| AvroType::new(include_str!("../../../proto/alibi/v1/silence.avsc")));

impl AvroType {
    fn new(text: &'static str) -> Self {
        Self { text, schema: Schema::parse_str(text).expect("the built-in schemas are valid") }
    }

    pub fn encode(&self, json: &Json) -> Vec<u8> {
        let writer = GenericDatumWriter::builder(&self.schema).build();
        let bytes = writer.and_then(|writer| writer.write_value_to_vec(to_avro(json, &self.schema)));
        bytes.expect("the value was built from the schema")
    }

    pub fn decode(&self, mut bytes: &[u8]) -> Option<Json> {
        let reader = GenericDatumReader::builder(&self.schema).build().ok()?;
        to_json(reader.read_value(&mut bytes).ok()?)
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

fn to_json(value: Avro) -> Option<Json> {
    Some(match value {
        Avro::Record(fields) => Json::Object(
            fields.into_iter().map(|(name, value)| Some((name, to_json(value)?))).collect::<Option<_>>()?,
        ),
        Avro::Array(items) => Json::Array(items.into_iter().map(to_json).collect::<Option<_>>()?),
        Avro::Union(_, value) => to_json(*value)?,
        Avro::TimestampMillis(time) => {
            jiff::Timestamp::from_millisecond(time).ok().map(|_| text::time(time * MILLISECOND))?.into()
        }
        other => other.try_into().ok()?,
    })
}
