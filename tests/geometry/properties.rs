//! Seeded properties of the planar geometry.

use std::collections::HashMap;

use alibi::geometry::{Fix, Necklace, Point};
use fastrand::Rng;

use crate::conic::{Goal, solve};
use crate::excess;
use crate::random::{Sample, between, sample};

#[test]
fn the_closed_form_the_convex_method_and_a_conic_solver_agree() {
    let mut rng = Rng::with_seed(1);
    let mut seen = HashMap::new();
    for _ in 0..3000 {
        let (a, b) = (sample(&mut rng, false), sample(&mut rng, false));
        let Some(distance) = solve(&[&a, &b], Goal::Closest) else { continue };
        // The solver's own slack fattens a segment by up to a few decimetres.
        let ours = a.bead().closest_approach(&b.bead()).unwrap().distance;
        assert!((ours - distance).abs() < 0.3, "{ours} against {distance}: {a:?} {b:?}");
        if distance > 0.3 || distance < 1e-6 && !(1e-9..0.3).contains(&ours) {
            let found = a.bead().intersect(&b.bead());
            assert_eq!(found.is_some(), distance < 1e-6, "{a:?} {b:?}");
            *seen.entry(found.map(|found| found.case)).or_insert(0) += 1;
        }
    }
    assert!(seen.len() == 4 && seen.values().all(|&count| count > 50), "{seen:?}");
}

#[test]
fn the_closed_form_agrees_with_the_convex_method_up_to_touching() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..100_000 {
        let (a, b) = (sample(&mut rng, false), sample(&mut rng, false));
        let distance = a.bead().closest_approach(&b.bead()).unwrap().distance;
        match a.bead().intersect(&b.bead()) {
            None => assert!(distance > 0.0, "a false alibi: {a:?} {b:?}"),
            Some(found) => {
                assert!(distance < 0.02, "{distance}: {a:?} {b:?}");
                let worst =
                    excess(&a.bead(), a.speed, found.witness).max(excess(&b.bead(), b.speed, found.witness));
                assert!(worst < 1e-6, "{worst}: {a:?} {b:?}");
            }
        }
    }
}

#[test]
fn first_and_last_times_agree_with_a_conic_solver() {
    let mut rng = Rng::with_seed(3);
    let mut compared = 0;
    for _ in 0..1500 {
        let (a, b, within) = (sample(&mut rng, true), sample(&mut rng, true), between(&mut rng, 5.0, 100.0));
        let Some(distance) = solve(&[&a, &b], Goal::Closest).filter(|d| (d - within).abs() > 3.0) else {
            continue;
        };
        let contact = a.bead().contact(&b.bead(), within);
        assert_eq!(contact.is_some(), distance < within, "{a:?} {b:?} {within}");
        let Some(contact) = contact else { continue };
        for (ours, sign) in [(contact.start, 1.0), (contact.end, -1.0)] {
            if let Some(time) = solve(&[&a, &b], Goal::Time { sign, within }) {
                assert!((ours - time).abs() < 0.05, "{ours} against {time}: {a:?} {b:?} {within}");
                compared += 1;
            }
        }
        let worst =
            excess(&a.bead(), a.speed, contact.witness).max(excess(&b.bead(), b.speed, contact.witness));
        assert!(worst <= 0.5 * within + 1e-3, "{a:?} {b:?} {within}");
    }
    assert!(compared > 1000, "{compared}");
}

#[test]
fn four_discs_share_a_point_exactly_during_the_contact() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..30_000 {
        let (a, b) = (sample(&mut rng, true).bead(), sample(&mut rng, true).bead());
        let time = between(&mut rng, 20.0, 80.0);
        let inside =
            a.contact(&b, 0.0).map_or(-1.0, |contact| (time - contact.start).min(contact.end - time));
        if inside.abs() > 0.1 {
            assert_eq!(a.intersect_at(&b, time).is_some(), inside > 0.0, "{a:?} {b:?} at {time}");
        }
    }
}

#[test]
fn the_answer_survives_swapping_translating_and_rotating() {
    let mut rng = Rng::with_seed(5);
    for round in 0..30_000 {
        let exact = round % 2 == 0;
        let (a, b, within) =
            (sample(&mut rng, !exact), sample(&mut rng, !exact), if exact { 0.0 } else { 40.0 });
        let (sin, cos) = between(&mut rng, 0.0, 7.0).sin_cos();
        let (dx, dy, dt) =
            (between(&mut rng, -1e4, 1e4), between(&mut rng, -1e4, 1e4), between(&mut rng, -1e3, 1e3));
        let moved = |sample: Sample| {
            let fixes = sample.fixes.map(|fix| {
                let Point { x, y } = fix.position;
                let position = Point { x: x * cos - y * sin + dx, y: x * sin + y * cos + dy };
                Fix::new(fix.time + dt, position).with_accuracy(fix.accuracy)
            });
            Sample { fixes, ..sample }.bead()
        };
        match (a.bead().contact(&b.bead(), within), moved(b).contact(&moved(a), within)) {
            (None, None) => {}
            (Some(before), Some(after)) => {
                let shift = (after.start - dt - before.start).abs().max((after.end - dt - before.end).abs());
                assert!(shift < 0.01, "{before:?} {after:?}: {a:?} {b:?}");
            }
            differing => panic!("{differing:?}: {a:?} {b:?}"),
        }
    }
}

#[test]
fn necklaces_give_what_every_pair_of_their_beads_gives() {
    let mut rng = Rng::with_seed(6);
    let mut walk = || {
        let (mut time, mut x) = (0.0, 0.0);
        let fixes = (0..40).map(|_| {
            let step = f64::from(rng.u32(0..4));
            (time, x) = (time + step, x + between(&mut rng, -step, step));
            Fix::new(time, Point { x, y: 0.0 })
        });
        Necklace::new(fixes, 1.0).unwrap()
    };
    for _ in 0..50 {
        let (a, b) = (walk(), walk());
        let all: Vec<_> =
            a.beads().iter().flat_map(|x| b.beads().iter().filter_map(|y| x.contact(y, 0.5))).collect();
        assert_eq!(a.contacts(&b, 0.5).collect::<Vec<_>>(), all);
        assert_eq!(a.intersect(&b).is_some(), a.closest_approach(&b).unwrap().distance < 1e-6);
    }
}
