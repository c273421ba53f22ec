//! Encounters are given as a [listing] through a [filter], and can be taken as an [export], followed as [events] and
//! given [marks].

pub mod events;
mod export;
mod filter;
pub mod listing;
pub mod marks;
