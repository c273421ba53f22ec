//! A fix as it arrives, and as it is kept.

use std::cmp::Ordering;

use super::time::Time;
use crate::geometry::{Surface, Vec3};

/// The largest sizes that are taken, in metres and m/s: once round the Earth or more, and the speed of light.
pub const MAX_ACCURACY: f64 = 1e8;
pub const MAX_DISTANCE: f64 = 4e7;
pub const MAX_SPEED: f64 = 3e8;

/// A checked fix: its numbers are finite and in range, unless it was [dropped](Self::dropped).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InputFix<'a> {
    pub id: &'a str,
    pub time: Time,
    /// `[lat, lon]`, or `[x, y]` in the plane.
    pub position: [f64; 2],
    pub accuracy: Option<f64>,
    pub max_speed: Option<f64>,
}

impl<'a> InputFix<'a> {
    /// What is kept of a fix that was dropped: the speed limit that holds from its time on. An
    /// infinite one stands for a limit that could not be read.
    pub fn dropped(id: &'a str, time: Time, max_speed: Option<f64>) -> Self {
        Self { id, time, position: [f64::INFINITY; 2], accuracy: None, max_speed }
    }

    pub fn has_position(&self) -> bool {
        self.position[0].is_finite()
    }
}

/// An optional size in eight bytes, where `Option<f64>` takes sixteen. A size needs no sign, so that bit is free for a mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OptionalSize(u64);

impl OptionalSize {
    const MARK: u64 = 1 << 63;
    const NONE: u64 = !Self::MARK;

    pub fn new(value: Option<f64>) -> Self {
        Self(value.filter(|value| *value >= 0.0).map_or(Self::NONE, |value| value.abs().to_bits()))
    }

    pub fn get(self) -> Option<f64> {
        Some(self.0 & !Self::MARK).filter(|&bits| bits != Self::NONE).map(f64::from_bits)
    }
}

/// A fix as a necklace keeps it: without its id, and placed in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StoredFix {
    pub time: Time,
    pub point: Vec3,
    pub accuracy: OptionalSize,
    pub max_speed: OptionalSize,
}

impl StoredFix {
    const NOWHERE: Vec3 = Vec3 { x: f64::INFINITY, y: 0.0, z: 0.0 };

    pub fn new(fix: &InputFix, surface: Surface) -> Self {
        Self {
            time: fix.time,
            point: if fix.has_position() { surface.embed(fix.position) } else { Self::NOWHERE },
            accuracy: OptionalSize::new(fix.accuracy),
            max_speed: OptionalSize::new(fix.max_speed),
        }
    }

    /// What is kept of it if it is [dropped](InputFix::dropped).
    pub fn without_position(&self) -> Self {
        Self { point: Self::NOWHERE, accuracy: OptionalSize::new(None), ..*self }
    }

    pub fn has_position(&self) -> bool {
        self.point.x.is_finite()
    }

    /// Marks it as one that stayed when its slot of time was thinned. The others of that slot are gone for good.
    pub fn thinned(self) -> Self {
        Self { accuracy: OptionalSize(self.accuracy.0 | OptionalSize::MARK), ..self }
    }

    pub fn is_thinned(&self) -> bool {
        self.accuracy.0 & OptionalSize::MARK != 0
    }

    /// Of two fixes at one time, the one that sorts first stands: the more accurate, then by
    /// coordinates, then the one that allows more speed.
    pub fn precedence(&self, other: &Self, surface: Surface, defaults: Defaults) -> Ordering {
        let key = |stored_fix: &Self| {
            let Vec3 { x, y, z } = stored_fix.point;
            // Height above the equator's plane orders latitudes, and is exact where they are equal.
            let position = if surface == Surface::Globe { (z, y.atan2(x)) } else { (x, y) };
            (defaults.accuracy(stored_fix), position, -defaults.max_speed(stored_fix))
        };
        key(self).partial_cmp(&key(other)).unwrap_or(Ordering::Equal)
    }
}

/// What an object's fixes take where they have no values of their own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Defaults {
    pub accuracy: f64,
    pub max_speed: OptionalSize,
}

impl Defaults {
    pub fn accuracy(&self, stored_fix: &StoredFix) -> f64 {
        stored_fix.accuracy.get().unwrap_or(self.accuracy)
    }

    /// Negative if neither has one; the engine refuses such a fix.
    pub fn max_speed(&self, stored_fix: &StoredFix) -> f64 {
        stored_fix.max_speed.get().or(self.max_speed.get()).unwrap_or(-1.0)
    }
}
