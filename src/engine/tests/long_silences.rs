//! Silences of days and weeks, in which the curve of the Earth matters.

use geo::{Destination, Distance, Geodesic, Point};

use super::*;
use crate::engine::time::{DAY, seconds};

const SPEED: f64 = 12.0;

fn globe() -> Model {
    Model { max_speed: Some(SPEED), max_gap: 31 * DAY, ..Model::default() }
}

fn feed(tracks: [[(Time, Point); 2]; 2]) -> Feed {
    let fixes = ["a", "b"].into_iter().zip(tracks).flat_map(|(id, track)| {
        track.map(|(time, place)| {
            let fix =
                InputFix { id, time, position: [place.y(), place.x()], accuracy: None, max_speed: None };
            (id.into(), StoredFix::new(&fix, Surface::Globe))
        })
    });
    fixes.collect()
}

#[test]
fn a_meeting_in_weeks_of_silence_is_found_with_a_witness_that_both_can_reach() {
    let mut rng = fastrand::Rng::with_seed(7);
    for round in 0..3000 {
        let place = Point::new(360.0 * rng.f64() - 180.0, (2.0 * rng.f64() - 1.0).asin().to_degrees());
        let tracks = [15 * DAY, [15 * DAY, DAY, 10 * MINUTE][round % 3]].map(|longest| {
            let heading = 360.0 * rng.f64();
            [-1, 1].map(|way| {
                let time = SECOND * rng.i64(longest / SECOND / 30..longest / SECOND);
                // Many go flat out and nearly straight, so that they only just make it.
                let (share, turn) = if rng.bool() { (1.0, 5.0) } else { (rng.f64(), 360.0) };
                let bearing = heading + 90.0 * way as f64 + turn * rng.f64();
                (way * time, Geodesic.destination(place, bearing, share * SPEED * seconds(time)))
            })
        });
        let found = scan(&globe(), &feed(tracks));
        let [(_, Encounter { start, end, witness, .. })] = &found[..] else { panic!("{round}: {found:?}") };
        assert!(*start <= 0 && 0 <= *end && (*start..=*end).contains(&witness.time), "{round}: {found:?}");
        let there = Point::new(witness.position[1], witness.position[0]);
        for (time, fix) in tracks.concat() {
            let beyond = Geodesic.distance(fix, there) - SPEED * seconds((time - witness.time).abs());
            // The fixes have an accuracy of ten metres.
            assert!(beyond <= 10.0 + 0.2, "{round}: {beyond} m out of reach");
        }
    }
}

#[test]
fn lines_on_opposite_sides_of_the_earth_are_far_apart_and_lines_that_cross_are_not() {
    let silent = [(-14 * DAY, Point::new(-30.0, -30.0)), (14 * DAY, Point::new(30.0, 30.0))];
    let [far, near] = [180.0, 0.0].map(|lon| {
        let lying = [-5 * MINUTE, 5 * MINUTE].map(|time| (time, Point::new(lon, 0.0)));
        scan(&Model { max_speed: Some(13.0), ..globe() }, &feed([silent, lying])).remove(0).1
    });
    assert_eq!((far.grade, near.grade), (Grade::Possible, Grade::Likely));
    assert!(far.line_distance > 1.8e7 && far.score < 1e-3, "{far:?}");
    assert!(near.line_distance < 1.0 && near.witness.time.abs() < SECOND && near.score > 0.2, "{near:?}");
}

#[test]
fn a_place_that_only_a_way_through_the_earth_would_reach_is_no_meeting() {
    let silent = [-7 * DAY, 7 * DAY].map(|time| (time, Point::new(0.0, 0.0)));
    let meets = |beyond: f64| {
        let place = Geodesic.destination(silent[0].1, 40.0, SPEED * seconds(7 * DAY) + beyond);
        let lying = [-SECOND, 0].map(|time| (time, place));
        !scan(&globe(), &feed([silent, lying])).is_empty()
    };
    assert_eq!([-100.0, 100.0, 200.0, 300_000.0].map(meets), [true, true, false, false]);
}
