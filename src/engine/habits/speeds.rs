//! How fast each object usually goes when it is under way.

use super::history::{History, point};
use crate::engine::time::seconds;

/// m/s. Anything slower may be the noise of a receiver at rest.
const UNDER_WAY: f64 = 0.5;
/// This share of an object's time under way is slower than its cruising speed.
const SLOWER: f64 = 0.75;

/// In m/s, for each of so many objects that has been seen under way.
pub fn cruising_speeds(history: &History, objects: usize) -> Vec<Option<f64>> {
    let (mut seen, step) = (vec![Vec::new(); objects], seconds(history.step));
    for track in &history.tracks {
        let speeds =
            track.samples.array_windows().map(|&[from, to]| (point(to) - point(from)).length() / step);
        seen[track.object as usize].extend(speeds.filter(|&speed| speed > UNDER_WAY));
    }
    seen.into_iter().map(|speeds| quantile(speeds, SLOWER)).collect()
}

/// The value that this share of the values lie below.
pub fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let index = (values.len().checked_sub(1)? as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}
