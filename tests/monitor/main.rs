//! The binary, as its users run it. The Kafka tests start a real broker with `tests/broker`.
//!
//! Ignored tests need a program that the README's test command does not ask for. `.ci/run` runs them.

mod avro;
mod blind_spots;
mod commands;
mod config;
mod event_time;
mod faults_in_feeds;
mod formats;
mod habits;
mod http;
mod kafka;
mod library;
mod misleading_files;
mod outside;
mod page;
mod parquet;
mod priority;
mod questions;
mod saved_files;
mod silences;
mod support;
mod view;
mod walkthrough;
