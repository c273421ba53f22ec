//! Reads a file's rows, holding only a page or so of each column that is needed.

use std::borrow::Cow;
use std::sync::Arc;

use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::ChunkReader;

use super::column::Column;
use super::damage::{damaged, decode, spend};
use super::kind::Kind;
use super::schema::Schema;
use super::{footer, pages};
use crate::feed::dropped::Reason;
use crate::feed::fields::assemble::{Container, Values};
use crate::feed::formats::csv::columns::Columns;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::intake::unpack::Budget;

const BATCH_ROWS: u64 = 2048;

/// For each of the file's columns, its values if it is read.
type Batch = [Option<(Kind, Column)>];

pub fn read(file: impl ChunkReader + 'static, budget: &Budget, intake: &mut Intake) -> Result<(), FeedError> {
    let metadata = footer::read(&file, budget)?;
    let schema = Schema::find(metadata.file_metadata(), intake)?;
    schema.columns.describe(intake);
    let file = Arc::new(file);
    let mut groups = metadata.row_groups().iter().filter(|group| group.num_rows() > 0);
    groups.try_for_each(|group| read_group(&file, group, &schema, budget, intake))
}

fn read_group(
    file: &Arc<impl ChunkReader + 'static>,
    group: &RowGroupMetaData,
    schema: &Schema,
    budget: &Budget,
    intake: &mut Intake,
) -> Result<(), FeedError> {
    if group.num_columns() != schema.kinds.len() {
        return Err(damaged("a group of rows lacks some of the columns"));
    }
    let (rows, mut at_once, mut batch) = (group.num_rows() as u64, BATCH_ROWS, Vec::new());
    for (kind, chunk) in schema.kinds.iter().zip(group.columns()) {
        let open = |kind| {
            at_once = at_once.min(pages::check(&**file, chunk, rows, budget)?);
            decode(|| Column::open(file, chunk, rows as usize)).map(|column| (kind, column))
        };
        batch.push(kind.map(open).transpose()?);
    }
    for start in (0..rows).step_by(at_once as usize) {
        let mut sizes = vec![0; at_once.min(rows - start) as usize];
        for (_, column) in batch.iter_mut().flatten() {
            decode(|| column.advance(sizes.len()))?;
            column.add_lengths(&mut sizes);
        }
        // A dictionary lets every row repeat a long string at no cost.
        spend(budget, sizes.iter().sum::<usize>() as u64)?;
        for (row, &size) in sizes.iter().enumerate() {
            if size > intake.options.max_record_size {
                intake.reject(intake.too_large());
            } else {
                take_row(&batch, row, schema, intake)?;
            }
            intake.line += 1;
        }
    }
    Ok(())
}

fn take_row(batch: &Batch, row: usize, schema: &Schema, intake: &mut Intake) -> Result<(), FeedError> {
    let (columns, read) = (&schema.columns, |index: usize| batch.get(index).and_then(Option::as_ref));
    let text = |index: usize| match index.checked_sub(batch.len()) {
        Some(partition) => Cow::from(&schema.constants[partition]),
        None => read(index).map_or("".into(), |(kind, column)| kind.text(column.get(row))),
    };
    let typed = |index: usize| read(index).and_then(|(kind, column)| kind.typed(column.get(row)));
    let [station, valid] =
        [columns.station_type, columns.valid].map(|index| index.map(text).unwrap_or_default());
    let fault = Columns::check_flags(station.as_bytes(), valid.as_bytes()).err();
    if fault.as_ref().is_some_and(|fault| fault.reason == Reason::NotAVessel) {
        return intake.take(Err(Reason::NotAVessel.into()));
    }
    let id = columns.layout.id.and_then(|id| read(id.index));
    if id.is_some_and(|(_, column)| column.is_rounded(row)) {
        return intake
            .take(Err(Reason::BadId.because("the id was rounded to a float, so it may be another's too")));
    }
    let mut values =
        Values::read_typed(&columns.layout, Container::Table { delimiter: b',' }, fault, text, typed);
    intake.take(Ok(values.record()))
}
