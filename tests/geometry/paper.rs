//! The examples of Othman, Kuijpers and Grimson.

use alibi::geometry::Case;

use crate::{bead, excess};

const FIRST: [f64; 7] = [0.0, 0.0, 0.0, 2.0, 0.0, 2.0, 1.9];

/// Each of the three tables has these four rows, at its own times.
fn table(t3: f64, t4: f64) -> [bool; 4] {
    [(3.0, 2.0), (4.0, 2.0), (3.0, 0.0), (4.0, 0.0)].map(|(x, y4)| {
        let (a, b) = (bead(FIRST), bead([t3, x, 0.0, t4, x, y4, 2.0]));
        let found = a.intersect(&b);
        if let Some(found) = found {
            assert!(excess(&a, 1.9, found.witness).max(excess(&b, 2.0, found.witness)) < 1e-7);
        }
        found.is_some()
    })
}

#[test]
fn first_table_equal_intervals() {
    assert_eq!(table(0.0, 2.0), [true, false, true, false]);
}

#[test]
fn second_table_overlapping_intervals() {
    assert_eq!(table(1.0, 3.0), [false; 4]);
}

#[test]
fn third_table_disjoint_intervals() {
    assert_eq!(table(3.0, 4.0), [false; 4]);
}

#[test]
fn the_example_that_needs_case_two() {
    let (a, b) = (bead(FIRST), bead([0.0, 3.0, 0.0, 2.0, 3.0, 2.0, 1.9]));
    let found = a.intersect(&b).unwrap();
    assert_eq!(found.case, Some(Case::Rim));
    assert!(excess(&a, 1.9, found.witness).max(excess(&b, 1.9, found.witness)) < 1e-7);
}

#[test]
fn a_bead_inside_another_is_case_one() {
    let found =
        bead([0.0, 0.0, 0.0, 10.0, 0.0, 0.0, 5.0]).intersect(&bead([4.0, 1.0, 0.0, 5.0, 1.0, 1.0, 2.0]));
    assert_eq!(found.unwrap().case, Some(Case::Apex));
}

#[test]
fn the_upper_cones_touch_before_their_apexes() {
    // The lower cones touch at t = 1.5, too far from the first's second fix; the upper ones at t = 8.
    let (a, b) = (bead([0.0, 7.0, 0.0, 10.0, -2.0, 0.0, 1.0]), bead([0.0, 7.0, 3.0, 10.0, 2.0, 0.0, 1.0]));
    let found = a.intersect(&b).unwrap();
    assert_eq!(found.case, Some(Case::InitialContact));
    assert!((found.witness.time - 8.0).abs() < 1e-9 && found.witness.position.x.abs() < 1e-9);
}
