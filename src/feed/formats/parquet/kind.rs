//! What a column's stored values mean, as numbers and times, and as the text that CSV would have.

use std::borrow::Cow;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::engine::time::{DAY, Time};
use crate::feed::fields::assemble::Typed;
use crate::feed::fields::record::When;
use crate::feed::values::timestamp::civil;

/// The most digits that an `i128` is sure to hold.
const MOST_DIGITS: i32 = 38;

/// A value as it is stored.
#[derive(Clone, Copy, Debug)]
pub enum Stored<'a> {
    Null,
    Flag(bool),
    Integer(i64),
    Float(f64),
    Bytes(&'a [u8]),
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Plain,
    Unsigned { mask: u64 },
    Decimal { scale: u32 },
    Timestamp { unit: TimeUnit, is_utc: bool },
    Date,
    TimeOfDay(TimeUnit),
    Uuid,
}

impl Kind {
    /// `None` for a type that no field can have. `is_int96_utc` is for the timestamps that cannot say so.
    pub fn of(column: &ColumnDescriptor, is_int96_utc: bool) -> Option<Self> {
        let timestamp = |unit, is_utc| Self::Timestamp { unit, is_utc };
        Some(match (column.logical_type_ref(), column.converted_type()) {
            _ if column.physical_type() == Type::INT96 => timestamp(TimeUnit::MICROS, is_int96_utc),
            (Some(LogicalType::Timestamp(time)), _) => timestamp(time.unit, time.is_adjusted_to_u_t_c),
            (Some(LogicalType::Time(time)), _) => Self::TimeOfDay(time.unit),
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) | (_, ConvertedType::INTERVAL | ConvertedType::BSON) => {
                return None;
            }
            (_, ConvertedType::TIMESTAMP_MILLIS) => timestamp(TimeUnit::MILLIS, true),
            (_, ConvertedType::TIMESTAMP_MICROS) => timestamp(TimeUnit::MICROS, true),
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay(TimeUnit::MILLIS),
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay(TimeUnit::MICROS),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::UINT_32) => Self::Unsigned { mask: u32::MAX.into() },
            (_, ConvertedType::UINT_64) => Self::Unsigned { mask: u64::MAX },
            (_, ConvertedType::DECIMAL) if column.type_precision() > MOST_DIGITS => return None,
            (_, ConvertedType::DECIMAL) => Self::Decimal { scale: column.type_scale().try_into().ok()? },
            _ => Self::Plain,
        })
    }

    /// The value, if it can be had without going through its text.
    #[inline]
    pub fn typed(self, stored: Stored<'_>) -> Option<Typed<'_>> {
        Some(match (self, stored) {
            (Self::Plain, Stored::Float(value)) => Typed::Number(value),
            (Self::Plain, Stored::Integer(value)) => Typed::Number(value as f64),
            (Self::Plain, Stored::Bytes(bytes @ [0 | 1, ..])) => Typed::Wkb(bytes),
            (Self::Timestamp { unit, is_utc }, Stored::Integer(count)) => {
                let time = micros(count, unit);
                Typed::Time(if is_utc { When::Exactly(time) } else { When::Local(time) })
            }
            // Both sides of this division are exact, so it rounds as reading the digits would.
            (Self::Decimal { scale: scale @ ..=18 }, _) => {
                let digits = unscaled(stored).filter(|digits| digits.unsigned_abs() < 1 << 53)?;
                Typed::Number(digits as i64 as f64 / 10u64.pow(scale) as f64)
            }
            _ => return None,
        })
    }

    pub fn text(self, stored: Stored<'_>) -> Cow<'_, str> {
        match (self, stored) {
            (_, Stored::Null) => "".into(),
            (Self::Decimal { scale }, _) => {
                unscaled(stored).map_or("".into(), |digits| decimal(digits, scale).into())
            }
            (Self::Unsigned { mask }, Stored::Integer(value)) => (value as u64 & mask).to_string().into(),
            (Self::Timestamp { unit, is_utc }, Stored::Integer(count)) => {
                spelled(micros(count, unit), if is_utc { "%FT%T%.fZ" } else { "%FT%T%.f" })
            }
            (Self::Date, Stored::Integer(days)) => spelled(days.saturating_mul(DAY), "%F"),
            (Self::TimeOfDay(unit), Stored::Integer(count)) => spelled(micros(count, unit), "%T%.f"),
            (Self::Uuid, Stored::Bytes(bytes)) if bytes.len() == 16 => {
                [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hexadecimal(&bytes[part])).join("-").into()
            }
            (_, Stored::Flag(flag)) => if flag { "true" } else { "false" }.into(),
            (_, Stored::Integer(value)) => itoa::Buffer::new().format(value).to_owned().into(),
            (_, Stored::Float(value)) => value.to_string().into(),
            (_, Stored::Bytes(bytes)) => str::from_utf8(bytes)
                .map_or_else(|_| hexadecimal(bytes).into(), |text| text.trim_ascii().into()),
        }
    }
}

fn micros(count: i64, unit: TimeUnit) -> Time {
    match unit {
        TimeUnit::MILLIS => count.saturating_mul(1000),
        TimeUnit::MICROS => count,
        TimeUnit::NANOS => count.div_euclid(1000),
    }
}

fn spelled(time: Time, format: &str) -> Cow<'static, str> {
    civil(time).map_or("out of range".into(), |civil| civil.strftime(format).to_string().into())
}

/// A decimal's digits. As bytes, they are in two's complement with the highest first.
fn unscaled(stored: Stored) -> Option<i128> {
    match stored {
        Stored::Integer(digits) => Some(digits.into()),
        Stored::Bytes([first, rest @ ..]) => {
            rest.iter().try_fold(i128::from(*first as i8), |digits, &byte| {
                Some(digits.checked_mul(256)? | i128::from(byte))
            })
        }
        _ => None,
    }
}

/// Without zeros at the end of its fraction, so that a whole number is the same id in any type.
fn decimal(digits: i128, scale: u32) -> String {
    let padded = format!("{:0width$}", digits.unsigned_abs(), width = scale as usize + 1);
    let (whole, fraction) = padded.split_at(padded.len() - scale as usize);
    let (sign, fraction) = (if digits < 0 { "-" } else { "" }, fraction.trim_end_matches('0'));
    format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
}

fn hexadecimal(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}
