//! From flags, variables and the config file to what the commands need.
//!
//! [settings] lists every setting once. [arguments] and [help] make the command line of it, and [config]
//! gives each its value. The other files each turn some values into one thing: the [model] with its
//! [zones], how to read the [input], the [connection] to Kafka, and the [pacing] of a replay.

pub mod arguments;
pub mod config;
pub mod connection;
pub mod help;
pub mod input;
pub mod model;
pub mod pacing;
pub mod settings;
pub mod zones;
