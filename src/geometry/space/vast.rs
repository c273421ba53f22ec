//! Two beads that are too large for one tangent plane to show truly, as in a silence of days.
//!
//! The tangent plane overstates their reach, so it can still rule a meeting out. But it lays the far side
//! of the Earth over the near one. So their lines are compared in space, and their witness is found on an
//! [`Equidistant`] map, which understates reach.

use geo::{Bearing, Destination, Distance, Geodesic, Point};

use super::drift::Drift;
use super::spatial::{STRAIGHT, SpatialBead};
use super::surface::{Surface, longest_way, on_ellipsoid};
use super::vector::{Vec2, Vec3};

/// Metres. A smaller disc covers less than half of the globe.
const CONVEX_RADIUS: f64 = 9_900_000.0;
/// Metres that a geodesic is shortened by, so that rounding errs toward a meeting.
const ROUNDING: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub struct VastPair(pub [SpatialBead; 2]);

impl VastPair {
    pub fn new(surface: Surface, a: &SpatialBead, b: &SpatialBead) -> Option<Self> {
        (a.is_vast(surface) || b.is_vast(surface)).then_some(Self([*a, *b]))
    }

    /// Where the smaller bead's line is at a time, if both objects can clearly be there.
    pub fn easy_place(&self, time: f64) -> Option<Vec3> {
        let place = self.0[self.smaller()].on_line(Surface::Globe, time);
        (self.excess(place, time, longest_way) <= 0.0).then_some(place)
    }

    /// Places from which to search for a witness. It takes several, because a disc that covers more than
    /// half of the globe is not convex.
    pub fn starts(&self, time: f64) -> impl Iterator<Item = Vec3> {
        let [small, large] =
            [self.smaller(), 1 - self.smaller()].map(|side| self.0[side].on_line(Surface::Globe, time));
        let sideways = self.0.iter().map(|bead| bead.centre[0].cross(bead.centre[1]));
        let poles =
            sideways.filter(|way| way.length() > 0.0).flat_map(|way| [way, way * -1.0].map(on_ellipsoid));
        let is_convex = self.0.iter().all(|bead| 2.0 * bead.reach() < CONVEX_RADIUS);
        let others = [large, large * -1.0, small * -1.0]
            .into_iter()
            .chain(poles)
            .chain(self.0.map(|bead| bead.centre).concat());
        std::iter::once(small).chain(others.filter(move |_| !is_convex))
    }

    /// By how much a place is beyond the reach of one of the two at a time.
    pub fn out_of_reach(&self, place: Vec3, time: f64) -> f64 {
        self.excess(place, time, geodesic)
    }

    fn excess(&self, place: Vec3, time: f64, apart: fn(Vec3, Vec3) -> f64) -> f64 {
        let discs = self
            .0
            .iter()
            .flat_map(|bead| (0..2).map(move |fix| (bead.centre[fix], bead.radius_at(fix, time))));
        discs.map(|(centre, radius)| apart(centre, place) - radius).fold(f64::NEG_INFINITY, f64::max)
    }

    fn smaller(&self) -> usize {
        usize::from(self.0[1].reach() < self.0[0].reach())
    }

    /// Narrows a window to the times at which the discs come `within` a distance along the surface.
    pub fn narrow(&self, [from, to]: [f64; 2], within: f64) -> Option<[f64; 2]> {
        if self.easy_place(from).is_some() && self.easy_place(to).is_some() {
            return Some([from, to]);
        }
        self.0[0].narrow(&self.0[1], [from, to], within, |a, b| geodesic(a, b) - ROUNDING)
    }

    /// Each object at its first fix, on its line, and at its second.
    pub fn guesses(&self, time: f64) -> [[Vec3; 3]; 2] {
        self.0.each_ref().map(|bead| [bead.centre[0], bead.on_line(Surface::Globe, time), bead.centre[1]])
    }

    pub fn line_distance(&self, time: f64) -> f64 {
        Surface::Globe
            .distance(self.0[0].on_line(Surface::Globe, time), self.0[1].on_line(Surface::Globe, time))
    }

    /// An upper bound on the distance at a time.
    pub fn greatest_distance(&self, time: f64) -> f64 {
        let [a, b] = &self.0;
        let through = |(i, j): (usize, usize)| {
            longest_way(a.centre[i], b.centre[j]) + a.radius_at(i, time) + b.radius_at(j, time)
        };
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(through).into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The time in a span at which the lines are closest.
    pub fn closest_on_lines(&self, mut span: [f64; 2]) -> f64 {
        loop {
            let (count, pieces) = self.pieces(span, 16.0);
            let best = pieces.map(|drift| drift.closest()).min_by(|a, b| a.1.total_cmp(&b.1));
            let (time, half) = (best.map_or(span[0], |best| best.0), 0.5 * (span[1] - span[0]) / count);
            if count == 1.0 {
                return time;
            }
            span = [span[0].max(time - half), span[1].min(time + half)];
        }
    }

    pub fn time_near_on_lines(&self, span: [f64; 2], within: f64) -> f64 {
        self.pieces(span, 256.0).1.map(|drift| drift.time_within(within)).sum()
    }

    /// Cuts a span into pieces in which the lines are nearly straight, but into no more than `most`.
    fn pieces(&self, [from, to]: [f64; 2], most: f64) -> (f64, impl Iterator<Item = Drift>) {
        let share = |bead: &SpatialBead| ((to - from) / (bead.time[1] - bead.time[0])).min(1.0);
        let travel = self.0.iter().map(|bead| (bead.centre[1] - bead.centre[0]).length() * share(bead));
        let count = (travel.sum::<f64>() / STRAIGHT).ceil().max(1.0).min(most);
        let piece = move |index: u32| {
            let span = [index, index + 1].map(|end| (from + (to - from) * f64::from(end) / count).min(to));
            let [start, end] = span.map(|time| {
                self.0[1].on_line(Surface::Globe, time) - self.0[0].on_line(Surface::Globe, time)
            });
            Drift::between(span, start, end)
        };
        (count, (0..count as u32).map(piece))
    }
}

fn geodesic(from: Vec3, to: Vec3) -> f64 {
    Geodesic.distance(degrees(from), degrees(to))
}

fn degrees(point: Vec3) -> Point {
    let [lat, lon] = Surface::Globe.coordinates(point);
    Point::new(lon, lat)
}

/// The azimuthal equidistant map about a place. Distances from that place are true, and no other is too
/// short. So a point that an object can reach on the map, it can reach on the globe.
pub struct Equidistant(Point);

impl Equidistant {
    pub fn about(place: Vec3) -> Self {
        Self(degrees(place))
    }

    /// The bead in the map's plane. If it would be empty there, it is made just fast enough.
    pub fn project(&self, bead: &SpatialBead) -> SpatialBead {
        let centre = bead.centre.map(degrees).map(|point| {
            let (east, north) = Geodesic.bearing(self.0, point).to_radians().sin_cos();
            Vec3::new(east, north, 0.0) * Geodesic.distance(self.0, point)
        });
        let flat = SpatialBead { centre, ..*bead };
        let needed = flat.needed_speed(Surface::Plane) * (1.0 + 1e-9);
        SpatialBead { speed: bead.speed.max(needed), ..flat }
    }

    pub fn lift(&self, point: Vec3) -> Vec3 {
        let (bearing, distance) = (point.x.atan2(point.y).to_degrees(), Vec2::new(point.x, point.y).length());
        let place = Geodesic.destination(self.0, bearing, distance);
        Surface::Globe.embed([place.y(), place.x()])
    }
}
