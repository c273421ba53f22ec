//! When to publish what.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::engine::Publish;

/// Input that stops for this long has paused.
const PAUSE: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// How often news goes out. Shorter gives sooner alerts, and more transactions.
    pub commit: Duration,
    /// How often an encounter that merely goes on is updated. Shorter gives more events.
    pub update: Duration,
}

#[derive(Debug)]
pub struct Pacer {
    update: Duration,
    /// When the publications of the last update interval were.
    recent: VecDeque<Instant>,
    /// The last input, unless everything has been published since.
    input: Option<Instant>,
}

impl Pacer {
    pub fn new(pace: Pace) -> Self {
        Self { update: pace.update, recent: VecDeque::new(), input: Some(Instant::now()) }
    }

    /// `heard` tells whether there has been input since the last call.
    pub fn next(&mut self, heard: bool) -> Publish {
        let now = Instant::now();
        if heard {
            self.input = Some(now);
        }
        self.recent.push_back(now);
        self.recent.drain(..self.recent.partition_point(|&then| then + self.update <= now));
        match self.input.take_if(|input| now >= *input + PAUSE) {
            Some(_) => Publish::Everything,
            None => Publish::News { patience: self.recent.len() as u64 },
        }
    }
}
