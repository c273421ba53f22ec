//! Small Parquet files, with each type, encoding and codec that is read.

use std::sync::Arc;

use parquet::basic::{Compression, Encoding, Type};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, Int96};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::inputs::joined;

const COLUMNS: [&str; 5] = [
    "optional binary id (UTF8); required int64 time (TIMESTAMP(MILLIS,true)); optional double lat; required float lon;",
    "required int32 mmsi (UINT_32); optional int96 time; optional binary geometry; required boolean valid;",
    "required fixed_len_byte_array(16) id (UUID); required int32 date (DATE); required int64 time (TIME(MICROS,false));
     required int32 lat (DECIMAL(9,1)); required fixed_len_byte_array(4) lon (DECIMAL(9,8));",
    "required double id; required int64 time (TIMESTAMP(NANOS,false)); optional binary name (UTF8);
     optional group position { required double lat; required double lon; }",
    "required binary id; required binary time; required group geometry { required double x; required double y; }",
];
const GEO: &str = r#"{"primary_column":"geometry","columns":{"geometry":{"crs":{"type":"BoundCRS","source_crs":
    {"type":"GeographicCRS","coordinate_system":{"axis":[{"unit":"degree"}]},"id":{"code":4326}}}}}}"#;
const POINT: &[u8] = b"\x01\x01\0\0\0\0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\x40";

/// Most are not compressed, and no page has a checksum, so that a mutation reaches the decoder.
pub fn all() -> Vec<Vec<u8>> {
    let plain = COLUMNS
        .iter()
        .flat_map(|columns| (0..4).map(move |style| (columns, style, Compression::UNCOMPRESSED)));
    let codecs = [
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::LZ4_RAW,
        Compression::LZ4,
    ];
    let packed = codecs.into_iter().zip(0..).map(|(codec, style)| (&COLUMNS[0], style % 4, codec));
    let in_parts = |(columns, style, codec): (&&str, _, _)| {
        let file = write(columns, style, codec).unwrap();
        let (rest, tail) = file.split_last_chunk::<8>().unwrap();
        let (pages, footer) =
            rest.split_at(rest.len() - u32::from_le_bytes(*tail.first_chunk().unwrap()) as usize);
        joined(pages, footer)
    };
    plain.chain(packed).map(in_parts).chain(write(COLUMNS[0], 0, Compression::UNCOMPRESSED)).collect()
}

/// The styles are plain, with dictionaries, and two of other encodings.
fn write(columns: &str, style: u8, codec: Compression) -> Result<Vec<u8>> {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {columns} }}"))?);
    let leaves = SchemaDescriptor::new(schema.clone());
    let mut properties = WriterProperties::builder()
        .set_created_by("parquet-mr".into())
        .set_compression(codec)
        .set_dictionary_enabled(style == 1)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_writer_version(if style == 3 { WriterVersion::PARQUET_2_0 } else { WriterVersion::PARQUET_1_0 })
        .set_key_value_metadata(
            columns.contains("geometry").then(|| vec![KeyValue::new("geo".into(), GEO.to_owned())]),
        );
    for leaf in leaves.columns() {
        let encoding = match (leaf.physical_type(), style) {
            (Type::BYTE_ARRAY, 2) => Encoding::DELTA_LENGTH_BYTE_ARRAY,
            (Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY, 3) => Encoding::DELTA_BYTE_ARRAY,
            (Type::INT32 | Type::INT64, 3) => Encoding::DELTA_BINARY_PACKED,
            (Type::INT32 | Type::FLOAT | Type::DOUBLE | Type::FIXED_LEN_BYTE_ARRAY, 2) => {
                Encoding::BYTE_STREAM_SPLIT
            }
            _ => continue,
        };
        properties = properties.set_column_encoding(leaf.path().clone(), encoding);
    }
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build()))?;
    let mut group = file.next_row_group()?;
    for leaf in leaves.columns() {
        let mut column = group.next_column()?.unwrap();
        fill(column.untyped(), leaf)?;
        column.close()?;
    }
    group.close()?;
    file.into_inner()
}

/// Three rows, of which the second is null where it can be.
fn fill(column: &mut ColumnWriter, leaf: &ColumnDescriptor) -> Result<usize> {
    let levels = (leaf.max_def_level() > 0).then_some(&[1, 0, 1][..]);
    let count = if levels.is_some() { 2 } else { 3 };
    let text = ByteArray::from(match leaf.name() {
        "geometry" => POINT.to_vec(),
        "time" => b"2024-05-13T00:00:00Z".to_vec(),
        _ => vec![b'a'; usize::try_from(leaf.type_length()).unwrap_or(2)],
    });
    match column {
        ColumnWriter::BoolColumnWriter(it) => it.write_batch(&[true, false, true][..count], levels, None),
        ColumnWriter::Int32ColumnWriter(it) => it.write_batch(&[7, 7, 80][..count], levels, None),
        ColumnWriter::Int64ColumnWriter(it) => it.write_batch(&[1000, 5000, 90_000][..count], levels, None),
        ColumnWriter::Int96ColumnWriter(it) => {
            it.write_batch(&vec![Int96::from(vec![1, 2, 2_460_000]); count], levels, None)
        }
        ColumnWriter::FloatColumnWriter(it) => it.write_batch(&[1.5, 2.0, 3.0][..count], levels, None),
        ColumnWriter::DoubleColumnWriter(it) => it.write_batch(&[4.0, 4.0, 5.5][..count], levels, None),
        ColumnWriter::ByteArrayColumnWriter(it) => it.write_batch(&vec![text; count], levels, None),
        ColumnWriter::FixedLenByteArrayColumnWriter(it) => {
            it.write_batch(&vec![text.into(); count], levels, None)
        }
    }
}
