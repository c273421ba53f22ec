//! Three or more beads: could all the objects have been within half of a distance of one point at one time?
//!
//! The farthest that a point is from the lenses is convex in the point and the time together. So the least
//! such distance is convex in time, and the contact is one interval. At one time, the best point is found by cutting
//! a polygon that holds it, which also bounds the distance from below.

use super::convex;
use super::edge::separation;
use super::lens::FlatBead;
use super::pair::BeadPair;
use super::region::cut;
use super::separation::Separation;
use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::surface::{Frame, Surface};
use crate::geometry::space::vector::{Vec2, Vec3};

/// Metres. A distance at one time is found this closely.
const PRECISION: f64 = 1e-5;
const MOST_CUTS: usize = 200;

#[derive(Clone, Debug)]
pub struct BeadGroup {
    frame: Frame,
    beads: Vec<FlatBead>,
}

impl BeadGroup {
    /// The plane touches the globe at the smallest bead, since any meeting lies there.
    pub fn new(surface: Surface, beads: &[SpatialBead]) -> Self {
        let smallest = beads.iter().min_by(|a, b| a.reach().total_cmp(&b.reach()));
        let frame = surface.frame(smallest.map(SpatialBead::middle).unwrap_or_default());
        Self { beads: beads.iter().map(|bead| FlatBead::new(bead, &frame)).collect(), frame }
    }

    /// The part of a span in which each two of some beads can be `within` a distance. All can be only then.
    pub fn window(surface: Surface, beads: &[SpatialBead], span: [f64; 2], within: f64) -> Option<[f64; 2]> {
        let mut pairs =
            beads.iter().enumerate().flat_map(|(index, a)| beads[..index].iter().map(move |b| (a, b)));
        pairs.try_fold(span, |[from, to], (a, b)| {
            let window = a.window(b, within).map(|[start, end]| [start.max(from), end.min(to)]);
            BeadPair::new(surface, a, b).contact(window.filter(|[start, end]| start <= end)?, within)
        })
    }

    /// The point whose farthest lens is nearest at a time, and a lower bound on twice that distance. The search
    /// stops at a point that is near `enough`.
    fn gather(&self, time: f64, enough: f64) -> (Vec2, f64) {
        let farthest =
            |point: Vec2| {
                let gaps = self.beads.iter().map(|bead| separation(&bead.lens(time), [point; 2]));
                gaps.fold((0.0, Vec2::default()), |worst, Separation { distance, direction, .. }| {
                    if distance > worst.0 { (distance, direction) } else { worst }
                })
            };
        let mut point = self.on_lines(time).0;
        let (mut best, mut least) = ((point, farthest(point).0), 0.0f64);
        let half =
            2.0 * best.1 + self.beads.iter().map(|bead| 2.0 * bead.major).fold(f64::INFINITY, f64::min) + 1.0;
        let mut polygon = Vec::from(
            [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)].map(|(x, y)| point + Vec2::new(x, y) * half),
        );
        for _ in 0..MOST_CUTS {
            let (distance, uphill) = farthest(point);
            if distance < best.1 {
                best = (point, distance);
            }
            let lowest =
                polygon.iter().map(|&corner| distance + uphill.dot(corner - point)).fold(best.1, f64::min);
            least = least.max(lowest);
            if 2.0 * best.1 <= enough || best.1 - least <= PRECISION {
                break;
            }
            polygon = cut(&polygon, uphill, uphill.dot(point) - (distance - best.1) + 0.1 * PRECISION);
            point = centroid(&polygon).unwrap_or(best.0);
        }
        (best.0, 2.0 * least)
    }

    /// The part of a [window](Self::window) in which all can be within half of a distance of one point.
    pub fn contact(&self, window: [f64; 2], within: f64) -> Option<[f64; 2]> {
        convex::interval_by_values(|time| self.gather(time, within).1, window, within + 10.0 * PRECISION)
    }

    /// The width of the smallest circle that can hold them all at a time.
    pub fn distance(&self, time: f64) -> f64 {
        self.gather(time, 0.0).1
    }

    /// The time in a span at which that is least, and the width.
    pub fn closest(&self, span: [f64; 2]) -> (f64, f64) {
        convex::minimum_by_values(|time| self.distance(time), span, 0.0)
    }

    pub fn meeting_place(&self, time: f64) -> Vec3 {
        self.frame.lift(self.gather(time, 0.0).0)
    }

    /// The centre and the width of the smallest circle around the straight-line tracks at a time. Some two or three
    /// of them decide it.
    fn on_lines(&self, time: f64) -> (Vec2, f64) {
        let points: Vec<Vec2> = self.beads.iter().map(|bead| bead.on_line(time)).collect();
        let mut best = (Vec2::default(), f64::INFINITY);
        let mut consider = |centre: Vec2| {
            let radius = points.iter().map(|&point| (point - centre).length()).fold(0.0, f64::max);
            if centre.square().is_finite() && 2.0 * radius < best.1 {
                best = (centre, 2.0 * radius);
            }
        };
        for (index, &a) in points.iter().enumerate() {
            for (index, &b) in points[..=index].iter().enumerate() {
                consider((a + b) * 0.5);
                for (u, v) in points[..index].iter().map(|&c| (b - a, c - a)) {
                    consider(a + (v * u.square() - u * v.square()).left() * (-0.5 / u.cross(v)));
                }
            }
        }
        best
    }

    /// The width of the smallest circle around the straight-line tracks at a time.
    pub fn line_distance(&self, time: f64) -> f64 {
        self.on_lines(time).1
    }

    /// The time in a span at which that is least, and the width.
    pub fn closest_on_lines(&self, span: [f64; 2]) -> (f64, f64) {
        convex::minimum_by_values(|time| self.line_distance(time), span, 0.0)
    }

    /// For how much of a span it is at most a distance.
    pub fn time_near_on_lines(&self, span: [f64; 2], within: f64) -> f64 {
        convex::interval_by_values(|time| self.line_distance(time), span, within + PRECISION)
            .map_or(0.0, |[from, to]| to - from)
    }

    /// An upper bound on the width of a circle that holds them all at a time.
    pub fn greatest_distance(&self, time: f64) -> f64 {
        let centre = self.on_lines(time).0;
        2.0 * self.beads.iter().map(|bead| bead.lens(time).farthest_from(centre)).fold(0.0, f64::max)
    }
}

/// The centre of a convex polygon's area, or of its corners if it has next to none.
fn centroid(corners: &[Vec2]) -> Option<Vec2> {
    let &first = corners.first()?;
    let triangles =
        corners[1..].array_windows().map(|&[a, b]| ((a - first).cross(b - first).abs(), a + b - first * 2.0));
    let (area, moment) = triangles
        .fold((0.0, Vec2::default()), |(sum, moment), (area, ends)| (sum + area, moment + ends * area));
    let by_corners =
        || corners.iter().fold(Vec2::default(), |sum, &corner| sum + corner) * (1.0 / corners.len() as f64);
    Some(if area > 1e-20 { first + moment * (1.0 / (3.0 * area)) } else { by_corners() })
}
