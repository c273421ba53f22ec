//! An object's beads as lines through its fixes, with a bounded number of points.

use crate::engine::time::Time;
use crate::engine::{Leg, LegBead};

/// Beyond this many beads, short ones are merged.
const MOST_BEADS: usize = 2000;
/// Only a very dirty feed has more pieces, and then the longest are drawn.
const MOST_TRACKS: usize = 200;

/// Beads that follow one another.
pub struct Track {
    pub beads: Vec<LegBead>,
    pub is_bridge: bool,
}

impl Track {
    /// A value for each fix.
    pub fn at_fixes<T: Copy>(&self, value: fn(&LegBead) -> [T; 2]) -> impl Iterator<Item = T> {
        let first = self.beads.first().map(|first| value(first)[0]);
        first.into_iter().chain(self.beads.iter().map(move |bead| value(bead)[1]))
    }
}

/// Each unbroken run of beads, and then each bridge by itself. The flag tells whether anything was left out.
pub fn of(legs: &[Leg]) -> (Vec<Track>, bool) {
    let follows = |a: &LegBead, b: &LegBead| (a.time[1], a.centre[1]) == (b.time[0], b.centre[0]);
    let mut own: Vec<LegBead> = legs.iter().filter_map(|leg| leg.own.ok()).collect();
    let is_merged = own.len() > MOST_BEADS;
    if is_merged {
        let longest = own.iter().map(LegBead::duration).sum::<Time>() / (MOST_BEADS / 2) as Time;
        own.dedup_by(|next, run| {
            let joins = follows(run, next) && next.time[1] - run.time[0] <= longest;
            if joins {
                (run.time[1], run.centre[1], run.accuracy[1]) =
                    (next.time[1], next.centre[1], next.accuracy[1]);
                (run.speed, run.widened) = (run.speed.max(next.speed), run.widened || next.widened);
            }
            joins
        });
    }
    let runs = own.chunk_by(follows).map(|run| Track { beads: run.to_vec(), is_bridge: false });
    // A bridge is in every leg that it spans.
    let bridges = legs.iter().enumerate().flat_map(|(index, leg)| {
        leg.bridges.iter().filter(move |bead| index == 0 || bead.time[0] == leg.time[0])
    });
    let mut tracks: Vec<Track> =
        runs.chain(bridges.map(|bead| Track { beads: vec![*bead], is_bridge: true })).collect();
    let is_cut =
        keep_longest(&mut tracks, MOST_TRACKS, |track| track.beads.iter().map(LegBead::duration).sum());
    (tracks, is_merged || is_cut)
}

/// Leaves the longest items in their order, and tells whether there were others.
pub fn keep_longest<T>(items: &mut Vec<T>, count: usize, length: impl Fn(&T) -> Time) -> bool {
    if items.len() <= count {
        return false;
    }
    let mut ranked: Vec<(usize, T)> = items.drain(..).enumerate().collect();
    ranked.sort_by_cached_key(|(_, item)| -length(item));
    ranked.truncate(count);
    ranked.sort_unstable_by_key(|&(index, _)| index);
    items.extend(ranked.into_iter().map(|(_, item)| item));
    true
}
