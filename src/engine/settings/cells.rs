//! The division of space by which engines share their work when much is watched.
//!
//! Cells are cubes, so the poles and the antimeridian need no care. A group's stored state depends on which engine
//! has which cell, so nothing here may ever change its result.

use crate::geometry::{Surface, Vec3};

/// A ball of more than this many cells in radius is taken to reach every engine.
const WIDEST: f64 = 4.0;
/// 2^64 over the first three powers of the root of x^4 = x + 1. Their multiples deal any line or block of cells out evenly.
const STRIDES: [u64; 3] = [0xd1b5_4a32_d192_ed03, 0xabc9_8388_fb8f_ac03, 0x8cb9_2ba7_2f3d_8dd7];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cells {
    /// The side of a cell, in metres.
    pub size: f64,
    pub engines: u32,
    /// The number of this engine.
    pub own: u32,
}

impl Cells {
    /// The origin is the middle of a cell.
    fn line(&self, coordinate: f64) -> i64 {
        (coordinate / self.size + 0.5).floor() as i64
    }

    fn engine_of(&self, cell: [i64; 3]) -> u32 {
        let sum = cell
            .iter()
            .zip(STRIDES)
            .fold(0u64, |sum, (&line, stride)| sum.wrapping_add((line as u64).wrapping_mul(stride)));
        (((sum >> 32) * u64::from(self.engines)) >> 32) as u32
    }

    pub fn engine_at(&self, Vec3 { x, y, z }: Vec3) -> u32 {
        self.engine_of([x, y, z].map(|coordinate| self.line(coordinate)))
    }

    /// Gives `take` each engine that has a cell in a ball, perhaps more than once.
    pub fn engines_in(&self, surface: Surface, centre: Vec3, radius: f64, mut take: impl FnMut(u32)) {
        if radius > WIDEST * self.size {
            return (0..self.engines).for_each(take);
        }
        // Each line of cells that the ball reaches, and the square of its distance.
        let lines = |at: f64, radius: f64| {
            (self.line(at - radius)..=self.line(at + radius)).map(move |line| {
                (line, ((line as f64 * self.size - at).abs() - 0.5 * self.size).max(0.0).powi(2))
            })
        };
        for (x, along_x) in lines(centre.x, radius) {
            for (y, along_y) in lines(centre.y, radius) {
                lines(centre.z, if surface == Surface::Plane { 0.0 } else { radius })
                    .filter(|(_, along_z)| along_x + along_y + along_z <= radius * radius)
                    .for_each(|(z, _)| take(self.engine_of([x, y, z])));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CELLS: Cells = Cells { size: 200e3, engines: 12, own: 0 };

    #[test]
    fn a_ball_reaches_the_engine_of_each_point_in_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut point = |size: f64| Vec3::new(rng.f64() - 0.5, rng.f64() - 0.5, rng.f64() - 0.5) * size;
            let (centre, offset, mut engines) = (point(1e7), point(3e5), Vec::new());
            CELLS.engines_in(Surface::Globe, centre, offset.length() + 1.0, |engine| engines.push(engine));
            assert!(engines.contains(&CELLS.engine_at(centre + offset)));
        }
    }

    #[test]
    fn the_cells_of_a_stored_group_keep_their_engines() {
        let places = [[40.7, -74.0], [51.9, 4.1], [1.3, 103.8], [-33.9, 18.4], [90.0, 0.0], [0.0, 180.0]];
        assert_eq!(places.map(|place| CELLS.engine_at(Surface::Globe.embed(place))), [10, 9, 9, 11, 7, 9]);
    }
}
