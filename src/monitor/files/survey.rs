//! How well the fixes of whole files fit the model.

use smol_str::SmolStr;

use super::rows::{Row, Rows};
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::{Breach, Model, Stats, StoredFix, StoredNecklace};
use crate::feed::quoted;
use crate::monitor::status::blind_spots;
use crate::output::text;

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// Rows that gave way to another with their id and time.
    pub repeats: u64,
    /// Those among them that have another position.
    pub conflicts: u64,
    pub first_repeat: Option<(SmolStr, Time)>,
    /// Fixes that stand beside another of their id and time, because the two lie apart.
    two_places: u64,
    /// Jumps that a bridge spans.
    bridged: u64,
    stats: Stats,
    /// The ids that look shared or spoofed, each with how often it jumps, the most first.
    shared: Vec<(SmolStr, usize)>,
    /// The speed needed by each leg that breaks the limit and has no bridge to excuse it.
    excessive: Vec<f32>,
}

impl Survey {
    /// `rows` must be sorted.
    pub fn new(rows: &Rows, model: &Model) -> Self {
        let mut survey = Self::default();
        rows.each_necklace(model, |id, own, necklace| {
            survey.count_repeats(id, own, rows, necklace, model);
            // Without a speed limit, there are no beads to count.
            if necklace.fixes().iter().all(|fix| necklace.defaults.max_speed(fix) >= 0.0) {
                survey.count_legs(id, necklace, model);
            }
        });
        survey.shared.sort_unstable_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
        survey.excessive.sort_unstable_by(f32::total_cmp);
        survey
    }

    fn count_repeats(
        &mut self,
        id: &SmolStr,
        own: &[Row],
        rows: &Rows,
        necklace: &StoredNecklace,
        model: &Model,
    ) {
        for same in own.chunk_by(|a, b| a.time == b.time).filter(|same| same.len() > 1) {
            let (time, fixes) = (same[0].time, necklace.fixes());
            let later = &fixes[fixes.partition_point(|stored_fix| stored_fix.time < time)..];
            let standing = &later[..later.partition_point(|stored_fix| stored_fix.time == time)];
            let placed = || {
                same.iter()
                    .map(|row| StoredFix::new(&rows.fix(row), model.surface))
                    .filter(StoredFix::has_position)
            };
            let repeats = (placed().count() - standing.len()) as u64;
            self.repeats += repeats;
            self.conflicts += placed()
                .filter(|stored_fix| standing.iter().all(|other| other.point() != stored_fix.point()))
                .count() as u64;
            self.two_places += standing.len().saturating_sub(1) as u64;
            if repeats > 0 && self.first_repeat.as_ref().is_none_or(|&(_, first)| time < first) {
                self.first_repeat = Some((id.clone(), time));
            }
        }
    }

    fn count_legs(&mut self, id: &SmolStr, necklace: &StoredNecklace, model: &Model) {
        for leg in necklace.during([MIN_TIME, MAX_TIME], model) {
            self.stats.count_bead(&leg);
            self.stats.count_time(id, &leg);
            if leg.bridges.is_empty() {
                self.excessive
                    .extend(Breach::of(&leg.own).and_then(Breach::needed_speed).map(|speed| speed as f32));
            } else {
                self.bridged += u64::from(leg.own.is_err());
            }
        }
        self.shared.extend(necklace.looks_shared().map(|jumps| (id.clone(), jumps)));
    }

    pub fn coverage_gaps(&self) -> u64 {
        self.stats.silences + self.stats.jumps - self.bridged
    }

    /// The line of the summary that counts the beads and the gaps, if there are any.
    pub fn describe_legs(&self) -> Option<String> {
        let Stats { beads, widened, silences, jumps, .. } = self.stats;
        let unbridged = jumps - self.bridged;
        let gaps = self.coverage_gaps();
        let mut line = format!(
            "{beads} beads, {widened} widened; {gaps} coverage gaps ({silences} silences over --max-gap, {unbridged} jumps)"
        );
        if self.bridged > 0 {
            line += &format!("; {} more jumps are bridged", self.bridged);
        }
        if self.two_places > 0 {
            line += &format!("; {} in a second place at the same time", self.two_places);
        }
        (beads + silences + jumps + self.two_places > 0).then_some(line)
    }

    pub fn warnings(&self) -> Vec<String> {
        let speed = self.suggested_speed().map(|speed| {
            format!(
                "the speed limit is too low for this data, which suggests --max-speed {} or more",
                text::speed(speed.ceil())
            )
        });
        let shared = self.shared.iter().map(|(id, jumps)| format!("{} ({jumps} jumps)", quoted(id)));
        [speed, blind_spots::shared_ids(shared.collect()), blind_spots::uncovered_time(&self.stats)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// If more than one leg in a hundred breaks the limit with no bridge: the speed that all but one
    /// in a thousand keep to.
    fn suggested_speed(&self) -> Option<f64> {
        let (legs, beyond) = ((self.stats.beads + self.stats.jumps) as usize, self.excessive.len());
        (beyond * 100 > legs).then(|| self.excessive[(beyond - 1).saturating_sub(legs / 1000)].into())
    }
}
