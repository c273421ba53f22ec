//! The places that a question was about, with a bounded number of corners.

use geo::{BoundingRect, CoordsIter, Geometry, LineString, Point, Polygon, Translate};
use smol_str::SmolStr;

use crate::engine::{Answer, Encounter, LegBead, Place, Places};

const MOST_PLACES: usize = 20;
/// Of each place.
const MOST_PARTS: usize = 100;
const MOST_CORNERS: usize = 2000;

/// The places that could have been visited, and then those nearest to a `bead`, one entry for each part. `turns` tells how
/// far to move a longitude, so that it lies near the tracks.
pub fn of(
    all: &Places,
    answer: &Answer,
    bead: Option<&LegBead>,
    turns: impl Fn(f64) -> f64,
) -> Vec<(SmolStr, Geometry)> {
    let visited = answer.meetings.iter().filter_map(Encounter::place).filter_map(|name| all.find(name));
    let near = bead.into_iter().flat_map(|bead| all.by_distance(&bead.spatial(0))).map(|(_, place)| place);
    let mut chosen: Vec<&Place> = Vec::new();
    for place in visited
        .map(|number| &*all.all[number as usize])
        .chain(near)
        .chain(all.all.iter().map(|place| &**place))
    {
        if chosen.len() == MOST_PLACES {
            break;
        } else if !chosen.iter().any(|other| other.name == place.name) {
            chosen.push(place);
        }
    }
    let mut shapes = Vec::new();
    for place in chosen {
        let step =
            place.shapes.iter().map(CoordsIter::coords_count).sum::<usize>().div_ceil(MOST_CORNERS).max(1);
        let thinned = |line: &LineString| -> LineString {
            let step = step.min(line.0.len() / 8).max(1);
            let last = line.0.last().filter(|_| (line.0.len() - 1) % step > 0);
            line.coords().step_by(step).chain(last).copied().collect()
        };
        let parts = place.parts();
        let areas = parts.polygons.iter().map(|area| {
            Geometry::from(Polygon::new(
                thinned(area.exterior()),
                area.interiors().iter().take(MOST_PARTS).map(thinned).collect(),
            ))
        });
        let lines = parts
            .lines
            .iter()
            .map(|line| if let [point] = line.0[..] { Point(point).into() } else { thinned(line).into() });
        for shape in areas.chain(lines).take(MOST_PARTS) {
            let shift = shape.bounding_rect().map_or(0.0, |bounds| turns(bounds.center().x));
            shapes.push((place.name.clone(), shape.translate(shift, 0.0)));
        }
    }
    shapes
}
