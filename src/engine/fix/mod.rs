//! A fix as it arrives, and as it is kept.

mod decimal;
pub mod list;

use std::cmp::Ordering;
use std::fmt;

use super::time::Time;
use crate::geometry::{Omitted, Surface, Vec3};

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

/// An optional size in eight bytes, where `Option<f64>` takes sixteen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OptionalSize(f64);

impl OptionalSize {
    pub fn new(value: Option<f64>) -> Self {
        Self(value.filter(|value| *value >= 0.0).map_or(-1.0, f64::abs))
    }

    pub fn get(self) -> Option<f64> {
        (self.0 >= 0.0).then_some(self.0)
    }
}

/// A fix as a necklace keeps it: without its id, and placed in space. It takes 32 bytes.
///
/// Its own accuracy and speed limit are rounded up to seven significant digits or more, which errs toward "possible".
#[derive(Clone, Copy, PartialEq)]
pub struct StoredFix {
    pub time: Time,
    /// Two coordinates. The third follows from the surface.
    coordinates: [f64; 2],
    /// From the lowest bit: the accuracy, the speed limit, which coordinate is [`Omitted`], and the mark of thinning.
    packed: u64,
}

impl fmt::Debug for StoredFix {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        (self.time, self.point(), self.accuracy(), self.max_speed(), self.is_thinned()).fmt(out)
    }
}

impl StoredFix {
    const NOWHERE: Vec3 = Vec3 { x: f64::INFINITY, y: 0.0, z: 0.0 };
    const THINNED: u64 = 1 << 63;

    pub fn new(fix: &InputFix, surface: Surface) -> Self {
        let point = if fix.has_position() { surface.embed(fix.position) } else { Self::NOWHERE };
        Self::at(fix.time, point, [fix.accuracy, fix.max_speed])
    }

    /// From a point of the plane or the globe, and its own accuracy and speed limit.
    pub fn at(time: Time, point: Vec3, sizes: [Option<f64>; 2]) -> Self {
        let ([accuracy, max_speed], (coordinates, omitted)) =
            (sizes.map(decimal::pack), Omitted::leave_out(point));
        Self {
            time,
            coordinates,
            packed: accuracy | max_speed << decimal::BITS | u64::from(omitted.0) << (2 * decimal::BITS),
        }
    }

    #[inline]
    pub fn point(&self) -> Vec3 {
        Omitted((self.packed >> (2 * decimal::BITS)) as u8 & 7).restore(self.coordinates)
    }

    #[inline]
    pub fn accuracy(&self) -> Option<f64> {
        decimal::unpack(self.packed)
    }

    #[inline]
    pub fn max_speed(&self) -> Option<f64> {
        decimal::unpack(self.packed >> decimal::BITS)
    }

    /// What is kept of it if it is [dropped](InputFix::dropped).
    pub fn without_position(&self) -> Self {
        Self::at(self.time, Self::NOWHERE, [None, self.max_speed()])
    }

    pub fn has_position(&self) -> bool {
        self.coordinates[0].is_finite()
    }

    /// Marks it as one that stayed when its slot of time was thinned. The others of that slot are gone for good.
    pub fn thinned(self) -> Self {
        Self { packed: self.packed | Self::THINNED, ..self }
    }

    pub fn is_thinned(&self) -> bool {
        self.packed & Self::THINNED != 0
    }

    /// Of two fixes at one time, the one that sorts first stands: the more accurate, then by
    /// coordinates, then the one that allows more speed.
    pub fn precedence(&self, other: &Self, surface: Surface, defaults: Defaults) -> Ordering {
        let key = |stored_fix: &Self| {
            let Vec3 { x, y, z } = stored_fix.point();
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
        stored_fix.accuracy().unwrap_or(self.accuracy)
    }

    /// Negative if neither has one; the engine refuses such a fix.
    pub fn max_speed(&self, stored_fix: &StoredFix) -> f64 {
        stored_fix.max_speed().or(self.max_speed.get()).unwrap_or(-1.0)
    }
}
