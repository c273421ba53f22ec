//! Whole files.
//!
//! Their [rows] are held in order of time. [scan] finds the encounters in them, and a [survey] says how
//! well they fit the model.

pub mod rows;
pub mod scan;
pub mod survey;
