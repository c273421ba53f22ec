//! A bead in space, before it is projected, and the bounds that need no projection.

use std::f64::consts::PI;

use super::surface::{Surface, on_ellipsoid};
use super::vector::{TOLERANCE, Vec3};

/// Metres. The tangent plane overstates a reach of this much by about 30 m.
const VAST_REACH: f64 = 200_000.0;
/// Metres. A piece of a geodesic that is this long is straight to within half a metre.
pub const STRAIGHT: f64 = 5_000.0;
/// Seconds.
const FOR_EVER: f64 = 1e12;
/// Metres of room around an outline, so that even a bead that is a line has an inside.
const MARGIN: f64 = 0.25;

/// A non-empty bead. Each array holds the first fix's value, then the second's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpatialBead {
    /// Seconds from an origin nearby, so that differences stay precise.
    pub time: [f64; 2],
    pub centre: [Vec3; 2],
    pub accuracy: [f64; 2],
    pub speed: f64,
}

impl SpatialBead {
    /// An object that stays somewhere in a disc for ever.
    pub fn disc(centre: Vec3, radius: f64) -> Self {
        Self { time: [-FOR_EVER, FOR_EVER], centre: [centre; 2], accuracy: [radius; 2], speed: 0.0 }
    }

    /// The corners, anticlockwise, of a ring around everywhere that is `within` a distance of the bead. That is
    /// an ellipse with the fixes as its foci, on the sphere if need be.
    pub fn outline(&self, surface: Surface, within: f64) -> Vec<Vec3> {
        let radius = surface.radius();
        let (major, focal) = (self.reach() + within, 0.5 * surface.distance(self.centre[0], self.centre[1]));
        let frame = surface.frame(self.middle());
        let (axis, _) = (frame.project(self.centre[1]) - frame.project(self.centre[0])).polar();
        let count = if major > 0.01 * radius { 180 } else { 48 };
        let step = std::f64::consts::TAU / f64::from(count);
        // The sides must lie outside the curve, and the sphere is only nearly the Earth.
        let room = 1.0 / (0.5 * step).cos() + if major > 0.01 * radius { 0.01 } else { 1e-4 };
        let corner = |index: i32| {
            let (sin, cos) = (step * f64::from(index)).sin_cos();
            if major <= 0.01 * radius {
                let minor = (major * major - focal * focal).max(0.0).sqrt();
                return frame.lift(
                    axis * (cos * (room * major + MARGIN)) + axis.left() * (sin * (room * minor + MARGIN)),
                );
            }
            // Beyond a quarter of the way round, what is left out is an ellipse about the antipodes of the foci.
            let (a, c) = ((room * major / radius).min(PI - focal / radius - 1e-6), focal / radius);
            let minor_sine = (1.0 - (a.cos() / c.cos()).powi(2)).max(0.0).sqrt();
            let sideways = axis * (cos * a.sin()) + axis.left() * (sin * minor_sine);
            frame.on_sphere(sideways, (1.0 - sideways.square()).max(0.0).sqrt().copysign(a.cos()))
        };
        (0..count).map(corner).collect()
    }

    pub fn middle(&self) -> Vec3 {
        (self.centre[0] + self.centre[1]) * 0.5
    }

    /// The object stays within this distance of [`Self::middle`].
    pub fn reach(&self) -> f64 {
        0.5 * (self.accuracy[0] + self.accuracy[1] + self.speed * (self.time[1] - self.time[0]))
    }

    /// Whether it is too large for one tangent plane to show truly.
    pub fn is_vast(&self, surface: Surface) -> bool {
        surface == Surface::Globe && self.reach() > VAST_REACH
    }

    /// Where the object is at a time, if it goes the shortest way from fix to fix at a steady speed.
    pub fn on_line(&self, surface: Surface, time: f64) -> Vec3 {
        let ([from, to], duration) = (self.centre, self.time[1] - self.time[0]);
        let share = if duration > 0.0 { (time - self.time[0]) / duration } else { 0.0 };
        if surface == Surface::Plane {
            return from + (to - from) * share;
        } else if (to - from).square() <= STRAIGHT * STRAIGHT {
            return on_ellipsoid(from + (to - from) * share);
        }
        let angle = from.cross(to).length().atan2(from.dot(to));
        // Antipodes are joined by every meridian, and no one line is better than a jump from one to the other.
        if angle.sin() < 1e-9 {
            return if share < 0.5 { from } else { to };
        }
        on_ellipsoid(from * ((1.0 - share) * angle).sin() + to * (share * angle).sin())
    }

    /// The least speed that joins the fixes, given their error radii.
    pub fn needed_speed(&self, surface: Surface) -> f64 {
        let distance = surface.distance(self.centre[0], self.centre[1]) - self.accuracy[0] - self.accuracy[1];
        if distance > 0.0 { distance / (self.time[1] - self.time[0]) } else { 0.0 }
    }

    /// Whether a needed speed is within the limit, allowing for rounding.
    pub fn is_within_limit(&self, needed: f64) -> bool {
        (needed - self.speed * (1.0 + 1e-9)) * (self.time[1] - self.time[0]) <= 1e-8
    }

    /// A lower bound on the distance between the two objects, from chords alone.
    pub fn least_distance(&self, other: &Self) -> f64 {
        (self.middle() - other.middle()).length() - self.reach() - other.reach()
    }

    /// The time that both beads cover.
    pub fn shared_time(&self, other: &Self) -> Option<[f64; 2]> {
        let (from, to) = (self.time[0].max(other.time[0]), self.time[1].min(other.time[1]));
        (from <= to).then_some([from, to])
    }

    /// A span outside which the two cannot come `within` a distance, or `None` if they never can.
    ///
    /// It uses chords, which keeps it sound and fairly tight for beads too large to project well.
    pub fn window(&self, other: &Self, within: f64) -> Option<[f64; 2]> {
        let shared = self.shared_time(other)?;
        let reach = self.reach() + other.reach() + (within + 0.5 * TOLERANCE);
        if (self.middle() - other.middle()).square() > reach.powi(2) {
            return None;
        }
        self.narrow(other, shared, within, |a, b| (a - b).length())
    }

    /// The part of a span in which each disc of one bead comes `within` a distance of each disc of the
    /// other. Radii are linear in time, so each of the four conditions is a bound on it. `apart` must
    /// never overstate a distance.
    pub fn narrow(
        &self,
        other: &Self,
        [mut from, mut to]: [f64; 2],
        within: f64,
        apart: impl Fn(Vec3, Vec3) -> f64,
    ) -> Option<[f64; 2]> {
        let within = within + 0.5 * TOLERANCE;
        for (i, j) in [(0, 0), (1, 1), (0, 1), (1, 0)] {
            let ((base_a, rate_a), (base_b, rate_b)) = (self.radius(i), other.radius(j));
            let needed = apart(self.centre[i], other.centre[j]) - within - base_a - base_b;
            let rate = rate_a + rate_b;
            if rate > 0.0 {
                from = from.max(needed / rate);
            } else if rate < 0.0 {
                to = to.min(needed / rate);
            } else if needed > 0.0 {
                return None;
            }
        }
        (from <= to).then_some([from, to])
    }

    pub fn radius_at(&self, fix: usize, time: f64) -> f64 {
        let (base, rate) = self.radius(fix);
        base + rate * time
    }

    /// The radius of the disc about a fix: its value at time zero, and its rate of change.
    fn radius(&self, fix: usize) -> (f64, f64) {
        let rate = if fix == 0 { self.speed } else { -self.speed };
        (self.accuracy[fix] - rate * self.time[fix], rate)
    }
}
