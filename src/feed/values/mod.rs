//! One value, from text or from a number.
//!
//! [timestamp] and [date_digits] read times. [coordinates] and [point] read positions, [numbers] reads any
//! number, and [ids] gives each id one spelling. [quantity] reads the values of settings, and [typed] those of
//! Avro and protobuf.

pub mod coordinates;
pub mod date_digits;
pub mod ids;
pub mod numbers;
pub mod point;
pub mod quantity;
pub mod timestamp;
pub mod typed;
