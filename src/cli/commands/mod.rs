//! One file for each command. [scan] is a good one to read first.

pub mod check;
pub mod demo;
pub mod learn;
pub mod run;
pub mod scan;
pub mod send;
pub mod simulate;
pub mod view;
pub mod who;
