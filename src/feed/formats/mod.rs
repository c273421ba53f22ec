//! One file or folder for each format.
//!
//! [protobuf] is the shortest, and shows what a format has to do. [foreign] names the formats that are not
//! read, and [shapes] reads the GeoJSON of zones and places.

pub mod avro;
pub mod csv;
pub mod foreign;
pub mod gpx;
pub mod gtfs;
pub mod json;
pub mod nmea;
pub mod parquet;
pub mod protobuf;
pub mod shapes;
pub mod user_protobuf;
