//! Whole files.
//!
//! Their [rows] are held in order of time. [scan] finds the encounters in them, which can be tallied by
//! their [silences]. A [survey] says how well they fit the model. The page shows the [findings].

pub mod findings;
pub mod rows;
pub mod scan;
pub mod silences;
pub mod survey;
