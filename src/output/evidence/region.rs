//! The region in which two objects could have met, as a bounded number of outlines however long they were in contact.

use std::collections::BTreeMap;

use crate::engine::AlibiQuery;
use crate::engine::time::seconds;
use crate::geometry::{BeadPair, Pairing, SpatialBead, Surface, Vec3};

/// The contacts of the largest beads are outlined closely.
const MOST_EXACT: usize = 40;
/// The others are gathered into discs.
const MOST_DISCS: usize = 60;

/// Anticlockwise outlines that hold every place at which either object could have been `within` a distance of the other.
pub fn outlines(case: &AlibiQuery, within: f64, surface: Surface) -> Vec<Vec<Vec3>> {
    let contacts = case.pairs().filter_map(|(a, b, [from, to])| {
        let (a, b) = (a.spatial(from), b.spatial(from));
        let window = a.window(&b, within).map(|[start, end]| [start.max(0.0), end.min(seconds(to - from))]);
        let span =
            BeadPair::new(surface, &a, &b).contact(window.filter(|[start, end]| start <= end)?, within)?;
        Some((if a.reach() <= b.reach() { [a, b] } else { [b, a] }, span))
    });
    let mut contacts: Vec<([SpatialBead; 2], [f64; 2])> = contacts.collect();
    contacts.sort_by(|([a, _], _), ([b, _], _)| b.reach().total_cmp(&a.reach()));
    let (largest, rest) = contacts.split_at(contacts.len().min(MOST_EXACT));
    let exact = largest.iter().flat_map(|([small, large], span)| {
        let regions = BeadPair::new(surface, small, large).meeting_regions(*span, within);
        // Failing those, the meeting lies near the smaller bead in any case.
        regions.map_or_else(|| vec![small.outline(surface, within)], Vec::from)
    });
    let discs = gather(rest.iter().map(|([small, _], _)| (small.middle(), small.reach() + within)).collect());
    let discs =
        discs.into_iter().map(|(centre, radius)| SpatialBead::disc(centre, radius).outline(surface, 0.0));
    exact.chain(discs).filter(|corners| corners.len() > 2).collect()
}

/// Replaces discs of about the same size and place by one that holds them, more and more loosely until few are left.
fn gather(discs: Vec<(Vec3, f64)>) -> Vec<(Vec3, f64)> {
    let (mut few, mut looseness) = (discs.clone(), 0.125f64);
    while few.len() > MOST_DISCS {
        let mut groups: BTreeMap<[i64; 4], (Vec3, f64)> = BTreeMap::new();
        for &(centre, radius) in &discs {
            let scale = radius.max(1.0).log2().floor();
            let cell = centre * (1.0 / (looseness * scale.exp2()));
            let key = [scale, cell.x, cell.y, cell.z].map(|value| value.round() as i64);
            let (first, reach) = groups.entry(key).or_insert((centre, radius));
            *reach = reach.max((centre - *first).length() + radius);
        }
        (few, looseness) = (groups.into_values().collect(), 2.0 * looseness);
    }
    few
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_of_discs_are_all_held_by_a_few_and_two_berths_stay_small() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (step, largest) in [(0.0, 320.0), (100.0, 2e4)] {
            let mut disc = |index: i32| {
                let east = f64::from(index % 2) * 5000.0 + f64::from(index) * step;
                (Vec3::new(east + 10.0 * rng.f64(), 10.0 * rng.f64(), 0.0), 300.0)
            };
            let discs: Vec<(Vec3, f64)> = (0..5000).map(&mut disc).collect();
            let few = gather(discs.clone());
            assert!(few.len() <= MOST_DISCS && few.iter().all(|&(_, radius)| radius < largest), "{few:?}");
            for (centre, radius) in discs {
                assert!(few.iter().any(|&(other, reach)| (centre - other).length() + radius <= reach + 1e-6));
            }
        }
    }
}
