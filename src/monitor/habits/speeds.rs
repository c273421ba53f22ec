//! How fast the objects of a history went, and the speed limits that this suggests.

use smol_str::SmolStr;

use super::learn::Fixes;
use crate::engine::time::seconds;
use crate::engine::{Model, StoredFix};

/// A limit leaves this much room above what was seen, since too low a one gives false alibis.
const MARGIN: f64 = 1.2;
/// The lower limit leaves out the fastest one in so many objects.
const FAST_ONE_IN: usize = 20;

/// The top speed of each object that has four fixes or more, in m/s, the fastest first. Never empty.
pub struct TopSpeeds(Vec<(f64, SmolStr)>);

impl TopSpeeds {
    pub fn new(fixes: &Fixes, model: &Model) -> Option<Self> {
        let top = |(id, fixes): &(SmolStr, Vec<StoredFix>)| {
            let defaults = model.defaults(id);
            let speed = |from: &StoredFix, to: &StoredFix| {
                let errors = defaults.accuracy(from) + defaults.accuracy(to);
                (model.surface.distance(from.point(), to.point()) - errors).max(0.0)
                    / seconds(to.time - from.time)
            };
            // A wrong fix among four, or two that alternate with right ones, leave one of these speeds right.
            let kept_up = |[a, b, c, d]: &[StoredFix; 4]| {
                speed(a, b).min(speed(b, c)).min(speed(c, d)).min(speed(a, c)).min(speed(b, d))
            };
            Some((fixes.array_windows().map(kept_up).reduce(f64::max)?, id.clone()))
        };
        let mut speeds: Vec<_> = fixes.0.iter().filter_map(top).collect();
        speeds.sort_by(|a, b| b.0.total_cmp(&a.0));
        (!speeds.is_empty()).then_some(Self(speeds))
    }

    pub fn fastest(&self) -> &(f64, SmolStr) {
        &self.0[0]
    }

    pub fn limit_for_all(&self) -> f64 {
        limit(self.0[0].0)
    }

    /// A limit that suits nearly all objects, and the ids of the others, if it is much lower.
    pub fn limit_for_most(&self) -> Option<(f64, Vec<&SmolStr>)> {
        let lower = limit(self.0[self.0.len() / FAST_ONE_IN].0);
        let faster = self.0.iter().take_while(|(speed, _)| limit(*speed) > lower).map(|(_, id)| id);
        (MARGIN * lower < self.limit_for_all()).then(|| (lower, faster.collect()))
    }
}

fn limit(top_speed: f64) -> f64 {
    (MARGIN * top_speed).ceil().max(1.0)
}
