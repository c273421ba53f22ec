//! Two beads in one tangent plane, and everything that can be asked about them.
//!
//! The distance `g(t)` between their lenses is convex in time. So its minimum is the closest
//! possible approach, `g(t) <= within` is one interval, and a tangent never overshoots its ends.

use super::closed_form::{self, Case};
use super::discs::{Disc, common_point};
use super::lens::{FlatBead, Lens};
use super::region;
use super::separation::FlatPair;
use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::surface::{Frame, Surface};
use crate::geometry::space::vector::{TOLERANCE, Vec2, Vec3};

#[derive(Clone, Copy, Debug)]
pub struct BeadPair {
    frame: Frame,
    beads: FlatPair,
}

impl BeadPair {
    pub fn new(surface: Surface, a: &SpatialBead, b: &SpatialBead) -> Self {
        let frame = surface.frame((a.middle() + b.middle()) * 0.5);
        Self { beads: FlatPair::new(FlatBead::new(a, &frame), FlatBead::new(b, &frame)), frame }
    }

    /// Whether the paper's closed form applies: no meeting distance and no error radius.
    fn is_exact(&self, within: f64) -> bool {
        within == 0.0 && self.beads.a.accuracy == [0.0; 2] && self.beads.b.accuracy == [0.0; 2]
    }

    /// The closed form, which takes the fixes as exact: the case, a time and a place.
    pub fn intersect(&self) -> Option<(Case, f64, Vec3)> {
        let (case, (time, place)) = closed_form::intersect(&self.beads.a, &self.beads.b)?;
        Some((case, time, self.frame.lift(place)))
    }

    /// The first and last time in a window at which the two can be `within` a distance. The window
    /// must lie in the time that they share, as [`SpatialBead::window`] does.
    pub fn contact(&self, [from, to]: [f64; 2], within: f64) -> Option<[f64; 2]> {
        if self.is_exact(within) {
            let (_, (time, _)) = closed_form::intersect(&self.beads.a, &self.beads.b)?;
            if (from..=to).contains(&time) {
                let edge = |outside: f64| self.approach(outside, time, 0.0).unwrap_or(time);
                return Some([edge(from), edge(to)]);
            }
        }
        let start = self.approach(from, to, within)?;
        let end = if start < to { self.approach(to, start, within) } else { None };
        Some([start, end.unwrap_or(start)])
    }

    /// The first time on the way `from` one time `to` another at which the lenses are `within` a
    /// distance, by Newton's method. Every step stays outside the contact, so stopping early only
    /// lengthens it.
    fn approach(&self, from: f64, to: f64, within: f64) -> Option<f64> {
        let (way, mut time) = (1f64.copysign(to - from), from);
        for _ in 0..64 {
            let separation = self.beads.separation(time);
            let excess = separation.distance - within;
            if excess <= TOLERANCE {
                break;
            }
            let closing = -way * separation.slope;
            let step = (excess - 0.5 * TOLERANCE) / closing;
            if closing <= 0.0 || step > way * (to - time) {
                return None;
            }
            time += way * step;
            if step < 1e-4 && excess < 1e-4 {
                break;
            }
        }
        Some(time)
    }

    /// The least possible distance at a time.
    pub fn distance(&self, time: f64) -> f64 {
        self.beads.separation(time).distance.max(0.0)
    }

    /// The time in a span at which the two can be closest, and that distance.
    pub fn closest(&self, [mut from, mut to]: [f64; 2]) -> (f64, f64) {
        for _ in 0..60 {
            let time = 0.5 * (from + to);
            let separation = self.beads.separation(time);
            if separation.distance <= 0.0 {
                return (time, 0.0);
            }
            *(if separation.slope > 0.0 { &mut to } else { &mut from }) = time;
        }
        (from, self.distance(from))
    }

    /// An upper bound on the distance at a time, exact if one of the lenses is a whole disc.
    pub fn greatest_distance(&self, time: f64) -> f64 {
        let (a, b) = (self.beads.a.lens(time), self.beads.b.lens(time));
        let through_disc = |lens: &Lens, other: &Lens| {
            let fix = usize::from(lens.radius[1] < lens.radius[0]);
            other.farthest_from(lens.bead.centre[fix]) + lens.radius[fix]
        };
        through_disc(&a, &b).min(through_disc(&b, &a))
    }

    /// The time in a span at which the straight-line tracks are closest, and that distance.
    pub fn closest_on_lines(&self, [from, to]: [f64; 2]) -> (f64, f64) {
        let FlatPair { a, b, .. } = &self.beads;
        let (offset, drift) = (b.on_line(from) - a.on_line(from), b.velocity() - a.velocity());
        let wait =
            if drift.square() > 1e-18 { -offset.dot(drift) / drift.square() } else { 0.5 * (to - from) };
        let wait = wait.max(0.0).min(to - from);
        (from + wait, (offset + drift * wait).length())
    }

    /// For how much of a span the straight-line tracks are `within` a distance.
    pub fn time_near_on_lines(&self, [from, to]: [f64; 2], within: f64) -> f64 {
        let FlatPair { a, b, .. } = &self.beads;
        let (offset, drift) = (b.on_line(from) - a.on_line(from), b.velocity() - a.velocity());
        if drift.square() <= 1e-18 {
            return if offset.length() <= within + TOLERANCE { to - from } else { 0.0 };
        }
        let nearest = -offset.dot(drift) / drift.square();
        let half = ((within * within - (offset + drift * nearest).square()).max(0.0) / drift.square()).sqrt();
        ((nearest + half).min(to - from) - (nearest - half).max(0.0)).max(0.0)
    }

    /// The distance between the straight-line tracks at a time.
    pub fn line_distance(&self, time: f64) -> f64 {
        (self.beads.b.on_line(time) - self.beads.a.on_line(time)).length()
    }

    /// The squared distances between the two, with each at its first fix, on its line or at its second.
    pub fn guesses_apart(&self, time: f64) -> [f64; 9] {
        let guesses = |bead: &FlatBead| [bead.centre[0], bead.on_line(time), bead.centre[1]];
        let (a, b) = (guesses(&self.beads.a), guesses(&self.beads.b));
        std::array::from_fn(|index| (a[index / 3] - b[index % 3]).square())
    }

    /// A place in both lenses, as near to the straight-line tracks as can be, if there is one.
    pub fn common_place(&self, time: f64) -> Option<Vec3> {
        let (place, excess) = self.nearest_common(time);
        (excess <= TOLERANCE).then(|| self.frame.lift(place))
    }

    /// A place in both lenses if they overlap, or else half way between their nearest points.
    pub fn meeting_place(&self, time: f64) -> Vec3 {
        let separation = self.beads.separation(time);
        if separation.distance <= TOLERANCE {
            return self.frame.lift(self.nearest_common(time).0);
        }
        let from = self.beads.a.lens(time).support(separation.direction).point;
        self.frame.lift(from + separation.direction * (0.5 * separation.distance))
    }

    /// The corners of two convex shapes. They hold every place where the first object, and the second,
    /// can be during `span` with the other `within` a distance.
    pub fn meeting_regions(&self, span: [f64; 2], within: f64) -> [Vec<Vec3>; 2] {
        let FlatPair { a, b, .. } = &self.beads;
        [(a, b), (b, a)].map(|(own, other)| self.lifted(&region::around_meetings(own, other, span, within)))
    }

    /// The corners of a square that holds both [`Self::meeting_regions`], and costs far less.
    pub fn meeting_bounds(&self, within: f64) -> Vec<Vec3> {
        let FlatPair { a, b, .. } = &self.beads;
        self.lifted(&region::square(if a.major < b.major { a } else { b }, within))
    }

    /// With long sides cut up, so that they keep their course when drawn in degrees.
    fn lifted(&self, corners: &[Vec2]) -> Vec<Vec3> {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        let points = sides.flat_map(|(&from, &to)| {
            let pieces = ((to - from).length() / 2_000.0).ceil().clamp(1.0, 256.0);
            (0..pieces as u32).map(move |piece| from + (to - from) * (f64::from(piece) / pieces))
        });
        points.map(|point| self.frame.lift(point)).collect()
    }

    fn nearest_common(&self, time: f64) -> (Vec2, f64) {
        let FlatPair { a, b, .. } = &self.beads;
        let disc =
            |bead: &FlatBead, fix: usize| Disc { centre: bead.centre[fix], radius: bead.radii(time)[fix] };
        common_point(
            &[disc(a, 0), disc(a, 1), disc(b, 0), disc(b, 1)],
            (a.on_line(time) + b.on_line(time)) * 0.5,
        )
    }
}
