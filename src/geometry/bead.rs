//! The public face of the geometry: fixes, beads and the questions about two of them.

use super::plane::closed_form::Case;
use super::plane::group::BeadGroup;
use super::plane::pair::BeadPair;
use super::plane::pairing::Pairing;
use super::position::Position;
use super::space::spatial::SpatialBead;
use super::space::vector::Vec3;

/// Where an object was at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fix<P> {
    /// Seconds from any origin, such as Unix time.
    pub time: f64,
    /// The reported position.
    pub position: P,
    /// The error radius in metres: the object was at most this far from `position`.
    pub accuracy: f64,
}

impl<P: Position> Fix<P> {
    /// An exact fix.
    pub fn new(time: f64, position: P) -> Self {
        Self { time, position, accuracy: 0.0 }
    }

    /// The same fix with an error radius, in metres.
    #[must_use]
    pub fn with_accuracy(self, accuracy: f64) -> Self {
        Self { accuracy, ..self }
    }
}

/// Why fixes do not make a bead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BeadError {
    /// A time is not finite, or a fix is earlier than the one before it.
    #[error("times must be finite and in order")]
    Time,
    /// A coordinate is not a number, or out of range.
    #[error("a position is out of range")]
    Position,
    /// An error radius is negative or not finite.
    #[error("an accuracy must be finite and not negative")]
    Accuracy,
    /// The speed limit is negative or not finite.
    #[error("the speed limit must be finite and not negative")]
    Speed,
}

/// A time and a place at which a meeting is possible.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Witness<P> {
    /// Seconds, on the fixes' clock.
    pub time: f64,
    /// A place that both could have been at or, failing that, half way between the nearest two.
    pub position: P,
}

/// Proof that two beads share a point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Intersection<P> {
    /// The case of the closed form that found it; `None` if a fix has an error radius.
    pub case: Option<Case>,
    /// The point.
    pub witness: Witness<P>,
}

/// The closed interval of time in which two beads come within a distance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contact<P> {
    /// The first possible time. It errs early, usually by less than a microsecond.
    pub start: f64,
    /// The last possible time. It errs late.
    pub end: f64,
    /// A possible meeting, at the time when the straight-line tracks are closest.
    pub witness: Witness<P>,
}

/// The closest that two objects can have come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approach<P> {
    /// Metres; zero if the beads intersect.
    pub distance: f64,
    /// When, and the place half way between them.
    pub witness: Witness<P>,
}

/// Everywhere an object could have been between two fixes, given a speed limit.
///
/// At time `t` it is in the *lens* where two discs overlap: radius `r1 + v (t - t1)` about the first
/// fix, and `r2 + v (t2 - t)` about the second. Zero speed, exactly the needed speed and zero
/// duration are all allowed. A bead whose fixes are too far apart for the limit is
/// [empty](Self::is_empty) and meets nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bead<P> {
    fixes: [Fix<P>; 2],
    spatial: SpatialBead,
    empty: bool,
}

impl<P: Position> Bead<P> {
    /// The bead between two fixes, for a speed limit in m/s.
    ///
    /// # Errors
    ///
    /// If a number is out of range, or `to` is earlier than `from`.
    pub fn new(from: Fix<P>, to: Fix<P>, max_speed: f64) -> Result<Self, BeadError> {
        let (fixes, duration) = ([from, to], to.time - from.time);
        let is_size = |value: f64| value.is_finite() && value >= 0.0;
        for (holds, error) in [
            (is_size(duration), BeadError::Time),
            (fixes.iter().all(|fix| P::SURFACE.contains(fix.position.coordinates())), BeadError::Position),
            (fixes.iter().all(|fix| is_size(fix.accuracy)), BeadError::Accuracy),
            (is_size(max_speed), BeadError::Speed),
        ] {
            holds.then_some(()).ok_or(error)?;
        }
        let centre = fixes.map(|fix| P::SURFACE.embed(fix.position.coordinates()));
        let mut spatial = SpatialBead {
            time: [from.time, to.time],
            centre,
            accuracy: [from.accuracy, to.accuracy],
            speed: max_speed,
        };
        let needed = spatial.needed_speed(P::SURFACE);
        let empty = !spatial.is_within_limit(needed);
        if !empty {
            spatial.speed = max_speed.max(needed);
        }
        Ok(Self { fixes, spatial, empty })
    }

    /// The first fix and the second.
    pub fn fixes(&self) -> [Fix<P>; 2] {
        self.fixes
    }

    /// Whether no journey within the speed limit joins the two fixes.
    ///
    /// That shows a wrong limit or a wrong fix, and is no alibi. The monitor widens such beads.
    pub fn is_empty(&self) -> bool {
        self.empty
    }

    /// Whether the two objects could have been in the same place at the same time.
    ///
    /// For exact fixes this is the paper's closed form, and takes constant time. Beads that only
    /// touch intersect.
    ///
    /// ```
    /// use alibi::geometry::{Bead, Case, Fix, Point};
    ///
    /// let going_north = |x| {
    ///     Bead::new(Fix::new(0.0, Point { x, y: 0.0 }), Fix::new(2.0, Point { x, y: 2.0 }), 1.9)
    /// };
    /// let found = going_north(0.0)?.intersect(&going_north(3.0)?).expect("they intersect");
    /// assert_eq!(found.case, Some(Case::Rim));
    /// assert_eq!(going_north(0.0)?.intersect(&going_north(4.0)?), None);
    /// # Ok::<(), alibi::geometry::BeadError>(())
    /// ```
    pub fn intersect(&self, other: &Self) -> Option<Intersection<P>> {
        let (a, b) = self.solids(other)?;
        if a.accuracy != [0.0; 2] || b.accuracy != [0.0; 2] {
            return self
                .contact(other, 0.0)
                .map(|contact| Intersection { case: None, witness: contact.witness });
        }
        a.window(&b, 0.0)?;
        let (case, time, place) = BeadPair::new(P::SURFACE, &a, &b).intersect()?;
        Some(Intersection { case: Some(case), witness: self.witness(other, time, place) })
    }

    /// A place where both objects could have been at `time`: a point of four discs.
    ///
    /// ```
    /// use alibi::geometry::{Bead, Fix, Point};
    ///
    /// let parked = |x| {
    ///     let place = Point { x, y: 0.0 };
    ///     Bead::new(Fix::new(0.0, place), Fix::new(100.0, place), 1.0)
    /// };
    /// let (a, b) = (parked(0.0)?, parked(80.0)?);
    /// assert_eq!(a.intersect_at(&b, 40.0), Some(Point { x: 40.0, y: 0.0 }));
    /// assert_eq!(a.intersect_at(&b, 39.0), None);
    /// # Ok::<(), alibi::geometry::BeadError>(())
    /// ```
    pub fn intersect_at(&self, other: &Self, time: f64) -> Option<P> {
        let (a, b) = self.solids(other)?;
        let ([from, to], time) = (a.window(&b, 0.0)?, time - self.origin(other));
        let place =
            (from..=to).contains(&time).then(|| BeadPair::new(P::SURFACE, &a, &b).common_place(time))??;
        Some(self.witness(other, time, place).position)
    }

    /// When the two objects could have been at most `within` metres apart.
    ///
    /// A distance that is negative or not a number counts as zero. See the [module](super) for an
    /// example.
    pub fn contact(&self, other: &Self, within: f64) -> Option<Contact<P>> {
        let ((a, b), within) = (self.solids(other)?, within.max(0.0));
        let window = a.window(&b, within)?;
        let pair = BeadPair::new(P::SURFACE, &a, &b);
        let span = pair.contact(window, within)?;
        let (time, _) = pair.closest_on_lines(span);
        let [start, end] = span.map(|time| self.origin(other) + time);
        Some(Contact { start, end, witness: self.witness(other, time, pair.meeting_place(time)) })
    }

    /// When this object and all the `others` could have been within half of `within` metres of one point.
    ///
    /// For two objects that is [`Self::contact`]. Three can each meet in pairs, and yet never be together. The
    /// times err outward by up to a tenth of a millisecond, and the witness is that point.
    ///
    /// ```
    /// use alibi::geometry::{Bead, Fix, Point};
    ///
    /// // Each is 1,000 m from the others, and 577 m from their middle.
    /// let corners = [(0.0, 0.0), (1000.0, 0.0), (500.0, 866.025)].map(|(x, y)| Point { x, y });
    /// let away_for = |seconds| corners.map(|at| Bead::new(Fix::new(0.0, at), Fix::new(seconds, at), 1.0).unwrap());
    ///
    /// let [a, b, c] = away_for(1100.0);
    /// assert!(a.contact(&b, 0.0).is_some() && a.contact(&c, 0.0).is_some() && b.contact(&c, 0.0).is_some());
    /// assert_eq!(a.contact_with_all(&[b, c], 0.0), None);
    ///
    /// let [a, b, c] = away_for(1200.0);
    /// let contact = a.contact_with_all(&[b, c], 0.0).expect("now there is time");
    /// assert_eq!((contact.start.round(), contact.end.round()), (577.0, 623.0));
    /// ```
    pub fn contact_with_all(&self, others: &[Self], within: f64) -> Option<Contact<P>> {
        let latest =
            others.iter().fold(self, |a, b| if b.spatial.time[0] > a.spatial.time[0] { b } else { a });
        let beads = std::iter::once(self).chain(others).map(|bead| Some(bead.solids(latest)?.0));
        let (beads, within) = (beads.collect::<Option<Vec<SpatialBead>>>()?, within.max(0.0));
        let window = BeadGroup::window(P::SURFACE, &beads, [0.0, beads[0].time[1]], within)?;
        let group = BeadGroup::new(P::SURFACE, &beads);
        let span = group.contact(window, within)?;
        let (time, _) = group.closest_on_lines(span);
        let [start, end] = span.map(|time| self.origin(latest) + time);
        Some(Contact { start, end, witness: self.witness(latest, time, group.meeting_place(time)) })
    }

    /// How close the two objects could have come; `None` if the beads share no moment, or one is
    /// empty. On the globe the distance is a lower bound, and a loose one beyond 1,000 km.
    ///
    /// ```
    /// use alibi::geometry::{Bead, Fix, Point};
    ///
    /// let parked = |x| {
    ///     let fix = |time| Fix::new(time, Point { x, y: 0.0 }).with_accuracy(10.0);
    ///     Bead::new(fix(0.0), fix(100.0), 1.0)
    /// };
    /// let approach = parked(0.0)?.closest_approach(&parked(500.0)?).expect("same time");
    /// assert!((approach.distance - 380.0).abs() < 1e-6);
    /// assert!((approach.witness.time - 50.0).abs() < 1e-6);
    /// # Ok::<(), alibi::geometry::BeadError>(())
    /// ```
    pub fn closest_approach(&self, other: &Self) -> Option<Approach<P>> {
        let (a, b) = self.solids(other)?;
        let pair = BeadPair::new(P::SURFACE, &a, &b);
        let (time, distance) = pair.closest(a.shared_time(&b)?);
        let distance = distance.max(a.least_distance(&b));
        Some(Approach { distance, witness: self.witness(other, time, pair.meeting_place(time)) })
    }

    /// The time that a pair's sums count from.
    fn origin(&self, other: &Self) -> f64 {
        self.spatial.time[0].max(other.spatial.time[0])
    }

    fn solids(&self, other: &Self) -> Option<(SpatialBead, SpatialBead)> {
        let origin = self.origin(other);
        let shifted =
            |spatial: SpatialBead| SpatialBead { time: spatial.time.map(|time| time - origin), ..spatial };
        (!self.empty && !other.empty).then(|| (shifted(self.spatial), shifted(other.spatial)))
    }

    fn witness(&self, other: &Self, time: f64, place: Vec3) -> Witness<P> {
        Witness {
            time: self.origin(other) + time,
            position: P::from_coordinates(P::SURFACE.coordinates(place)),
        }
    }
}
