//! A fix as it arrives, and as it is kept.

use std::cmp::Ordering;

use super::time::Time;
use crate::geometry::{Surface, Vec3};

/// A checked fix: its numbers are finite and in range, unless it was [dropped](Self::dropped).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix<'a> {
    pub id: &'a str,
    pub time: Time,
    /// `[lat, lon]`, or `[x, y]` in the plane.
    pub position: [f64; 2],
    pub accuracy: Option<f64>,
    pub max_speed: Option<f64>,
}

impl<'a> Fix<'a> {
    /// What is kept of a fix that was dropped: the speed limit that holds from its time on. An
    /// infinite one stands for a limit that could not be read.
    pub fn dropped(id: &'a str, time: Time, max_speed: Option<f64>) -> Self {
        Self { id, time, position: [f64::INFINITY; 2], accuracy: None, max_speed }
    }

    pub fn has_position(&self) -> bool {
        self.position[0].is_finite()
    }
}

/// An optional size in eight bytes, where `Option<f64>` takes sixteen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Own(f64);

impl Own {
    pub fn new(value: Option<f64>) -> Self {
        Self(value.unwrap_or(-1.0))
    }

    pub fn get(self) -> Option<f64> {
        (self.0 >= 0.0).then_some(self.0)
    }
}

/// A fix without its id, placed in space: one knot of a necklace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Knot {
    pub time: Time,
    pub point: Vec3,
    pub accuracy: Own,
    pub max_speed: Own,
}

impl Knot {
    const NOWHERE: Vec3 = Vec3 { x: f64::INFINITY, y: 0.0, z: 0.0 };

    pub fn new(fix: &Fix, surface: Surface) -> Self {
        Self {
            time: fix.time,
            point: if fix.has_position() { surface.embed(fix.position) } else { Self::NOWHERE },
            accuracy: Own::new(fix.accuracy),
            max_speed: Own::new(fix.max_speed),
        }
    }

    /// What is kept of it if it is [dropped](Fix::dropped).
    pub fn without_position(&self) -> Self {
        Self { point: Self::NOWHERE, accuracy: Own::new(None), ..*self }
    }

    pub fn has_position(&self) -> bool {
        self.point.x.is_finite()
    }

    /// Of two fixes at one time, the one that sorts first stands: the more accurate, then by
    /// coordinates, then the one that allows more speed.
    pub fn precedence(&self, other: &Self, surface: Surface, defaults: Defaults) -> Ordering {
        let key = |knot: &Self| {
            let Vec3 { x, y, z } = knot.point;
            // Height above the equator's plane orders latitudes, and is exact where they are equal.
            let position = if surface == Surface::Globe { (z, y.atan2(x)) } else { (x, y) };
            (defaults.accuracy(knot), position, -defaults.max_speed(knot))
        };
        key(self).partial_cmp(&key(other)).unwrap_or(Ordering::Equal)
    }
}

/// What an object's fixes take where they have no values of their own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Defaults {
    pub accuracy: f64,
    pub max_speed: Own,
}

impl Defaults {
    pub fn accuracy(&self, knot: &Knot) -> f64 {
        knot.accuracy.get().unwrap_or(self.accuracy)
    }

    /// Negative if neither has one; the engine refuses such a fix.
    pub fn max_speed(&self, knot: &Knot) -> f64 {
        knot.max_speed.get().unwrap_or(self.max_speed.0)
    }
}
