//! What many contacts cost.

use super::*;
use crate::engine::time::HOUR;

/// Boats that lie side by side, each heard every three minutes of a span of seconds.
fn marina(boats: Time, [from, to]: [Time; 2]) -> Feed {
    let round = |second: Time| {
        (0..boats).map(move |boat| fix(&format!("o{boat}"), second + boat, [boat as f64, 0.0]))
    };
    (from..to).step_by(180).flat_map(round).collect()
}

#[test]
fn an_hour_side_by_side_is_one_run_for_each_pair_in_either_order() {
    for is_reversed in [false, true] {
        let (mut monitor, mut feed) = (Monitor::new(plane()), marina(20, [0, 3600]));
        if is_reversed {
            feed.reverse();
        }
        monitor.step(&feed, -60);
        // Going back, the first contact is the last of its slot.
        assert_eq!(monitor.engine.sizes().contacts, if is_reversed { 2 * 190 } else { 190 });
        assert_eq!(fold(&monitor.events), scan(&plane(), &feed));
    }
}

#[test]
fn late_fixes_make_no_contact_be_found_more_than_three_times() {
    let feed = [parked("a", 0.0, (0..3600).step_by(10)), parked("b", 5.0, (5..3600).step_by(10))].concat();
    let late = parked("a", 1.0, (3..3590).step_by(10));
    let mut monitor = Monitor::new(plane());
    monitor.step(&feed, -60);
    let first = monitor.engine.take_stats().contacts;
    monitor.step(&late, -60);
    // Each late fix has three new contacts of its own, which can be found again too.
    assert!(monitor.engine.take_stats().contacts <= 2 * first + 3 * 3 * late.len() as u64);
    assert_eq!(fold(&monitor.events), scan(&plane(), &[feed, late].concat()));
}

#[test]
fn a_crowd_gets_a_few_updates_for_each_fix_and_the_rest_when_the_input_pauses() {
    let mut monitor = Monitor::new(plane());
    assert_eq!(monitor.step(&marina(80, [0, 360]), -60).len(), 3160);
    marina(80, [360, 540]).into_iter().for_each(|(id, fix)| assert!(monitor.engine.insert(&id, fix).is_ok()));
    let counts = [Publish::News { patience: 0 }, Publish::Everything, Publish::Everything].map(|which| {
        let mut output = Output::default();
        monitor.engine.publish(-HOUR, which, &mut output);
        output.events.len()
    });
    assert_eq!(counts, [1000, 2160, 0]);
}
