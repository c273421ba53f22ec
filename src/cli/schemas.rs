//! Chooses the format of a monitor's events, and registers their schemas.

use std::time::Duration;

use anyhow::Context;

use super::options::config::Config;
use super::options::connection::ENCODINGS;
use crate::feed::SchemaKind;
use crate::kafka;
use crate::monitor::SharedState;
use crate::output::{Encoding, EventSchemas};

/// The plain encoding, and the kind of schema that takes its place if there is a registry.
pub fn output_format(config: &mut Config) -> (Encoding, Option<SchemaKind>) {
    let plain = ENCODINGS.map(|(name, encoding)| (name, Some(encoding)));
    let choices: Vec<(&str, Option<Encoding>)> = plain.into_iter().chain([("avro", None)]).collect();
    let can_register = config.has("schema-registry") && config.has("brokers");
    match config.choice("output-format", &choices).unwrap_or(Some(Encoding::Json)) {
        Some(Encoding::Protobuf) if can_register => (Encoding::Protobuf, Some(SchemaKind::Protobuf)),
        Some(encoding) => (encoding, None),
        None => {
            if !can_register {
                config.problem("--output-format avro needs --brokers and --schema-registry");
            }
            (Encoding::Json, Some(SchemaKind::Avro))
        }
    }
}

/// Waits for a registry that is down. It gives nothing if the monitor is stopped meanwhile.
pub fn register(
    kind: SchemaKind,
    settings: &kafka::Settings,
    shared: &SharedState,
) -> anyhow::Result<Option<EventSchemas>> {
    let registry = settings.feed.registry.as_deref().context("there is no --schema-registry")?;
    let mut has_warned = false;
    loop {
        match EventSchemas::new(registry, kind, &settings.output_topic, settings.silence_topic.as_deref()) {
            Err(error) if error.is_passing() => {
                let why = format!("waiting to register the schema of the events: {error}");
                if !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!("{why}");
                }
                shared.set_not_ready(0, Some(&why));
                if !shared.wait(Duration::from_secs(1)) {
                    return Ok(None);
                }
            }
            outcome => {
                return outcome.map(Some).context("cannot register the schema of the events");
            }
        }
    }
}
