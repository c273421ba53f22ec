//! The end of a file, which has its schema and says where its columns are.

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::ChunkReader;

use super::MARK;
use super::damage::{damaged, decode, spend};
use super::thrift::{self, Item};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::unpack::Budget;

const LARGEST_FOOTER: u64 = 64 << 20;
const MAX_DEPTH: usize = 64;
/// A run of equal values takes no room, so a row counts as unpacking to a short line of CSV.
const ROW_BYTES: u64 = 16;

pub fn read(file: &impl ChunkReader, budget: &Budget) -> Result<ParquetMetaData, FeedError> {
    let cut_short = || {
        FeedError::Refused(
            "it does not end as a Parquet file does: it may be cut short, or still being written".into(),
        )
    };
    let end = file.len().checked_sub(8).ok_or_else(cut_short)?;
    let tail = decode(|| file.get_bytes(end, 8))?;
    let Some((length, MARK)) = tail.split_first_chunk() else { return Err(cut_short()) };
    let length = u64::from(u32::from_le_bytes(*length));
    let start = end.checked_sub(length).ok_or_else(|| damaged("its footer is longer than the file"))?;
    if length > LARGEST_FOOTER {
        return Err(FeedError::Refused(format!(
            "its Parquet footer is larger than {} MiB",
            LARGEST_FOOTER >> 20
        )));
    }
    let footer = decode(|| file.get_bytes(start, length as usize))?;
    check_schema(&footer, budget)?;
    let metadata = decode(|| ParquetMetaDataReader::decode_metadata(&footer))?;

    let mut counts = metadata.row_groups().iter().map(|group| u64::try_from(group.num_rows()).ok());
    let rows = counts.try_fold(0, |sum: u64, rows| sum.checked_add(rows?));
    let rows = rows.filter(|&rows| i64::try_from(rows) == Ok(metadata.file_metadata().num_rows()));
    spend(budget, rows.ok_or_else(|| damaged("its counts of rows disagree"))?.saturating_mul(ROW_BYTES))?;
    Ok(metadata)
}

/// The schema is a tree, listed depth first. The decoder recurses into it, and copies each column's path.
fn check_schema(footer: &[u8], budget: &Budget) -> Result<(), FeedError> {
    // For each open group, how many children are still to come and how long its path is.
    let mut open: Vec<(i64, u64)> = Vec::new();
    let (mut name, mut children, mut paths, mut is_too_deep) = (0, 0, 0u64, false);
    let walked = thrift::walk(footer, |field, item| match (field, item) {
        ([2, 4], Item::Bytes(length)) => name = length,
        ([2, 5], Item::Integer(count)) => children = count,
        ([2], Item::EndOfStruct) if !is_too_deep => {
            let mut path = name + size_of::<String>() as u64;
            if let Some((left, parent)) = open.last_mut() {
                *left -= 1;
                path += *parent;
            }
            paths = paths.saturating_add(path);
            if children > 0 {
                open.push((std::mem::take(&mut children), path));
            }
            is_too_deep = open.len() > MAX_DEPTH;
            while open.pop_if(|(left, _)| *left == 0).is_some() {}
        }
        _ => {}
    });
    if is_too_deep {
        return Err(FeedError::Refused(format!("its columns are nested more than {MAX_DEPTH} deep")));
    }
    if walked.is_err() || paths == 0 || !open.is_empty() {
        return Err(damaged("its footer cannot be decoded"));
    }
    spend(budget, paths)
}
