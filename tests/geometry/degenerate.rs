//! Beads that are segments, points or nothing, and beads that only touch.

use alibi::geometry::{Bead, BeadError, Case, Fix, LatLon, Point};

use crate::bead;

/// The contact's span. The closed form must agree, whichever bead comes first.
fn meeting(a: [f64; 7], b: [f64; 7]) -> Option<[f64; 2]> {
    let (a, b) = (bead(a), bead(b));
    let contact = a.contact(&b, 0.0);
    assert_eq!(a.intersect(&b).is_some(), contact.is_some());
    assert_eq!(b.intersect(&a).is_some(), contact.is_some());
    assert_eq!(a.contact(&b, 1e-9).is_some(), contact.is_some(), "the convex method disagrees");
    contact.map(|contact| [contact.start, contact.end].map(|time| (time * 1e3).round() / 1e3))
}

#[test]
fn zero_speed() {
    let post = [0.0, 3.0, 0.0, 10.0, 3.0, 0.0, 0.0];
    assert_eq!(meeting(post, [0.0, 0.0, 0.0, 10.0, 0.0, 0.0, 1.0]), Some([3.0, 7.0]));
    assert_eq!(meeting(post, [0.0, 0.0, 0.0, 10.0, 0.0, 0.0, 0.59]), None);
    assert_eq!(meeting(post, [5.0, 3.0, 0.0, 20.0, 3.0, 0.0, 0.0]), Some([5.0, 10.0]));
    assert_eq!(meeting(post, [0.0, 3.0, 0.1, 10.0, 3.0, 0.1, 0.0]), None);
}

#[test]
fn exactly_the_needed_speed() {
    let east = [0.0, -5.0, 0.0, 10.0, 5.0, 0.0, 1.0];
    assert_eq!(meeting(east, [0.0, 0.0, -10.0, 10.0, 0.0, 10.0, 2.0]), Some([5.0, 5.0]));
    assert_eq!(meeting(east, [0.1, 0.0, -10.0, 10.1, 0.0, 10.0, 2.0]), None);
    assert_eq!(meeting(east, [0.0, 5.0, 0.0, 10.0, -5.0, 0.0, 1.0]), Some([5.0, 5.0]));
    assert_eq!(meeting(east, [2.0, -3.0, 0.0, 12.0, 7.0, 0.0, 1.0]), Some([2.0, 10.0]));
    assert_eq!(meeting(east, [0.0, 2.0, 0.0, 10.0, 2.0, 0.0, 0.0]), Some([7.0, 7.0]));
}

#[test]
fn a_needed_speed_that_rounds_badly_is_not_empty() {
    assert!(!bead([0.0, 0.1, 0.2, 3.0, 0.4, 0.6, 0.5 / 3.0]).is_empty());
}

#[test]
fn zero_duration() {
    let parked = [0.0, 0.0, 0.0, 10.0, 0.0, 0.0, 1.0];
    assert_eq!(meeting(parked, [4.0, 4.0, 0.0, 4.0, 4.0, 0.0, 9.0]), Some([4.0, 4.0]));
    assert_eq!(meeting(parked, [3.0, 4.0, 0.0, 3.0, 4.0, 0.0, 9.0]), None);
    assert!(bead([4.0, 0.0, 0.0, 4.0, 1.0, 0.0, 9.0]).is_empty());
}

#[test]
fn an_empty_bead_meets_nothing() {
    let (empty, wide) = ([0.0, 0.0, 0.0, 1.0, 10.0, 0.0, 1.0], [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 100.0]);
    assert!(bead(empty).is_empty());
    assert_eq!(meeting(empty, wide), None);
    assert_eq!(bead(empty).closest_approach(&bead(wide)), None);
}

#[test]
fn equal_speeds_touching_rim_to_rim() {
    let parked = |x| [0.0, x, 0.0, 10.0, x, 0.0, 1.0];
    assert_eq!(meeting(parked(0.0), parked(10.0)), Some([5.0, 5.0]));
    assert_eq!(meeting(parked(0.0), parked(10.001)), None);
}

#[test]
fn moving_beads_touching_rim_to_rim() {
    let north = |x| [0.0, x, -3.0, 10.0, x, 3.0, 1.0];
    assert_eq!(bead(north(0.0)).intersect(&bead(north(8.0))).unwrap().case, Some(Case::Rim));
    assert_eq!(meeting(north(0.0), north(8.001)), None);
}

#[test]
fn a_shared_apex() {
    let (east, west) = ([0.0, 0.0, 0.0, 10.0, 10.0, 0.0, 1.0], [0.0, 0.0, 0.0, 10.0, -10.0, 0.0, 1.0]);
    assert_eq!(meeting(east, west), Some([0.0, 0.0]));
    assert_eq!(bead(east).intersect(&bead(west)).unwrap().case, Some(Case::Apex));
}

#[test]
fn intervals_that_only_touch() {
    let before = [0.0, 0.0, 0.0, 10.0, 5.0, 0.0, 1.0];
    assert_eq!(meeting(before, [10.0, 5.0, 0.0, 20.0, 9.0, 0.0, 1.0]), Some([10.0, 10.0]));
    assert_eq!(meeting(before, [10.0, 5.1, 0.0, 20.0, 9.0, 0.0, 1.0]), None);
}

#[test]
fn a_meeting_distance_is_not_a_larger_disc() {
    // Growing this segment's discs by 100 m would make it a lens 460 m wide on each side.
    let (segment, post) =
        (bead([0.0, -1e3, 0.0, 200.0, 1e3, 0.0, 10.0]), bead([0.0, 0.0, 101.0, 200.0, 0.0, 101.0, 0.0]));
    assert_eq!(segment.contact(&post, 100.0), None);
    assert!(segment.contact(&post, 101.5).is_some());
}

#[test]
fn numbers_out_of_range_are_refused() {
    let fix = |time| Fix::new(time, Point { x: 0.0, y: 0.0 });
    assert_eq!(Bead::new(fix(1.0), fix(0.0), 1.0), Err(BeadError::Time));
    assert_eq!(Bead::new(fix(0.0), fix(f64::NAN), 1.0), Err(BeadError::Time));
    assert_eq!(Bead::new(fix(0.0), fix(1.0), -1.0), Err(BeadError::Speed));
    assert_eq!(Bead::new(fix(0.0).with_accuracy(f64::INFINITY), fix(1.0), 1.0), Err(BeadError::Accuracy));
    let nowhere = Fix::new(0.0, LatLon { lat: 91.0, lon: 181.0 });
    assert_eq!(Bead::new(nowhere, nowhere, 1.0), Err(BeadError::Position));
}
