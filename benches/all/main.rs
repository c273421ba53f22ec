//! The benchmarks. Each figure is a ratio of two things measured side by side. Run `benches/run`.

// The engine is not part of the library's API, so its source is compiled in here, in part unused.
#[allow(unused)]
#[path = "../../src/engine/mod.rs"]
mod engine;
#[allow(unused)]
#[path = "../../src/geometry/mod.rs"]
mod geometry;
#[allow(unused)]
#[path = "../../src/proto.rs"]
mod proto;
#[allow(unused)]
#[path = "../../src/simulate/mod.rs"]
mod simulate;

#[allow(unused)]
#[path = "../../tests/geometry/conic.rs"]
mod conic;
#[path = "../../tests/geometry/random.rs"]
mod random;

mod beads;
mod feeds;
mod habits;
mod index;
mod kafka;
mod playing;
mod processes;
mod questions;
mod replay;
mod sharing;

use std::time::Instant;

const BENCHMARKS: [(&str, fn()); 14] = [
    ("geometry", beads::against_a_solver),
    ("week", processes::week),
    ("stdin", processes::stdin),
    ("growth", processes::growth),
    ("threads", feeds::threads),
    ("scaling", feeds::scaling),
    ("memory", processes::memory),
    ("flat", processes::flat),
    ("worst", feeds::worst_cases),
    ("index", index::against_an_r_tree),
    ("habits", habits::cost),
    ("questions", questions::cost),
    ("sharing", sharing::partitions_and_instances),
    ("kafka", kafka::rate_and_latency),
];

fn main() {
    let named: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    named.iter().for_each(|name| {
        assert!(BENCHMARKS.iter().any(|(known, _)| known == name), "there is no benchmark {name}")
    });
    for (name, run) in BENCHMARKS
        .into_iter()
        .filter(|(name, _)| named.is_empty() || named.iter().any(|wanted| wanted == name))
    {
        println!("\n{name}");
        run();
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = std::hint::black_box(work());
    (started.elapsed().as_secs_f64(), result)
}

/// The median of each measurement, over rounds in which they take turns.
fn medians<const N: usize>(rounds: usize, mut round: impl FnMut() -> [f64; N]) -> [f64; N] {
    let rounds: Vec<[f64; N]> = (0..rounds).map(|_| round()).collect();
    std::array::from_fn(|index| quantile(rounds.iter().map(|round| round[index]).collect(), 0.5))
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64).round() as usize]
}
