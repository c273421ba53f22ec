//! The two kinds of position, kept apart so that degrees are never taken for metres.

use std::fmt::Debug;

use super::space::surface::Surface;

/// A position in a plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// Metres.
    pub x: f64,
    /// Metres.
    pub y: f64,
}

/// A position on the WGS84 ellipsoid.
///
/// Each pair of beads is projected straight onto the tangent plane at its middle. That never
/// lengthens a distance, so it cannot create a false alibi; it overstates reach by at most 0.3% at
/// 500 km from the middle, and by more for larger beads. The poles and the antimeridian are
/// ordinary places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LatLon {
    /// Degrees north, from -90 to 90.
    pub lat: f64,
    /// Degrees east, from -180 to 180.
    pub lon: f64,
}

/// A [`Point`] or a [`LatLon`].
pub trait Position: Copy + Debug + Sealed {}

impl Position for Point {}
impl Position for LatLon {}

pub trait Sealed {
    const SURFACE: Surface;
    fn coordinates(self) -> [f64; 2];
    fn from_coordinates(coordinates: [f64; 2]) -> Self;
}

impl Sealed for Point {
    const SURFACE: Surface = Surface::Plane;

    fn coordinates(self) -> [f64; 2] {
        [self.x, self.y]
    }

    fn from_coordinates([x, y]: [f64; 2]) -> Self {
        Self { x, y }
    }
}

impl Sealed for LatLon {
    const SURFACE: Surface = Surface::Globe;

    fn coordinates(self) -> [f64; 2] {
        [self.lat, self.lon]
    }

    fn from_coordinates([lat, lon]: [f64; 2]) -> Self {
        Self { lat, lon }
    }
}
