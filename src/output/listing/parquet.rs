//! A list as Parquet: the columns of its CSV, each with a type.

use std::io::{self, Write};
use std::marker::PhantomData;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{self, Compression, LogicalType, Repetition, TimeUnit};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::printer::Listed;
use crate::engine::time::Time;
use crate::geometry::Surface;

const GROUP_ROWS: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Time,
    Number,
    Count,
    Flag,
}

/// One value, or a null.
#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    Null,
    Text(&'a str),
    Time(Time),
    Number(f64),
    Count(usize),
    Flag(bool),
}

/// Something that can be listed with types.
pub trait Tabular: Listed {
    /// The kind of each column in the header of its CSV.
    fn kinds() -> Vec<Kind>;
    /// Hands over its cells, in the same order.
    fn cells(&self, surface: Surface, take: &mut impl FnMut(&[Cell]));
}

/// Prints a Parquet file a row group at a time.
pub struct ParquetPrinter<W, T> {
    out: W,
    /// It writes to memory, so that an error of `out`, such as a closed pipe, keeps its kind.
    writer: SerializedFileWriter<Vec<u8>>,
    surface: Surface,
    listed: PhantomData<T>,
}

impl<W: Write, T: Tabular> ParquetPrinter<W, T> {
    pub fn new(out: W, surface: Surface) -> io::Result<Self> {
        let (mut fields, mut properties) = (Vec::new(), WriterProperties::builder());
        for (name, kind) in T::csv_header(surface).split(',').zip(T::kinds()) {
            fields.push(Arc::new(field(name, kind)?));
            // Only names come again often enough to pay for a dictionary.
            properties =
                properties.set_column_dictionary_enabled(name.into(), kind == Kind::Text && name != "id");
        }
        let schema = Type::group_type_builder("schema").with_fields(fields).build()?;
        let properties = properties.set_compression(Compression::SNAPPY).build();
        let writer = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))?;
        Ok(Self { out, writer, surface, listed: PhantomData })
    }

    pub fn print(&mut self, items: &[&T]) -> io::Result<()> {
        for items in items.chunks(GROUP_ROWS) {
            let mut columns: Vec<Column> = T::kinds().iter().map(|_| Column::default()).collect();
            for item in items {
                let mut columns = columns.iter_mut();
                item.cells(self.surface, &mut |cells| {
                    cells.iter().zip(&mut columns).for_each(|(cell, column)| column.push(*cell));
                });
            }
            let mut group = self.writer.next_row_group()?;
            for column in columns {
                let Some(mut writer) = group.next_column()? else { break };
                column.write(writer.untyped())?;
                writer.close()?;
            }
            group.close()?;
            self.writer.flush()?;
            self.drain()?;
        }
        Ok(())
    }

    /// Writes the footer, without which no program takes the file for whole.
    pub fn finish(&mut self) -> io::Result<()> {
        self.writer.finish()?;
        self.drain()?;
        self.out.flush()
    }

    fn drain(&mut self) -> io::Result<()> {
        self.out.write_all(&std::mem::take(self.writer.inner_mut()))
    }
}

fn field(name: &str, kind: Kind) -> Result<Type> {
    let (physical, logical) = match kind {
        Kind::Text => (basic::Type::BYTE_ARRAY, Some(LogicalType::String)),
        Kind::Time => (basic::Type::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS))),
        Kind::Number => (basic::Type::DOUBLE, None),
        Kind::Count => (basic::Type::INT64, None),
        Kind::Flag => (basic::Type::BOOLEAN, None),
    };
    let builder = Type::primitive_type_builder(name, physical);
    builder.with_logical_type(logical).with_repetition(Repetition::OPTIONAL).build()
}

/// The values of one column in a row group, in whichever field fits its kind.
#[derive(Default)]
struct Column {
    /// For each row, 1 if it has a value.
    levels: Vec<i16>,
    text: Vec<u8>,
    text_lengths: Vec<usize>,
    integers: Vec<i64>,
    numbers: Vec<f64>,
    flags: Vec<bool>,
}

impl Column {
    fn push(&mut self, cell: Cell) {
        self.levels.push((!matches!(cell, Cell::Null)).into());
        match cell {
            Cell::Null => {}
            Cell::Text(text) => {
                self.text.extend_from_slice(text.as_bytes());
                self.text_lengths.push(text.len());
            }
            Cell::Time(time) => self.integers.push(time),
            Cell::Number(number) => self.numbers.push(number),
            Cell::Count(count) => self.integers.push(count as i64),
            Cell::Flag(flag) => self.flags.push(flag),
        }
    }

    fn write(self, writer: &mut ColumnWriter) -> Result<usize> {
        let levels = Some(&self.levels[..]);
        match writer {
            ColumnWriter::ByteArrayColumnWriter(writer) => {
                let mut text = Bytes::from(self.text);
                let texts: Vec<ByteArray> =
                    self.text_lengths.iter().map(|&length| text.split_to(length).into()).collect();
                writer.write_batch(&texts, levels, None)
            }
            ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(&self.integers, levels, None),
            ColumnWriter::DoubleColumnWriter(writer) => writer.write_batch(&self.numbers, levels, None),
            ColumnWriter::BoolColumnWriter(writer) => writer.write_batch(&self.flags, levels, None),
            _ => unreachable!("no kind has another type"),
        }
    }
}
