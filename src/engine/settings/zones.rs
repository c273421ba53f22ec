//! Exclusion zones, such as ports.

use geo::{
    Coord, Intersects, Line, LineString, LinesIter, Orient, Polygon, Rect, Translate, orient::Direction,
};
use rstar::{AABB, RTree, RTreeObject};

use crate::geometry::{Pairing, SpatialBead, Surface, Vec3};

/// Metres, with room to spare. No degree of latitude is shorter.
const SHORTEST_DEGREE: f64 = 109_000.0;

/// Where a contact lies with regard to the zones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// Its likeliest place is outside.
    Outside,
    /// Its likeliest place is inside, but it may have happened outside.
    LikelyInside,
    /// It can only have happened inside.
    Inside,
}

/// The union of some polygons, kept as its edges. Coordinates are east, then north.
#[derive(Debug)]
pub struct Zones {
    surface: Surface,
    edges: RTree<Line>,
    /// Tells one set of zones from another.
    pub fingerprint: u64,
}

/// A shape's outline as east and north. Longitudes run on past 180°, so that it stays in one piece.
pub fn outline(surface: Surface, corners: &[Vec3]) -> Polygon {
    let mut previous = None;
    let corners = corners.iter().map(|&corner| match (surface, surface.coordinates(corner)) {
        (Surface::Plane, [x, y]) => Coord { x, y },
        (Surface::Globe, [lat, lon]) => {
            let turns = previous.map_or(0.0, |previous: f64| ((previous - lon) / 360.0).round());
            Coord { x: *previous.insert(lon + 360.0 * turns), y: lat }
        }
    });
    Polygon::new(LineString(corners.collect()), Vec::new())
}

impl Zones {
    pub fn new(surface: Surface, mut polygons: Vec<Polygon>) -> Self {
        let coordinates = polygons
            .iter()
            .flat_map(|polygon| polygon.lines_iter())
            .flat_map(|line| [line.start.x, line.start.y]);
        let fingerprint =
            xxhash_rust::xxh3::xxh3_64(&coordinates.flat_map(f64::to_le_bytes).collect::<Vec<u8>>());
        if surface == Surface::Globe {
            // GeoJSON cuts a zone at the antimeridian. A copy of each half on the far side joins it up.
            let copies = polygons.iter().flat_map(|polygon| {
                let reaches =
                    |lon: f64| polygon.exterior().coords().any(|corner| corner.x * lon.signum() >= lon.abs());
                [(180.0, -360.0), (-180.0, 360.0)]
                    .into_iter()
                    .filter(move |&(lon, _)| reaches(lon))
                    .map(|(_, shift)| polygon.translate(shift, 0.0))
            });
            polygons.extend(copies.collect::<Vec<Polygon>>());
        }
        let oriented: Vec<Polygon> =
            polygons.iter().map(|polygon| polygon.orient(Direction::Default)).collect();
        Self {
            surface,
            edges: RTree::bulk_load(geo::unary_union(&oriented).lines_iter().collect()),
            fingerprint,
        }
    }

    /// Where a contact lies, given the smaller of its beads.
    pub fn locate(&self, small: &SpatialBead, pair: &impl Pairing, span: [f64; 2], within: f64) -> Location {
        // Nearly always, that is far from every edge.
        if let Some(is_inside) = self.holds_disc(small.middle(), small.reach() + within) {
            return if is_inside { Location::Inside } else { Location::Outside };
        }
        if !self.holds(self.surface.coordinates(pair.meeting_place(0.5 * (span[0] + span[1])))) {
            Location::Outside
        } else if pair
            .meeting_regions(span, within)
            .is_some_and(|regions| regions.iter().all(|region| self.cover(region)))
        {
            Location::Inside
        } else {
            Location::LikelyInside
        }
    }

    /// Whether everywhere `within` a distance of a bead is inside. In doubt, it is not.
    pub fn holds_bead(&self, bead: &SpatialBead, within: f64) -> bool {
        self.holds_disc(bead.middle(), bead.reach() + within) == Some(true)
    }

    /// Whether a disc is inside, unless an edge may cross it.
    fn holds_disc(&self, centre: Vec3, radius: f64) -> Option<bool> {
        let position @ [first, second] = self.surface.coordinates(centre);
        let (middle, half) = match self.surface {
            Surface::Plane => (Coord { x: first, y: second }, Coord { x: radius, y: radius }),
            Surface::Globe => {
                let north = radius / SHORTEST_DEGREE;
                let polewards = Some(first.abs() + north).filter(|&lat| lat < 89.0 && north < 10.0)?;
                (Coord { x: second, y: first }, Coord { x: north / polewards.to_radians().cos(), y: north })
            }
        };
        let bounds = Rect::new(middle - half, middle + half);
        let mut near = self.edges.locate_in_envelope_intersecting(bounds.envelope());
        (!near.any(|edge| bounds.intersects(edge))).then(|| self.holds(position))
    }

    pub fn holds(&self, position: [f64; 2]) -> bool {
        let [first, second] = position;
        self.contains(if self.surface == Surface::Globe { (second, first) } else { (first, second) }.into())
    }

    /// Counts the edges due north of a point.
    fn contains(&self, point: Coord) -> bool {
        let ray = AABB::from_corners(point.into(), (point.x, f64::MAX).into());
        let crossings = self.edges.locate_in_envelope_intersecting(ray).filter(|edge| {
            (edge.start.x <= point.x) != (edge.end.x <= point.x)
                && edge.start.y + (point.x - edge.start.x) * edge.slope() > point.y
        });
        crossings.count() % 2 == 1
    }

    fn cover(&self, corners: &[Vec3]) -> bool {
        let shape = outline(self.surface, corners);
        let Some(&corner) = shape.exterior().0.first() else { return false };
        let bounds = shape.envelope();
        // A shape around a pole has no outline in degrees.
        let is_polar = self.surface == Surface::Globe && bounds.upper().x() - bounds.lower().x() > 180.0;
        !is_polar
            && self.contains(corner)
            && !self.edges.locate_in_envelope_intersecting(bounds).any(|edge| shape.intersects(edge))
    }
}
