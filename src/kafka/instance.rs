//! One process of the monitor: it starts the workers and the webhook, and waits for them at the end.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::context::Context;
use super::following::{events, marks};
use super::relay;
use super::settings::Settings;
use super::topics;
use super::worker::worker_loop;
use crate::monitor::{SharedState, Webhook};

/// How long the workers get to commit and leave the group. What they leave undone is done again.
const DRAINING: Duration = Duration::from_secs(20);

/// Runs until the monitor stops.
pub fn run(settings: Settings, webhook: Option<Webhook>, shared: &Arc<SharedState>) -> anyhow::Result<()> {
    shared.set_not_ready(0, Some("waiting for the broker and the topics"));
    let Some(topics) = topics::prepare(&settings, shared)? else { return Ok(()) };
    shared.partitions.store(topics.partitions, Relaxed);
    let workers = settings.threads.min(topics.partitions as usize);
    tracing::info!(
        group = settings.group,
        partitions = topics.partitions,
        workers,
        share_by = topics.share_by.name(),
        "reading {}",
        settings.input_topic
    );

    let context = Arc::new(Context { settings, topics, shared: shared.clone() });
    let mut threads = Vec::new();
    for number in 0..workers {
        shared.set_not_ready(number, Some("joining the group"));
        let context = context.clone();
        threads.push(
            std::thread::Builder::new()
                .name(format!("worker-{number}"))
                .spawn(move || worker_loop::run(&context, number))?,
        );
    }
    if shared.cache.is_some() {
        // They only read, so they are not waited for.
        for (name, follow) in [("overview", events::run as fn(&Context)), ("marks", marks::run)] {
            let context = context.clone();
            std::thread::Builder::new().name(name.into()).spawn(move || follow(&context))?;
        }
    }
    if let Some(webhook) = webhook {
        threads.push(
            std::thread::Builder::new()
                .name("webhook".into())
                .spawn(move || relay::run(&context, &webhook))?,
        );
    }

    while shared.wait(Duration::from_millis(100)) && !threads.iter().any(|thread| thread.is_finished()) {}
    shared.shut_down();
    let deadline = Instant::now() + DRAINING;
    while Instant::now() < deadline && !threads.iter().all(|thread| thread.is_finished()) {
        std::thread::sleep(Duration::from_millis(10));
    }
    threads.into_iter().try_for_each(|thread| {
        if thread.is_finished() {
            return thread.join().unwrap_or_else(|_| Err(anyhow::anyhow!("a worker failed")));
        }
        tracing::warn!("stopping without the broker's answer; what was not committed will be done again");
        Ok(())
    })
}
