//! Places: counterparts that never move.
//!
//! A [place] is made of points, lines and polygons, whose [edges] are cut into short straight pieces. A [visit]
//! is a bead's contact with one. It says when the object could have been there, in the same terms as a contact of two beads.

pub mod edges;
pub mod place;
pub mod visit;
