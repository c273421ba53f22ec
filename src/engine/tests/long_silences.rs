//! Silences of days and weeks, in which the curve of the Earth matters.

use fastrand::Rng;
use geo::{Destination, Distance, Geodesic, Point};

use super::partitions::stream;
use super::*;
use crate::engine::time::{DAY, HOUR, seconds};
use crate::engine::tracks::history::legs;
use crate::engine::tracks::layer::Layer;

const SPEED: f64 = 12.0;

fn globe() -> Model {
    Model { max_speed: Some(SPEED), max_gap: 31 * DAY, ..Model::default() }
}

fn heard(id: &str, (time, place): (Time, Point)) -> (String, StoredFix) {
    let fix = InputFix { id, time, position: [place.y(), place.x()], accuracy: None, max_speed: None };
    (id.into(), StoredFix::new(&fix, Surface::Globe))
}

fn feed(tracks: [[(Time, Point); 2]; 2]) -> Feed {
    ["a", "b"].into_iter().zip(tracks).flat_map(|(id, track)| track.map(|fix| heard(id, fix))).collect()
}

fn anywhere(rng: &mut Rng) -> Point {
    Point::new(360.0 * rng.f64() - 180.0, (2.0 * rng.f64() - 1.0).asin().to_degrees())
}

/// The fixes of a ship that is at `place` at time zero, from there on in one direction of time. It is unheard
/// for `silent`, and then heard until `last`, while it stops, turns and goes flat out.
fn voyage(
    place: Point,
    way: Time,
    [silent, last]: [Time; 2],
    interval: Time,
    rng: &mut Rng,
) -> Vec<(Time, Point)> {
    let (mut time, mut heading, mut speed) = (silent, 360.0 * rng.f64(), 0.0);
    let share = if rng.bool() { 1.0 } else { rng.f64() };
    let mut fixes = vec![(way * time, Geodesic.destination(place, heading, share * SPEED * seconds(time)))];
    while time < last {
        if rng.usize(0..12) == 0 {
            (heading, speed) = (360.0 * rng.f64(), rng.choice([0.0, 0.5, 6.0, SPEED]).unwrap());
        }
        let step = SECOND * rng.i64(1..2 * interval / SECOND);
        time += step;
        fixes.push((
            way * time,
            Geodesic.destination(fixes[fixes.len() - 1].1, heading, speed * seconds(step)),
        ));
    }
    fixes
}

#[test]
fn a_meeting_in_up_to_thirty_days_of_silence_is_found_in_thinned_history_and_the_stream_folds_to_the_scan() {
    let mut thinned_out = 0;
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let (place, half) = (anywhere(rng), [DAY / 4, DAY, 3 * DAY, 15 * DAY][seed as usize % 4]);
        let interval = (half / 200).min(20 * MINUTE);
        // The first two go dark, and the third is heard throughout. All are at one place at time zero.
        let tracks = [half, half / 2, interval].map(|longest| {
            let [mut before, after] = [-1, 1].map(|way| {
                let silent = SECOND * rng.i64(longest / SECOND * 3 / 4..=longest / SECOND);
                voyage(
                    place,
                    way,
                    [silent, if longest == interval { half } else { silent } + DAY / 2],
                    interval,
                    rng,
                )
            });
            before.reverse();
            [before, after].concat()
        });
        let feed: Feed = tracks
            .iter()
            .enumerate()
            .flat_map(|(number, track)| track.iter().map(move |&fix| heard(&format!("o{number}"), fix)))
            .collect();
        let detail = (seed % 3 > 0).then_some(6 * HOUR);
        let model = Model { max_gap: 2 * half + HOUR, detail, ..globe() };
        let found = scan(&model, &feed);
        for pair in [["o0", "o1"], ["o0", "o2"], ["o1", "o2"]] {
            let is_planted = |(subject, encounter): &(Subject, Encounter)| {
                subject.objects == pair && encounter.start <= 0 && 0 <= encounter.end
            };
            assert!(found.iter().any(is_planted), "seed {seed}: a false alibi for {pair:?}");
        }
        for (subject, Encounter { witness, coarse, .. }) in &found {
            let there = Point::new(witness.position[1], witness.position[0]);
            for id in &subject.objects {
                // It must be in the bead as it was matched, which thinning may have made larger.
                let mut necklace = StoredNecklace::new(model.defaults(id));
                for (_, fix) in feed.iter().filter(|(own, _)| own == id) {
                    necklace.insert(*fix, &model, &mut Changes::default());
                }
                let layer = if *coarse { Layer::Coarse } else { Layer::Fine };
                let beyond =
                    legs::of(&necklace, layer, [witness.time; 2], &model).into_iter().filter_map(|leg| {
                        let bead = leg.own.ok()?;
                        let beyond = [0, 1].map(|end| {
                            let [lat, lon] = Surface::Globe.coordinates(bead.centre[end]);
                            Geodesic.distance(Point::new(lon, lat), there)
                                - SPEED * seconds((bead.time[end] - witness.time).abs())
                        });
                        Some(beyond[0].max(beyond[1]))
                    });
                let beyond = beyond.fold(f64::INFINITY, f64::min);
                // Each may be half of the meeting distance away from it, and the fixes have ten metres of accuracy.
                assert!(beyond <= 50.0 + 10.0 + 30.0, "seed {seed}: {id} is {beyond} m short of {witness:?}");
                thinned_out += necklace.fixes().len()
                    - legs::of(&necklace, Layer::Coarse, [-50 * DAY, 50 * DAY], &model).len()
                    - 1;
            }
        }
        assert_eq!(
            fold(&stream(&model, &feed, 1 + seed as usize % 2, true, rng).encounters),
            found,
            "seed {seed}"
        );
    }
    assert!(thinned_out > 10_000, "only {thinned_out} fixes were left out");
}

#[test]
fn a_long_bead_keeps_a_few_contacts_however_many_beads_it_meets() {
    let mut monitor = Monitor::new(Model { max_gap: 14 * DAY, ..plane() });
    let days = 10 * DAY / SECOND;
    monitor.step(
        &[parked("a", 0.0, [0]), parked("b", 5000.0, (0..=days).step_by(300))].concat(),
        days / 60 - 60,
    );
    assert_eq!(monitor.step(&parked("a", 0.0, [days]), days / 60 - 60), [Change::Opened]);
    assert_eq!(monitor.spans(), [[395, days - 395]]);
    // There is a run for each sixteenth of `max_gap`, and a late fix can still change the last twenty legs.
    assert!((12..40).contains(&monitor.engine.sizes().contacts), "{:?}", monitor.engine.sizes());
}

#[test]
fn an_object_that_returns_is_no_longer_everyones_neighbour() {
    let mut monitor = Monitor::new(Model { max_gap: 7 * DAY, ..plane() });
    let others = (1..=50).flat_map(|number| parked(&format!("o{number}"), 2e4 * f64::from(number), [-60, 0]));
    monitor.step(&[parked("a", 0.0, [-5 * DAY / SECOND, 0]), others.collect()].concat(), -60);
    monitor.engine.take_stats();
    monitor.step(&parked("a", 0.0, 1..=600), -60);
    let later = (1..=50)
        .flat_map(|number| parked(&format!("o{number}"), 2e4 * f64::from(number), (60..=600).step_by(60)));
    monitor.step(&later.collect::<Feed>(), -60);
    // Only the first leg of each touches the silence, and with it the two legs that follow.
    assert_eq!(monitor.engine.take_stats().pair_tests, 50 * 3);
}

#[test]
fn a_meeting_in_weeks_of_silence_is_found_with_a_witness_that_both_can_reach() {
    let mut rng = Rng::with_seed(7);
    for round in 0..3000 {
        let place = anywhere(&mut rng);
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
