//! Shapes and places as GeoJSON.

use geo::{Geometry, LineString, Polygon};
use serde_json::{Value, json};

use super::precision::{east_north, position_decimals};
use super::text::rounded;
use crate::geometry::{Surface, Vec3};

/// A point in space, as GeoJSON's coordinates.
pub fn coordinates(point: Vec3, surface: Surface) -> [f64; 2] {
    east_north(surface.coordinates(point), surface).map(|value| rounded(value, position_decimals(surface)))
}

/// Takes each feature's geometry and properties.
pub fn collection(features: impl IntoIterator<Item = (Geometry, Value)>) -> Value {
    let features = features.into_iter().map(|(shape, properties)| feature(&shape, properties));
    json!({"type": "FeatureCollection", "features": features.collect::<Value>()})
}

pub(super) fn feature(shape: &Geometry, properties: Value) -> Value {
    json!({"type": "Feature", "geometry": geometry(shape), "properties": properties})
}

fn geometry(shape: &Geometry) -> Value {
    let line = |line: &LineString| line.coords().map(|corner| json!([corner.x, corner.y])).collect::<Value>();
    let rings = |polygon: &Polygon| {
        std::iter::once(polygon.exterior()).chain(polygon.interiors()).map(line).collect::<Value>()
    };
    let (kind, coordinates): (&str, Value) = match shape {
        Geometry::Point(point) => ("Point", json!([point.x(), point.y()])),
        Geometry::MultiPoint(points) => ("MultiPoint", line(&points.iter().copied().collect())),
        Geometry::Line(edge) => ("LineString", line(&edge.into())),
        Geometry::LineString(corners) => ("LineString", line(corners)),
        Geometry::MultiLineString(lines) => ("MultiLineString", lines.iter().map(line).collect()),
        Geometry::Polygon(polygon) => ("Polygon", rings(polygon)),
        Geometry::Rect(rectangle) => ("Polygon", rings(&rectangle.to_polygon())),
        Geometry::Triangle(triangle) => ("Polygon", rings(&triangle.to_polygon())),
        Geometry::MultiPolygon(polygons) => ("MultiPolygon", polygons.iter().map(rings).collect()),
        Geometry::GeometryCollection(parts) => {
            return json!({"type": "GeometryCollection", "geometries": parts.iter().map(geometry).collect::<Value>()});
        }
    };
    json!({"type": kind, "coordinates": coordinates})
}
