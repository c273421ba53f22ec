//! Reads shapes, which are no fixes: the features of GeoJSON, and a point as a user types it.

use geo::{Coord, Geometry, LineString, MultiLineString, MultiPoint, MultiPolygon, Point, Polygon};
use serde_json::{Map, Value};
use smol_str::SmolStr;

use crate::feed::dropped::quoted;
use crate::feed::fields::record::MAX_ID_BYTES;
use crate::feed::values::ids::composed;
use crate::geometry::Surface;

/// Each part of a feature gets a copy of its properties. The copies may take this many times the file's size,
/// and the allowance besides.
const MOST_RATIO: usize = 32;
const ALLOWANCE: usize = 64 << 20;

/// Coordinates are east and north.
pub struct Feature {
    pub geometry: Geometry,
    pub properties: Map<String, Value>,
}

/// Each part of a `GeometryCollection` is a feature of its own, and a feature without a geometry is left out.
pub fn parse(text: &str, surface: Surface) -> Result<Vec<Feature>, String> {
    let (value, mut features) =
        (serde_json::from_str(text).map_err(|error| format!("not JSON: {error}"))?, Vec::new());
    let mut room = text.len().saturating_mul(MOST_RATIO).saturating_add(ALLOWANCE);
    collect(&value, &Map::new(), surface, &mut room, &mut features).map(|()| features)
}

/// Each feature under its `name`, `title` or `id`, in any case. One that has none is called `usual`, followed by its
/// number if there are several.
pub fn named(features: Vec<Feature>, usual: &str) -> Result<Vec<(SmolStr, Geometry)>, String> {
    let count = features.len();
    let name = |(Feature { geometry, properties }, number): (Feature, usize)| {
        let values = ["name", "title", "id"].into_iter().flat_map(|wanted| {
            properties
                .iter()
                .filter(move |(key, _)| key.trim().eq_ignore_ascii_case(wanted))
                .map(|(_, value)| value)
        });
        let mut texts = values.filter_map(|value| {
            value.as_str().map(|text| text.trim().into()).or(value.as_number().map(ToString::to_string))
        });
        let numbered = || if count == 1 { usual.into() } else { format!("{usual} {number}") };
        let name: String = texts.find(|text: &String| !text.is_empty()).unwrap_or_else(numbered);
        if name.len() > MAX_ID_BYTES {
            return Err(format!("the name of feature {number} is longer than {MAX_ID_BYTES} bytes"));
        }
        Ok((composed(&name).into(), geometry))
    };
    if count == 0 {
        return Err("it holds no point, line or polygon".into());
    }
    features.into_iter().zip(1..).map(name).collect()
}

/// Reads `LAT,LON`, or `X,Y` in the plane, as a place that is named as it was written.
pub fn point(text: &str, surface: Surface) -> Result<(SmolStr, Geometry), String> {
    let numbers = text
        .split_once(',')
        .and_then(|(first, second)| first.trim().parse().ok().zip(second.trim().parse().ok()));
    match numbers.filter(|&(first, second)| surface.contains([first, second])) {
        Some((lat, lon)) if surface == Surface::Globe => {
            Ok((format!("{lat},{lon}").into(), Point::new(lon, lat).into()))
        }
        Some((x, y)) => Ok((format!("{x},{y}").into(), Point::new(x, y).into())),
        None if surface == Surface::Globe => {
            Err(format!("{} is not LAT,LON in degrees, such as 54.5,10.5", quoted(text)))
        }
        None => Err(format!("{} is not X,Y in metres", quoted(text))),
    }
}

fn each<T>(
    list: &Value,
    what: &str,
    read: impl FnMut(&Value) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    list.as_array().ok_or_else(|| format!("expected a list of {what}"))?.iter().map(read).collect()
}

fn collect(
    value: &Value,
    properties: &Map<String, Value>,
    surface: Surface,
    room: &mut usize,
    features: &mut Vec<Feature>,
) -> Result<(), String> {
    let mut members = |key: &str| {
        each(&value[key], key, |member| collect(member, properties, surface, room, features)).map(drop)
    };
    let coordinates = &value["coordinates"];
    let geometry = match value["type"].as_str().ok_or("not GeoJSON: an object has no type")?.trim() {
        "FeatureCollection" => return members("features"),
        "GeometryCollection" => return members("geometries"),
        "Feature" if value["geometry"].is_null() => return Ok(()),
        "Feature" => {
            let mut own =
                value["properties"].as_object().cloned().map_or_else(|| copy(properties, room), Ok)?;
            if let Some(id) = value.get("id") {
                own.entry("id").or_insert_with(|| id.clone());
            }
            return collect(&value["geometry"], &own, surface, room, features);
        }
        "Point" => Geometry::Point(corner(coordinates, surface)?.into()),
        "MultiPoint" => MultiPoint::from(line(coordinates, surface)?.0).into(),
        "LineString" => line(coordinates, surface)?.into(),
        "MultiLineString" => {
            MultiLineString(each(coordinates, "lines", |corners| line(corners, surface))?).into()
        }
        "Polygon" => polygon(coordinates, surface)?.into(),
        "MultiPolygon" => {
            MultiPolygon(each(coordinates, "polygons", |rings| polygon(rings, surface))?).into()
        }
        other => return Err(format!("not GeoJSON: {} is not one of its types", quoted(other))),
    };
    features.push(Feature { geometry, properties: copy(properties, room)? });
    Ok(())
}

fn copy(properties: &Map<String, Value>, room: &mut usize) -> Result<Map<String, Value>, String> {
    *room = room.checked_sub(memory_of(properties)).ok_or(
        "a feature has too many parts for the size of its properties: make them one MultiPolygon, MultiLineString or MultiPoint",
    )?;
    Ok(properties.clone())
}

/// In bytes, roughly.
fn memory_of(members: &Map<String, Value>) -> usize {
    fn of(value: &Value) -> usize {
        size_of::<Value>()
            + match value {
                Value::String(text) => text.len(),
                Value::Array(items) => items.iter().map(of).sum(),
                Value::Object(members) => memory_of(members),
                _ => 0,
            }
    }
    members.iter().map(|(key, value)| size_of::<String>() + key.len() + of(value)).sum()
}

fn polygon(rings: &Value, surface: Surface) -> Result<Polygon, String> {
    let mut rings = each(rings, "rings", |corners| line(corners, surface))?;
    if rings.is_empty() {
        Err("a polygon has no ring".into())
    } else if rings.iter().any(|ring| ring.0.len() < 3) {
        Err("a ring has fewer than three corners".into())
    } else {
        Ok(Polygon::new(rings.remove(0), rings))
    }
}

fn line(corners: &Value, surface: Surface) -> Result<LineString, String> {
    each(corners, "corners", |value| corner(value, surface)).map(LineString)
}

fn corner(corner: &Value, surface: Surface) -> Result<Coord, String> {
    let (x, y) = corner[0].as_f64().zip(corner[1].as_f64()).ok_or("a corner is not a pair of numbers")?;
    // Rounding can leave the edge of a world map a hair beyond 180°.
    let x = if surface == Surface::Globe && x.abs() < 180.000_001 { x.clamp(-180.0, 180.0) } else { x };
    if surface.contains(if surface == Surface::Globe { [y, x] } else { [x, y] }) {
        Ok(Coord { x, y })
    } else {
        Err(format!("[{x}, {y}] is out of range; GeoJSON has degrees, longitude first"))
    }
}
