//! What all formats share, on the way in and on the way out.
//!
//! On the way in, [unpack] decompresses, [text] decodes, and [framing] unwraps a Kafka record. Each format
//! hands what it finds to [records], which reads the times with [dates] and [short_years] and passes the
//! outcome to a [receiver].

pub mod dates;
pub mod framing;
pub mod receiver;
pub mod records;
pub mod short_years;
pub mod text;
pub mod unpack;
