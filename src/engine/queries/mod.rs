//! Questions about kept beads: could these objects have met, or could this one have been at a place?
//!
//! A [query] holds the objects' legs and gives an [answer]. It asks about a [pair], perhaps with a [delay], about a
//! [group] of three or more, or about a [place]. Each of these finds contacts, which are [joined] into encounters.

pub mod answer;
pub mod delay;
pub mod group;
pub mod joined;
pub mod pair;
pub mod place;
pub mod query;
