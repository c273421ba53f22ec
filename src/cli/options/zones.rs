//! Reads exclusion zones from GeoJSON.

use std::path::Path;

use geo::{Coord, LineString, Polygon};
use serde_json::Value;

use super::config::read_text;
use crate::geometry::Surface;

pub fn read(path: &Path, surface: Surface) -> Result<Vec<Polygon>, String> {
    let (text, mut polygons) = (read_text(path)?, Vec::new());
    let collected = serde_json::from_str(&text)
        .map_err(|error| format!("not JSON: {error}"))
        .and_then(|value| collect(&value, surface, &mut polygons));
    match collected {
        Ok(()) if polygons.is_empty() => Err(format!("{} holds no polygon", path.display())),
        Ok(()) => Ok(polygons),
        Err(problem) => Err(format!("{}: {problem}", path.display())),
    }
}

fn items<'a>(list: &'a Value, what: &str) -> Result<&'a [Value], String> {
    list.as_array().map(Vec::as_slice).ok_or_else(|| format!("expected a list of {what}"))
}

fn collect(value: &Value, surface: Surface, polygons: &mut Vec<Polygon>) -> Result<(), String> {
    let mut members =
        |key: &str| items(&value[key], key)?.iter().try_for_each(|member| collect(member, surface, polygons));
    match value["type"].as_str().map(str::trim) {
        Some("FeatureCollection") => members("features"),
        Some("GeometryCollection") => members("geometries"),
        Some("Feature") if value["geometry"].is_null() => Ok(()),
        Some("Feature") => collect(&value["geometry"], surface, polygons),
        Some("Polygon") => polygon(&value["coordinates"], surface).map(|polygon| polygons.push(polygon)),
        Some("MultiPolygon") => items(&value["coordinates"], "polygons")?
            .iter()
            .try_for_each(|rings| polygon(rings, surface).map(|polygon| polygons.push(polygon))),
        Some(other) => Err(format!(
            "a zone must be a Polygon or a MultiPolygon, and not a {}",
            crate::feed::quoted(other)
        )),
        None => Err("not GeoJSON: an object has no type".into()),
    }
}

fn polygon(rings: &Value, surface: Surface) -> Result<Polygon, String> {
    let mut rings = items(rings, "rings")?.iter().map(|corners| ring(corners, surface));
    Ok(Polygon::new(rings.next().ok_or("a polygon has no ring")??, rings.collect::<Result<_, _>>()?))
}

fn ring(corners: &Value, surface: Surface) -> Result<LineString, String> {
    let corner = |corner: &Value| match (corner[0].as_f64(), corner[1].as_f64()) {
        (Some(x), Some(y)) if surface.contains(if surface == Surface::Globe { [y, x] } else { [x, y] }) => {
            Ok(Coord { x, y })
        }
        (Some(x), Some(y)) => {
            Err(format!("[{x}, {y}] is out of range; GeoJSON has degrees, longitude first"))
        }
        _ => Err("a corner is not a pair of numbers".into()),
    };
    let ring: LineString = items(corners, "corners")?.iter().map(corner).collect::<Result<_, String>>()?;
    // Such an edge runs the long way round, and would hide most of the world.
    let wraps =
        |edge: geo::Line| surface == Surface::Globe && edge.dx().abs() > 180.0 && edge.dx().abs() < 360.0;
    if ring.0.len() < 3 {
        Err("a ring has fewer than three corners".into())
    } else if ring.lines().any(wraps) {
        Err("an edge spans more than 180° of longitude: cut the polygon at the antimeridian, or add a corner"
            .into())
    } else {
        Ok(ring)
    }
}
