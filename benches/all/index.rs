//! The engine's grids in size classes against an R*-tree, on the same envelopes.

use std::collections::HashMap;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::engine::search::index::Index;
use crate::engine::time::seconds;
use crate::engine::tracks::bead::BeadMaker;
use crate::engine::tracks::envelope::Envelope;
use crate::engine::{InputFix, StoredFix};
use crate::playing::{simulated, watching};
use crate::{medians, timed};

/// Space and time, with a second as long as the speed limit makes it.
fn corners(envelope: &Envelope) -> [[f32; 4]; 2] {
    let [x, y, z] = envelope.centre;
    [0, 1].map(|end| {
        let offset = (envelope.radius + 1.0) * (2.0 * end as f32 - 1.0);
        [x + offset, y + offset, z + offset, 15.0 * seconds(envelope.time[end]) as f32]
    })
}

pub fn against_an_r_tree() {
    let (model, feed, mut envelopes) = (watching("*"), simulated(20_000, 60), Vec::new());
    let mut last: HashMap<&str, (StoredFix, Envelope)> = HashMap::new();
    let maker = BeadMaker {
        surface: model.surface,
        max_gap: model.max_gap,
        look_back: model.max_gap,
        defaults: model.defaults(""),
    };
    for row in &feed {
        let stored_fix = StoredFix::new(
            &InputFix {
                id: &row.id,
                time: row.time,
                position: row.position,
                accuracy: None,
                max_speed: None,
            },
            model.surface,
        );
        let (from, envelope) = last.entry(&row.id).or_insert((stored_fix, Envelope::NOWHERE));
        if from.time < stored_fix.time
            && let Ok(bead) = maker.between(&std::mem::replace(from, stored_fix), &stored_fix, 15.0)
            && !envelope.holds(&bead, 100.0)
        {
            *envelope = Envelope::ahead_of(&bead, 100.0);
            envelopes.push(*envelope);
        }
    }
    // Every envelope is inserted, and one in `stride` is first searched for.
    for stride in [1, 100] {
        let grids = || {
            let (mut index, mut found, mut total) = (Index::new(model.surface), Vec::new(), 0);
            for (number, envelope) in envelopes.iter().enumerate() {
                if number % stride == 0 {
                    index.search(envelope, |object, _| found.push(object));
                    total += found.drain(..).count();
                }
                index.insert(number as u32, *envelope);
            }
            total
        };
        let tree = || {
            let (mut tree, mut total) = (RTree::<GeomWithData<Rectangle<[f32; 4]>, usize>>::new(), 0);
            for (number, envelope) in envelopes.iter().enumerate() {
                let [low, high] = corners(envelope);
                if number % stride == 0 {
                    total += tree
                        .locate_in_envelope_intersecting(AABB::from_corners(low, high))
                        .filter(|other| envelopes[other.data].overlaps(envelope))
                        .count();
                }
                tree.insert(GeomWithData::new(Rectangle::from_corners(low, high), number));
            }
            total
        };
        let [ours, theirs] = medians(3, || {
            let ((ours, found), (theirs, also_found)) = (timed(grids), timed(tree));
            assert!(found.abs_diff(also_found) <= found / 1000, "{found} against {also_found}");
            [ours, theirs].map(|seconds| seconds * 1e9 / envelopes.len() as f64)
        });
        println!(
            "  {} envelopes, one in {stride} searched for: grids {ours:.0} ns, R*-tree {theirs:.0} ns, {:.1} times",
            envelopes.len(),
            theirs / ours
        );
    }
}
