//! Reads exclusion zones from GeoJSON.

use std::path::Path;

use geo::{Geometry, LinesIter, Polygon};

use super::shapes;
use crate::feed::shapes::Feature;
use crate::geometry::Surface;

/// Each feature is a polygon or several.
pub fn read(path: &Path, surface: Surface) -> Result<Vec<Feature>, String> {
    checked(shapes::read(path, surface)?, path, surface)
}

/// The features of the file at `path`, if they are zones.
pub fn checked(features: Vec<Feature>, path: &Path, surface: Surface) -> Result<Vec<Feature>, String> {
    features
        .iter()
        .try_for_each(|feature| check(feature, surface))
        .map_err(|problem| format!("{}: {problem}", path.display()))?;
    if features.iter().all(|feature| polygons(feature).is_empty()) {
        return Err(format!("{} holds no polygon", path.display()));
    }
    Ok(features)
}

pub fn polygons(feature: &Feature) -> &[Polygon] {
    match &feature.geometry {
        Geometry::Polygon(polygon) => std::slice::from_ref(polygon),
        Geometry::MultiPolygon(polygons) => &polygons.0,
        _ => &[],
    }
}

fn check(feature: &Feature, surface: Surface) -> Result<(), String> {
    // Such an edge runs the long way round, and would hide most of the world.
    let wraps =
        |edge: geo::Line| surface == Surface::Globe && edge.dx().abs() > 180.0 && edge.dx().abs() < 360.0;
    let other = match feature.geometry {
        Geometry::Point(_) => "Point",
        Geometry::MultiPoint(_) => "MultiPoint",
        Geometry::LineString(_) => "LineString",
        Geometry::MultiLineString(_) => "MultiLineString",
        _ if polygons(feature).iter().flat_map(Polygon::lines_iter).any(wraps) => {
            return Err("an edge spans more than 180° of longitude: cut the polygon at the antimeridian, or add a corner".into());
        }
        _ => return Ok(()),
    };
    Err(format!("a zone must be a Polygon or a MultiPolygon, and not a {other:?}"))
}
