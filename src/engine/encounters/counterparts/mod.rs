//! Contacts with something other than an object at the same moment: [visits] to places, and [delayed] ones
//! to where another object had been.

pub mod delayed;
pub mod visits;
