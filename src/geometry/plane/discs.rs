//! The alibi query at a fixed moment: do four discs share a point?

use crate::geometry::space::vector::Vec2;

#[derive(Clone, Copy, Debug)]
pub struct Disc {
    pub centre: Vec2,
    pub radius: f64,
}

/// A point of all the discs, as near to `target` as can be, and how far outside the worst disc it
/// lies. That excess is zero but for rounding exactly when the discs share a point.
///
/// The nearest common point is the target, its projection onto one circle, or a crossing of two.
pub fn common_point(discs: &[Disc; 4], target: Vec2) -> (Vec2, f64) {
    /// Smaller excesses are rounding, and nearness to the target decides between them.
    const ROUNDING: f64 = 1e-8;
    let excess = |point: Vec2| {
        discs.iter().fold(ROUNDING, |worst, disc| worst.max((point - disc.centre).length() - disc.radius))
    };
    let mut best = (target, excess(target));
    if best.1 <= ROUNDING {
        return best;
    }
    let mut consider = |point: Vec2| {
        let rank = (excess(point), (point - target).square());
        if rank < (best.1, (best.0 - target).square()) {
            best = (point, rank.0);
        }
    };
    for (index, disc) in discs.iter().enumerate() {
        consider(disc.centre + (target - disc.centre).polar().0 * disc.radius);
        for other in &discs[..index] {
            crossings(disc, other).into_iter().flatten().for_each(&mut consider);
        }
    }
    best
}

/// Where two circles cross. Circles that just miss give the point where they nearly touch.
fn crossings(a: &Disc, b: &Disc) -> Option<[Vec2; 2]> {
    let (axis, distance) = (b.centre - a.centre).polar();
    if distance <= (a.radius - b.radius).abs() {
        return None;
    }
    let along = 0.5 * (distance + (a.radius - b.radius) * (a.radius + b.radius) / distance);
    let across = axis.left() * ((a.radius - along) * (a.radius + along)).max(0.0).sqrt();
    let foot = a.centre + axis * along;
    Some([foot + across, foot - across])
}
