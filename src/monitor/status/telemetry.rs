//! Every metric, in one place. `docs/metrics.md` describes them.

use std::time::Duration;

use metrics::{counter, gauge, histogram};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use rustc_hash::FxHashMap;

use super::counts::RecordCounts;
use super::totals::Status;
use crate::engine::time::seconds;
use crate::engine::{Cap, Change, Events, Model, SilenceChange, Stats};
use crate::feed::Reason;
use crate::monitor::wall_clock::now;

const FIXES: &str = "alibi_fixes_total";
const DROPPED: &str = "alibi_fixes_dropped_total";
const RECOVERED: &str = "alibi_fixes_recovered_total";
const FORWARDED: &str = "alibi_fixes_forwarded_total";
const BEADS: &str = "alibi_beads_total";
const WIDENED: &str = "alibi_beads_widened_total";
const GAPS: &str = "alibi_coverage_gaps_total";
const OBJECT_SECONDS: &str = "alibi_object_seconds_total";
const PAIR_TESTS: &str = "alibi_pair_tests_total";
const CONTACTS: &str = "alibi_contacts_total";
const EVENTS: &str = "alibi_events_total";
const SILENCE_EVENTS: &str = "alibi_silence_events_total";
const OUTAGES: &str = "alibi_outages_total";
const REFUSALS: &str = "alibi_limit_refusals_total";
const TRANSACTIONS: &str = "alibi_transactions_total";
const OMITTED: &str = "alibi_dead_letters_omitted_total";
const WEBHOOK: &str = "alibi_webhook_attempts_total";
const PUT_ASIDE: &str = "alibi_webhook_put_aside_total";
const LATENCY: &str = "alibi_latency_seconds";
const COMMIT: &str = "alibi_commit_seconds";
const RESTORE: &str = "alibi_restore_seconds";

const COUNTERS: [(&str, &str); 18] = [
    (FIXES, "Fixes and other records read, including those dropped."),
    (DROPPED, "Records that gave no fix, by reason."),
    (RECOVERED, "Fixes that were counted as late, and taken after all when event time went back."),
    (FORWARDED, "Fixes sent on to other partitions, by internal topic."),
    (BEADS, "Beads made."),
    (WIDENED, "Beads that needed more than their speed limit."),
    (GAPS, "Spans without a bead, by cause."),
    (OBJECT_SECONDS, "The time between objects' fixes, by whether a bead covers it."),
    (PAIR_TESTS, "Pairs of beads tested."),
    (CONTACTS, "Pairs of beads found to come within the distance."),
    (EVENTS, "Events published, by rule and type."),
    (SILENCE_EVENTS, "Silence events published, by type."),
    (OUTAGES, "Times that the whole feed stopped for more than half of silence-after."),
    (REFUSALS, "Fixes and contacts given up, by the limit that was reached."),
    (OMITTED, "Dead letters that were left out because their topic does not take them."),
    (TRANSACTIONS, "Kafka transactions, by outcome."),
    (WEBHOOK, "Attempts to deliver an event to the webhook, by outcome."),
    (PUT_ASIDE, "Events that the webhook went on without, by reason."),
];
const HISTOGRAMS: [(&str, &str); 3] = [
    (LATENCY, "From the arrival of a commit's oldest record to the commit."),
    (COMMIT, "The time that a Kafka transaction takes."),
    (RESTORE, "The time taken to restore newly assigned partitions."),
];
const BUCKETS: [f64; 14] =
    [0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0, 600.0, 3600.0];

/// Starts collecting. Every counter begins at zero, so that its first rise shows in a rate.
pub fn install(model: &Model) -> anyhow::Result<PrometheusHandle> {
    let handle = PrometheusBuilder::new().set_buckets(&BUCKETS)?.install_recorder()?;
    COUNTERS.into_iter().for_each(|(name, help)| metrics::describe_counter!(name, help));
    for (name, help) in HISTOGRAMS {
        metrics::describe_histogram!(name, help);
        drop(histogram!(name));
    }
    count(&RecordCounts::default(), &Stats::default(), &Events::default());
    outages(0);
    forwarded(0, 0);
    dead_letters_omitted(0);
    for rule in &model.rules {
        Change::ALL.into_iter().for_each(|change| events(&rule.name, change, 0));
    }
    ["committed", "aborted", "failed"]
        .into_iter()
        .for_each(|outcome| counter!(TRANSACTIONS, "outcome" => outcome).increment(0));
    ["delivered", "failed"]
        .into_iter()
        .for_each(|outcome| counter!(WEBHOOK, "outcome" => outcome).increment(0));
    ["refused", "overflow"].into_iter().for_each(|reason| put_aside(reason, 0));
    Ok(handle)
}

pub fn render(handle: &PrometheusHandle, status: &Status, is_ready: bool) -> String {
    static STARTED: std::sync::LazyLock<i64> = std::sync::LazyLock::new(now);
    for (name, help, value) in [
        (
            "alibi_objects",
            "Objects held, with the watched ones of other partitions.",
            status.sizes.objects as f64,
        ),
        ("alibi_beads_kept", "Beads held.", status.sizes.beads as f64),
        (
            "alibi_contacts_kept",
            "Contacts held because a late fix could still alter them.",
            status.sizes.contacts as f64,
        ),
        (
            "alibi_open_encounters",
            "Encounters opened and not yet closed.",
            status.sizes.open_encounters as f64,
        ),
        (
            "alibi_open_silences",
            "Watched objects that are silent, and not yet heard or lost.",
            status.open_silences as f64,
        ),
        ("alibi_partitions", "Input partitions that this instance runs.", status.partitions as f64),
        (
            "alibi_consumer_lag_records",
            "Input records not yet read, and forwarded records that are overdue.",
            status.lag as f64,
        ),
        ("alibi_late_ratio", "The share of the recent fixes that were late.", status.late_ratio),
        ("alibi_ready", "One if /readyz succeeds.", f64::from(is_ready)),
        (
            "alibi_event_time_seconds",
            "How far the slowest active partition has got; zero at first.",
            status.event_time.map_or(0.0, seconds),
        ),
        (
            "alibi_silence_seconds",
            "The time since a record was last read.",
            seconds(now() - status.last_heard.unwrap_or(*STARTED)).max(0.0),
        ),
        (
            "alibi_unknown_until_seconds",
            "Up to this event time something was given up; zero if nothing was.",
            status.unknown_until.map_or(0.0, seconds),
        ),
    ] {
        metrics::describe_gauge!(name, help);
        gauge!(name).set(value);
    }
    for (coverage, total) in ["bead", "gap"].into_iter().zip(status.object_seconds) {
        counter!(OBJECT_SECONDS, "coverage" => coverage).absolute(total as u64);
    }
    handle.render()
}

pub fn count(counts: &RecordCounts, stats: &Stats, published: &Events) {
    for (name, value) in [
        (FIXES, counts.read),
        (RECOVERED, counts.recovered),
        (BEADS, stats.beads),
        (WIDENED, stats.widened),
        (PAIR_TESTS, stats.pair_tests),
        (CONTACTS, stats.contacts),
    ] {
        counter!(name).increment(value);
    }
    counter!(GAPS, "cause" => "silence").increment(stats.silences);
    counter!(GAPS, "cause" => "jump").increment(stats.jumps);
    for (reason, value) in Reason::ALL.iter().zip(counts.dropped) {
        counter!(DROPPED, "reason" => reason.name()).increment(value);
    }
    for (limit, value) in Cap::ALL.into_iter().zip(stats.given_up) {
        counter!(REFUSALS, "limit" => limit.name()).increment(value);
    }
    for name in SilenceChange::NAMES {
        let count = published.silences.iter().filter(|event| event.change.name() == name).count();
        counter!(SILENCE_EVENTS, "type" => name).increment(count as u64);
    }
    let mut by_rule: FxHashMap<&str, [u64; Change::ALL.len()]> = FxHashMap::default();
    published
        .encounters
        .iter()
        .for_each(|event| by_rule.entry(&event.subject.rule).or_default()[event.change as usize] += 1);
    for (rule, counts) in by_rule {
        Change::ALL.into_iter().zip(counts).for_each(|(change, count)| events(rule, change, count));
    }
}

fn events(rule: &str, change: Change, count: u64) {
    counter!(EVENTS, "rule" => rule.to_owned(), "type" => change.name()).increment(count);
}

pub fn outages(count: u64) {
    counter!(OUTAGES).increment(count);
}

pub fn forwarded(repartitioned: u64, watched: u64) {
    counter!(FORWARDED, "topic" => "repartition").increment(repartitioned);
    counter!(FORWARDED, "topic" => "watched").increment(watched);
}

pub fn dead_letters_omitted(count: u64) {
    counter!(OMITTED).increment(count);
}

pub fn transaction(outcome: &'static str, duration: Duration) {
    counter!(TRANSACTIONS, "outcome" => outcome).increment(1);
    histogram!(COMMIT).record(duration);
}

/// `arrival` is the wall-clock time of the oldest record that has just been published.
pub fn latency(arrival: i64) {
    histogram!(LATENCY).record(seconds(now().saturating_sub(arrival)).max(0.0));
}

pub fn restored(duration: Duration) {
    histogram!(RESTORE).record(duration);
}

pub fn put_aside(reason: &'static str, count: u64) {
    counter!(PUT_ASIDE, "reason" => reason).increment(count);
}

pub fn webhook(delivered: bool) {
    counter!(WEBHOOK, "outcome" => if delivered { "delivered" } else { "failed" }).increment(1);
}
