//! Splits one row of a table into its cells.

use csv_core::ReadRecordResult;

/// One row, split.
pub struct Cells {
    delimiter: u8,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// The bytes between one cell's end and the next one's start.
    spacing: usize,
}

impl Cells {
    pub fn new(delimiter: u8) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { delimiter, parser, bytes: Vec::new(), ends: Vec::new(), spacing: 0 }
    }

    /// Tells whether every quote was closed. If not, the row is split as if it had none.
    pub fn split(&mut self, row: &[u8]) -> bool {
        let has_quotes = memchr::memchr(b'"', row).is_some();
        if has_quotes && self.split_quoted(row) {
            return true;
        }
        self.bytes.clear();
        self.bytes.extend_from_slice(row);
        self.ends.clear();
        self.ends.extend(memchr::memchr_iter(self.delimiter, row).chain([row.len()]));
        self.spacing = 1;
        !has_quotes
    }

    fn split_quoted(&mut self, row: &[u8]) -> bool {
        self.bytes.resize(row.len() + 2, 0);
        self.ends.resize(memchr::memchr_iter(self.delimiter, row).count() + 2, 0);
        self.parser.reset();
        let (mut written, mut ended, mut result) = (0, 0, ReadRecordResult::InputEmpty);
        // The parser would take a quote after `, ` literally, so it gets each piece without its spaces.
        let (mut inside, delimiter) = (false, self.delimiter);
        let pieces = row.split_inclusive(|&byte| byte == delimiter).map(|piece| {
            let spaces = if inside { 0 } else { piece.iter().take_while(|&&byte| byte == b' ').count() };
            inside ^= memchr::memchr_iter(b'"', piece).count() % 2 == 1;
            &piece[spaces..]
        });
        for piece in pieces.chain([&b"\n"[..]]).filter(|piece| !piece.is_empty()) {
            let (outcome, _, bytes, ends) =
                self.parser.read_record(piece, &mut self.bytes[written..], &mut self.ends[ended..]);
            (result, written, ended) = (outcome, written + bytes, ended + ends);
            if result != ReadRecordResult::InputEmpty {
                break;
            }
        }
        self.ends.truncate(ended);
        self.spacing = 0;
        result == ReadRecordResult::Record
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Trimmed, and empty beyond the row's end.
    pub fn get(&self, column: usize) -> &[u8] {
        let Some(&end) = self.ends.get(column) else { return &[] };
        self.bytes[column.checked_sub(1).map_or(0, |before| self.ends[before] + self.spacing)..end]
            .trim_ascii()
    }
}
