//! The places of a rule or a question, and the index that finds those near a bead.

use std::collections::BTreeMap;
use std::sync::Arc;

use geo::{BoundingRect, Coord, CoordsIter, Geometry, Rect};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, RTreeObject};
use smol_str::SmolStr;

use super::edges::{Edge, Parts, SLACK, array, embed};
use crate::engine::settings::zones::Zones;
use crate::engine::tracks::leg::Leg;
use crate::geometry::{SpatialBead, Surface, Vec3, nearest_point};

#[derive(Debug)]
pub struct Place {
    pub name: SmolStr,
    /// As they were given.
    pub shapes: Vec<Geometry>,
    surface: Surface,
    pub(super) edges: RTree<Edge>,
    area: Option<Zones>,
    bounds: AABB<[f64; 3]>,
    /// Present if it is nothing but this point.
    pub point: Option<Vec3>,
}

impl Place {
    /// Its lines and polygons, with longitudes that run on past 180°. A point is a line with one corner.
    pub fn parts(&self) -> Parts {
        Parts::of(&self.shapes, self.surface)
    }

    /// Metres to add to a distance, for the error of the pieces.
    pub(super) fn slack(&self) -> f64 {
        if self.surface == Surface::Globe && self.point.is_none() { SLACK } else { 0.0 }
    }

    pub(super) fn holds(&self, point: Vec3) -> bool {
        self.area.as_ref().is_some_and(|area| area.holds(self.surface.coordinates(point)))
    }

    /// The distance from a point to the nearest edge. It is negative inside a polygon.
    pub(super) fn depth(&self, point: Vec3) -> f64 {
        let nearest =
            self.edges.nearest_neighbor(array(point)).map_or(point, |edge| nearest_point(edge.0, point));
        self.surface.distance(point, nearest) * if self.holds(point) { -1.0 } else { 1.0 }
    }

    pub(super) fn distance(&self, point: Vec3) -> f64 {
        if self.holds(point) { 0.0 } else { self.depth(point) }
    }
}

#[derive(Debug)]
pub struct Places {
    /// In order of name.
    pub all: Vec<Arc<Place>>,
    index: RTree<GeomWithData<Rectangle<[f64; 3]>, u32>>,
    /// Tells one set of places from another.
    pub fingerprint: u64,
}

impl Places {
    /// Shapes that have the same name are one place. Their coordinates are east and north, and must be in range.
    /// Long edges are cut into pieces of up to 3.5 km, of which there may be `most_edges` in all.
    pub fn new(
        surface: Surface,
        shapes: impl IntoIterator<Item = (SmolStr, Geometry)>,
        most_edges: usize,
    ) -> Result<Self, String> {
        let mut by_name: BTreeMap<SmolStr, Vec<Geometry>> = BTreeMap::new();
        shapes.into_iter().for_each(|(name, shape)| by_name.entry(name).or_default().push(shape));
        let (mut all, mut room, mut hasher) = (Vec::new(), most_edges, xxhash_rust::xxh3::Xxh3::new());
        for (name, shapes) in by_name {
            let (parts, mut edges) = (Parts::of(&shapes, surface), Vec::new());
            let mut take = |edge: Edge| {
                edges.push(edge);
                edges.len() <= room
            };
            if !parts.cut(surface, &mut take) {
                return Err(format!(
                    "the places have more than {most_edges} edges, once long ones are cut up"
                ));
            }
            let Some(&first) = edges.first() else { continue };
            room -= edges.len();
            hasher.update(format!("{name:?} {} {}", parts.lines.len(), parts.polygons.len()).as_bytes());
            for corner in shapes.iter().flat_map(CoordsIter::coords_iter) {
                hasher.update([corner.x, corner.y].map(f64::to_le_bytes).as_flattened());
            }
            let insides = parts
                .polygons
                .iter()
                .filter_map(BoundingRect::bounding_rect)
                .map(|bounds| enclose(bounds, surface));
            let bounds = edges
                .iter()
                .map(Edge::envelope)
                .chain(insides)
                .fold(first.envelope(), |all, next| all.merged(&next));
            let point = (edges.len() == 1 && first.0[0] == first.0[1]).then_some(first.0[0]);
            let area = (!parts.polygons.is_empty()).then(|| Zones::new(surface, parts.polygons));
            all.push(Arc::new(Place {
                name,
                shapes,
                surface,
                edges: RTree::bulk_load(edges),
                area,
                bounds,
                point,
            }));
        }
        if all.is_empty() {
            return Err("there is no point, line or polygon".into());
        }
        Ok(Self::indexed(all, hasher.digest()))
    }

    fn indexed(all: Vec<Arc<Place>>, fingerprint: u64) -> Self {
        let boxes = all
            .iter()
            .zip(0..)
            .map(|(place, number)| GeomWithData::new(Rectangle::from_aabb(place.bounds), number));
        Self { index: RTree::bulk_load(boxes.collect()), all, fingerprint }
    }

    /// The place with this name by itself.
    pub fn only(&self, name: &str) -> Option<Self> {
        Some(Self::indexed(vec![self.all[self.find(name)? as usize].clone()], self.fingerprint))
    }

    /// The places that a leg may come `within` a distance of, each after its number.
    pub fn near_leg(&self, leg: &Leg, within: f64) -> impl Iterator<Item = (u32, &Place)> + use<'_> {
        let mut numbers = Vec::new();
        for bead in leg.beads().map(|bead| bead.spatial(bead.time[0])) {
            let reach = bead.reach() + within + 2.0 * SLACK;
            numbers.extend(
                self.index
                    .locate_within_distance(array(bead.middle()), reach * reach)
                    .map(|found| found.data),
            );
        }
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().map(|number| (number, &*self.all[number as usize]))
    }

    /// Every place, in order of a distance that a bead comes no nearer to it than.
    pub fn by_distance(&self, bead: &SpatialBead) -> impl Iterator<Item = (f64, &Place)> + use<'_> {
        let (found, reach) =
            (self.index.nearest_neighbor_iter_with_distance_2(array(bead.middle())), bead.reach());
        found.map(move |(found, square)| (square.sqrt() - reach - SLACK, &*self.all[found.data as usize]))
    }

    /// About how near a bead comes to the places.
    pub fn least_distance(&self, bead: &SpatialBead) -> f64 {
        self.by_distance(bead).next().map_or(0.0, |(_, place)| place.distance(bead.centre[0]) - bead.reach())
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.all.binary_search_by(|place| place.name.as_str().cmp(name)).ok().map(|number| number as u32)
    }
}

/// A box in space around a box in degrees. The globe bulges beyond the corners only on the equator and on the axes' meridians.
fn enclose(bounds: Rect, surface: Surface) -> AABB<[f64; 3]> {
    let (least, most) = (bounds.min(), bounds.max());
    let between = |from: f64, to: f64| {
        (-8..=8).map(move |quarter| (90.0 * f64::from(quarter)).clamp(from, to)).chain([from, to])
    };
    let corners = between(least.x, most.x)
        .flat_map(|x| [least.y, 0f64.clamp(least.y, most.y), most.y].map(|y| Coord { x, y }));
    AABB::from_points(&Vec::from_iter(corners.map(|corner| array(embed(corner, surface)))))
}
