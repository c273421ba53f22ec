//! What the workers share with each other and with the HTTP side.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use parking_lot::Mutex;

use super::encounter_cache::EncounterCache;
use super::files::findings::Findings;
use super::marks::book::Marks;
use super::overview::Overview;
use super::silence_cache::SilenceCache;
use super::status::blind_spots;
use super::status::counts::RecordCounts;
use super::status::health::Health;
use super::status::telemetry;
use super::status::totals::Status;
use super::wall_clock::now;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::{Engine, Events, Model, SilenceEvent, Sizes, Stats};
use crate::output::text;

const MOST_OUTAGES: usize = 256;

/// Its worker holds the lock for a record at a time, so a query never waits long.
pub type SharedEngine = Arc<Mutex<Engine>>;

/// One partition's engine, and how it stood at its last commit.
pub struct PartitionStatus {
    pub engine: SharedEngine,
    sizes: Sizes,
    horizon: Time,
    given_up: Option<Time>,
}

pub struct SharedState {
    pub model: Arc<Model>,
    /// Present if there is an HTTP side.
    pub cache: Option<EncounterCache>,
    /// Filled only if there is an HTTP side.
    pub silences: SilenceCache,
    /// Present while the topics of all instances' events are being followed.
    pub overview: Mutex<Option<Overview>>,
    /// Present if files are shown, and not a feed.
    pub findings: OnceLock<Findings>,
    pub marks: Marks,
    /// By what they are about.
    warnings: Mutex<BTreeMap<&'static str, Vec<String>>>,
    pub stop: Arc<AtomicBool>,
    pub held: DashMap<u32, PartitionStatus>,
    /// How many partitions all instances have between them; zero until that is known.
    pub partitions: AtomicU32,
    /// By worker: why it is not ready.
    not_ready: DashMap<usize, String>,
    /// By worker: how many input records it has still to deal with.
    pub lags: DashMap<usize, i64>,
    totals: Mutex<Status>,
    health: Mutex<Health>,
    /// The last that were logged.
    outages: Mutex<VecDeque<[Time; 2]>>,
}

impl SharedState {
    pub fn new(model: Arc<Model>, serves_http: bool) -> Self {
        Self {
            model,
            cache: serves_http.then(EncounterCache::new),
            silences: SilenceCache::default(),
            overview: Mutex::default(),
            findings: OnceLock::new(),
            marks: Marks::default(),
            warnings: Mutex::default(),
            stop: Arc::default(),
            held: DashMap::new(),
            partitions: AtomicU32::new(0),
            not_ready: DashMap::from_iter([(0, "starting".into())]),
            lags: DashMap::new(),
            totals: Mutex::default(),
            health: Mutex::new(Health::new()),
            outages: Mutex::default(),
        }
    }

    pub fn is_stopping(&self) -> bool {
        self.stop.load(Relaxed)
    }

    pub fn shut_down(&self) {
        self.stop.store(true, Relaxed);
    }

    /// Sleeps, and tells whether the monitor is still to run.
    pub fn wait(&self, duration: Duration) -> bool {
        let end = Instant::now() + duration;
        while !self.is_stopping() && Instant::now() < end {
            std::thread::sleep(end.saturating_duration_since(Instant::now()).min(Duration::from_millis(20)));
        }
        !self.is_stopping()
    }

    pub fn set_not_ready(&self, worker: usize, why_not_ready: Option<&str>) {
        match why_not_ready {
            Some(why_not_ready) => drop(self.not_ready.insert(worker, why_not_ready.into())),
            None => drop(self.not_ready.remove(&worker)),
        }
    }

    /// Why the monitor is not ready.
    pub fn why_not_ready(&self) -> Option<String> {
        let stopping = self.is_stopping().then(|| "stopping".into());
        let why_not_ready =
            stopping.or_else(|| self.not_ready.iter().next().map(|entry| entry.value().clone()));
        why_not_ready.or_else(|| self.health.lock().dropped.warning(Instant::now()))
    }

    /// Replaces the warnings about something, and tells whether that changed them.
    pub fn set_warnings(&self, about: &'static str, warnings: Vec<String>) -> bool {
        self.warnings.lock().insert(about, warnings.clone()).unwrap_or_default() != warnings
    }

    /// Why the lists may lack something.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = self.warnings.lock().values().flatten().cloned().collect();
        warnings.extend(self.health.lock().final_warnings());
        warnings.extend(self.status().unknown_until.map(unknown_until));
        warnings
    }

    /// Logs what the run as a whole could not look at.
    pub fn warn_at_end(&self) {
        let held: Vec<(u32, SharedEngine)> = self
            .held
            .iter()
            .map(|partition_status| (*partition_status.key(), partition_status.engine.clone()))
            .collect();
        held.iter().for_each(|(partition, engine)| self.note_unmatched(*partition, engine));
        let health = self.health.lock();
        // Another instance may have seen an object that this one has not.
        let unmatched = health
            .unmatched
            .iter()
            .filter(|_| health.partitions.len() == self.partitions.load(Relaxed) as usize);
        let unmatched = unmatched.flat_map(blind_spots::unmatched);
        health.final_warnings().chain(unmatched).for_each(|warning| tracing::warn!("{warning}"));
    }

    fn note_unmatched(&self, partition: u32, engine: &SharedEngine) {
        let unmatched = engine.lock().unmatched().clone();
        self.health.lock().add_unmatched(partition, &unmatched);
    }

    pub fn add_partition(&self, partition: u32, engine: &SharedEngine) {
        let partition_status = PartitionStatus {
            engine: engine.clone(),
            sizes: Sizes::default(),
            horizon: MIN_TIME,
            given_up: None,
        };
        self.held.insert(partition, partition_status);
        if let Some(cache) = &self.cache {
            cache.update(partition, &engine.lock().open_encounters(), MIN_TIME);
            self.silences.forget(partition);
            self.silences.update(partition, &engine.lock().open_silences(), |_| true);
        }
        self.report(partition, engine, RecordCounts::default(), Events::default());
    }

    /// Another worker may have taken the partition over already.
    pub fn remove_partition(&self, partition: u32, engine: &SharedEngine) {
        self.note_unmatched(partition, engine);
        let removed = self
            .held
            .remove_if(&partition, |_, partition_status| Arc::ptr_eq(&partition_status.engine, engine));
        if let Some(cache) = removed.and(self.cache.as_ref()) {
            cache.forget(partition);
            self.silences.forget(partition);
        }
    }

    /// Takes note of work that is now published for good.
    pub fn report(&self, partition: u32, engine: &SharedEngine, counts: RecordCounts, events: Events) {
        let (stats, sizes, horizon, given_up): (Stats, _, _, _) = {
            let mut engine = engine.lock();
            // Until the input goes on after a loss, the unknown reaches up to the present.
            let given_up = engine.given_up_until().map(|time| if time == MAX_TIME { now() } else { time });
            (engine.take_stats(), engine.sizes(), engine.horizon(), given_up)
        };
        if let Some(mut partition_status) = self.held.get_mut(&partition) {
            if partition_status.given_up.is_none() && stats.given_up.iter().any(|&count| count > 0) {
                tracing::error!(
                    partition,
                    "a limit was reached, so coverage is unknown; see alibi_limit_refusals_total"
                );
            } else if let Some(time) = given_up.filter(|_| partition_status.given_up.is_none()) {
                tracing::warn!(partition, "{}", unknown_until(time));
            }
            (partition_status.sizes, partition_status.horizon, partition_status.given_up) =
                (sizes, horizon, given_up);
        }
        let mut totals = self.totals.lock();
        totals.counts.add(&counts);
        totals.coverage_gaps += stats.silences + stats.jumps;
        totals.events += (events.encounters.len() + events.silences.len()) as u64;
        totals.last_heard = (counts.read > 0).then(now).or(totals.last_heard);
        drop(totals);
        let mut health = self.health.lock();
        health.add(&counts, Instant::now());
        health.add_coverage(&stats, Instant::now());
        drop(health);
        stats.outages.iter().for_each(|&outage| self.note_outage(outage));
        let Some(cache) = &self.cache else { return };
        telemetry::count(&counts, &stats, &events);
        cache.update(partition, &events.encounters, horizon - self.model.max_gap);
        cache.announce(events.encounters);
        let engine = engine.lock();
        self.silences.update(partition, &events.silences, |SilenceEvent { object, last_fix, .. }| {
            let newest = engine.necklace(object).and_then(|necklace| necklace.fixes().last());
            newest.is_some_and(|newest| newest.time <= last_fix.time)
                && horizon + self.model.lateness <= last_fix.time + self.model.max_gap
        });
    }

    /// Logs and counts an outage once, although every partition reports it.
    fn note_outage(&self, [from, to]: [Time; 2]) {
        let mut known = self.outages.lock();
        if known.iter().any(|&[start, end]| start < to && from < end) {
            return;
        }
        if known.len() == MOST_OUTAGES {
            known.pop_front();
        }
        known.push_back([from, to]);
        telemetry::outages(1);
        tracing::warn!("{}", blind_spots::outage([from, to]));
    }

    pub fn status(&self) -> Status {
        if let Some(findings) = self.findings.get() {
            return findings.status.clone();
        }
        let mut status = self.totals.lock().clone();
        let health = self.health.lock();
        status.late_ratio = health.late.recent(Instant::now()).ratio();
        status.object_seconds = [health.coverage.covered, health.coverage.uncovered];
        drop(health);
        status.lag = self.lags.iter().map(|lag| *lag).sum();
        status.open_silences = self.silences.count();
        let mut horizon = None;
        for partition_status in &self.held {
            status.sizes += partition_status.sizes;
            status.partitions += 1;
            status.unknown_until = status.unknown_until.max(partition_status.given_up);
            horizon = Some(
                horizon.map_or(partition_status.horizon, |least: Time| least.min(partition_status.horizon)),
            );
        }
        status.event_time =
            horizon.filter(|&horizon| horizon > MIN_TIME).map(|horizon| horizon + self.model.lateness);
        status
    }

    /// Whether other instances hold some of the objects.
    pub fn is_partial(&self) -> bool {
        self.findings.get().is_none() && self.held.len() < self.partitions.load(Relaxed).max(1) as usize
    }

    pub fn engines(&self) -> Vec<SharedEngine> {
        self.held.iter().map(|partition_status| partition_status.engine.clone()).collect()
    }
}

fn unknown_until(time: Time) -> String {
    format!("some input could not be matched, so up to {} a missing encounter is no alibi", text::time(time))
}
