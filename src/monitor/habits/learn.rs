//! Learns the habits in the rows of whole files.

use smol_str::SmolStr;

use crate::engine::habits::{Habits, Learner, MOST_SAMPLES, quantile};
use crate::engine::time::{MAX_TIME, Time};
use crate::engine::{Model, StoredFix};
use crate::monitor::files::rows::Rows;

/// Each object's fixes that have a position, in order of time, and one for each time. The ids are sorted.
pub struct Fixes(pub Vec<(SmolStr, Vec<StoredFix>)>);

impl Fixes {
    /// `rows` must be sorted.
    pub fn new(rows: &Rows, model: &Model) -> Self {
        let mut objects = Vec::new();
        rows.by_object(|id, own| {
            let (placed, defaults) =
                (own.iter().map(|row| StoredFix::new(&rows.fix(row), model.surface)), model.defaults(id));
            let mut fixes: Vec<StoredFix> = placed.filter(StoredFix::has_position).collect();
            fixes.sort_by(|a, b| a.time.cmp(&b.time).then_with(|| a.precedence(b, model.surface, defaults)));
            fixes.dedup_by_key(|fix| fix.time);
            objects.push((id.clone(), fixes));
        });
        objects.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Self(objects)
    }

    /// The fixes of one object.
    pub fn of(&self, id: &str) -> &[StoredFix] {
        self.0.binary_search_by(|(own, _)| own.as_str().cmp(id)).map_or(&[], |index| &self.0[index].1)
    }

    pub fn learn(&self, model: &Model) -> Habits {
        self.learn_before(MAX_TIME, model)
    }

    pub fn learn_before(&self, end: Time, model: &Model) -> Habits {
        let objects =
            || self.0.iter().map(|(id, fixes)| (id, &fixes[..fixes.partition_point(|fix| fix.time < end)]));
        let intervals = objects()
            .flat_map(|(_, fixes)| fixes.array_windows().map(|[from, to]| (to.time - from.time) as f64));
        let mut learner =
            Learner::new(quantile(intervals.collect(), 0.5).unwrap_or(0.0) as Time, MOST_SAMPLES);
        objects().for_each(|(id, fixes)| learner.add(id, fixes, model.defaults(id)));
        Habits::learned(model.surface, learner)
    }
}
