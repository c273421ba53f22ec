//! From shapes in degrees to short straight edges in space.
//!
//! As GeoJSON says, an edge is straight in longitude and latitude, and is not a geodesic. But one that spans more than
//! 180° of longitude is taken the short way, across the antimeridian, unless it goes all the way round.

use geo::{Coord, Geometry, LineString, Polygon, Translate};
use rstar::{AABB, PointDistance, RTreeObject};

use crate::geometry::{Surface, Vec3, nearest_point};

/// Metres. The middle of a piece is at most this far from the curve that it stands for.
const SAGITTA: f64 = 0.25;
/// Metres that are added to the distance on the globe, so that the pieces err toward a visit.
pub const SLACK: f64 = 1.2 * SAGITTA;

#[derive(Clone, Copy, Debug)]
pub struct Edge(pub [Vec3; 2]);

pub fn array(Vec3 { x, y, z }: Vec3) -> [f64; 3] {
    [x, y, z]
}

impl RTreeObject for Edge {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_corners(array(self.0[0]), array(self.0[1]))
    }
}

impl PointDistance for Edge {
    fn distance_2(&self, &[x, y, z]: &[f64; 3]) -> f64 {
        let point = Vec3::new(x, y, z);
        (nearest_point(self.0, point) - point).square()
    }
}

/// A shape as lines and polygons, with longitudes that run on past 180° rather than jump. A point is a line with one corner.
#[derive(Debug, Default)]
pub struct Parts {
    pub lines: Vec<LineString>,
    pub polygons: Vec<Polygon>,
}

impl Parts {
    pub fn of(shapes: &[Geometry], surface: Surface) -> Self {
        let mut parts = Self::default();
        shapes.iter().for_each(|shape| parts.add(shape, surface));
        parts
    }

    fn add(&mut self, shape: &Geometry, surface: Surface) {
        let mut add_all = |shapes: Vec<Geometry>| shapes.iter().for_each(|shape| self.add(shape, surface));
        match shape {
            Geometry::MultiPoint(points) => add_all(points.iter().map(|&point| point.into()).collect()),
            Geometry::MultiLineString(lines) => {
                add_all(lines.iter().map(|line| line.clone().into()).collect())
            }
            Geometry::MultiPolygon(areas) => add_all(areas.iter().map(|area| area.clone().into()).collect()),
            Geometry::GeometryCollection(shapes) => add_all(shapes.0.clone()),
            Geometry::Line(line) => add_all(vec![LineString::from(*line).into()]),
            Geometry::Rect(area) => add_all(vec![area.to_polygon().into()]),
            Geometry::Triangle(area) => add_all(vec![area.to_polygon().into()]),
            Geometry::Point(point) => self.lines.push(LineString(vec![point.0])),
            Geometry::LineString(line) => self.lines.push(unwrapped(line, surface)),
            Geometry::Polygon(area) => {
                let exterior = closed(area.exterior(), surface);
                let west = exterior.coords().map(|corner| corner.x).fold(f64::INFINITY, f64::min);
                let holes = area.interiors().iter().map(|ring| {
                    let ring = closed(ring, surface);
                    let its_west = ring.coords().map(|corner| corner.x).fold(f64::INFINITY, f64::min);
                    let turns =
                        if surface == Surface::Globe { ((its_west - west) / 360.0).floor() } else { 0.0 };
                    ring.translate(-360.0 * turns, 0.0)
                });
                self.polygons.push(Polygon::new(exterior.clone(), holes.collect()));
            }
        }
    }

    /// Gives `take` the pieces of every line and ring, until it refuses one.
    pub fn cut(&self, surface: Surface, take: &mut impl FnMut(Edge) -> bool) -> bool {
        let rings =
            self.polygons.iter().flat_map(|area| std::iter::once(area.exterior()).chain(area.interiors()));
        self.lines.iter().chain(rings).all(|line| match line.0[..] {
            [point] => take(Edge([embed(point, surface); 2])),
            _ => line.lines().all(|edge| cut([edge.start, edge.end], surface, take)),
        })
    }
}

pub fn embed(corner: Coord, surface: Surface) -> Vec3 {
    surface.embed(if surface == Surface::Globe { [corner.y, corner.x] } else { [corner.x, corner.y] })
}

fn cut([from, to]: [Coord; 2], surface: Surface, take: &mut impl FnMut(Edge) -> bool) -> bool {
    let (middle, ends) = ((from + to) / 2.0, [from, to].map(|end| embed(end, surface)));
    if surface == Surface::Plane || (embed(middle, surface) - (ends[0] + ends[1]) * 0.5).length() <= SAGITTA {
        return take(Edge(ends));
    }
    cut([from, middle], surface, take) && cut([middle, to], surface, take)
}

fn unwrapped(line: &LineString, surface: Surface) -> LineString {
    let (mut line, mut shift) = (line.clone(), 0.0);
    for index in (1..line.0.len()).filter(|_| surface == Surface::Globe) {
        let step = line.0[index].x + shift - line.0[index - 1].x;
        // Along a pole, longitude is no distance, and there is no short way.
        let is_polar = line.0[index].y.abs() == 90.0 && line.0[index].y == line.0[index - 1].y;
        let is_round =
            step.abs() == 360.0 && line.0[index].y == line.0[index - 1].y && is_whole_turn(&line, index);
        if step.abs() > 180.0 && !is_polar && !is_round {
            shift -= 360f64.copysign(step);
        }
        line.0[index].x += shift;
    }
    line
}

/// Whether an edge between 180° W and 180° E runs along a whole parallel, as the side of a band or a polar cap does.
/// Otherwise it only joins the two names of one meridian, in the middle of a line that crosses it.
fn is_whole_turn(line: &LineString, end: usize) -> bool {
    let way = line.0[end].x - line.0[end - 1].x;
    end < 2 || (line.0[end - 1].x - line.0[end - 2].x) * way >= 0.0
}

/// A ring that runs once round the globe is closed along the nearer pole, and so holds that pole.
fn closed(ring: &LineString, surface: Surface) -> LineString {
    let mut ring = unwrapped(ring, surface);
    if let [first, .., last] = ring.0[..]
        && (last.x - first.x).abs() > 180.0
        && surface == Surface::Globe
    {
        let pole =
            90f64.copysign(ring.lines().map(|edge| edge.dx().abs() * (edge.start.y + edge.end.y)).sum());
        ring.0.extend([(last.x, pole), (first.x, pole)].map(Coord::from));
        ring.close();
    }
    ring
}
