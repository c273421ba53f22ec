//! What `detail` keeps of a necklace, and what it does to encounters.

use super::*;
use crate::engine::time::{DAY, HOUR};

const HOURS: Time = HOUR / SECOND;

fn thinned() -> Model {
    Model { max_gap: 14 * DAY, detail: Some(6 * HOUR), merge_gap: 5 * MINUTE, ..plane() }
}

/// The seconds of the first three hours at which fixes stay for good.
fn kept(feed: &Feed) -> Vec<Time> {
    let mut monitor = Monitor::new(thinned());
    monitor.step(feed, 24 * 60);
    let fixes = monitor.engine.necklace("a").unwrap().fixes().iter().filter(|fix| fix.time < 3 * HOUR);
    fixes.inspect(|fix| assert!(fix.is_thinned())).map(|fix| fix.time / SECOND).collect()
}

/// A ship that reports every ten seconds, and sails east at 5 m/s except during `stop`.
fn sailing([from, to]: [Time; 2]) -> Feed {
    let jitter = |second: Time| (second % 30 / 10) as f64;
    let x = |second: Time| 5.0 * (second.min(from) + (second - to).max(0)) as f64;
    (0..5 * HOURS).step_by(10).map(|second| fix("a", second, [x(second), jitter(second)])).collect()
}

#[test]
fn one_fix_an_hour_stays_and_both_ends_of_a_stop_and_of_a_silence() {
    assert_eq!(kept(&sailing([0; 2])), [0, 3600, 7200]);
    assert_eq!(kept(&sailing([1000, 2500])), [0, 1000, 2500, 3600, 7200]);
    assert_eq!(kept(&sailing([3500, 7300])), [0, 3500, 3600, 7200, 7300]);
    let mut feed = sailing([0; 2]);
    feed.retain(|(_, fix)| !(4001..4600).contains(&(fix.time / SECOND)));
    assert_eq!(kept(&feed), [0, 3600, 4000, 4600, 7200]);
}

#[test]
fn a_fix_stays_if_the_larger_bead_would_not_hold_its_error_disc_or_its_speed_limit() {
    let mut feed = sailing([0; 2]);
    feed[100].1 = sized(feed[100].1, [Some(200.0), None]);
    feed[500].1 = sized(feed[500].1, [None, Some(20.0)]);
    assert_eq!(kept(&feed), [0, 1000, 3600, 5000, 5010, 7200]);
}

#[test]
fn the_fixes_around_a_wrong_one_stay() {
    let mut feed = sailing([0; 2]);
    feed[100].1 =
        StoredFix::at(feed[100].1.time, crate::geometry::Vec3 { y: 5e4, ..feed[100].1.point() }, [None; 2]);
    assert_eq!(kept(&feed), [vec![0], (860..=1090).step_by(10).collect(), vec![3600, 7200]].concat());
}

#[test]
fn a_partner_that_goes_dark_holds_no_encounter_open_and_its_silence_is_an_encounter_of_its_own() {
    let mut monitor = Monitor::new(Model {
        rules: vec![Rule { min_duration: 5 * MINUTE, ..Rule::default() }],
        ..thinned()
    });
    let end = 48 * HOURS;
    let feed = [parked("a", 0.0, (0..=600).step_by(60)), parked("b", 50.0, (0..=end).step_by(60))].concat();
    assert_eq!(monitor.step(&feed, 5 * 60), [Change::Opened]);
    assert_eq!(monitor.step(&[], 7 * 60), [Change::Closed]);
    monitor.step(&[], 47 * 60);
    assert_eq!(monitor.step(&parked("a", 0.0, [end, end + 600]), 47 * 60), [Change::Opened]);
    assert_eq!(monitor.step(&parked("b", 50.0, [end + 600]), 47 * 60), [Change::Opened]);
    assert_eq!(monitor.spans(), [[0, 600], [600, end], [end, end + 600]]);
    let [.., dark, after] = &monitor.events[..] else { panic!() };
    assert_eq!((dark.encounter.coarse, dark.follows), (true, None));
    assert_eq!((after.encounter.coarse, after.follows), (false, Some(dark.id)));
}

#[test]
fn a_meeting_that_runs_into_a_long_silence_is_not_lost_to_the_least_duration() {
    // They lie together for an hour in view, and for at most another before `a` must hurry away.
    let end = 8 * HOURS;
    let a = [parked("a", 0.0, (0..=HOURS).step_by(60)), parked("a", 10.0 * (6 * HOURS) as f64, [end])];
    let feed = [&a[..], &[parked("b", 50.0, (0..=end).step_by(60))]].concat().concat();
    let rules = vec![Rule { min_duration: 115 * MINUTE, ..Rule::default() }];
    let found = [None, Some(6 * HOUR)]
        .map(|detail| scan(&Model { detail, rules: rules.clone(), ..thinned() }, &feed));
    assert_eq!(
        found.map(|found| Vec::from_iter(found.iter().map(|(_, encounter)| encounter.coarse))),
        [[false], [true]]
    );
}

#[test]
fn the_query_answers_from_thinned_history_and_says_so() {
    let (model, end) = (thinned(), 48 * HOURS);
    let mut monitor = Monitor::new(model.clone());
    let feed = [("a", 0.0), ("b", 50.0), ("c", 1e5)].map(|(id, x)| parked(id, x, (0..=end).step_by(60)));
    monitor.step(&feed.concat(), 47 * 60);
    let ask = |other: &str, hours: [Time; 2]| {
        let necklaces = ["a", other].map(|id| monitor.engine.necklace(id).unwrap());
        let answer = AlibiQuery::new(necklaces, hours.map(|hour| Some(hour * HOUR)), &model).answer(
            ["a", other],
            100.0,
            &model,
        );
        (answer.verdict(), answer.coarse)
    };
    let answers = [ask("b", [1, 5]), ask("c", [1, 5]), ask("c", [45, 48])];
    assert_eq!(answers, [(Verdict::Possible, true), (Verdict::Alibi, true), (Verdict::Alibi, false)]);
    assert!(monitor.engine.sizes().beads < 3 * (48 + 9 * 60), "{:?}", monitor.engine.sizes());
}
