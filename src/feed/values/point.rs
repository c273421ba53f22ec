//! A whole position in one value, as databases export it: WKT, WKB or a GeoJSON point.

use base64::Engine;
use serde_json::Value;

use super::numbers::is_none;
use crate::feed::dropped::{Dropped, Reason, quoted};
use crate::geometry::Surface;

/// The reference system's number, if one is given, and x and y.
type Point = (Option<u32>, [f64; 2]);

/// The position, in the order of a fix's.
pub fn position(text: &str, surface: Surface) -> Result<[Option<f64>; 2], Dropped> {
    let text = text.trim();
    if is_none(text) || text.to_ascii_uppercase().ends_with("EMPTY") {
        return Ok([None; 2]);
    }
    let Some(point) = wkt(text).or_else(|| wkb(&bytes(text)?)).or_else(|| json(text)) else {
        return Err(Reason::NotANumber.because(format!(
            "{} is not a point in WKT, WKB or GeoJSON; --lat-field and --lon-field say where the position is",
            quoted(text)
        )));
    };
    on_surface(point, surface)
}

/// The same for WKB that is not written as text.
pub fn from_wkb(bytes: &[u8], surface: Surface) -> Result<[Option<f64>; 2], Dropped> {
    match wkb(bytes) {
        // That is how WKB writes an empty point.
        Some((_, [x, y])) if x.is_nan() && y.is_nan() => Ok([None; 2]),
        Some(point) => on_surface(point, surface),
        None => Err(Reason::NotANumber.because("the geometry is not a point")),
    }
}

/// EPSG numbers its systems of latitude and longitude from 4000.
pub fn is_in_degrees(system: u32) -> bool {
    (4000..5000).contains(&system) || matches!(system, 6318 | 6668 | 7844)
}

fn on_surface((system, [x, y]): Point, surface: Surface) -> Result<[Option<f64>; 2], Dropped> {
    // Zero means unknown.
    let in_degrees = system.filter(|&system| system != 0).map(|system| (system, is_in_degrees(system)));
    match (surface, in_degrees) {
        (Surface::Globe, Some((system, false))) => Err(Reason::OutOfRange
            .because(format!("the point is in SRID {system}, not in degrees; for metres, pass --planar"))),
        (Surface::Plane, Some((system, true))) => Err(Reason::OutOfRange
            .because(format!("the point is in SRID {system}, which is in degrees: leave out --planar"))),
        (Surface::Globe, _) => Ok([Some(y), Some(x)]),
        (Surface::Plane, _) => Ok([Some(x), Some(y)]),
    }
}

/// Such as `POINT(10.5 54.5)` or `SRID=4326;POINT Z (10.5 54.5 3)`.
fn wkt(text: &str) -> Option<Point> {
    let text = text.to_ascii_uppercase();
    let (system, shape) = match text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
        Some((system, shape)) => (Some(system.trim().parse().ok()?), shape),
        None => (None, &*text),
    };
    let inside = shape.trim().strip_prefix("POINT")?.trim_start_matches([' ', 'Z', 'M']);
    let mut numbers = inside.strip_prefix('(')?.strip_suffix(')')?.split_whitespace();
    Some((system, [numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?]))
}

/// Hexadecimal, or else Base64.
fn bytes(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text);
    let pairs = (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok());
    pairs.collect::<Option<_>>().or_else(|| base64::engine::general_purpose::STANDARD.decode(text).ok())
}

/// ISO's form, which adds thousands to the type for z and m, or PostGIS's, which sets high bits.
fn wkb(bytes: &[u8]) -> Option<Point> {
    const HAS_SYSTEM: u32 = 0x2000_0000;
    let (&order @ (0 | 1), rest) = bytes.split_first()? else { return None };
    let word =
        |bytes: &[u8; 4]| if order == 1 { u32::from_le_bytes(*bytes) } else { u32::from_be_bytes(*bytes) };
    let float =
        |bytes: &[u8; 8]| if order == 1 { f64::from_le_bytes(*bytes) } else { f64::from_be_bytes(*bytes) };
    let (kind, rest) = rest.split_first_chunk()?;
    let (system, rest) = match word(kind) & HAS_SYSTEM {
        0 => (None, rest),
        _ => rest.split_first_chunk().map(|(system, rest)| (Some(word(system)), rest))?,
    };
    let (x, rest) = rest.split_first_chunk()?;
    ((word(kind) & 0xffff) % 1000 == 1).then_some((system, [float(x), float(rest.first_chunk()?)]))
}

/// A GeoJSON point, or Debezium's `{"wkb": ..., "srid": ...}`.
fn json(text: &str) -> Option<Point> {
    let value: Value = serde_json::from_str(text).ok()?;
    if let Some(encoded) = value["wkb"].as_str() {
        let (system, position) = wkb(&bytes(encoded)?)?;
        return Some((system.or(value["srid"].as_u64().and_then(|system| system.try_into().ok())), position));
    }
    let coordinate = |index: usize| value["coordinates"][index].as_f64();
    (value["type"] == "Point").then_some((None, [coordinate(0)?, coordinate(1)?]))
}
