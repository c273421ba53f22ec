//! CSV and TSV.
//!
//! [rows] reads a table, [cells] splits each row, and [columns] makes sense of the header.

pub mod cells;
pub mod columns;
pub mod rows;
