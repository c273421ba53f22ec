//! Three or more beads, against the conic solver.

use fastrand::Rng;

use crate::conic::{Goal, solve};
use crate::random::{Sample, between, sample};

#[test]
fn the_verdict_and_the_times_are_the_solvers() {
    let (mut rng, mut counts) = (Rng::with_seed(15), [0; 3]);
    for round in 0..600 {
        let samples: Vec<Sample> = (0..3 + round % 3).map(|_| sample(&mut rng, round % 2 == 0)).collect();
        let (all, beads) = (Vec::from_iter(&samples), Vec::from_iter(samples.iter().map(Sample::bead)));
        let Some(closest) = solve(&all, Goal::Closest) else { continue };
        // Close to the least distance, so that the pairs alone often cannot tell.
        let within = (closest + between(&mut rng, -10.0, 10.0)).max(0.0);
        let found = beads[0].contact_with_all(&beads[1..], within);
        if closest > within + 0.05 {
            assert_eq!(found, None, "round {round}");
            let meets_all =
                |a: &alibi::geometry::Bead<_>| beads.iter().all(|b| a.contact(b, within).is_some());
            counts[usize::from(beads.iter().all(meets_all))] += 1;
        } else if closest < within - 0.05 {
            let found = found.unwrap_or_else(|| panic!("round {round}: a false alibi"));
            for (sign, time) in [(1.0, found.start), (-1.0, found.end)] {
                let expected = solve(&all, Goal::Time { sign, within });
                assert!(
                    expected.is_none_or(|expected| (expected - time).abs() < 0.05),
                    "round {round}: {time} for {expected:?}"
                );
            }
            for sample in &samples {
                assert!(
                    crate::excess(&sample.bead(), sample.speed, found.witness) <= 0.5 * within + 1e-3,
                    "round {round}"
                );
            }
            counts[2] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 30), "apart, only in pairs, and together: {counts:?}");
}
