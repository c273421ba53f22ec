//! How numbers and positions are written, the same in every format.

use crate::geometry::Surface;

pub const SCORE_DECIMALS: u32 = 6;
pub const DISTANCE_DECIMALS: u32 = 2;
pub const SPEED_DECIMALS: u32 = 3;

/// A centimetre or finer.
pub fn position_decimals(surface: Surface) -> u32 {
    if surface == Surface::Globe { 7 } else { 3 }
}

/// A position in GeoJSON's order.
pub fn east_north([first, second]: [f64; 2], surface: Surface) -> [f64; 2] {
    if surface == Surface::Globe { [second, first] } else { [first, second] }
}
