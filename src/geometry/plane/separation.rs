//! The distance between two lenses at one moment, and how fast it changes.
//!
//! The gap between two convex sets along any direction is a lower bound on their distance, and the
//! best direction runs from a centre or tip of one lens to a centre or tip of the other. Every value
//! here is such a gap, so a direction misjudged through rounding can only understate the distance.

use super::lens::{FlatBead, Lens};
use crate::geometry::space::vector::Vec2;

#[derive(Clone, Copy, Debug)]
pub struct Separation {
    /// The distance if positive. Zero or less means that the lenses overlap.
    pub distance: f64,
    /// The rate of change of `distance`. The line with this slope bounds it below at all times.
    pub slope: f64,
    /// The unit direction from the first lens to the second.
    pub direction: Vec2,
}

/// Two beads, with the directions and distances between their fixes, which time does not change.
#[derive(Clone, Copy, Debug)]
pub struct FlatPair {
    pub a: FlatBead,
    pub b: FlatBead,
    apart: [[f64; 2]; 2],
}

impl FlatPair {
    pub fn new(a: FlatBead, b: FlatBead) -> Self {
        let apart = |i: usize, j: usize| (b.centre[j] - a.centre[i]).length();
        Self { apart: [[apart(0, 0), apart(0, 1)], [apart(1, 0), apart(1, 1)]], a, b }
    }

    pub fn separation(&self, time: f64) -> Separation {
        self.between(&self.a.lens(time), &self.b.lens(time))
    }

    /// For a lens of each bead. The slope holds if both their times move alike.
    pub fn between(&self, a: &Lens, b: &Lens) -> Separation {
        let (i, j, mut best) = self.between_discs(a, b);
        if a.facing(best.direction) == Some(i) && b.facing(-best.direction) == Some(j) && best.distance > 0.0
        {
            return best;
        }
        for (lens, other, sign) in [(a, b, 1.0), (b, a, -1.0)] {
            if let Some(found) = tip_to_disc(lens, other, best.distance) {
                best = Separation { direction: found.direction * sign, ..found };
            }
        }
        // So far `best` is the largest distance within any three of the four discs. If that is not
        // positive then, by Helly's theorem, all four share a point.
        if best.distance > 0.0 && a.has_tips() && b.has_tips() {
            let found = tip_to_tip(a, b);
            if found.distance > best.distance {
                best = found;
            }
        }
        best
    }

    /// The two discs, one from each lens, that are farthest apart.
    fn between_discs(&self, a: &Lens, b: &Lens) -> (usize, usize, Separation) {
        let (mut i, mut j, mut distance) = (0, 0, f64::NEG_INFINITY);
        for (m, n) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let gap = self.apart[m][n] - a.radius[m] - b.radius[n];
            if gap > distance {
                (i, j, distance) = (m, n, gap);
            }
        }
        let direction =
            (self.b.centre[j] - self.a.centre[i]) * (1.0 / self.apart[i][j].max(f64::MIN_POSITIVE));
        (i, j, Separation { distance, slope: -self.a.growth(i) - self.b.growth(j), direction })
    }
}

/// The largest gap above `to_beat` between a tip of `lens` and a disc of `other` that faces it.
fn tip_to_disc(lens: &Lens, other: &Lens, mut to_beat: f64) -> Option<Separation> {
    if !lens.has_tips() {
        return None;
    }
    let (tips, mut best) = (lens.tips(), None);
    for fix in 0..2 {
        let centre = other.bead.centre[fix];
        let side = usize::from(lens.bead.axis.cross(centre - lens.bead.centre[0]) < 0.0);
        let offset = centre - tips[side];
        // The gap along a direction is at most the distance from the tip to the disc.
        if offset.square() <= (to_beat.max(0.0) + other.radius[fix]).powi(2) {
            continue;
        }
        let (direction, _) = offset.polar();
        let support = lens.support(direction);
        let distance = direction.dot(centre - support.point) - other.radius[fix];
        if distance > to_beat {
            to_beat = distance;
            best = Some(Separation { distance, slope: -support.rate - other.bead.growth(fix), direction });
        }
    }
    best
}

/// The gap along the line between the two nearest tips.
fn tip_to_tip(a: &Lens, b: &Lens) -> Separation {
    let ([a0, a1], [b0, b1]) = (a.tips(), b.tips());
    let nearer = |p: Vec2, q: Vec2| if q.square() < p.square() { q } else { p };
    let (direction, _) = nearer(nearer(b0 - a0, b0 - a1), nearer(b1 - a0, b1 - a1)).polar();
    let (from, to) = (a.support(direction), b.support(-direction));
    Separation { distance: direction.dot(to.point - from.point), slope: -from.rate - to.rate, direction }
}
