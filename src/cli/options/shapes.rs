//! Reads the features of a GeoJSON file.

use std::path::Path;

use geo::{Coord, Geometry, LineString, MultiLineString, MultiPoint, MultiPolygon, Polygon};
use serde_json::{Map, Value};

use super::config::read_text;
use crate::feed::quoted;
use crate::geometry::Surface;

/// Coordinates are east and north.
pub struct Feature {
    pub geometry: Geometry,
    pub properties: Map<String, Value>,
}

/// Each part of a `GeometryCollection` is a feature of its own, and a feature without a geometry is left out.
pub fn read(path: &Path, surface: Surface) -> Result<Vec<Feature>, String> {
    let (text, mut features) = (read_text(path)?, Vec::new());
    serde_json::from_str(&text)
        .map_err(|error| format!("not JSON: {error}"))
        .and_then(|value| collect(&value, &Map::new(), surface, &mut features))
        .map_err(|problem| format!("{}: {problem}", path.display()))?;
    Ok(features)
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
    features: &mut Vec<Feature>,
) -> Result<(), String> {
    let mut members =
        |key: &str| each(&value[key], key, |member| collect(member, properties, surface, features)).map(drop);
    let coordinates = &value["coordinates"];
    let geometry = match value["type"].as_str().ok_or("not GeoJSON: an object has no type")?.trim() {
        "FeatureCollection" => return members("features"),
        "GeometryCollection" => return members("geometries"),
        "Feature" if value["geometry"].is_null() => return Ok(()),
        "Feature" => {
            return collect(
                &value["geometry"],
                value["properties"].as_object().unwrap_or(properties),
                surface,
                features,
            );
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
    features.push(Feature { geometry, properties: properties.clone() });
    Ok(())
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
