//! The learner's bounds, the count of meetings, and the weigher where it has little to go on.

use std::sync::Arc;

use super::weigher::Weigher;
use super::*;
use crate::engine::time::{HOUR, MINUTE, Time};
use crate::engine::{LegBead, Model, StoredFix};
use crate::geometry::{Surface, Vec3};

/// Adds an object that reports where it is on the x axis at each of these minutes.
fn add(learner: &mut Learner, id: &str, minutes: impl Iterator<Item = Time>, x: impl Fn(Time) -> f64) {
    let point = |minute| Vec3::new(x(minute), 0.0, 0.0);
    let fix = |minute| StoredFix::at(minute * MINUTE, point(minute), [None; 2]);
    let model = Model { max_speed: Some(10.0), ..Model::default() };
    learner.add(id, &minutes.map(fix).collect::<Vec<_>>(), model.defaults(id));
}

fn spans(history: &History) -> Vec<(Time, usize)> {
    history.tracks.iter().map(|track| (track.start / MINUTE, track.samples.len())).collect()
}

#[test]
fn of_a_long_history_the_newest_samples_are_kept_in_any_order() {
    let mut objects = [("a", -500..1000), ("b", 0..970), ("gone", -900..200)];
    for _ in 0..objects.len() {
        objects.rotate_left(1);
        let mut learner = Learner::new(MINUTE, 100);
        objects.iter().for_each(|(id, minutes)| add(&mut learner, id, minutes.clone(), |_| 0.0));
        let (ids, history) = learner.finish();
        assert_eq!((ids, spans(&history)), (vec!["a".into(), "b".into()], vec![(935, 65), (935, 35)]));
    }
}

#[test]
fn a_silence_or_a_spike_ends_a_track() {
    let mut learner = Learner::new(MINUTE, MOST_SAMPLES);
    add(&mut learner, "a", (0..10).chain(30..50), |minute| if minute == 40 { 1e5 } else { 0.0 });
    assert_eq!(spans(&learner.finish().1), [(0, 10), (30, 10), (41, 9)]);
}

#[test]
fn each_visit_counts_as_one_meeting_and_passing_by_as_none() {
    let mut learner = Learner::new(MINUTE, MOST_SAMPLES);
    add(&mut learner, "host", 0..300, |_| -20.0);
    add(&mut learner, "passer", 0..300, |minute| 400.0 * (minute - 50) as f64);
    add(&mut learner, "visitor", 0..300, |minute| if minute % 100 < 30 { 20.0 } else { 900.0 });
    let habits = Habits::learned(Surface::Plane, learner);
    assert_eq!(habits.companions, Companions::from_iter([([0, 2], 3)]));
    assert!(habits.familiarity([Some(2), Some(0)]) > 1.0 && habits.familiarity([Some(0), Some(1)]) == 1.0);
}

#[test]
fn far_from_all_history_the_weight_is_that_without_habits() {
    let mut learner = Learner::new(MINUTE, MOST_SAMPLES);
    add(&mut learner, "elsewhere", 0..300, |minute| 1e6 + 100.0 * minute as f64);
    let mut weigher = Weigher::new(Arc::new(Habits::learned(Surface::Plane, learner)));
    let bead = |time, x| LegBead {
        time,
        centre: [Vec3::new(x, 0.0, 0.0); 2],
        accuracy: [0.0; 2],
        speed: 10.0,
        widened: false,
    };
    let (silent, heard) = (bead([0, HOUR], 0.0), bead([20 * MINUTE, 21 * MINUTE], 50.0));
    let together = weigher.seconds_together(["a", "b"], [&silent, &heard], heard.time, 100.0, 7.0);
    assert!((together.unwrap() - 7.0).abs() < 1e-9, "{together:?}");
    assert_eq!(weigher.seconds_together(["a", "b"], [&heard, &heard], heard.time, 100.0, 7.0), None);
}
