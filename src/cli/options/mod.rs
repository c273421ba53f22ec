//! From flags, variables and the config file to what the commands need.
//!
//! [settings] lists every setting once. [arguments] and [help] make the command line of it, and [config]
//! gives each its value. The other files each turn some values into one thing: the [model] with its
//! [zones], how to read the [input], the [connection] to Kafka, the [http] side, and the [pacing] of a replay.
//! [shapes] reads GeoJSON for them.

pub mod arguments;
pub mod config;
pub mod connection;
pub mod help;
pub mod http;
pub mod input;
pub mod model;
pub mod pacing;
pub mod settings;
pub mod shapes;
pub mod zones;
