//! Two beads in one tangent plane, and everything that can be asked about them.
//!
//! The distance `g(t)` between their lenses is convex in time. So its minimum is the closest
//! possible approach, `g(t) <= within` is one interval, and a tangent never overshoots its ends.

use super::closed_form::{self, Case};
use super::convex;
use super::discs::{Disc, common_point};
use super::lens::{FlatBead, Lens};
use super::pairing::Pairing;
use super::region;
use super::separation::{FlatPair, Separation};
use crate::geometry::space::drift::Drift;
use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::surface::{Frame, Surface};
use crate::geometry::space::vast::{Equidistant, VastPair};
use crate::geometry::space::vector::{TOLERANCE, Vec2, Vec3};

/// The search for a witness on the globe draws at most so many maps from each start.
const MOST_MAPS: usize = 48;
/// Metres. It stops once the witness is this near to being in reach, or moves no more than this.
const NEAR_ENOUGH: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct BeadPair {
    frame: Frame,
    beads: FlatPair,
    /// If present, the plane only rules meetings out.
    vast: Option<Box<VastPair>>,
}

impl BeadPair {
    pub fn new(surface: Surface, a: &SpatialBead, b: &SpatialBead) -> Self {
        let frame = surface.frame((a.middle() + b.middle()) * 0.5);
        let vast = VastPair::new(surface, a, b).map(Box::new);
        Self { beads: FlatPair::new(FlatBead::new(a, &frame), FlatBead::new(b, &frame)), frame, vast }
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
    pub fn contact(&self, window: [f64; 2], within: f64) -> Option<[f64; 2]> {
        let [from, to] = self.vast.as_ref().map_or(Some(window), |vast| vast.narrow(window, within))?;
        if self.is_exact(within) {
            let (_, (time, _)) = closed_form::intersect(&self.beads.a, &self.beads.b)?;
            if (from..=to).contains(&time) {
                let edge =
                    |outside: f64| convex::approach(self.tangent(), outside, time, 0.0).unwrap_or(time);
                return Some([edge(from), edge(to)]);
            }
        }
        convex::interval(self.tangent(), [from, to], within)
    }

    fn tangent(&self) -> impl Fn(f64) -> convex::Tangent {
        |time| {
            let Separation { distance, slope, .. } = self.beads.separation(time);
            (distance, slope)
        }
    }

    /// The time in a span at which the two can be closest, and that distance.
    pub fn closest(&self, span: [f64; 2]) -> (f64, f64) {
        convex::minimum(self.tangent(), span)
    }

    fn drift(&self, span: [f64; 2]) -> Drift {
        let FlatPair { a, b, .. } = &self.beads;
        Drift { span, offset: b.on_line(span[0]) - a.on_line(span[0]), velocity: b.velocity() - a.velocity() }
    }

    /// A time in a span, near the `preferred` one, and a place that both can truly be at then. Failing
    /// that, those at which they come closest.
    fn meet_on_globe(vast: &VastPair, span: [f64; 2], preferred: f64) -> (f64, Vec3) {
        if let Some(place) = vast.easy_place(preferred) {
            return (preferred, place);
        }
        let mut best = (f64::INFINITY, preferred, vast.0[0].centre[0]);
        for mut place in vast.starts(preferred) {
            // Each map is drawn about the last one's answer.
            for _ in 0..MOST_MAPS {
                let map = Equidistant::about(place);
                let flat = Self::new(Surface::Plane, &map.project(&vast.0[0]), &map.project(&vast.0[1]));
                let contact = flat.contact(span, 0.0);
                let time =
                    contact.map_or_else(|| flat.closest(span).0, |[from, to]| preferred.max(from).min(to));
                let step = flat.meeting_place(time);
                place = map.lift(step);
                let excess = vast.out_of_reach(place, time);
                if excess <= NEAR_ENOUGH {
                    return (time, place);
                } else if excess < best.0 {
                    best = (excess, time, place);
                }
                if step.length() <= NEAR_ENOUGH {
                    break;
                }
            }
        }
        (best.1, best.2)
    }

    /// A place in both lenses, as near to the straight-line tracks as can be, if there is one.
    pub fn common_place(&self, time: f64) -> Option<Vec3> {
        let (place, excess) = self.nearest_common(time);
        (excess <= TOLERANCE).then(|| self.frame.lift(place))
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

impl Pairing for BeadPair {
    fn closest_on_lines(&self, span: [f64; 2]) -> (f64, f64) {
        let Some(vast) = &self.vast else { return self.drift(span).closest() };
        let time = vast.closest_on_lines(span);
        (Self::meet_on_globe(vast, span, time).0, vast.line_distance(time))
    }

    fn time_near_on_lines(&self, span: [f64; 2], within: f64) -> f64 {
        match &self.vast {
            Some(vast) => vast.time_near_on_lines(span, within),
            None => self.drift(span).time_within(within),
        }
    }

    fn line_distance(&self, time: f64) -> f64 {
        match &self.vast {
            Some(vast) => vast.line_distance(time),
            None => (self.beads.b.on_line(time) - self.beads.a.on_line(time)).length(),
        }
    }

    fn guesses_apart(&self, time: f64) -> [f64; 9] {
        if let Some([a, b]) = self.vast.as_ref().map(|vast| vast.guesses(time)) {
            return std::array::from_fn(|index| (a[index / 3] - b[index % 3]).square());
        }
        let guesses = |bead: &FlatBead| [bead.centre[0], bead.on_line(time), bead.centre[1]];
        let (a, b) = (guesses(&self.beads.a), guesses(&self.beads.b));
        std::array::from_fn(|index| (a[index / 3] - b[index % 3]).square())
    }

    fn distance(&self, time: f64) -> f64 {
        self.beads.separation(time).distance.max(0.0)
    }

    fn greatest_distance(&self, time: f64) -> f64 {
        if let Some(vast) = &self.vast {
            return vast.greatest_distance(time);
        }
        let (a, b) = (self.beads.a.lens(time), self.beads.b.lens(time));
        let through_disc = |lens: &Lens, other: &Lens| {
            let fix = usize::from(lens.radius[1] < lens.radius[0]);
            other.farthest_from(lens.bead.centre[fix]) + lens.radius[fix]
        };
        through_disc(&a, &b).min(through_disc(&b, &a))
    }

    fn meeting_place(&self, time: f64) -> Vec3 {
        if let Some(vast) = &self.vast {
            return Self::meet_on_globe(vast, [time; 2], time).1;
        }
        let separation = self.beads.separation(time);
        if separation.distance <= TOLERANCE {
            return self.frame.lift(self.nearest_common(time).0);
        }
        let from = self.beads.a.lens(time).support(separation.direction).point;
        self.frame.lift(from + separation.direction * (0.5 * separation.distance))
    }

    fn meeting_regions(&self, span: [f64; 2], within: f64) -> Option<[Vec<Vec3>; 2]> {
        let FlatPair { a, b, .. } = &self.beads;
        let region = |(own, other)| self.lifted(&region::around_meetings(own, other, span, within));
        // One plane cannot show beads of days truly.
        self.vast.is_none().then(|| [(a, b), (b, a)].map(region))
    }
}
