//! A bead in the plane, and its lens: where the object can be at one moment.
//!
//! The two radii always add up to the same `2a`, so the tips of the lens, where the circles cross,
//! run along an ellipse with the fixes as foci: the bead's rim. With `2c` between the fixes and
//! `k = (R1 - R2) / 2c`, the tips are at `(a k, ±b √(1 - k²))` from the middle, `b² = a² - c²`.
//! For `|k| ≥ 1` one disc lies inside the other and is the whole lens.

use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::surface::Frame;
use crate::geometry::space::vector::Vec2;

#[derive(Clone, Copy, Debug)]
pub struct FlatBead {
    pub time: [f64; 2],
    pub centre: [Vec2; 2],
    pub accuracy: [f64; 2],
    pub speed: f64,
    /// The direction from the first fix to the second.
    pub axis: Vec2,
    /// The rim's `a`, `b` and `c`.
    pub major: f64,
    pub minor: f64,
    pub focal: f64,
}

impl FlatBead {
    pub fn new(spatial: &SpatialBead, frame: &Frame) -> Self {
        let centre = [frame.project(spatial.centre[0]), frame.project(spatial.centre[1])];
        let (axis, length) = (centre[1] - centre[0]).polar();
        let (major, focal) = (spatial.reach(), 0.5 * length);
        // The last term covers the rounding of `a - c`, which a thin bead's root would magnify.
        let minor = ((major - focal).max(0.0) * (major + focal) + 1e-15 * major * major).sqrt();
        Self {
            time: spatial.time,
            centre,
            accuracy: spatial.accuracy,
            speed: spatial.speed,
            axis,
            major,
            minor,
            focal,
        }
    }

    pub fn middle(&self) -> Vec2 {
        (self.centre[0] + self.centre[1]) * 0.5
    }

    pub fn radii(&self, time: f64) -> [f64; 2] {
        [
            self.accuracy[0] + self.speed * (time - self.time[0]),
            self.accuracy[1] + self.speed * (self.time[1] - time),
        ]
    }

    /// How fast the disc about a fix grows.
    pub fn growth(&self, fix: usize) -> f64 {
        if fix == 0 { self.speed } else { -self.speed }
    }

    /// The velocity along the straight line between the fixes.
    pub fn velocity(&self) -> Vec2 {
        let duration = self.time[1] - self.time[0];
        (self.centre[1] - self.centre[0]) * if duration > 0.0 { 1.0 / duration } else { 0.0 }
    }

    pub fn on_line(&self, time: f64) -> Vec2 {
        self.centre[0] + self.velocity() * (time - self.time[0])
    }

    pub fn lens(&self, time: f64) -> Lens<'_> {
        let radius = self.radii(time);
        let difference = 0.5 * (radius[0] - radius[1]);
        let phase =
            if difference.abs() < self.focal { difference / self.focal } else { 1f64.copysign(difference) };
        Lens { bead: self, radius, phase }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Lens<'a> {
    pub bead: &'a FlatBead,
    pub radius: [f64; 2],
    /// `k`, clamped: -1 while the first disc is the whole lens, 1 once the second is.
    phase: f64,
}

/// The point of a lens that lies farthest in some direction.
#[derive(Clone, Copy, Debug)]
pub struct Support {
    pub point: Vec2,
    /// How fast the lens advances in that direction.
    pub rate: f64,
}

impl Lens<'_> {
    pub fn has_tips(&self) -> bool {
        self.phase.abs() < 1.0
    }

    /// The tips, left and right of the axis. They mean something only if [`Self::has_tips`].
    pub fn tips(&self) -> [Vec2; 2] {
        let bead = self.bead;
        let along = bead.middle() + bead.axis * (bead.major * self.phase);
        let across = bead.axis.left() * (bead.minor * (1.0 - self.phase * self.phase).sqrt());
        [along + across, along - across]
    }

    /// Which fix's circle bounds the lens in the unit `direction`; `None` where a tip does.
    pub fn facing(&self, direction: Vec2) -> Option<usize> {
        if !self.has_tips() {
            return Some(usize::from(self.phase > 0.0));
        }
        let bead = self.bead;
        let (cosine, tip) = (direction.dot(bead.axis), bead.major * self.phase);
        if self.radius[0] * cosine - bead.focal >= tip {
            Some(0)
        } else if self.radius[1] * cosine + bead.focal <= tip {
            Some(1)
        } else {
            None
        }
    }

    pub fn support(&self, direction: Vec2) -> Support {
        let bead = self.bead;
        if let Some(fix) = self.facing(direction) {
            return Support {
                point: bead.centre[fix] + direction * self.radius[fix],
                rate: bead.growth(fix),
            };
        }
        let (cosine, sine) = (direction.dot(bead.axis), bead.axis.cross(direction));
        let root = (1.0 - self.phase * self.phase).sqrt();
        let per_phase = bead.major * cosine - bead.minor * sine.abs() * self.phase / root;
        Support { point: self.tips()[usize::from(sine < 0.0)], rate: per_phase * bead.speed / bead.focal }
    }

    /// The distance from `point` to the farthest point of the lens.
    pub fn farthest_from(&self, point: Vec2) -> f64 {
        for fix in 0..2 {
            let (direction, distance) = (self.bead.centre[fix] - point).polar();
            if self.facing(direction) == Some(fix) {
                return distance + self.radius[fix];
            }
        }
        let [left, right] = self.tips();
        (left - point).square().max((right - point).square()).sqrt()
    }
}
