//! What the workers share with each other and with the HTTP side.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use parking_lot::Mutex;

use super::admission::{Tally, now};
use super::blind_spots;
use super::board::Board;
use super::health::Health;
use super::telemetry;
use crate::engine::time::{DAWN, DUSK, Time};
use crate::engine::{Engine, Event, Model, Necklace, Sizes, Stats};
use crate::output::text;

/// Its worker holds the lock for a record at a time, so a query never waits long.
pub type SharedEngine = Arc<Mutex<Engine>>;

/// One partition's engine, and how it stood at its last commit.
pub struct Seat {
    pub engine: SharedEngine,
    sizes: Sizes,
    horizon: Time,
    given_up: Option<Time>,
}

/// This instance's totals since it started, and what it holds.
#[derive(Clone, Debug, Default)]
pub struct Status {
    pub tally: Tally,
    pub coverage_gaps: u64,
    pub events: u64,
    pub last_heard: Option<Time>,
    /// The share of the recent fixes that were late.
    pub late_ratio: f64,
    /// The objects' time with a bead, and without.
    pub object_seconds: [f64; 2],
    pub sizes: Sizes,
    pub lag: i64,
    pub partitions: usize,
    pub event_time: Option<Time>,
    /// Up to this time, something was given up.
    pub unknown_until: Option<Time>,
}

pub struct Hub {
    pub model: Arc<Model>,
    /// Present if there is an HTTP side.
    pub board: Option<Board>,
    pub stop: Arc<AtomicBool>,
    pub seats: DashMap<u32, Seat>,
    /// How many partitions all instances have between them; zero until that is known.
    pub partitions: AtomicU32,
    /// By worker: why it is not ready.
    hindrances: DashMap<usize, String>,
    /// By worker: how many input records it has still to deal with.
    pub lags: DashMap<usize, i64>,
    totals: Mutex<Status>,
    health: Mutex<Health>,
}

impl Hub {
    pub fn new(model: Arc<Model>, serves_http: bool) -> Self {
        Self {
            model,
            board: serves_http.then(Board::new),
            stop: Arc::default(),
            seats: DashMap::new(),
            partitions: AtomicU32::new(0),
            hindrances: DashMap::from_iter([(0, "starting".into())]),
            lags: DashMap::new(),
            totals: Mutex::default(),
            health: Mutex::new(Health::new()),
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

    pub fn set_hindrance(&self, worker: usize, hindrance: Option<&str>) {
        match hindrance {
            Some(hindrance) => drop(self.hindrances.insert(worker, hindrance.into())),
            None => drop(self.hindrances.remove(&worker)),
        }
    }

    /// Why the monitor is not ready.
    pub fn hindrance(&self) -> Option<String> {
        let stopping = self.is_stopping().then(|| "stopping".into());
        let hindrance = stopping.or_else(|| self.hindrances.iter().next().map(|entry| entry.value().clone()));
        hindrance.or_else(|| self.health.lock().dropped.warning(Instant::now()))
    }

    /// Logs what the run as a whole could not look at.
    pub fn warn_at_end(&self) {
        let seats: Vec<(u32, SharedEngine)> =
            self.seats.iter().map(|seat| (*seat.key(), seat.engine.clone())).collect();
        seats.iter().for_each(|(partition, engine)| self.note_unmatched(*partition, engine));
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

    pub fn seat(&self, partition: u32, engine: &SharedEngine) {
        let seat = Seat { engine: engine.clone(), sizes: Sizes::default(), horizon: DAWN, given_up: None };
        self.seats.insert(partition, seat);
        if let Some(board) = &self.board {
            board.update(partition, &engine.lock().open_encounters(), DAWN);
        }
        self.report(partition, engine, Tally::default(), Vec::new());
    }

    /// Another worker may have taken the seat already.
    pub fn unseat(&self, partition: u32, engine: &SharedEngine) {
        self.note_unmatched(partition, engine);
        let removed = self.seats.remove_if(&partition, |_, seat| Arc::ptr_eq(&seat.engine, engine));
        if let Some(board) = removed.and(self.board.as_ref()) {
            board.forget(partition);
        }
    }

    /// Takes note of work that is now published for good.
    pub fn report(&self, partition: u32, engine: &SharedEngine, tally: Tally, events: Vec<Event>) {
        let (stats, sizes, horizon, given_up): (Stats, _, _, _) = {
            let mut engine = engine.lock();
            // Until the input goes on after a loss, the unknown reaches up to the present.
            let given_up = engine.given_up_until().map(|time| if time == DUSK { now() } else { time });
            (engine.take_stats(), engine.sizes(), engine.horizon(), given_up)
        };
        if let Some(mut seat) = self.seats.get_mut(&partition) {
            if seat.given_up.is_none() && stats.given_up.iter().any(|&count| count > 0) {
                tracing::error!(
                    partition,
                    "a limit was reached, so coverage is unknown; see alibi_limit_refusals_total"
                );
            } else if let Some(time) = given_up.filter(|_| seat.given_up.is_none()) {
                tracing::warn!(
                    partition,
                    "some input could not be matched, so up to {} a missing encounter is no alibi",
                    text::time(time)
                );
            }
            (seat.sizes, seat.horizon, seat.given_up) = (sizes, horizon, given_up);
        }
        let mut totals = self.totals.lock();
        totals.tally.add(&tally);
        totals.coverage_gaps += stats.silences + stats.jumps;
        totals.events += events.len() as u64;
        totals.last_heard = (tally.read > 0).then(now).or(totals.last_heard);
        drop(totals);
        let mut health = self.health.lock();
        health.add(&tally, Instant::now());
        health.add_coverage(&stats, Instant::now());
        drop(health);
        let Some(board) = &self.board else { return };
        telemetry::count(&tally, &stats, &events);
        board.update(partition, &events, horizon - self.model.max_gap);
        board.announce(events);
    }

    pub fn status(&self) -> Status {
        let mut status = self.totals.lock().clone();
        let health = self.health.lock();
        status.late_ratio = health.late.recent(Instant::now()).ratio();
        status.object_seconds = [health.coverage.covered, health.coverage.uncovered];
        drop(health);
        status.lag = self.lags.iter().map(|lag| *lag).sum();
        let mut horizon = None;
        for seat in &self.seats {
            status.sizes += seat.sizes;
            status.partitions += 1;
            status.unknown_until = status.unknown_until.max(seat.given_up);
            horizon = Some(horizon.map_or(seat.horizon, |least: Time| least.min(seat.horizon)));
        }
        status.event_time =
            horizon.filter(|&horizon| horizon > DAWN).map(|horizon| horizon + self.model.lateness);
        status
    }

    /// Whether other instances hold some of the objects.
    pub fn is_partial(&self) -> bool {
        self.seats.len() < self.partitions.load(Relaxed).max(1) as usize
    }

    pub fn engines(&self) -> Vec<SharedEngine> {
        self.seats.iter().map(|seat| seat.engine.clone()).collect()
    }

    /// An object's kept fixes, and whether that is all that any instance has of it.
    pub fn necklace(&self, id: &str) -> (Necklace, bool) {
        let mut found = (None, false);
        for engine in self.engines() {
            let engine = engine.lock();
            if engine.is_home_of(id) {
                found = (engine.necklace(id).cloned(), true);
                break;
            }
            found.0 = found.0.or_else(|| engine.necklace(id).cloned());
        }
        (found.0.unwrap_or_else(|| Necklace::new(self.model.defaults(id))), found.1)
    }
}
