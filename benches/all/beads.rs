//! Two beads at a time, through the public API.

use std::hint::black_box;

use alibi::geometry::{Bead, Point};

use crate::conic::{Goal, solve};
use crate::random::{Sample, sample};
use crate::{medians, timed};

const PAIRS: usize = 20_000;
const SOLVED: usize = 1000;

pub fn against_a_solver() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut pairs = |with_accuracy: bool| -> Vec<[Sample; 2]> {
        (0..PAIRS).map(|_| [(); 2].map(|()| sample(rng, with_accuracy))).collect()
    };
    let (exact, inexact) = (pairs(false), pairs(true));
    let beads = |pairs: &[[Sample; 2]]| -> Vec<[Bead<Point>; 2]> {
        pairs.iter().map(|pair| pair.map(|sample| sample.bead())).collect()
    };
    let (exact_beads, mut inexact_beads) = (beads(&exact), beads(&inexact));
    // A pair with no contact is quickly done, and would flatter the figure.
    inexact_beads.retain(|[a, b]| a.contact(b, 20.0).is_some());

    let each =
        |count: usize, work: &dyn Fn(usize)| timed(|| (0..count).for_each(work)).0 / count as f64 * 1e9;
    let [solver, closed, contact] = medians(9, || {
        [
            each(SOLVED, &|index| _ = black_box(solve(&exact[index].each_ref(), Goal::Closest))),
            each(PAIRS, &|index| _ = black_box(exact_beads[index][0].intersect(&exact_beads[index][1]))),
            each(inexact_beads.len(), &|index| {
                _ = black_box(inexact_beads[index][0].contact(&inexact_beads[index][1], 20.0))
            }),
        ]
    });
    let meeting = exact_beads.iter().filter(|[a, b]| a.intersect(b).is_some()).count() * 100 / PAIRS;
    println!("  one conic solve: {:.0} µs", solver / 1e3);
    println!(
        "  the closed form, {meeting}% intersecting: {closed:.0} ns, {:.0} times faster",
        solver / closed
    );
    println!("  a whole contact: {contact:.0} ns, {:.0} times faster", solver / contact);
}
