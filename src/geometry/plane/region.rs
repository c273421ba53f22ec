//! The places where a meeting could have happened.
//!
//! An object can be at a place, with the other near, if it can get there by some time and leave
//! again in time, and the other can do the same to within the distance. Each way of pairing an
//! arrival with a departure is a convex condition on the place. So a polygon that is cut along their
//! tangents closes in on the region from outside, and holds all of it at every step.

use super::lens::FlatBead;
use crate::geometry::space::vector::Vec2;

const MOST_CUTS: usize = 96;
/// Metres of room on every side, for rounding and for drawing the sides in degrees.
const MARGIN: f64 = 0.25;

/// A disc whose radius is `radius + rate * t`.
#[derive(Clone, Copy)]
struct Cone {
    centre: Vec2,
    radius: f64,
    rate: f64,
}

impl Cone {
    fn about(bead: &FlatBead, fix: usize, extra: f64) -> Self {
        Self {
            centre: bead.centre[fix],
            radius: bead.radii(0.0)[fix] + extra + MARGIN,
            rate: bead.growth(fix),
        }
    }

    /// How far outside the disc at `time` a place is, and in which direction that grows.
    fn excess(&self, place: Vec2, time: f64) -> (f64, Vec2) {
        let (direction, distance) = (place - self.centre).polar();
        (distance - self.radius - self.rate * time, direction)
    }
}

fn rectangle(bead: &FlatBead, [length, width]: [f64; 2]) -> [Vec2; 4] {
    let (along, across) = (bead.axis * length, bead.axis.left() * width);
    [along + across, across - along, -along - across, along - across].map(|corner| bead.middle() + corner)
}

/// A convex polygon, anticlockwise, around the places where `own` can be during a span with `other`
/// at most `within` away.
pub fn around_meetings(own: &FlatBead, other: &FlatBead, [from, to]: [f64; 2], within: f64) -> Vec<Vec2> {
    let [arrivals, departures] =
        [0, 1].map(|fix| [Cone::about(own, fix, 0.0), Cone::about(other, fix, within)]);
    // The worst of the conditions at a place: how far beyond its tangent the place is, and the normal.
    let violation = |place: Vec2| {
        let alone = arrivals
            .iter()
            .map(|cone| cone.excess(place, to))
            .chain(departures.iter().map(|cone| cone.excess(place, from)));
        let paired =
            arrivals.iter().flat_map(|arrival| departures.iter().map(move |departure| (arrival, departure)));
        let paired = paired.map(|(arrival, departure)| {
            let ((early, towards), (late, away)) = (arrival.excess(place, 0.0), departure.excess(place, 0.0));
            let (normal, slope) = (away * arrival.rate - towards * departure.rate).polar();
            (if slope > 1e-9 { (late * arrival.rate - early * departure.rate) / slope } else { 0.0 }, normal)
        });
        alone.chain(paired).fold((0.0, own.axis), |worst, next| if next.0 > worst.0 { next } else { worst })
    };

    let mut polygon = rectangle(own, [own.major + MARGIN, own.minor + MARGIN]).to_vec();
    // Growing the discs is too generous beside a thin bead, so its width counts separately.
    for side in [other.axis.left(), -other.axis.left()] {
        polygon = cut(&polygon, side, side.dot(other.middle()) + other.minor + within + MARGIN);
    }
    // A cut makes only two new corners, so the others keep their violations.
    let mut corners: Vec<(Vec2, (f64, Vec2))> =
        polygon.into_iter().map(|corner| (corner, violation(corner))).collect();
    for _ in 0..MOST_CUTS {
        let Some(&(corner, (excess, normal))) = corners.iter().max_by(|a, b| a.1.0.total_cmp(&b.1.0)) else {
            break;
        };
        if corners.iter().any(|&(other, _)| 0.002f64.powi(2) * (other - corner).square() > excess * excess) {
            break;
        }
        corners = cut_with(&corners, normal, normal.dot(corner) - excess, violation);
    }
    corners.into_iter().map(|(corner, _)| corner).collect()
}

/// The part of a convex polygon where `normal · x <= limit`.
pub fn cut(polygon: &[Vec2], normal: Vec2, limit: f64) -> Vec<Vec2> {
    let corners: Vec<(Vec2, ())> = polygon.iter().map(|&corner| (corner, ())).collect();
    cut_with(&corners, normal, limit, |_| ()).into_iter().map(|(corner, ())| corner).collect()
}

/// The same where each corner has a value, which `value` gives for a new one.
fn cut_with<T: Copy>(
    polygon: &[(Vec2, T)],
    normal: Vec2,
    limit: f64,
    value: impl Fn(Vec2) -> T,
) -> Vec<(Vec2, T)> {
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (&(from, own), &(to, _)) in polygon.iter().zip(polygon.iter().skip(1).chain(polygon.first())) {
        let [start, end] = [from, to].map(|corner| normal.dot(corner) - limit);
        if start <= 0.0 {
            kept.push((from, own));
        }
        if (start <= 0.0) != (end <= 0.0) {
            let corner = from + (to - from) * (start / (start - end));
            kept.push((corner, value(corner)));
        }
    }
    kept
}
