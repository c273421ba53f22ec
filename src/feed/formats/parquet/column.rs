//! Decodes one column of a row group, a batch at a time.

use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::ReaderProperties;
use parquet::file::reader::ChunkReader;
use parquet::file::serialized_reader::SerializedPageReader;

use super::deltas::Checked;
use super::kind::Stored;
use crate::engine::time::{DAY, Time};

const JULIAN_DAY_OF_1970: i64 = 2_440_588;

pub struct Column {
    reader: ColumnReader,
    presence: Presence,
    /// A value for each row of the batch, in whichever of these fits the column's type.
    integers: Vec<i64>,
    floats: Vec<f64>,
    strings: Vec<ByteArray>,
}

/// Which rows of the batch are not null.
struct Presence {
    /// For each row, how many of the optional steps in the column's path it has.
    levels: Vec<i16>,
    full: i16,
}

impl Column {
    pub fn open(
        file: &Arc<impl ChunkReader + 'static>,
        chunk: &ColumnChunkMetaData,
        rows: usize,
    ) -> Result<Self> {
        // The fallback for mislabelled LZ4 unpacks without a limit.
        let properties = Arc::new(ReaderProperties::builder().set_backward_compatible_lz4(false).build());
        let pages = SerializedPageReader::new_with_properties(file.clone(), chunk, rows, None, properties)?;
        let full = chunk.column_descr().max_def_level();
        Ok(Self {
            reader: get_column_reader(
                chunk.column_descr_ptr(),
                Box::new(Checked { pages, is_optional: full > 0 }),
            ),
            presence: Presence { levels: Vec::new(), full },
            integers: Vec::new(),
            floats: Vec::new(),
            strings: Vec::new(),
        })
    }

    /// Moves on to the next batch, of exactly this many rows.
    pub fn advance(&mut self, rows: usize) -> Result<()> {
        let Self { reader, presence, integers, floats, strings } = self;
        match reader {
            ColumnReader::BoolColumnReader(reader) => presence.read(reader, rows, integers, i64::from),
            ColumnReader::Int32ColumnReader(reader) => presence.read(reader, rows, integers, i64::from),
            ColumnReader::Int64ColumnReader(reader) => presence.read(reader, rows, integers, i64::from),
            ColumnReader::Int96ColumnReader(reader) => presence.read(reader, rows, integers, micros),
            ColumnReader::FloatColumnReader(reader) => presence.read(reader, rows, floats, f64::from),
            ColumnReader::DoubleColumnReader(reader) => presence.read(reader, rows, floats, f64::from),
            ColumnReader::ByteArrayColumnReader(reader) => {
                presence.read(reader, rows, strings, ByteArray::from)
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                presence.read(reader, rows, strings, ByteArray::from)
            }
        }
    }

    #[inline]
    pub fn get(&self, row: usize) -> Stored<'_> {
        match self.reader {
            _ if !self.presence.has(row) => Stored::Null,
            ColumnReader::BoolColumnReader(_) => Stored::Flag(self.integers[row] != 0),
            ColumnReader::FloatColumnReader(_) | ColumnReader::DoubleColumnReader(_) => {
                Stored::Float(self.floats[row])
            }
            ColumnReader::ByteArrayColumnReader(_) | ColumnReader::FixedLenByteArrayColumnReader(_) => {
                Stored::Bytes(self.strings[row].data())
            }
            _ => Stored::Integer(self.integers[row]),
        }
    }

    /// Adds the length of each row's string to that row's size.
    pub fn add_lengths(&self, sizes: &mut [usize]) {
        for (row, string) in self.strings.iter().enumerate().filter(|&(row, _)| self.presence.has(row)) {
            sizes[row] += string.len();
        }
    }

    /// Whether a row has a float so large that neighbouring whole numbers round to it.
    pub fn is_rounded(&self, row: usize) -> bool {
        let is_single = matches!(self.reader, ColumnReader::FloatColumnReader(_));
        let bits = if is_single { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
        self.floats.get(row).is_some_and(|value| value.abs() >= (1u64 << bits) as f64)
    }
}

impl Presence {
    fn has(&self, row: usize) -> bool {
        self.full == 0 || self.levels[row] == self.full
    }

    /// Nulls are not stored, so the values are spread out to their rows.
    fn read<T: DataType, V: Default>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
        out: &mut Vec<V>,
        convert: impl Fn(T::T) -> V,
    ) -> Result<()> {
        let mut values = Vec::with_capacity(rows);
        self.levels.clear();
        out.clear();
        let (read, ..) = reader.read_records(rows, Some(&mut self.levels), None, &mut values)?;
        if read != rows || self.levels.iter().any(|level| !(0..=self.full).contains(level)) {
            return Err(ParquetError::General("a column lacks some of its rows".into()));
        }
        let is_full = values.len() == rows;
        let mut values = values.into_iter().map(convert);
        if is_full {
            out.extend(values);
        } else {
            out.extend(
                (0..rows).map(|row| self.has(row).then(|| values.next()).flatten().unwrap_or_default()),
            );
        }
        Ok(())
    }
}

/// The old form of timestamp has the nanoseconds since midnight, and then the Julian day.
fn micros(time: Int96) -> Time {
    let [low, high, day] = [0, 1, 2].map(|word| i64::from(time.data()[word]));
    (day - JULIAN_DAY_OF_1970).saturating_mul(DAY).saturating_add((high << 32 | low).div_euclid(1000))
}
