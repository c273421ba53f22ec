//! Parquet and GeoParquet.
//!
//! The [footer] lists the columns, and the [schema] gives them the names by which a table's fields are found.
//! [geo] says which of them are geometries, and [partitions] adds those that are in the file's path.
//!
//! Only the columns that hold a field are read. Their [pages] are checked against the caps, as are the counts
//! of their [deltas]. Then each [column](mod@column) is decoded a batch of [rows] at a time, into values of
//! some [kind]. Whatever goes wrong in the decoder is reported as [damage].

mod column;
pub mod damage;
mod deltas;
mod footer;
mod geo;
mod kind;
mod pages;
mod partitions;
pub mod rows;
mod schema;
mod thrift;

const MARK: &[u8] = b"PAR1";

/// Whether the first bytes are Parquet's mark, and not text that starts with the same letters.
pub fn is_parquet(start: &[u8]) -> bool {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    start.strip_prefix(MARK).is_some_and(|rest| !rest.first().is_some_and(is_text))
}
