//! Warns while a watched object is still unheard.
//!
//! Each [event] is about one silence. Time in which the whole feed was down, by its [activity], does not count.

pub mod activity;
pub mod event;
