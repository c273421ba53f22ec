//! CSV and TSV.
//!
//! [rows] reads a table, [cells] splits each row, and [columns] makes sense of the header.
//! [name_table] reads the file of `--names`.

pub mod cells;
pub mod columns;
pub mod name_table;
pub mod rows;
