//! From contacts to events.
//!
//! Two legs that come near each other make a [contact], whose [summary] has its share of the [score]. Each pair's
//! contacts go into a [ledger], which joins them into encounters and gives each its [priority]. It learns the rest
//! from a [context]. [pairs] holds all the ledgers, and decides which have something to publish. A pair's [state]
//! is what a restore needs of them.
//!
//! Contacts also come of [visits] to places, and of [delayed] ones to where another object had been.

pub mod contact;
pub mod context;
pub mod delayed;
pub mod ledger;
pub mod pairs;
pub mod priority;
pub mod score;
pub mod state;
pub mod summary;
pub mod visits;
