//! Plays a feed at a multiple of real time.

use std::time::{Duration, Instant};

use super::config::Config;
use crate::engine::time::{Time, seconds};
use crate::feed::quoted;

#[derive(Debug)]
pub struct Pacing {
    /// `None` for flat out.
    factor: Option<f64>,
    start: Option<(Time, Instant)>,
}

impl Pacing {
    pub fn read(config: &mut Config) -> Self {
        let factor = config.get("speed", |text| match text.trim_end_matches(['x', 'X']).parse::<f64>() {
            _ if text.eq_ignore_ascii_case("max") => Ok(None),
            Ok(factor) if (1e-3..=1e9).contains(&factor) => Ok(Some(factor)),
            _ => Err(format!("{} is not a pace, such as 1x, 60x or max", quoted(text))),
        });
        Self { factor: factor.flatten(), start: None }
    }

    /// How long to wait before a fix at `time`, if at all. The first call sets the start.
    pub fn delay(&mut self, time: Time) -> Option<Duration> {
        let factor = self.factor?;
        let (first, started) = *self.start.get_or_insert_with(|| (time, Instant::now()));
        Duration::try_from_secs_f64(seconds(time - first) / factor).ok()?.checked_sub(started.elapsed())
    }
}
