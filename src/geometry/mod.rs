//! Beads, necklaces and the alibi query, as pure functions.
//!
//! A [`Bead`] is everywhere an object could have been between two [`Fix`]es, given a speed limit.
//! Two objects whose beads never come near each other have an alibi. Positions are [`Point`]s in a
//! plane or [`LatLon`]s on WGS84; distances are in metres, times in seconds, speeds in m/s.
//!
//! ```
//! use alibi::geometry::{Bead, Fix, LatLon};
//!
//! // Two ships lie 8.4 km apart, go unheard for an hour, and turn up where they were.
//! let silent = |place| Bead::new(Fix::new(0.0, place), Fix::new(3600.0, place), 5.0);
//! let a = silent(LatLon { lat: 40.5, lon: -73.9 })?;
//! let b = silent(LatLon { lat: 40.5, lon: -73.8 })?;
//!
//! let contact = a.contact(&b, 100.0).expect("they could have met half way");
//! assert_eq!((contact.start.round(), contact.end.round()), (838.0, 2762.0));
//! assert!((contact.witness.position.lon + 73.85).abs() < 1e-6);
//! # Ok::<(), alibi::geometry::BeadError>(())
//! ```
//!
//! | Question | Method |
//! |---|---|
//! | Could they have been in the same place? | [`Bead::intersect`], [`Necklace::intersect`] |
//! | At this moment? | [`Bead::intersect_at`] |
//! | Could they have come within a distance, and when? | [`Bead::contact`], [`Necklace::contacts`] |
//! | Could three or more have been together? | [`Bead::contact_with_all`] |
//! | How close could they have come? | [`Bead::closest_approach`] |
//!
//! Rounding and approximation always err toward "possible".
//!
//! The model and the closed form are from Othman, Kuijpers and Grimson, *A case study of the
//! difficulty of quantifier elimination in constraint databases: the alibi query in moving object
//! databases*.

// The public types are in `bead`, `necklace` and `position`. They place beads in `space`, and compare
// them in a `plane`.
mod bead;
mod necklace;
mod plane;
mod position;
mod space;

pub use bead::{Approach, Bead, BeadError, Contact, Fix, Intersection, Witness};
pub use necklace::Necklace;
pub use plane::closed_form::Case;
pub use position::{LatLon, Point, Position};

pub(crate) use necklace::overlapping;
pub(crate) use plane::convex::minimum_by_values;
pub(crate) use plane::delayed::DelayedPair;
pub(crate) use plane::edge::{EdgeTest, nearest_point, nearest_share};
pub(crate) use plane::group::BeadGroup;
pub(crate) use plane::pair::BeadPair;
pub(crate) use plane::pairing::{Pairing, smaller};
pub(crate) use space::spatial::SpatialBead;
pub(crate) use space::surface::{Omitted, Surface};
pub(crate) use space::vector::{Vec2, Vec3};
