//! One value in Avro's binary encoding, as JSON. A union stands for its branch.

use prost::encoding::decode_varint;
use serde_json::{Map, Value};

use super::schema::{Meaning, Schema, Type, TypeIndex};
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::values::typed::{self, Room};

/// Decodes a value that is all of `bytes`.
pub fn decode(schema: &Schema, mut bytes: &[u8], max_record_size: usize) -> Result<Value, Dropped> {
    let mut room = Room::new(bytes.len(), max_record_size);
    let value = decode_next(schema, &mut bytes, &mut room)?;
    if bytes.is_empty() { Ok(value) } else { Err(misfit("bytes are left over")) }
}

/// Decodes the value at the start of `bytes`. What follows may be fields that a later schema has added.
pub fn decode_start(schema: &Schema, mut bytes: &[u8]) -> Result<Value, Dropped> {
    let mut room = Room::new(bytes.len(), usize::MAX);
    decode_next(schema, &mut bytes, &mut room)
}

/// Decodes the value at the start of `bytes`, and moves past it.
pub fn decode_next(schema: &Schema, bytes: &mut &[u8], room: &mut Room) -> Result<Value, Dropped> {
    let mut reader = Reader { types: &schema.types, rest: bytes, room };
    let value = reader.value(schema.root, 0)?;
    *bytes = reader.rest;
    Ok(value)
}

pub fn from_zigzag(zigzag: u64) -> i64 {
    (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)
}

fn misfit(how: &str) -> Dropped {
    Reason::Malformed.because(format!("it does not fit its Avro schema: {how}"))
}

struct Reader<'a, 'b> {
    types: &'a [Type],
    rest: &'b [u8],
    room: &'a mut Room,
}

impl<'a, 'b> Reader<'a, 'b> {
    fn value(&mut self, index: TypeIndex, depth: u32) -> Result<Value, Dropped> {
        self.room.value(depth)?;
        let types = self.types;
        Ok(match &types[index] {
            Type::Null => Value::Null,
            Type::Boolean => match self.array()? {
                [flag @ (0 | 1)] => (flag == 1).into(),
                _ => return Err(misfit("a boolean is neither true nor false")),
            },
            Type::Integer => self.long()?.into(),
            Type::Time(kind, unit) => typed::time(*kind, i128::from(self.long()?) * i128::from(*unit)),
            Type::Float => typed::float(f32::from_le_bytes(self.array()?).into()),
            Type::Double => typed::float(f64::from_le_bytes(self.array()?)),
            Type::String => self.string()?.into(),
            Type::Bytes(size, meaning) => self.bytes(*size).map(|bytes| meant(bytes, *meaning))?,
            Type::Enum(symbols) => {
                let symbol = self.choice(symbols)?;
                self.room.text(symbol.len())?;
                symbol.as_str().into()
            }
            Type::Union(branches) => match *self.choice(branches)? {
                // The specification forbids it, and it would nest without adding to the depth.
                branch if matches!(types[branch], Type::Union(_)) => {
                    return Err(misfit("a union in a union"));
                }
                branch => self.value(branch, depth)?,
            },
            Type::Array(item) => self.items(|reader| reader.value(*item, depth + 1)).map(Value::Array)?,
            Type::Map(item) => {
                let entries = self.items(|reader| Ok((reader.string()?, reader.value(*item, depth + 1)?)))?;
                Value::Object(entries.into_iter().collect())
            }
            Type::Record(fields) => self.record(fields, depth + 1)?,
        })
    }

    fn record(&mut self, fields: &[(String, TypeIndex)], depth: u32) -> Result<Value, Dropped> {
        let mut members = Map::new();
        for (name, index) in fields {
            self.room.text(name.len())?;
            members.insert(name.clone(), self.value(*index, depth)?);
        }
        Ok(Value::Object(members))
    }

    /// Items come in blocks, each after its count. A negative count is followed by the block's size.
    fn items<T>(&mut self, item: impl Fn(&mut Self) -> Result<T, Dropped>) -> Result<Vec<T>, Dropped> {
        let mut items = Vec::new();
        loop {
            let count = self.long()?;
            match count {
                0 => return Ok(items),
                ..0 => self.long().map(drop)?,
                _ => {}
            }
            let count = usize::try_from(count.unsigned_abs()).unwrap_or(usize::MAX);
            self.room.expect(count)?;
            for _ in 0..count {
                items.push(item(self)?);
            }
        }
    }

    fn choice<T>(&mut self, choices: &'a [T]) -> Result<&'a T, Dropped> {
        let index = usize::try_from(self.long()?).ok();
        index.and_then(|index| choices.get(index)).ok_or_else(|| misfit("no such branch or symbol"))
    }

    fn long(&mut self) -> Result<i64, Dropped> {
        decode_varint(&mut self.rest)
            .map(from_zigzag)
            .map_err(|_| misfit("a number is cut short or too long"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Dropped> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(|| misfit("it is cut short"))?;
        self.rest = rest;
        Ok(*bytes)
    }

    /// Without a `size`, their length comes first.
    fn bytes(&mut self, size: Option<usize>) -> Result<&'b [u8], Dropped> {
        let length = match size {
            Some(size) => size,
            None => self.long()?.try_into().unwrap_or(usize::MAX),
        };
        let bytes = self.rest.split_off(..length).ok_or_else(|| misfit("a length reaches past the end"))?;
        self.room.text(length)?;
        Ok(bytes)
    }

    fn string(&mut self) -> Result<String, Dropped> {
        str::from_utf8(self.bytes(None)?).map(String::from).map_err(|_| misfit("a string is not UTF-8"))
    }
}

fn meant(bytes: &[u8], meaning: Meaning) -> Value {
    match (meaning, <[u8; 16]>::try_from(bytes)) {
        (Meaning::Decimal { scale }, _) => typed::decimal(bytes, scale),
        (Meaning::Uuid, Ok(uuid)) => {
            let hex = format!("{:032x}", u128::from_be_bytes(uuid));
            [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into()
        }
        _ => typed::bytes(bytes),
    }
}
