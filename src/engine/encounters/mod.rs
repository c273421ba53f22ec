//! From contacts to events.
//!
//! Two legs that come near each other make a [contact], whose [summary] has its share of the [score]. Each pair's
//! contacts go into a [ledger], where the [unsettled] ones are often many to a [run]. The ledger joins them into encounters and gives each its [priority]. It learns the rest
//! from a [context]. [pairs] holds all the ledgers, and decides which have something to publish. A pair's [state]
//! is what a restore needs of them.
//!
//! Where engines share their work by place, each encounter has an [ownership].
//! There are also contacts with other [counterparts]: places, and objects at an earlier time.

pub mod contact;
pub mod context;
pub mod counterparts;
pub mod ledger;
pub mod ownership;
pub mod pairs;
pub mod priority;
pub mod run;
pub mod score;
pub mod state;
pub mod summary;
pub mod unsettled;
