//! `alibi run`.

use std::io::{self, BufWriter, Write};
use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Context, bail};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::cli::options::config::Config;
use crate::cli::options::connection;
use crate::cli::options::http;
use crate::cli::options::input;
use crate::cli::options::model;
use crate::cli::schemas;
use crate::engine::{Change, Events, SilenceChange};
use crate::feed::{self, Reason, choice, quantity, quoted, timestamp};
use crate::geometry::Surface;
use crate::kafka::{self, Connection, KafkaControl, ShareBy};
use crate::monitor::{
    Backlog, Control, EventTypes, LocalMonitor, Pace, Post, SharedState, Webhook, blind_spots,
};
use crate::output::Encoding;
use crate::server;

pub fn run(config: &mut Config) -> anyhow::Result<()> {
    let (model, zones) = model::read_with_zones(config);
    let mut feed =
        feed::Options { live: true, registry: input::registry(config), ..input::read(config, model.surface) };
    let ((encoding, schema_kind), pace) = (schemas::output_format(config), pace(config));
    let (mut http, marks) = (http::read(config, &mut feed, (&model, zones), &[]), config.path("marks"));
    let (webhook, connection) = (webhook(config), connection::read(config));
    if config.has("rewind-to") && connection.is_none() {
        config.problem("--rewind-to needs --brokers; without them, a restart begins afresh");
    }
    let has_brokers = connection.is_some();
    let mut settings = kafka_settings(config, connection.unwrap_or_default(), feed, encoding, pace);
    config.check()?;
    if model.max_speed.is_none() {
        tracing::warn!(
            "there is no --max-speed, so a fix is dropped unless it or its group has a speed limit"
        );
    }

    let blind_rules = blind_spots::rules_that_cannot_fire(&model);
    blind_rules.iter().chain(&model::hints(config, &model)).for_each(|warning| tracing::warn!("{warning}"));

    let shared = Arc::new(SharedState::new(model, http.is_some()));
    stop_on_signals(&shared)?;
    shared.set_warnings("settings", blind_rules);
    if !has_brokers {
        if let Some(http) = &mut http {
            http.mark_store = http::mark_file(marks, &shared)?;
        }
        return pipe(&shared, http, webhook, settings);
    }
    if let Some(mut http) = http {
        if marks.is_some() {
            tracing::warn!(
                "--marks is not used with --brokers: marks are kept in the topic {}-marks",
                settings.group
            );
        }
        let control = Arc::new(KafkaControl::new(&settings)?);
        http.mark_store = Some(control.clone());
        serve(http, &shared, control)?;
    }
    if let Some(kind) = schema_kind {
        let Some(registered) = schemas::register(kind, &settings, &shared)? else { return Ok(()) };
        settings.registered = Some(registered);
    }
    let outcome = kafka::run(settings, webhook, &shared);
    shared.warn_at_end();
    outcome
}

/// Stdin to stdout.
fn pipe(
    shared: &Arc<SharedState>,
    http: Option<server::Settings>,
    webhook: Option<Webhook>,
    kafka::Settings { feed, encoding, pace, webhook_events, .. }: kafka::Settings,
) -> anyhow::Result<()> {
    let (surface, mut out) = (shared.model.surface, BufWriter::with_capacity(1 << 16, io::stdout()));
    let (backlog, poster) = webhook.map(Backlog::start).transpose()?.unzip();
    let local = Arc::new(LocalMonitor::new(
        shared.clone(),
        pace,
        Box::new(move |events| {
            let silences = events.silences.iter().map(|event| encoding.silence(event, surface));
            let encounters = events.encounters.iter().map(|event| encoding.event(event, surface));
            silences.chain(encounters).try_for_each(|message| encoding.write(&mut out, &message))?;
            out.flush()?;
            if let Some(backlog) = &backlog {
                backlog.extend(posts(events, &webhook_events, surface));
            }
            Ok(())
        }),
    ));
    if let Some(http) = http {
        serve(http, shared, local.clone())?;
    }
    // A signal cannot interrupt a read, so the thread that reads is never waited for.
    let (reader, its_shared, (sender, receiver)) = (local.clone(), shared.clone(), mpsc::channel());
    std::thread::Builder::new().name("stdin".into()).spawn(move || {
        let outcome = feed::read(io::stdin().lock(), "stdin", &feed, &mut |place, outcome| {
            reader.take(outcome, format_args!("line {}", place.line));
        });
        sender.send(outcome).ok();
        its_shared.shut_down();
    })?;
    let published = local.run();
    let posted = poster.map_or(Ok(()), |poster| poster.finish());
    published?;

    receiver.try_recv().ok().transpose().context("cannot read stdin")?;
    let status = shared.status();
    let dropped: u64 = status.counts.dropped.iter().sum();
    tracing::info!(
        read = status.counts.read,
        dropped,
        coverage_gaps = status.coverage_gaps,
        events = status.events,
        "the input has ended"
    );
    shared.warn_at_end();
    if status.counts.dropped[Reason::NoSpeedLimit as usize] > 0 && dropped == status.counts.read {
        bail!("no fix had a speed limit: pass --max-speed, such as 30kn");
    }
    posted
}

fn posts(events: &Events, types: &EventTypes, surface: Surface) -> impl Iterator<Item = Post> {
    let silences = events.silences.iter().filter(|event| types.include(event.change.name(), false));
    let silences = silences.map(move |event| {
        let counterpart = match &event.change {
            SilenceChange::Suspect(suspect) => Some(suspect.counterpart.as_str()),
            _ => None,
        };
        let body = Encoding::Json.silence(event, surface);
        Post::of_silence(format_args!("{:016x}", event.id()), event.change.name(), counterpart, body)
    });
    let encounters =
        events.encounters.iter().filter(|event| types.include(event.change.name(), event.follows.is_some()));
    silences.chain(encounters.map(move |event| {
        Post::new(format_args!("{:016x}", event.id), event.revision, Encoding::Json.event(event, surface))
    }))
}

/// The first SIGTERM or SIGINT stops the monitor. A second ends the process at once.
pub fn stop_on_signals(shared: &SharedState) -> io::Result<()> {
    let signalled = Arc::default();
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&signalled))?;
        signal_hook::flag::register(signal, Arc::clone(&signalled))?;
        signal_hook::flag::register(signal, shared.stop.clone())?;
    }
    Ok(())
}

fn serve(
    settings: server::Settings,
    shared: &Arc<SharedState>,
    control: Arc<dyn Control>,
) -> anyhow::Result<SocketAddr> {
    server::start(settings, shared.clone(), Some(control))
        .inspect(|address| tracing::info!("listening on http://{address}"))
}

pub fn threads(config: &mut Config) -> usize {
    config
        .number("threads", 1..=1024)
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

fn interval(config: &mut Config, key: &str, [least, most]: [&str; 2]) -> Duration {
    let micros = config.get(key, |text| match quantity::duration(text)? {
        micros if (quantity::duration(least)?..=quantity::duration(most)?).contains(&micros) => Ok(micros),
        _ => Err(format!("{} is not from {least} to {most}", quoted(text))),
    });
    Duration::from_micros(micros.unwrap_or_default() as u64)
}

fn cell_size(config: &mut Config) -> f64 {
    let size = config.get("cell-size", |text| match quantity::distance(text)? {
        metres if metres >= 1.0 => Ok(metres),
        _ => Err(format!("{} is less than a metre", quoted(text))),
    });
    size.unwrap_or_default()
}

pub fn pace(config: &mut Config) -> Pace {
    Pace {
        commit: interval(config, "commit-interval", ["5ms", "10s"]),
        update: interval(config, "update-interval", ["0s", "1d"]),
    }
}

fn webhook(config: &mut Config) -> Option<Webhook> {
    let (url, secret) = (config.text("webhook-url")?, config.secret("webhook-secret"));
    let webhook = secret
        .context("it needs --webhook-secret-file or ALIBI_WEBHOOK_SECRET")
        .and_then(|secret| Webhook::new(&url, &secret));
    webhook.map_err(|error| config.problem(format!("--webhook-url: {error}"))).ok()
}

fn kafka_settings(
    config: &mut Config,
    connection: Connection,
    feed: feed::Options,
    encoding: Encoding,
    pace: Pace,
) -> kafka::Settings {
    let group = connection::topic(config, "group").unwrap_or_default();
    let names =
        Change::ALL.map(Change::name).into_iter().chain([EventTypes::FIRST]).chain(SilenceChange::NAMES);
    let types: Vec<(&str, &str)> = names.map(|name| (name, name)).collect();
    let chosen: Vec<Vec<&str>> = config
        .each("webhook-events", |text, _| text.split(',').map(|name| choice(name.trim(), &types)).collect());
    let chosen = chosen.concat();
    let has_silences = config.has("silence-after");
    if let Some(kind) = chosen.iter().find(|kind| !has_silences && SilenceChange::NAMES.contains(kind)) {
        config.problem(format!("--webhook-events {kind} needs --silence-after"));
    }
    let mut is =
        |key: &str, [no, yes]: [&str; 2]| config.choice(key, &[(no, false), (yes, true)]).unwrap_or(false);
    kafka::Settings {
        keys_by_encounter: is("output-key", ["pair", "encounter"]),
        starts_at_end: is("start-from", ["earliest", "latest"]),
        applies_changed_settings: is("on-settings-change", ["stop", "apply"]),
        skips_expired_input: is("on-expired-input", ["stop", "skip"]),
        input_settings: input::describe(config, &feed),
        rewind_to: config.get("rewind-to", |text| timestamp::moment(text, &feed.times)),
        input_topic: connection::topic(config, "input-topic").unwrap_or_default(),
        output_topic: connection::topic(config, "output-topic").unwrap_or_default(),
        silence_topic: connection::topic(config, "silence-topic").filter(|_| has_silences),
        dead_letter_topic: connection::topic(config, "dead-letter-topic")
            .unwrap_or_else(|| format!("{group}-dead-letter")),
        instance_id: config.text("instance-id").unwrap_or_else(|| {
            format!(
                "{:016x}",
                fastrand::u64(..) ^ crate::monitor::now() as u64 ^ u64::from(std::process::id()) << 40
            )
        }),
        threads: threads(config),
        partitioner: connection::partitioner(config),
        share_by: config.choice("share-by", &ShareBy::ALL.map(|way| (way.name(), way))),
        cell_size: cell_size(config),
        replication_factor: connection::replication_factor(config),
        idle_timeout: interval(config, "idle-timeout", ["1s", "1d"]),
        session_timeout: interval(config, "session-timeout", ["1s", "5m"]),
        webhook_events: EventTypes(chosen),
        connection,
        group,
        feed,
        encoding,
        registered: None,
        pace,
    }
}
