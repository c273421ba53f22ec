//! JSON and GeoJSON.
//!
//! [stream] cuts the input into records, and [record] reads each. One in the monitor's own shape is read at
//! once. Any other is laid flat as [members], with the help of known [shapes] and of a [path] that the user
//! gave. [geojson] reads features.

pub mod geojson;
pub mod members;
pub mod path;
pub mod record;
pub mod shapes;
pub mod stream;
