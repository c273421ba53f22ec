//! Avro as Apache's own library writes it, and the bytes for what it would not write.

use apache_avro::types::Value as Avro;
use apache_avro::writer::datum::GenericDatumWriter;
use apache_avro::{Codec, Schema, Writer};
use serde_json::{Value, json};

/// A record's schema, from an array of each field's name and type.
pub fn record(name: &str, fields: Value) -> Value {
    let field = |field: &Value| json!({"name": field[0], "type": field[1]});
    let fields: Vec<Value> = fields.as_array().unwrap().iter().map(field).collect();
    json!({"type": "record", "name": name, "fields": fields})
}

pub fn logical(kind: &str, logical: &str) -> Value {
    json!({"type": kind, "logicalType": logical})
}

fn resolved(schema: &Schema, value: &Value) -> Avro {
    Avro::try_from(value.clone()).unwrap().resolve(schema).unwrap()
}

pub fn datum(schema: &Value, value: &Value) -> Vec<u8> {
    let (schema, mut bytes) = (Schema::parse(schema.clone()).unwrap(), Vec::new());
    let writer = GenericDatumWriter::builder(&schema).build().unwrap();
    writer.write_value(&mut bytes, resolved(&schema, value)).unwrap();
    bytes
}

/// With five records to a block.
pub fn container(schema: &Value, codec: Codec, records: &[Value]) -> Vec<u8> {
    let schema = Schema::parse(schema.clone()).unwrap();
    let mut writer = Writer::with_codec(&schema, Vec::new(), codec).unwrap();
    for block in records.chunks(5) {
        for record in block {
            writer.append_value(resolved(&schema, record)).unwrap();
        }
        writer.flush().unwrap();
    }
    writer.into_inner().unwrap()
}

pub fn long(value: i64) -> Vec<u8> {
    let mut bytes = Vec::new();
    prost::encoding::encode_varint(((value << 1) ^ (value >> 63)) as u64, &mut bytes);
    bytes
}

pub fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&long(bytes.as_ref().len() as i64), bytes.as_ref()].concat()
}
