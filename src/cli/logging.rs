//! Logs, on stderr.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::options::config::Config;

static IS_JSON: AtomicBool = AtomicBool::new(false);

pub fn start(config: &mut Config) {
    let levels =
        [LevelFilter::OFF, LevelFilter::ERROR, LevelFilter::WARN, LevelFilter::INFO, LevelFilter::DEBUG];
    let levels: Vec<(&str, LevelFilter)> =
        ["off", "error", "warn", "info", "debug"].into_iter().zip(levels).collect();
    let level = config.choice("log-level", &levels).unwrap_or(LevelFilter::INFO);
    let is_json = config.choice("log-format", &[("text", false), ("json", true)]).unwrap_or(false);
    IS_JSON.store(is_json && level != LevelFilter::OFF, Relaxed);
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let layer = if is_json {
        layer.json().flatten_event(true).boxed()
    } else {
        layer.with_ansi(io::stderr().is_terminal()).boxed()
    };
    // Other crates' logs could show a URL or an option that is secret. The filter is not the layer's
    // own, because that kind swallows the next event whenever rdkafka asks which levels are on.
    tracing_subscriber::registry().with(layer).with(Targets::new().with_target("alibi", level)).init();
}

/// rdkafka panics on a record header whose name is not UTF-8. The reader catches that and passes the
/// header over, so it is not worth a report. Nor is the Parquet decoder's on a corrupt page, which
/// becomes an error.
pub fn mute_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::feed::is_panic_caught()
            && !panic
                .location()
                .is_some_and(|place| place.file().contains("rdkafka") && place.file().ends_with("message.rs"))
        {
            report(panic);
        }
    }));
}

/// The error that ends the process.
pub fn fatal(message: &str) {
    if IS_JSON.load(Relaxed) {
        tracing::error!("{message}");
    } else {
        super::terminal::say(&format!("error: {message}"));
    }
}
