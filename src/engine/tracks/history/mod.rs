//! Thinned history, against which beads longer than `detail` are matched.
//!
//! [thinning] chooses the fixes that stay, and [legs] reads a necklace as they leave it.

pub mod legs;
pub mod thinning;
