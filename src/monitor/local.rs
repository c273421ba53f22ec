//! The monitor without a broker: one engine, fed by any thread.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use smol_str::SmolStr;

use super::admission::{admit, limit_left_by};
use super::control::Control;
use super::pacer::{Pace, Pacer};
use super::shared::{SharedEngine, SharedState};
use super::status::counts::RecordCounts;
use super::status::telemetry;
use super::wall_clock::now;
use crate::engine::time::{MAX_TIME, Time};
use crate::engine::{Clock, Engine, Events, InputFix, Output, Publish, StoredFix, Taken, Watch};
use crate::feed::{Dropped, Reason};

/// How many of the last late fixes are kept, in case event time turns out to be wrong.
const MOST_LATE: usize = 100_000;

/// Takes events as they are published. While it blocks, so does the input.
type Publisher = Box<dyn FnMut(&Events) -> io::Result<()> + Send>;

pub struct LocalMonitor {
    shared: Arc<SharedState>,
    engine: SharedEngine,
    pace: Pace,
    state: Mutex<State>,
}

struct State {
    clock: Clock,
    late: VecDeque<(SmolStr, StoredFix)>,
    /// The time of the oldest fix that was taken.
    oldest: Time,
    pacer: Pacer,
    counts: RecordCounts,
    /// The wall-clock time of the first record since the last publication.
    arrival: Option<Time>,
    output: Output,
    watch_serial: u32,
    publisher: Publisher,
    finished: bool,
}

impl LocalMonitor {
    pub fn new(shared: Arc<SharedState>, pace: Pace, publisher: Publisher) -> Self {
        let engine = Arc::new(Mutex::new(Engine::alone(shared.model.clone())));
        shared.partitions.store(1, Relaxed);
        shared.add_partition(0, &engine);
        shared.set_not_ready(0, None);
        let state = State {
            clock: Clock::new(&shared.model),
            late: VecDeque::new(),
            oldest: MAX_TIME,
            pacer: Pacer::new(pace),
            counts: RecordCounts::default(),
            arrival: None,
            output: Output::default(),
            watch_serial: 0,
            publisher,
            finished: false,
        };
        Self { shared, engine, pace, state: Mutex::new(state) }
    }

    /// Takes a record's outcome, and tells why if it is dropped.
    pub fn take(&self, outcome: Result<InputFix, Dropped>, position: impl Display) -> Option<Dropped> {
        let (model, state) = (&*self.shared.model, &mut *self.state.lock());
        if state.finished {
            return None;
        }
        let arrival = *state.arrival.get_or_insert_with(now);
        state.counts.read += 1;
        let fix = outcome.as_ref().ok().copied();
        let outcome = outcome.and_then(|fix| {
            let stored_fix = StoredFix::new(&fix, model.surface);
            admit(&fix, &mut state.clock, arrival, model, &mut state.counts).inspect_err(|dropped| {
                if dropped.reason == Reason::Late {
                    state.late.drain(..usize::from(state.late.len() == MOST_LATE));
                    state.late.push_back((fix.id.into(), stored_fix));
                }
            })?;
            state.oldest = state.oldest.min(fix.time);
            match self.engine.lock().insert(fix.id, stored_fix) {
                Ok(Taken::Repeat) => Err(Reason::Repeat.into()),
                Ok(_) => Ok(()),
                Err(refusal) => Err(refusal.about(fix.id)),
            }
        });
        let dropped = outcome.inspect_err(|dropped| state.counts.reject(dropped, position)).err()?;
        if let Some((id, limit)) = limit_left_by(&dropped, fix, &state.clock, arrival, model) {
            // It is no loss if the limit changes nothing.
            self.engine.lock().insert(id, limit).ok();
        }
        (!self.rewind_if_outvoted(state)).then_some(dropped)
    }

    fn tick(&self, state: &mut State) {
        state.clock.tick(now());
        self.rewind_if_outvoted(state);
    }

    /// If most objects have turned out to be behind event time, goes back and takes their fixes after all.
    fn rewind_if_outvoted(&self, state: &mut State) -> bool {
        let Some(time) = state.clock.outvoted() else { return false };
        let (model, mut engine) = (&*self.shared.model, self.engine.lock());
        state.clock.rewind(time, model);
        engine.rewind(state.clock.horizon(), state.oldest);
        let (mut count, wall) = (0, now());
        for (id, stored_fix) in
            state.late.drain(..).filter(|(_, stored_fix)| stored_fix.time >= time - model.retention())
        {
            state.oldest = state.oldest.min(stored_fix.time);
            state.clock.vote(&id, stored_fix.time, wall);
            count += u64::from(engine.insert(&id, stored_fix).is_ok());
        }
        state.counts.rewound(time, count);
        true
    }

    /// Publishes until the monitor stops, and then closes what is open.
    pub fn run(&self) -> io::Result<()> {
        while self.shared.wait(self.pace.commit) {
            let state = &mut *self.state.lock();
            self.tick(state);
            let which = state.pacer.next(state.arrival.is_some());
            self.engine.lock().publish(state.clock.horizon(), which, &mut state.output);
            self.flush(state)?;
        }
        let state = &mut *self.state.lock();
        self.tick(state);
        state.finished = true;
        // Encounters open first, so that one that follows another says so before both close.
        self.engine.lock().publish(state.clock.horizon(), Publish::NEWS_ALONE, &mut state.output);
        self.engine.lock().finish(Publish::Everything, &mut state.output);
        self.flush(state)
    }

    fn flush(&self, state: &mut State) -> io::Result<()> {
        let events = state.output.take_events();
        (state.publisher)(&events)?;
        state.arrival.take().into_iter().for_each(telemetry::latency);
        self.shared.report(0, &self.engine, std::mem::take(&mut state.counts), events);
        Ok(())
    }
}

impl Control for LocalMonitor {
    fn post(&self, fixes: &[InputFix]) -> anyhow::Result<Vec<(usize, Dropped)>> {
        let outcomes = fixes
            .iter()
            .enumerate()
            .map(|(index, fix)| Some((index, self.take(Ok(*fix), "POST /v1/fixes")?)));
        let dropped = outcomes.flatten().collect();
        anyhow::ensure!(!self.state.lock().finished, "the monitor is stopping");
        Ok(dropped)
    }

    fn watch(&self, pattern: &str, rules: Option<&[SmolStr]>) -> anyhow::Result<()> {
        let state = &mut *self.state.lock();
        state.watch_serial += 1;
        let watch = rules.map(|rules| Watch { rules: rules.to_vec(), serial: state.watch_serial });
        self.engine.lock().watch(&[(pattern.into(), watch)], &mut state.output);
        Ok(())
    }
}
