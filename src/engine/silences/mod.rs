//! Warns while a watched object is still unheard.
//!
//! The [tracker] follows each silence and publishes an [event] at each turn. Time in which the whole feed was
//! down, by its [activity], does not count. A suspect is a counterpart that is [lingering] within reach.

pub mod activity;
pub mod event;
pub mod lingering;
pub mod tracker;
