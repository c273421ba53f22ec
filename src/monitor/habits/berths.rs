//! The berths and anchorages of a history, as zones that a rule can exclude.

use std::f64::consts::TAU;

use geo::{BooleanOps, BoundingRect, MultiPolygon, Orient, Polygon, Rect, Translate, orient::Direction};
use serde_json::{Value, json};

use crate::engine::habits::{BERTH_RADIUS, Habits};
use crate::engine::outline;
use crate::geometry::{Surface, Vec2};
use crate::output::text::rounded;

const CORNERS: u32 = 12;
/// In degrees, this is about a tenth of a metre.
const DECIMALS: u32 = 6;

/// Berths that touch each other make one zone.
pub fn zones(habits: &Habits) -> MultiPolygon {
    let surface = habits.surface;
    let discs = habits.routine.berths().into_iter().map(|berth| {
        let frame = surface.frame(berth);
        let corners = (0..CORNERS).map(|corner| {
            let (sin, cos) = (TAU * f64::from(corner) / f64::from(CORNERS)).sin_cos();
            frame.lift(frame.project(berth) + Vec2::new(cos, sin) * BERTH_RADIUS)
        });
        outline(surface, &corners.collect::<Vec<_>>()).orient(Direction::Default)
    });
    let pieces = discs.flat_map(|disc| if surface == Surface::Globe { on_the_map(disc) } else { vec![disc] });
    geo::unary_union(&pieces.collect::<Vec<Polygon>>())
}

/// GeoJSON wants a shape cut at the antimeridian. A disc around a pole has no outline, and is left out.
fn on_the_map(disc: Polygon) -> Vec<Polygon> {
    let map = Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon();
    match disc.bounding_rect().filter(|bounds| bounds.width() < 180.0) {
        Some(bounds) if -180.0 <= bounds.min().x && bounds.max().x <= 180.0 => vec![disc],
        Some(_) => {
            let pieces = [-360.0, 0.0, 360.0].map(|turn| disc.translate(turn, 0.0).intersection(&map));
            pieces.into_iter().flatten().map(|piece| piece.orient(Direction::Default)).collect()
        }
        None => Vec::new(),
    }
}

/// One feature for each zone, so that a person can delete those that are no berths.
pub fn to_geojson(zones: &MultiPolygon) -> Value {
    let features = zones.iter().map(|zone| {
        let rings = std::iter::once(zone.exterior()).chain(zone.interiors());
        let rings: Vec<Vec<[f64; 2]>> = rings
            .map(|ring| {
                ring.coords()
                    .map(|corner| [corner.x, corner.y].map(|value| rounded(value, DECIMALS)))
                    .collect()
            })
            .collect();
        json!({"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": rings}})
    });
    json!({"type": "FeatureCollection", "features": features.collect::<Vec<Value>>()})
}
