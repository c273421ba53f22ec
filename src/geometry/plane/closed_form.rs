//! The paper's constant-time test of two beads with exact fixes.
//!
//! If the beads intersect, then one of a few points, each found from the beads' parameters alone,
//! lies in both. Each candidate is tested against the beads' definition, so a witness is never
//! wrong, whatever happened to the algebra on a degenerate bead.

use super::lens::FlatBead;
use crate::geometry::space::vector::Vec2;

/// Which of the paper's three cases shows that two beads intersect.
///
/// They are tried cheapest first (I, III, II), so [`Case::Rim`] means that no other case applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    /// Case I: an apex of one bead, that is one of its fixes, lies in the other.
    Apex,
    /// Case II: the rim of one bead, where its two cones join, meets the mantel of the other.
    Rim,
    /// Case III: the point where the two lower or the two upper cones first touch is in both beads.
    InitialContact,
}

/// A time and a place.
pub type Event = (f64, Vec2);

pub fn intersect(a: &FlatBead, b: &FlatBead) -> Option<(Case, Event)> {
    let size = a.major + b.major;
    let slack = 1e-8 + 1e-11 * size;
    let apex = |of: &FlatBead, other: &FlatBead| {
        (0..2).map(|fix| (of.time[fix], of.centre[fix])).find(|&event| contains(other, event, slack))
    };
    if let Some(event) = apex(a, b).or_else(|| apex(b, a)) {
        return Some((Case::Apex, event));
    }
    let shared = [a.time[0].max(b.time[0]), a.time[1].min(b.time[1])];
    // Rounding may put a candidate a moment outside the time that the beads share.
    let in_both = |(time, place): Event| {
        let event = (time.max(shared[0]).min(shared[1]), place);
        (contains(a, event, slack) && contains(b, event, slack)).then_some(event)
    };
    if let Some(event) = (0..2).find_map(|fix| in_both(initial_contact(a, b, fix)?)) {
        return Some((Case::InitialContact, event));
    }
    let rim = |of: &FlatBead, other: &FlatBead| Rim::of(of).find_in(other, in_both);
    rim(a, b).or_else(|| rim(b, a)).map(|event| (Case::Rim, event))
}

fn contains(bead: &FlatBead, (time, place): Event, slack: f64) -> bool {
    let radii = bead.radii(time);
    (bead.time[0]..=bead.time[1]).contains(&time)
        && (0..2).all(|fix| (place - bead.centre[fix]).square() <= (radii[fix] + slack).powi(2))
}

/// Where the cones from both beads' first (or second) fixes touch: on the line between their axes,
/// at the time when the radii add up to the distance.
fn initial_contact(a: &FlatBead, b: &FlatBead, fix: usize) -> Option<Event> {
    let (rate_a, rate_b) = (a.growth(fix), b.growth(fix));
    if rate_a + rate_b == 0.0 {
        return None;
    }
    let (direction, distance) = (b.centre[fix] - a.centre[fix]).polar();
    let time = (distance + rate_a * a.time[fix] + rate_b * b.time[fix]) / (rate_a + rate_b);
    Some((time, a.centre[fix] + direction * (rate_a * (time - a.time[fix]))))
}

/// The ellipse in space-time where a bead's cones join, by angle: `centre + along cos + across sin`.
/// A bead with no speed to spare is a line segment, and is its own rim.
struct Rim {
    centre: Event,
    along: Event,
    across: Vec2,
}

/// `cos2 cos² + sin2 sin² + linear · (cos, sin) + constant`, around a rim.
#[derive(Clone, Copy)]
struct Quadratic {
    cos2: f64,
    sin2: f64,
    linear: Vec2,
    constant: f64,
}

impl Rim {
    fn of(bead: &FlatBead) -> Self {
        let half = 0.5 * (bead.time[1] - bead.time[0]);
        let tilt = if bead.major > bead.focal { bead.focal / bead.major } else { 1.0 };
        // Only rounding is left of a segment's minor axis, and without it the ends are its apexes.
        let minor = if bead.minor > 1e-7 * bead.major { bead.minor } else { 0.0 };
        Self {
            centre: (bead.time[0] + half, bead.middle()),
            along: (half * tilt, bead.axis * bead.major),
            across: bead.axis.left() * minor,
        }
    }

    fn at(&self, angle: Vec2) -> Event {
        (
            self.centre.0 + self.along.0 * angle.x,
            self.centre.1 + self.along.1 * angle.x + self.across * angle.y,
        )
    }

    /// `|x - p|² - v² (t - t0)²` for the cone from a fix: zero on its mantel, negative inside.
    fn against_cone(&self, other: &FlatBead, fix: usize) -> Quadratic {
        let offset = self.centre.1 - other.centre[fix];
        let (radius, swing) = (other.speed * (self.centre.0 - other.time[fix]), other.speed * self.along.0);
        Quadratic {
            cos2: self.along.1.square() - swing * swing,
            sin2: self.across.square(),
            linear: Vec2::new(offset.dot(self.along.1) - radius * swing, offset.dot(self.across)) * 2.0,
            constant: offset.square() - radius * radius,
        }
    }

    /// A point of the rim in `other`.
    ///
    /// The plane of the other bead's rim cuts this one into arcs, each facing one cone. A stretch
    /// of an arc that is inside its cone either reaches that plane or holds a local minimum of the
    /// cone's equation. Looking there, between the roots, is exact where a double root would not be.
    fn find_in(&self, other: &FlatBead, test: impl Fn(Event) -> Option<Event>) -> Option<Event> {
        let [lower, upper] = [0, 1].map(|fix| self.against_cone(other, fix));
        let at = |angle: Vec2| test(self.at(angle));
        // The cones have the same quadratic terms, so their difference is the plane.
        let (normal, length) = (lower.linear - upper.linear).polar();
        let foot = ((upper.constant - lower.constant) / length.max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0);
        let half_chord = normal.left() * (1.0 - foot * foot).sqrt();
        at(normal * foot + half_chord)
            .or_else(|| at(normal * foot - half_chord))
            .or_else(|| [lower, upper].iter().find_map(|cone| cone.minima().flatten().find_map(at)))
    }
}

impl Quadratic {
    /// The angles, as `(cos, sin)`, of the local minima: at most two, and none if all values are
    /// plainly positive.
    ///
    /// Up to a constant, and swapping or negating cos and sin, the function is `λc² - Pc - Qs` with
    /// `λ, P, Q ≥ 0`. Its minima have `c ≥ 0`, and `τ = c / |s|` is a root of the quartic
    /// `4λ²τ² = (P ∓ Qτ)² (1 + τ²)`, one for each sign of `s`.
    fn minima(&self) -> impl Iterator<Item = Option<Vec2>> {
        let swapped = self.sin2 > self.cos2;
        let curvature = (self.cos2 - self.sin2).abs();
        let linear = if swapped { Vec2::new(self.linear.y, self.linear.x) } else { self.linear };
        let least = self.constant + self.cos2.min(self.sin2) - linear.length();
        let scale = self.constant.abs() + curvature + self.sin2;
        let signs: &[f64] = if least > 1e-6 * scale + 1e-6 { &[] } else { &[1.0, -1.0] };
        signs.iter().map(move |sign| {
            let cotangent = first_root(2.0 * curvature, sign * linear.y.abs(), linear.x.abs())?;
            let sine = 1.0 / (1.0 + cotangent * cotangent).sqrt();
            let (c, s) = ((cotangent * sine).copysign(-linear.x), sign * sine.copysign(-linear.y));
            Some(if swapped { Vec2::new(s, c) } else { Vec2::new(c, s) })
        })
    }
}

/// The least `τ ≥ 0` with `curve τ / √(1 + τ²) + line τ = target`, which may be as good as infinite.
///
/// The left side is concave, so Newton's steps from zero rise to the root without passing it.
/// Radicals would give the same root, but lose it to cancellation on thin beads.
fn first_root(curve: f64, line: f64, target: f64) -> Option<f64> {
    const INFINITE: f64 = 1e9;
    let mut root: f64 = 0.0;
    for _ in 0..64 {
        let sine = 1.0 / (1.0 + root * root).sqrt();
        let (short, slope) = (target - root * (curve * sine + line), curve * sine * sine * sine + line);
        if slope <= 0.0 {
            return (line >= 0.0).then_some(INFINITE);
        }
        let step = short / slope;
        root = (root + step).min(INFINITE);
        if step <= 1e-8 * root || root == INFINITE {
            break;
        }
    }
    Some(root)
}
