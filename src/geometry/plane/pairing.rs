//! What can be asked about a contact, whether its other side is a bead or a place.

use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::vector::Vec3;

pub trait Pairing {
    /// The least distance between the straight-line tracks during a contact, after a time for its witness.
    /// That is the time of this distance, unless only the plane allows a meeting then.
    fn closest_on_lines(&self, span: [f64; 2]) -> (f64, f64);
    /// For how much of a span the straight-line tracks are `within` a distance.
    fn time_near_on_lines(&self, span: [f64; 2], within: f64) -> f64;
    /// The distance between the straight-line tracks at a time.
    fn line_distance(&self, time: f64) -> f64;
    /// The squared distances between the two, with each at its first fix, on its line or at its second.
    fn guesses_apart(&self, time: f64) -> [f64; 9];
    /// The least possible distance at a time.
    fn distance(&self, time: f64) -> f64;
    /// An upper bound on the distance at a time, exact if one of the lenses is a whole disc.
    fn greatest_distance(&self, time: f64) -> f64;
    /// A place that both can be at, or else half way between their nearest points.
    fn meeting_place(&self, time: f64) -> Vec3;
    /// The corners of two convex shapes, if they can be told. They hold every place where the first object,
    /// and the second, can be during `span` with the other `within` a distance.
    fn meeting_regions(&self, span: [f64; 2], within: f64) -> Option<[Vec<Vec3>; 2]>;
}

/// Of two beads, the one that a meeting must lie nearer to.
pub fn smaller<'a>(a: &'a SpatialBead, b: &'a SpatialBead) -> &'a SpatialBead {
    if a.reach() <= b.reach() { a } else { b }
}
