//! Walks a struct in Thrift's compact protocol, in which the footer and the page headers are written.
//!
//! The decoder trusts the sizes and the nesting that these declare, so they are looked at here first.

use std::io::{self, Read};

/// Parquet's own structs go less than half as deep.
const MAX_DEPTH: usize = 16;
const STRUCT: u8 = 12;

#[derive(Clone, Copy, Debug)]
pub enum Item {
    Integer(i64),
    /// A string, by its length.
    Bytes(u64),
    EndOfStruct,
}

/// Shows `visit` each item, with the numbers of the fields that lead to it. Gives the struct's length.
pub fn walk(input: impl Read, visit: impl FnMut(&[i64], Item)) -> io::Result<u64> {
    let mut walker = Walker { input: input.take(u64::MAX), path: Vec::new(), visit };
    walker.value(STRUCT, 0)?;
    Ok(u64::MAX - walker.input.limit())
}

struct Walker<R, F> {
    input: R,
    path: Vec<i64>,
    visit: F,
}

impl<R: Read, F: FnMut(&[i64], Item)> Walker<R, F> {
    fn value(&mut self, kind: u8, depth: usize) -> io::Result<()> {
        let item = match kind {
            _ if depth > MAX_DEPTH => return Err(io::ErrorKind::InvalidData.into()),
            1..=3 => return self.skip(1),
            4..=6 => Item::Integer(self.signed()?),
            7 => return self.skip(8),
            8 => {
                let length = self.unsigned()?;
                self.skip(length)?;
                Item::Bytes(length)
            }
            9 | 10 => {
                let header = self.byte()?;
                let count = if header >> 4 == 15 { self.unsigned()? } else { u64::from(header >> 4) };
                return (0..count).try_for_each(|_| self.value(header & 15, depth + 1));
            }
            STRUCT => {
                self.fields(depth)?;
                Item::EndOfStruct
            }
            _ => return Err(io::ErrorKind::InvalidData.into()),
        };
        (self.visit)(&self.path, item);
        Ok(())
    }

    fn fields(&mut self, depth: usize) -> io::Result<()> {
        let mut number: i64 = 0;
        loop {
            let header = self.byte()?;
            number = match (header >> 4, header & 15) {
                (_, 0) => return Ok(()),
                (0, _) => self.signed()?,
                (step, _) => number.wrapping_add(step.into()),
            };
            // A boolean field has its value in its header.
            if header & 15 > 2 {
                self.path.push(number);
                self.value(header & 15, depth + 1)?;
                self.path.pop();
            }
        }
    }

    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.input.read_exact(&mut byte).map(|()| byte[0])
    }

    fn skip(&mut self, length: u64) -> io::Result<()> {
        let skipped = io::copy(&mut self.input.by_ref().take(length), &mut io::sink())?;
        if skipped == length { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    fn unsigned(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(io::ErrorKind::InvalidData.into())
    }

    fn signed(&mut self) -> io::Result<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }
}
