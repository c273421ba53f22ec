//! What the user has asked for.
//!
//! [model] holds all of it. Its [rules] name objects with a [selector], and may have [zones]. The
//! [watch_list] adds objects while the monitor runs, and [unmatched] finds the patterns that name nobody.
//! Several engines may share their work by [cells].

pub mod cells;
pub mod model;
pub mod rules;
pub mod selector;
pub mod unmatched;
pub mod watch_list;
pub mod zones;
