//! Tests habits on the data that they come from.
//!
//! They are learned from the earlier fixes alone. Gaps are cut into the later ones, which are then scanned
//! with and without habits. The uncut fixes say who really met whom in each gap.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;
use smol_str::SmolStr;

use super::learn::Fixes;
use super::ranking::{Ranking, Suspect};
use crate::engine::habits::Habits;
use crate::engine::time::{HOUR, MINUTE, SECOND, Time};
use crate::engine::{Model, Rule, Selector, StoredFix};
use crate::geometry::Vec3;
use crate::monitor::files::rows::{Row, Rows};
use crate::monitor::files::scan::scan;

/// The last one in so many rows are tested on.
const TESTED_ONE_IN: usize = 3;
/// To have met, two objects stay within the meeting distance for this long.
pub const SHORTEST_MEETING: Time = 5 * MINUTE;
const CHECK_INTERVAL: Time = 30 * SECOND;
/// The gaps are to make about so many contacts at most, so a dense feed gets fewer of them.
const MOST_CONTACTS: f64 = 1e7;
const GAPS: [f64; 2] = [10.0, 2000.0];

pub struct Trial {
    /// The fixes from this time on were tested on.
    pub split: Time,
    pub gap_length: Time,
    pub gaps: usize,
    /// How many meetings the gaps hid.
    pub hidden: usize,
    pub without: Ranking,
    pub with: Ranking,
}

/// An object's id, and the times of two of its fixes, between which the others are left out.
type Gap<'a> = (&'a str, [Time; 2]);

/// `rows` must be sorted, and `model` must have a speed limit for each. Gives none if no gap can be cut.
pub fn run(rows: &Rows, fixes: &Fixes, model: &Model, threads: usize) -> anyhow::Result<Option<Trial>> {
    let later = &rows.rows[rows.rows.len() - rows.rows.len() / TESTED_ONE_IN..];
    let [Some(split), Some(end)] = [later.first(), later.last()].map(|row| Some(row?.time)) else {
        return Ok(None);
    };
    let habits = fixes.learn_before(split, model);
    let silence = habits.history.shortest_silence();
    let gap_length = HOUR.max(2 * silence).min((end - split) / 3).min(model.max_gap - silence);
    if gap_length < silence.max(2 * SHORTEST_MEETING) {
        return Ok(None);
    }
    let affordable =
        |contacts_per_gap: f64| (MOST_CONTACTS / contacts_per_gap).clamp(GAPS[0], GAPS[1]) as usize;
    let all = possible_gaps(fixes, split, [gap_length, silence]);
    // At worst, every row during a gap makes a contact with it. A first few gaps show how many really do.
    let mut count = affordable(later.len() as f64 * gap_length as f64 / (end - split) as f64).min(all.len());
    if count == 0 {
        return Ok(None);
    }
    if count < all.len().min(GAPS[1] as usize) {
        let suspects = Cut::new(rows, later, &all[..count]).best_scores(model, None, threads)?.len();
        let legs = gap_length as f64 / habits.history.step as f64;
        count = affordable(legs * suspects as f64 / count as f64).min(all.len());
    }

    let (cut, mut meetings) = (Cut::new(rows, later, &all[..count]), BTreeMap::new());
    let mut rank = |habits| -> anyhow::Result<Ranking> {
        let scores = cut.best_scores(model, habits, threads)?;
        let suspects = scores.into_iter().filter_map(|(key, score)| {
            let (gap, other) = key.clone();
            let has_met = *meetings.entry(key).or_insert_with(|| {
                has_met([fixes.of(gap.0), fixes.of(&other)], gap.1, model.widest(), silence)
            });
            Some(Suspect { gap, score, has_met: has_met? })
        });
        Ok(Ranking::new(suspects.collect()))
    };
    let (without, with) = (rank(None)?, rank(Some(Arc::new(habits)))?);
    let hidden = meetings.values().filter(|&&has_met| has_met == Some(true)).count();
    Ok(Some(Trial { split, gap_length, gaps: count, hidden, without, with }))
}

/// In random order. They take about a quarter of the time in which each object kept reporting.
fn possible_gaps(fixes: &Fixes, split: Time, [length, silence]: [Time; 2]) -> Vec<Gap<'_>> {
    let (mut rng, mut all) = (Rng::with_seed(1), Vec::new());
    for (id, fixes) in &fixes.0 {
        let later = &fixes[fixes.partition_point(|fix| fix.time <= split)..];
        for heard in later.chunk_by(|from, to| to.time - from.time < silence) {
            let next = |time: Time| Some(heard.get(heard.partition_point(|fix| fix.time < time))?.time);
            let mut earliest = heard[0].time + rng.i64(0..3 * length);
            while let Some(from) = next(earliest)
                && let Some(to) = next(from + length)
            {
                all.push((id.as_str(), [from, to]));
                earliest = to + rng.i64(length..5 * length);
            }
        }
    }
    rng.shuffle(&mut all);
    all
}

/// The gaps that overlap a span by more than one of their ends.
fn during(gaps: &[[Time; 2]], [start, end]: [Time; 2]) -> &[[Time; 2]] {
    let later = &gaps[gaps.partition_point(|gap| gap[1] <= start)..];
    &later[..later.partition_point(|gap| gap[0] < end)]
}

/// Rows with gaps cut into them.
struct Cut<'a> {
    rows: Rows,
    /// By object, and in order.
    gaps: BTreeMap<&'a str, Vec<[Time; 2]>>,
}

impl<'a> Cut<'a> {
    fn new(all: &Rows, later: &[Row], chosen: &[Gap<'a>]) -> Self {
        let (mut rows, mut gaps) = (Rows::default(), BTreeMap::<_, Vec<_>>::new());
        chosen.iter().for_each(|&(id, gap)| gaps.entry(id).or_default().push(gap));
        gaps.values_mut().for_each(|own| own.sort_unstable());
        let own: Vec<&[[Time; 2]]> =
            all.ids.iter().map(|id| gaps.get(id.as_str()).map_or(&[][..], |own| own)).collect();
        for row in later.iter().filter(|row| during(own[row.object as usize], [row.time; 2]).is_empty()) {
            rows.push(&all.fix(row));
        }
        rows.sort();
        Self { rows, gaps }
    }

    /// For each gap and each object that it could hide a meeting with, the score of their best encounter.
    fn best_scores(
        &self,
        model: &Model,
        habits: Option<Arc<Habits>>,
        threads: usize,
    ) -> anyhow::Result<BTreeMap<(Gap<'a>, SmolStr), f32>> {
        let rule = Rule { within: model.widest(), watch: Selector::new(self.gaps.keys()), ..Rule::default() };
        // Merging would let time together outside a gap count for it.
        let model = Arc::new(Model { habits, merge_gap: 0, rules: vec![rule], ..model.clone() });
        let mut scores = BTreeMap::new();
        scan(&self.rows, &model, threads, |round| {
            let events = round.events.encounters;
            for event in events {
                let ([a, b], encounter) = (&event.subject.objects, &event.encounter);
                for (own, other) in [(a, b), (b, a)] {
                    let Some((&own, gaps)) = self.gaps.get_key_value(own.as_str()) else { continue };
                    for &gap in during(gaps, [encounter.start, encounter.end]) {
                        let best = scores.entry(((own, gap), other.clone())).or_default();
                        *best = encounter.score.max(*best);
                    }
                }
            }
            Ok(())
        })?;
        Ok(scores)
    }
}

/// Whether the straight lines between the uncut fixes show a meeting in the gap. Gives none for two that
/// are together at one of its ends, since the gap does not hide that.
fn has_met(objects: [&[StoredFix]; 2], [from, to]: [Time; 2], within: f64, silence: Time) -> Option<bool> {
    let is_together = |time: Time| match objects.map(|fixes| position(fixes, time, silence)) {
        [Some(a), Some(b)] => (a - b).length() <= within,
        _ => false,
    };
    if is_together(from) || is_together(to) {
        return None;
    }
    let mut last_apart = from;
    Some((from..to).step_by(CHECK_INTERVAL as usize).any(|time| {
        if !is_together(time) {
            last_apart = time;
        }
        time - last_apart > SHORTEST_MEETING
    }))
}

/// Where an object was, unless it was silent.
fn position(fixes: &[StoredFix], time: Time, silence: Time) -> Option<Vec3> {
    let next = fixes.partition_point(|fix| fix.time < time);
    let to = fixes.get(next)?;
    if to.time == time {
        return Some(to.point());
    }
    let from = fixes[..next].last().filter(|from| to.time - from.time < silence)?;
    Some(
        from.point()
            + (to.point() - from.point()) * ((time - from.time) as f64 / (to.time - from.time) as f64),
    )
}
