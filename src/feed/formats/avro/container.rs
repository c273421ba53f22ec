//! Avro's container files: a header with the schema, then blocks of records, each packed by itself.

use std::io::{self, BufRead, BufReader, Read};

use super::datum::{self, from_zigzag};
use super::schema::Schema;
use crate::feed::dropped::quoted;
use crate::feed::formats::json::record::take_decoded;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::intake::unpack::Budget;
use crate::feed::values::typed::Room;

const MARK: &[u8; 4] = b"Obj\x01";
const LARGEST_HEADER: u64 = 16 << 20;
/// Writers aim at 16 KiB to 1 MiB. A larger `--max-record-size` raises it.
const LARGEST_BLOCK: usize = 64 << 20;

pub fn is_container(start: &[u8]) -> bool {
    start.starts_with(MARK)
}

/// Any fault refuses the file, since a record has no length by which to pass over it.
pub fn read_container(input: impl Read, budget: &Budget, intake: &mut Intake) -> Result<(), FeedError> {
    read(&mut BufReader::new(input), budget, intake).map_err(|error| match error {
        FeedError::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            refused(format!("it is cut short, after {} records", intake.line - 1))
        }
        other => other,
    })
}

fn refused(cause: impl std::fmt::Display) -> FeedError {
    FeedError::Refused(format!("cannot read the Avro file: {cause}"))
}

fn read(input: &mut impl BufRead, budget: &Budget, intake: &mut Intake) -> Result<(), FeedError> {
    if array(input)? != *MARK {
        return Err(FeedError::Unrecognised("it is not an Avro container file".into()));
    }
    let (schema, codec) = header(input)?;
    let (sync, max_record_size): ([u8; 16], _) = (array(input)?, intake.options.max_record_size);
    let largest = LARGEST_BLOCK.max(max_record_size.saturating_mul(16)) as u64;
    let (mut encoded, mut expanded) = (0usize, 0usize);
    while !input.fill_buf()?.is_empty() {
        let count = long(input)?;
        let packed = bytes(input, largest, "a block")?;
        if array(input)? != sync {
            return Err(refused("a block does not end with the file's marker"));
        }
        let block = codec.unpack(packed, largest, budget)?;
        // A record of no bytes could be no fix.
        if !usize::try_from(count).is_ok_and(|count| count <= block.len()) {
            return Err(refused(format!("a block of {} bytes claims {count} records", block.len())));
        }
        encoded = encoded.saturating_add(block.len());
        let mut rest = &block[..];
        for _ in 0..count {
            let (before, mut room) = (rest.len(), Room::new(rest.len(), max_record_size));
            let record = datum::decode_next(&schema, &mut rest, &mut room)
                .map_err(|dropped| refused(format!("record {}: {}", intake.line, dropped.cause)))?;
            expanded = expanded.saturating_add(room.used);
            if expanded > Room::earned_by(encoded) {
                return Err(refused("its records expand to far more than their size"));
            }
            if before - rest.len() > max_record_size {
                intake.reject(intake.too_large());
            } else {
                take_decoded(&record, intake)?;
            }
            intake.line += 1;
        }
        if !rest.is_empty() {
            return Err(refused("a block holds more than its records"));
        }
    }
    Ok(())
}

/// The metadata, which is a map of bytes.
fn header(input: &mut impl Read) -> Result<(Schema, Codec), FeedError> {
    let (mut input, mut schema, mut codec) = (input.take(LARGEST_HEADER), None, Codec::Null);
    loop {
        let count = long(&mut input)?;
        match count {
            0 => return Ok((schema.ok_or_else(|| refused("it has no schema"))?, codec)),
            ..0 => long(&mut input).map(drop)?,
            _ => {}
        }
        for _ in 0..count.unsigned_abs() {
            let mut next = || bytes(&mut input, LARGEST_HEADER, "its header");
            let (key, value) = (next()?, next()?);
            let value = String::from_utf8_lossy(&value);
            match &key[..] {
                b"avro.codec" => codec = Codec::named(&value)?,
                b"avro.schema" => {
                    let parsed = Schema::parse(&value, std::iter::empty());
                    schema =
                        Some(parsed.map_err(|cause| refused(format!("its schema is unusable: {cause}")))?);
                }
                _ => {}
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Codec {
    Null,
    Deflate,
    Snappy,
    Zstandard,
}

impl Codec {
    fn named(name: &str) -> Result<Self, FeedError> {
        match name {
            "null" => Ok(Self::Null),
            "deflate" => Ok(Self::Deflate),
            "snappy" => Ok(Self::Snappy),
            "zstandard" => Ok(Self::Zstandard),
            _ => Err(refused(format!(
                "the codec {} is not read: write it with deflate, snappy or zstandard",
                quoted(name)
            ))),
        }
    }

    fn unpack(self, packed: Vec<u8>, largest: u64, budget: &Budget) -> Result<Vec<u8>, FeedError> {
        let unpacking: Box<dyn Read> = match self {
            Self::Null => return Ok(packed),
            Self::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(&packed[..])),
            Self::Snappy => Box::new(io::Cursor::new(snappy(&packed, largest)?)),
            Self::Zstandard => Box::new(zstd::Decoder::with_buffer(&packed[..])?),
        };
        let mut block = Vec::new();
        budget
            .spending(unpacking)
            .take(largest.saturating_add(1))
            .read_to_end(&mut block)
            .map_err(refused)?;
        if block.len() as u64 > largest { Err(too_large("a block", largest)) } else { Ok(block) }
    }
}

/// A block ends with the checksum of what it unpacks to.
fn snappy(packed: &[u8], largest: u64) -> Result<Vec<u8>, FeedError> {
    let (packed, checksum) = packed.split_last_chunk().ok_or_else(|| refused("a block has no checksum"))?;
    if snap::raw::decompress_len(packed).map_err(refused)? as u64 > largest {
        return Err(too_large("a block", largest));
    }
    let block = snap::raw::Decoder::new().decompress_vec(packed).map_err(refused)?;
    if crc32fast::hash(&block).to_be_bytes() != *checksum {
        return Err(refused("a block's checksum is wrong"));
    }
    Ok(block)
}

fn too_large(what: &str, largest: u64) -> FeedError {
    refused(format!("{what} is larger than {largest} bytes"))
}

fn array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

fn long(input: &mut impl Read) -> Result<i64, FeedError> {
    let mut zigzag = 0;
    for shift in (0..64).step_by(7) {
        let [byte] = array(input)?;
        zigzag |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(from_zigzag(zigzag));
        }
    }
    Err(refused("a number is too long"))
}

/// Bytes after their length. Memory is taken only as they come.
fn bytes(input: &mut impl Read, largest: u64, what: &str) -> Result<Vec<u8>, FeedError> {
    let length = u64::try_from(long(input)?).map_err(|_| refused(format!("{what} has a negative length")))?;
    if length > largest {
        return Err(too_large(what, largest));
    }
    let mut bytes = Vec::new();
    if (input.take(length).read_to_end(&mut bytes)? as u64) < length {
        return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
    }
    Ok(bytes)
}
