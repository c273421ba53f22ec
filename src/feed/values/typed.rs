//! The typed values of Avro and protobuf, as JSON would hold them, and a cap on what a record expands to.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Number, Value};

use crate::feed::dropped::{Dropped, Reason};

/// As for JSON.
pub const MAX_DEPTH: u32 = 64;
/// What a value counts for, besides its name and its text.
const VALUE_BYTES: usize = 16;
const MOST_RATIO: usize = 200;
const ALLOWANCE: usize = 64 << 10;

/// What one record may expand to. Names, nulls and defaults come from the schema and take no bytes in
/// the record, so its size alone bounds nothing.
#[derive(Debug)]
pub struct Room {
    pub used: usize,
    most: usize,
}

impl Room {
    pub fn new(encoded: usize, max_record_size: usize) -> Self {
        Self { used: 0, most: Self::earned_by(encoded).min(max_record_size.saturating_mul(8).max(ALLOWANCE)) }
    }

    /// The most that this many encoded bytes may expand to.
    pub fn earned_by(encoded: usize) -> usize {
        encoded.saturating_mul(MOST_RATIO).saturating_add(ALLOWANCE)
    }

    /// Checks that this many more values could fit.
    pub fn expect(&self, values: usize) -> Result<(), Dropped> {
        if self.used.saturating_add(values.saturating_mul(VALUE_BYTES)) <= self.most {
            return Ok(());
        }
        Err(Reason::TooLarge.because("it expands to far more than its own size or --max-record-size allows"))
    }

    /// Counts a value at some depth.
    pub fn value(&mut self, depth: u32) -> Result<(), Dropped> {
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        self.text(VALUE_BYTES)
    }

    pub fn text(&mut self, bytes: usize) -> Result<(), Dropped> {
        self.used = self.used.saturating_add(bytes);
        self.expect(0)
    }
}

pub fn too_deep() -> Dropped {
    Reason::TooDeep.because(format!("nested more than {MAX_DEPTH} deep"))
}

/// JSON has no number for NaN or infinity, so they become text, as in a table.
pub fn float(value: f64) -> Value {
    Number::from_f64(value).map_or_else(|| value.to_string().into(), Value::Number)
}

pub fn bytes(bytes: &[u8]) -> Value {
    STANDARD.encode(bytes).into()
}

/// A whole number, big-endian in two's complement, with its point moved `scale` places to the left.
pub fn decimal(digits: &[u8], scale: i64) -> Value {
    let sign = if digits.first().is_some_and(|first| *first >= 0x80) { -1 } else { 0 };
    let whole =
        digits.iter().try_fold(sign, |sum: i128, &byte| sum.checked_mul(256)?.checked_add(byte.into()));
    match whole {
        None => float(f64::NAN),
        // It may be an id, of which a float would lose digits.
        Some(whole) if scale == 0 => whole.to_string().into(),
        Some(whole) => float(format!("{whole}e{}", scale.saturating_neg()).parse().unwrap_or(f64::NAN)),
    }
}

/// What a clock in UTC shows, some nanoseconds after 1970 began.
fn clock(nanos: i128) -> Option<jiff::civil::DateTime> {
    let seconds = i64::try_from(nanos.div_euclid(1_000_000_000)).ok()?;
    let micros = (nanos.rem_euclid(1_000_000_000) / 1000) as i32;
    Some(jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::new(seconds, micros * 1000).ok()?))
}

/// What a count of time since 1970, or since midnight, stands for.
#[derive(Clone, Copy, Debug)]
pub enum TimeKind {
    Instant,
    /// On the clocks of a zone that it does not name.
    Local,
    Date,
    OfDay,
}

/// As text, because a bare number's unit would be guessed from its size.
pub fn time(kind: TimeKind, nanos: i128) -> Value {
    let Some(clock) = clock(nanos) else { return "out of range".into() };
    match kind {
        TimeKind::Instant => format!("{clock}Z"),
        TimeKind::Local => clock.to_string(),
        TimeKind::Date => clock.date().to_string(),
        TimeKind::OfDay => clock.time().to_string(),
    }
    .into()
}
