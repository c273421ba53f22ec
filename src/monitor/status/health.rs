//! What a running monitor says about the part of its feed that it could not look at.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::blind_spots;
use super::counts::RecordCounts;
use super::share::{Concern, Meter, Share};
use crate::engine::{Stats, Unmatched};
use crate::feed::{Reason, quoted};

/// How many objects a warning names.
const NAMED: usize = 5;
/// Each id that looks shared is named once, up to this many.
const MOST_SHARED: usize = 1000;
const COVERAGE_REMINDER: Duration = Duration::from_secs(600);

const LATE: Concern = Concern { threshold: 0.01, least_whole: 10, describe: describe_late };
const DROPPED: Concern = Concern { threshold: 0.5, least_whole: 10, describe: describe_dropped };

#[derive(Debug)]
pub struct Health {
    /// By object.
    pub late: Meter,
    /// By reason.
    pub dropped: Meter,
    /// Since the start. A gap shows only when it ends, all at once, so a recent share would say little.
    pub coverage: Stats,
    coverage_warned: Option<Instant>,
    /// What has matched nobody in any of the `partitions` that this instance has had.
    pub unmatched: Option<Unmatched>,
    pub partitions: BTreeSet<u32>,
}

impl Health {
    pub fn new() -> Self {
        Self {
            late: Meter::new(LATE),
            dropped: Meter::new(DROPPED),
            coverage: Stats::default(),
            coverage_warned: None,
            unmatched: None,
            partitions: BTreeSet::new(),
        }
    }

    /// Takes in what an engine has found of its objects' tracks, and warns of what is new.
    pub fn add_coverage(&mut self, stats: &Stats, now: Instant) {
        self.coverage.add_coverage(stats);
        if stats.uncovered > 0.0
            && self.coverage_warned.is_none_or(|warned| now >= warned + COVERAGE_REMINDER)
            && let Some(warning) = blind_spots::uncovered_time(&self.coverage)
        {
            self.coverage_warned = Some(now);
            tracing::warn!("so far, {warning}");
        }
        let room = MOST_SHARED - self.coverage.shared.len();
        let new = stats.shared.iter().take(room).filter(|&id| self.coverage.shared.insert(id.clone()));
        if let Some(warning) = blind_spots::shared_ids(new.map(|id| quoted(id)).collect()) {
            tracing::warn!("{warning}");
        }
    }

    pub fn add(&mut self, counts: &RecordCounts, now: Instant) {
        if counts.recovered > 0 {
            self.late.forgive(counts.recovered);
            self.dropped.forgive(counts.recovered);
        }
        // A healthy feed is full of routine drops, so they count neither for it nor against it.
        let mut dropped = Share::default();
        dropped.whole = counts.read;
        for (reason, count) in Reason::ALL.iter().zip(counts.dropped) {
            if reason.is_routine() {
                dropped.whole = dropped.whole.saturating_sub(count);
            } else {
                dropped.blame(reason.name(), count);
            }
        }
        let mut late = counts.late.clone();
        late.whole = dropped.whole;
        self.late.add(&late, now);
        self.dropped.add(&dropped, now);
    }

    pub fn add_unmatched(&mut self, partition: u32, unmatched: &Unmatched) {
        self.partitions.insert(partition);
        self.unmatched.get_or_insert_with(|| unmatched.clone()).intersect(unmatched);
    }

    /// What a run ends with.
    pub fn final_warnings(&self) -> impl Iterator<Item = String> {
        let shares = [&self.late, &self.dropped].into_iter().filter_map(Meter::final_warning);
        let shares = shares.chain(blind_spots::uncovered_time(&self.coverage));
        let shared = blind_spots::shared_ids(self.coverage.shared.iter().map(|id| quoted(id)).collect());
        shares.map(|warning| format!("in all, {warning}")).chain(shared)
    }
}

fn amount(Share { part, whole, .. }: &Share, ratio: f64) -> String {
    format!("{:.0}% of the fixes ({part} of {whole})", 100.0 * ratio)
}

/// Such as `"a", "b" and others`.
fn objects(share: &Share) -> String {
    let names = share.names();
    let named: Vec<String> = names.iter().take(NAMED).map(|id| quoted(id)).collect();
    named.join(", ") + if names.len() > NAMED { " and others" } else { "" }
}

fn describe_late(share: &Share) -> String {
    format!(
        "{} came too late to be matched, so a missing encounter is no alibi for {}. Raise --lateness, or send the fixes in order of time",
        amount(share, share.ratio()),
        objects(share)
    )
}

fn describe_dropped(share: &Share) -> String {
    let names = share.names();
    let reason = Reason::ALL.iter().find(|reason| names.first() == Some(&reason.name()));
    let cause = reason.map(|&reason| format!(", mostly as {}: {}", reason.name(), remedy(reason)));
    format!("{} were dropped{}", amount(share, share.ratio()), cause.unwrap_or_default())
}

fn remedy(reason: Reason) -> String {
    match reason {
        Reason::Late => "raise --lateness, or if event time is wrong, go back with --rewind-to".into(),
        Reason::Future => "check the senders' clocks and --time-field".into(),
        Reason::NoSpeedLimit => "pass --max-speed".into(),
        Reason::Limit => "raise --max-objects or --max-beads".into(),
        Reason::TooLarge => "raise --max-record-size".into(),
        Reason::BadId => "check --id-field".into(),
        Reason::BadTime => "check --time-field and --date-order".into(),
        Reason::Malformed | Reason::TooDeep => "check --input-format".into(),
        _ => format!("{}; check the senders, --lat-field and --lon-field", reason.meaning()),
    }
}
