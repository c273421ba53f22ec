//! An object's beads in order, and the alibi query on two whole necklaces.

use super::bead::{Approach, Bead, BeadError, Contact, Fix, Intersection};
use super::position::Position;

/// The beads between an object's consecutive fixes.
///
/// Queries walk both necklaces in step, so they take time linear in their lengths. They say nothing
/// about times that a necklace does not cover, which includes those of its
/// [empty](Bead::is_empty) beads.
///
/// ```
/// use alibi::geometry::{Fix, Necklace, Point};
///
/// let track = |xs: [f64; 3]| {
///     let fixes = (0..3).map(|i| Fix::new(60.0 * i as f64, Point { x: xs[i], y: 0.0 }));
///     Necklace::new(fixes, 10.0)
/// };
/// let (a, b) = (track([0.0, 100.0, 500.0])?, track([2000.0, 1500.0, 1000.0])?);
/// assert_eq!(a.intersect(&b), None);
/// assert_eq!(a.closest_approach(&b).map(|approach| approach.distance.round()), Some(400.0));
/// assert_eq!(a.contacts(&b, 450.0).count(), 1);
/// # Ok::<(), alibi::geometry::BeadError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Necklace<P> {
    beads: Vec<Bead<P>>,
}

impl<P: Position> Necklace<P> {
    /// The necklace through fixes in order of time, for a speed limit in m/s.
    ///
    /// # Errors
    ///
    /// If two consecutive fixes do not make a [`Bead`].
    pub fn new(fixes: impl IntoIterator<Item = Fix<P>>, max_speed: f64) -> Result<Self, BeadError> {
        let fixes: Vec<Fix<P>> = fixes.into_iter().collect();
        let beads = fixes.windows(2).map(|ends| Bead::new(ends[0], ends[1], max_speed));
        Ok(Self { beads: beads.collect::<Result<_, _>>()? })
    }

    /// The beads, in order of time.
    pub fn beads(&self) -> &[Bead<P>] {
        &self.beads
    }

    /// The intersection of the first two beads that have one.
    pub fn intersect(&self, other: &Self) -> Option<Intersection<P>> {
        self.pairs(other).find_map(|(a, b)| a.intersect(b))
    }

    /// The contacts between the two necklaces' beads, in order of time. Neighbours may touch.
    pub fn contacts<'a>(&'a self, other: &'a Self, within: f64) -> impl Iterator<Item = Contact<P>> + 'a {
        self.pairs(other).filter_map(move |(a, b)| a.contact(b, within))
    }

    /// The closest possible approach over all the time that both necklaces cover.
    pub fn closest_approach(&self, other: &Self) -> Option<Approach<P>> {
        self.pairs(other)
            .filter_map(|(a, b)| a.closest_approach(b))
            .min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    fn pairs<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a Bead<P>, &'a Bead<P>)> {
        overlapping(&self.beads, &other.beads, |bead| bead.fixes().map(|fix| fix.time))
    }
}

/// The pairs whose closed spans of time overlap, from two lists that are each in order.
pub fn overlapping<'a, B, T: PartialOrd + Copy>(
    ours: &'a [B],
    mut theirs: &'a [B],
    span: impl Fn(&B) -> [T; 2] + Copy,
) -> impl Iterator<Item = (&'a B, &'a B)> {
    ours.iter().flat_map(move |a| {
        let [from, to] = span(a);
        theirs = &theirs[theirs.iter().take_while(|b| span(b)[1] < from).count()..];
        theirs.iter().take_while(move |b| span(b)[0] <= to).map(move |b| (a, b))
    })
}
