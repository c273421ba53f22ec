//! Checks a column's pages against the caps and their checksums, before any is unpacked.

use std::io::{self, Read};

use parquet::basic::Compression;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::ChunkReader;

use super::damage::{damaged, decode, spend};
use super::thrift::{self, Item};
use crate::feed::dropped::quoted;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::unpack::Budget;

/// Most writers end a page at 1 MiB, and DuckDB at 100 MiB.
const LARGEST_PAGE: u64 = 256 << 20;
/// What an entry of a dictionary takes in memory, besides its text.
const ENTRY_BYTES: u64 = 32;
/// The most that gzip can shrink anything.
const GZIP_RATIO: u64 = 1032;
/// The encoding in which each value may repeat all of the one before.
const DELTA_BYTE_ARRAY: u64 = 7;

#[derive(Default)]
struct Header {
    length: u64,
    packed: u64,
    unpacked: u64,
    checksum: Option<u32>,
    values: u64,
    encoding: u64,
    entries: u64,
    /// The bytes at the start of the page that are never compressed.
    levels: [u64; 2],
}

impl Header {
    /// A negative size becomes one that is beyond every cap.
    fn read(input: impl Read) -> io::Result<Self> {
        let mut header = Self::default();
        header.length = thrift::walk(input, |field, item| {
            let Item::Integer(value) = item else { return };
            let value = value as u32;
            match field {
                [2] => header.unpacked = value.into(),
                [3] => header.packed = value.into(),
                [4] => header.checksum = Some(value),
                [5 | 8, 1] => header.values = value.into(),
                [5, 2] | [8, 4] => header.encoding = value.into(),
                [7, 1] => header.entries = value.into(),
                [8, 5] => header.levels[0] = value.into(),
                [8, 6] => header.levels[1] = value.into(),
                _ => {}
            }
        })?;
        Ok(header)
    }

    /// How many values like this page's fit in the memory of the largest page.
    fn values_at_once(&self) -> u64 {
        let pages = LARGEST_PAGE / self.unpacked.max(1);
        if self.encoding == DELTA_BYTE_ARRAY { pages } else { pages * self.values }
    }
}

/// `chunk` is one column of a group of `rows`. Tells how many rows may be decoded at once.
pub fn check(
    file: &impl ChunkReader,
    chunk: &ColumnChunkMetaData,
    rows: u64,
    budget: &Budget,
) -> Result<u64, FeedError> {
    let name = quoted(&chunk.column_path().string());
    let broken = |cause: &str| damaged(format!("the column {name} {cause}"));
    if chunk.file_path().is_some_and(|path| !path.is_empty()) {
        return Err(FeedError::Refused("it only describes other Parquet files: pass their folder".into()));
    }
    if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
        return Err(FeedError::Refused(format!(
            "the column {name} is compressed with Brotli or LZO: write it with snappy, zstd, gzip or LZ4"
        )));
    }
    let (mut at, length) = decode(|| Ok(chunk.byte_range()))?;
    let end = at.checked_add(length).filter(|&end| end <= file.len());
    let end = end.ok_or_else(|| broken("lies outside the file"))?;
    let (mut values, mut at_once) = (0, u64::MAX);
    while at < end {
        let header = Header::read(decode(|| file.get_read(at))?.take(end - at));
        let header = header.ok().filter(|header| at + header.length + header.packed <= end);
        let header = header.ok_or_else(|| broken("has a page whose header cannot be decoded"))?;
        let size = header.unpacked.max(header.packed).max(header.entries * ENTRY_BYTES);
        spend(budget, size)?;
        if size > LARGEST_PAGE {
            let most = LARGEST_PAGE >> 20;
            return Err(FeedError::Refused(format!("the column {name} has a page larger than {most} MiB")));
        }
        at += header.length;
        // Of the codecs, only gzip goes on beyond the size that the header gives.
        let may_overrun =
            matches!(chunk.compression(), Compression::GZIP(_)) && header.packed * GZIP_RATIO > LARGEST_PAGE;
        if may_overrun || header.checksum.is_some() {
            let page = decode(|| file.get_bytes(at, header.packed as usize))?;
            if header.checksum.is_some_and(|checksum| checksum != crc32fast::hash(&page)) {
                return Err(broken("has a page with a wrong checksum"));
            }
            if may_overrun && overruns(&page, &header) {
                return Err(broken("has a page that unpacks to more than it declares"));
            }
        }
        if header.values > 0 {
            at_once = at_once.min(header.values_at_once());
        }
        (at, values) = (at + header.packed, values + header.values);
    }
    if values == rows { Ok(at_once) } else { Err(broken(&format!("has {values} values for {rows} rows"))) }
}

fn overruns(page: &[u8], header: &Header) -> bool {
    let packed = page.get(header.levels.iter().sum::<u64>() as usize..).unwrap_or_default();
    let mut unpacked = flate2::read::MultiGzDecoder::new(packed).take(header.unpacked + 1);
    io::copy(&mut unpacked, &mut io::sink()).is_ok_and(|length| length > header.unpacked)
}
