//! gzip and zstd, with a guard against bombs.

use std::cell::Cell;
use std::io::{self, Cursor, Read};

/// Real feeds shrink about tenfold. Beyond this ratio, and past the allowance, it is a bomb.
pub const MOST_RATIO: u64 = 200;
/// A fuzzer gets less, or it would spend its time on files that are merely long.
const ALLOWANCE: u64 = if cfg!(fuzzing) { 64 << 10 } else { 32 << 20 };

pub fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

/// The first bytes of `input`, at least four unless it ends sooner, and all of `input` again.
pub fn peek<'a>(mut input: impl Read + 'a) -> io::Result<(Vec<u8>, impl Read + 'a)> {
    let (mut start, mut length) = (vec![0; 1024], 0);
    while length < 4 {
        match input.read(&mut start[length..]) {
            Ok(0) => break,
            Ok(count) => length += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    start.truncate(length);
    Ok((start.clone(), Cursor::new(start).chain(input)))
}

/// `input` decompressed, if `start` shows it to be compressed. Otherwise `input` comes back.
pub fn decompressed<'a>(
    input: Box<dyn Read + 'a>,
    start: &[u8],
) -> io::Result<Result<Box<dyn Read + 'a>, Box<dyn Read + 'a>>> {
    Ok(match start {
        [0x1f, 0x8b, ..] => Ok(Box::new(flate2::read::MultiGzDecoder::new(input))),
        // A frame, or the skippable frame that parallel compressors put first.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Ok(Box::new(zstd::Decoder::new(input)?))
        }
        _ => Err(input),
    })
}

/// The bytes that went into the decompressors of one input, and those that came out.
#[derive(Debug, Default)]
pub struct Budget {
    packed: Cell<u64>,
    unpacked: Cell<u64>,
}

impl Budget {
    pub fn for_archive(size: u64) -> Self {
        Self { packed: size.into(), unpacked: 0.into() }
    }

    pub fn earning<'a>(&'a self, input: impl Read + 'a) -> impl Read + 'a {
        Metered(input, |count| {
            self.packed.update(|packed| packed + count);
            Ok(())
        })
    }

    /// Counts bytes that came out, and tells whether they are still within the budget.
    pub fn spend(&self, count: u64) -> bool {
        self.unpacked.update(|unpacked| unpacked.saturating_add(count));
        self.unpacked.get() <= ALLOWANCE + MOST_RATIO * self.packed.get()
    }

    pub fn spending<'a>(&'a self, input: impl Read + 'a) -> impl Read + 'a {
        Metered(input, |count| {
            if self.spend(count) {
                return Ok(());
            }
            Err(io::Error::other(format!(
                "it unpacks to more than {MOST_RATIO} times its size, like a decompression bomb; if it is sound, unpack it first"
            )))
        })
    }
}

struct Metered<R, F>(R, F);

impl<R: Read, F: FnMut(u64) -> io::Result<()>> Read for Metered<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        (self.1)(count as u64).map(|()| count)
    }
}
