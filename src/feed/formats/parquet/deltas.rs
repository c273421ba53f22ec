//! Checks the counts inside pages of delta-encoded strings, for which the decoder sets memory aside unseen.

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use prost::encoding::decode_varint;

/// The pages of a column that is in no list.
pub struct Checked<R> {
    pub pages: R,
    pub is_optional: bool,
}

impl<R: PageReader> PageReader for Checked<R> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.pages.get_next_page()? {
            Some(page) if check(&page, self.is_optional).is_none() => {
                Err(ParquetError::General("a page of strings has a wrong count".into()))
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

impl<R: PageReader> Iterator for Checked<R> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// The strings follow a list of their lengths, and before that perhaps one of the lengths of their prefixes.
fn check(page: &Page, is_optional: bool) -> Option<()> {
    let lists = match page.encoding() {
        Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
        Encoding::DELTA_BYTE_ARRAY => 2,
        _ => return Some(()),
    };
    let levels = match page {
        Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
            *def_levels_byte_len as usize + *rep_levels_byte_len as usize
        }
        Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } if is_optional => {
            4 + u32::from_le_bytes(*buf.first_chunk()?) as usize
        }
        _ if is_optional => return None,
        _ => 0,
    };
    let mut rest = page.buffer().get(levels..)?;
    (0..lists).try_for_each(|_| {
        if rest.is_empty() { Some(()) } else { skip_list(&mut rest, page.num_values().into()) }
    })
}

/// Moves past numbers in the encoding `DELTA_BINARY_PACKED`, unless there are more than `most`.
fn skip_list(rest: &mut &[u8], most: u64) -> Option<()> {
    let [per_block, parts, count, _first] = [(); 4].map(|()| decode_varint(rest).ok());
    let parts = parts.filter(|&parts| parts <= u16::MAX.into())?;
    let per_part = per_block?.checked_div(parts).filter(|&values| values > 0)?;
    let mut left = count.filter(|&count| count <= most)?.saturating_sub(1);
    while left > 0 {
        let _least_delta = decode_varint(rest).ok()?;
        for &width in rest.split_off(..parts as usize)? {
            if left > 0 {
                *rest = rest.get((per_part.checked_mul(width.into())? / 8) as usize..).unwrap_or_default();
                left = left.saturating_sub(per_part);
            }
        }
    }
    Some(())
}
