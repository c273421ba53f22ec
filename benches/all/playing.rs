//! Feeds held in memory, and played through engines as `run` does.

use std::sync::Arc;

use smol_str::SmolStr;

use crate::engine::time::{MINUTE, Time};
use crate::engine::{Clock, Engine, InputFix, Model, Output, Publish, Rule, Selector, StoredFix, WARMED};
use crate::simulate::{Scenario, Simulation};
use crate::timed;

/// About what comes between two commits at full speed.
const COMMIT: usize = 100_000;

pub struct Row {
    pub id: SmolStr,
    pub time: Time,
    pub position: [f64; 2],
}

pub fn simulated(objects: u32, minutes: Time) -> Vec<Row> {
    let mut simulation =
        Simulation::new(Scenario { seed: 1, objects, meetings: 1, start: 0, duration: minutes * MINUTE });
    std::iter::from_fn(|| {
        simulation.next_fix().map(|(_, fix)| Row {
            id: fix.id.into(),
            time: fix.time,
            position: fix.position,
        })
    })
    .collect()
}

pub fn watching(pattern: &str) -> Model {
    Model {
        max_speed: Some(15.0),
        rules: vec![Rule { watch: Selector::new([pattern]), ..Rule::default() }],
        ..Model::default()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Played {
    pub seconds: f64,
    pub fixes: usize,
    pub kept: usize,
    pub pair_tests: u64,
    pub contacts: u64,
    pub events: usize,
}

impl Played {
    pub fn nanoseconds_a_fix(&self) -> f64 {
        self.seconds * 1e9 / self.fixes as f64
    }

    pub fn describe(&self) -> String {
        let each = |count: f64| count / self.fixes as f64;
        let (tests, contacts, events) =
            (each(self.pair_tests as f64), each(self.contacts as f64), each(self.events as f64));
        let (fixes, kept, cost) = (self.fixes, self.kept, self.nanoseconds_a_fix());
        format!(
            "{fixes} fixes, {kept} kept; for each, {cost:.0} ns, {tests:.3} pair tests, {contacts:.3} contacts, {events:.4} events"
        )
    }
}

/// With one engine on each thread. Sharing out the feed is the broker's work, and is not timed.
pub fn play(feed: &[Row], model: &Model, threads: usize) -> Played {
    let model = &Arc::new(model.clone());
    let home = move |id: &str| xxhash_rust::xxh3::xxh3_64(id.as_bytes()) as usize % threads;
    let share = |thread: usize| {
        feed.iter().filter(|row| home(&row.id) == thread || model.rules[0].watch.matches(&row.id)).collect()
    };
    let shares: Vec<Vec<&Row>> = (0..threads).map(share).collect();
    let (seconds, results) = timed(|| {
        std::thread::scope(|scope| {
            let spawn = |(thread, rows)| {
                scope.spawn(move || {
                    work(Engine::new(model.clone(), Box::new(move |id| home(id) == thread)), rows, model)
                })
            };
            shares
                .iter()
                .map(Vec::as_slice)
                .enumerate()
                .map(spawn)
                .collect::<Vec<_>>()
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect::<Vec<_>>()
        })
    });
    results.into_iter().fold(
        Played { seconds, fixes: feed.len(), ..Played::default() },
        |total, (mut engine, events)| {
            let stats = engine.take_stats();
            let (pair_tests, contacts) =
                (total.pair_tests + stats.pair_tests, total.contacts + stats.contacts);
            Played {
                kept: total.kept + engine.sizes().beads,
                pair_tests,
                contacts,
                events: total.events + events,
                ..total
            }
        },
    )
}

fn work(mut engine: Engine, rows: &[&Row], model: &Model) -> (Engine, usize) {
    let (mut clock, mut events) = (Clock::new(model), 0);
    for rows in rows.chunks(COMMIT) {
        for (index, &&Row { ref id, time, position }) in rows.iter().enumerate() {
            if index % WARMED == 0 {
                engine.warm(rows[index..].iter().take(WARMED).map(|row| row.id.as_bytes()));
            }
            if clock.admit(id, time, time).is_ok() {
                engine
                    .insert(
                        id,
                        StoredFix::new(
                            &InputFix { id, time, position, accuracy: None, max_speed: None },
                            model.surface,
                        ),
                    )
                    .unwrap();
            }
        }
        let mut output = Output { states: Some(Vec::new()), ..Output::default() };
        engine.publish(clock.horizon(), Publish::News { patience: 50 }, &mut output);
        events += output.events.len();
    }
    (engine, events)
}
