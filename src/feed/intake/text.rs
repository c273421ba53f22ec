//! Text in any encoding and with any line ends.

use std::io::{self, BufRead, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::receiver::FeedError;
use super::records::Intake;

/// The encoding that the first bytes show: by a byte-order mark, UTF-16's zeros or XML's declaration.
fn evident_encoding(start: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(start).map(|(encoding, _)| encoding).or(match start {
        [1..0x80, 0, 1..0x80, 0, ..] => Some(UTF_16LE),
        [0, 1..0x80, 0, 1..0x80, ..] => Some(UTF_16BE),
        [b'<', b'?', b'x', b'm', b'l', rest @ ..] => {
            let mut parts =
                rest.split(|&byte| byte == b'>').next()?.split(|&byte| byte == b'"' || byte == b'\'');
            parts
                .find(|part| part.trim_ascii() == b"encoding=")
                .and_then(|_| Encoding::for_label(parts.next()?))
                // Editors change the encoding and leave these declarations as they were.
                .filter(|&declared| {
                    declared != UTF_8 && declared != WINDOWS_1252 && declared.is_ascii_compatible()
                })
        }
        _ => None,
    })
}

/// Converts `input`, which begins with `start`, to UTF-8 if its encoding is known. Otherwise its
/// bytes pass as they are.
pub fn transcoded<'a>(
    input: impl Read + 'a,
    start: &[u8],
    given: Option<&'static Encoding>,
) -> Box<dyn Read + 'a> {
    match evident_encoding(start).or(given) {
        None => Box::new(input),
        encoding => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(input)),
    }
}

/// A whole small file as text with `\n` for line ends, and whether its code page had to be guessed. If it is
/// not Unicode, it is in the `given` code page. Without one, each line that is not UTF-8 is taken as Windows-1252.
pub fn decode_text(bytes: &[u8], given: Option<&'static Encoding>) -> (String, bool) {
    let known = evident_encoding(bytes).or(str::from_utf8(bytes).is_ok().then_some(UTF_8)).or(given);
    let guess = |line| str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode(line).0, Into::into);
    let text = match known {
        Some(encoding) => encoding.decode(bytes).0,
        None => bytes.split_inclusive(|&byte| byte == b'\n').map(guess).collect::<String>().into(),
    };
    (text.replace("\r\n", "\n").replace('\r', "\n"), known.is_none())
}

/// Reads text a line at a time, and counts the lines.
pub struct Lines<'a> {
    pub input: &'a mut dyn BufRead,
    /// The line that the next byte is on.
    pub number: u64,
    after_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(input: &'a mut dyn BufRead) -> Self {
        Self { input, number: 1, after_return: false }
    }

    /// What has arrived of the next lines, without waiting for more than a byte.
    pub fn peek(&mut self) -> io::Result<&[u8]> {
        if std::mem::take(&mut self.after_return) && self.input.fill_buf()?.first() == Some(&b'\n') {
            self.input.consume(1);
        }
        self.input.fill_buf()
    }

    /// Reads the next line that is not too long into `line`, and tells `intake` its number.
    pub fn next(&mut self, line: &mut Vec<u8>, intake: &mut Intake) -> Result<bool, FeedError> {
        let mut length = 0;
        line.clear();
        intake.line = self.number;
        loop {
            let available = self.peek()?;
            let end = memchr::memchr2(b'\n', b'\r', available);
            let (taken, exhausted) = (end.unwrap_or(available.len()), available.is_empty());
            length += taken;
            let fits = length <= intake.options.max_record_size;
            if fits {
                line.extend_from_slice(&available[..taken]);
            }
            self.after_return = end.is_some_and(|end| available[end] == b'\r');
            self.input.consume(taken + usize::from(end.is_some()));
            self.number += u64::from(end.is_some());
            intake.check_skipped(length)?;
            if end.is_none() && !exhausted {
                continue;
            }
            if fits {
                return Ok(!exhausted || length > 0);
            }
            intake.reject(intake.too_large());
            (length, intake.line) = (0, self.number);
            line.clear();
        }
    }
}
