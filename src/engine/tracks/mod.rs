//! What is kept of each object.
//!
//! Two fixes make a [leg] with its [bead], and an object's legs are its [necklace]. A long leg may be a [silence]. Wrong fixes need
//! [repairs]. The table of [objects] gives each one a [role] and an [envelope] around its latest beads.
//! With `detail`, long beads are matched in a [layer] of their own, against a thinned [history].
//! [progress] says which legs can no longer change. Other engines may have [copies].

pub mod bead;
pub mod copies;
pub mod envelope;
pub mod history;
pub mod layer;
pub mod leg;
pub mod necklace;
pub mod objects;
pub mod progress;
pub mod repairs;
pub mod role;
pub mod silence;
