//! Whether the ids really name objects.
//!
//! An object's id shows [recurrence], and a row's does not. In files, rows are [held] back until
//! [id_choice] has settled on a column and [tracks] of one name are told apart. A [live] feed cannot wait,
//! so it only warns.
//!
//! The [name_book] says what people call the objects.

pub mod held;
pub mod id_choice;
pub mod live;
pub mod name_book;
pub mod recurrence;
pub mod tracks;
