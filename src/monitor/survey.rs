//! How well the fixes of whole files fit the model.

use smol_str::SmolStr;

use super::rows::Rows;
use crate::engine::time::Time;
use crate::engine::{Bead, Defaults, Gap, Knot, Model, Stats};

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// Rows with the id and time of another.
    pub repeats: u64,
    /// Those among them that have another position.
    pub conflicts: u64,
    pub first_repeat: Option<(SmolStr, Time)>,
    pub stats: Stats,
    /// The object that jumps most often, if it does so all the time.
    pub most_jumps: Option<(SmolStr, u64)>,
    /// The speed that each widened bead and each jump needed.
    excessive: Vec<f32>,
}

impl Survey {
    /// `rows` must be sorted. Without a speed limit, there are no beads to count.
    pub fn new(rows: &Rows, model: &Model) -> Self {
        let mut survey = Self::default();
        let mut objects: Vec<(Defaults, Option<Knot>, u64)> =
            rows.ids.iter().map(|id| (model.defaults(id), None, 0)).collect();
        for same in rows.rows.chunk_by(|a, b| (a.time, a.object) == (b.time, b.object)) {
            let (defaults, last, jumps) = &mut objects[same[0].object as usize];
            let knots = same.iter().map(|row| (row, Knot::new(&rows.fix(row), model.surface)));
            let Some((standing, knot)) = knots.min_by(|a, b| a.1.precedence(&b.1, model.surface, *defaults))
            else {
                continue;
            };
            if same.len() > 1 && survey.first_repeat.is_none() {
                survey.first_repeat = Some((rows.fix(standing).id.into(), standing.time));
            }
            survey.repeats += same.len() as u64 - 1;
            survey.conflicts += same.iter().filter(|row| row.position != standing.position).count() as u64;
            if let Some(from) = last.replace(knot).filter(|from| defaults.max_speed(from) >= 0.0) {
                let bead = Bead::between(&from, &knot, *defaults, model);
                *jumps += u64::from(matches!(bead, Err(Gap::Jump(_))));
                survey.count(&bead);
            }
        }
        let jumps = rows.ids.iter().zip(objects).map(|(id, (_, _, jumps))| (jumps, id));
        survey.most_jumps = jumps
            .max()
            .filter(|&(jumps, _)| jumps >= 10 && 2 * jumps > survey.stats.jumps)
            .map(|(jumps, id)| (id.clone(), jumps));
        survey.excessive.sort_unstable_by(f32::total_cmp);
        survey
    }

    fn count(&mut self, bead: &Result<Bead, Gap>) {
        self.stats.count(bead);
        let needed = match bead {
            Ok(bead) => bead.needed_speed(),
            Err(Gap::Jump(needed)) => Some(*needed),
            Err(Gap::Silence) => None,
        };
        self.excessive.extend(needed.map(|needed| needed as f32));
    }

    /// If more than one bead in a hundred was widened, or a tenth of all steps are jumps: the speed
    /// that all but one step in a thousand keep to.
    pub fn suggested_speed(&self) -> Option<f64> {
        let (steps, beyond) = ((self.stats.beads + self.stats.jumps) as usize, self.excessive.len());
        (self.stats.widened * 100 > self.stats.beads || self.stats.jumps as usize * 10 > steps)
            .then(|| self.excessive[(beyond - 1).saturating_sub(steps / 1000)].into())
    }
}
