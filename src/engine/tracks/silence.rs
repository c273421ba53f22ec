//! A bead that is long for its object, judged by how the object behaved just before it.

use super::bead::LegBead;
use crate::engine::fix::StoredFix;
use crate::engine::time::{MINUTE, Time, seconds};
use crate::geometry::Surface;

/// This many legs before a silence show how often the object reports, and how fast it goes.
pub const LEGS_BEFORE: usize = 5;
/// Nothing shorter is a silence, however often the object reports.
pub const SHORTEST_SILENCE: Time = 5 * MINUTE;
/// A silence lasts at least this many of the usual intervals.
pub const LEAST_INTERVALS: Time = 3;
/// Metres. An object that is heard again this near to where it fell silent has probably not moved.
const SAME_PLACE: f64 = 200.0;
/// An object that lay still, and then went somewhere unheard, is taken to go at this share of its limit.
const LEAST_PACE: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Silence {
    pub time: [Time; 2],
    /// The object's usual interval between fixes.
    pub usual: Time,
    /// The share of the silence that is left over after covering the distance at the object's own pace.
    pub spare_share: f32,
    /// The metres that it could have covered in that time.
    pub spare_distance: f32,
    /// It was heard again where it fell silent.
    pub stayed: bool,
}

impl Silence {
    /// `until` has the object's fixes up to the bead's first.
    pub fn of(bead: &LegBead, until: &[StoredFix], surface: Surface, max_gap: Time) -> Option<Self> {
        let before = || {
            let legs = until.array_windows().rev().take(LEGS_BEFORE);
            legs.filter(|[from, to]| from.time < to.time && from.time >= bead.time[0] - max_gap)
        };
        // Medians, so that one wrong fix or one missed report changes little.
        let usual = median(before().map(|[from, to]| (to.time - from.time) as f64));
        let usual = usual.map_or(SHORTEST_SILENCE, |usual| usual as Time);
        if bead.duration() < SHORTEST_SILENCE.max(LEAST_INTERVALS * usual) {
            return None;
        }
        let speeds = before()
            .map(|[from, to]| surface.distance(from.point(), to.point()) / seconds(to.time - from.time));
        let pace = median(speeds).unwrap_or(0.0).max(LEAST_PACE * bead.speed).min(bead.speed);
        let distance = surface.distance(bead.centre[0], bead.centre[1]);
        let stayed = distance <= SAME_PLACE + bead.accuracy[0] + bead.accuracy[1];
        let range = pace * seconds(bead.duration());
        let spare = if stayed { 0.0 } else { (range - distance).max(0.0) };
        Some(Self {
            time: bead.time,
            usual,
            spare_share: (spare / range.max(1.0)) as f32,
            spare_distance: spare as f32,
            stayed,
        })
    }

    pub fn duration(&self) -> Time {
        self.time[1] - self.time[0]
    }

    /// From zero to one: the time that two silences share, over the time that either covers.
    pub fn overlap(&self, other: &Self) -> f64 {
        let shared = self.time[1].min(other.time[1]) - self.time[0].max(other.time[0]);
        shared.max(0) as f64 / (self.duration() + other.duration() - shared.max(0)) as f64
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: smallvec::SmallVec<[f64; LEGS_BEFORE]> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len().checked_sub(1)? / 2).copied()
}
