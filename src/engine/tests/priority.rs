//! The time together, the silences, the priority, and which encounter follows which.

use super::*;
use crate::engine::time::HOUR;

/// Each minute of a span, moving east at a speed from a place.
fn moving(id: &str, minutes: std::ops::RangeInclusive<Time>, [x, y]: [f64; 2], speed: f64) -> Feed {
    let start = *minutes.start();
    minutes.map(|minute| fix(id, 60 * minute, [x + speed * 60.0 * (minute - start) as f64, y])).collect()
}

/// Sails at 5 m/s, goes unheard for an hour from minute `from`, and comes back only 3 km further on.
fn dawdling(id: &str, from: Time, y: f64) -> Feed {
    [moving(id, from - 10..=from, [-3000.0, y], 5.0), moving(id, from + 60..=from + 70, [3000.0, y], 5.0)]
        .concat()
}

fn only(rule: Rule, feed: &[Feed]) -> Encounter {
    let found = scan(&Model { rules: vec![rule], ..plane() }, &feed.concat());
    let [(_, encounter)] = &found[..] else { panic!("{found:?}") };
    encounter.clone()
}

fn judged(feed: &[Feed]) -> (f32, Vec<&'static str>) {
    let encounter = only(Rule::default(), feed);
    (encounter.priority, encounter.reasons.names().collect())
}

#[test]
fn the_time_together_is_what_the_straight_lines_show_and_only_while_slow() {
    let together = |slower_than: Option<f64>, feed: &[Feed]| {
        only(Rule { slower_than, ..Rule::default() }, feed).together
    };
    let overtaking = [moving("a", 0..=10, [0.0, 0.0], 4.0), moving("b", 0..=10, [-1500.0, 60.0], 9.0)];
    assert_eq!(together(None, &overtaking), 32 * SECOND);
    let stopping = |id: &str, y: f64| {
        [moving(id, 0..=10, [0.0, y], 5.0), moving(id, 11..=14, [3000.0, y], 0.0)].concat()
    };
    let convoy = [stopping("a", 0.0), stopping("b", 90.0)];
    assert_eq!([None, Some(1.0)].map(|speed| together(speed, &convoy)), [14 * MINUTE, 4 * MINUTE]);
    // One of the silent object's three chances is to have stopped where it was last heard,
    // which it must have left five minutes before the end.
    let waiting = [dawdling("a", 10, 0.0), moving("b", 10..=70, [0.0, 50.0], 0.0)];
    assert!((18 * MINUTE..19 * MINUTE).contains(&together(Some(0.1), &waiting)));
}

#[test]
fn a_silence_is_a_leg_that_is_long_for_its_object() {
    let silences = |interval: Time| {
        let seconds = (0..6).map(|step| step * interval).chain([5 * interval + 3600]);
        let feed = [
            parked("a", 0.0, (0..=360).map(|minute| minute * 60)),
            parked("b", 50.0, seconds.map(|second| second + 60)),
        ];
        only(Rule::default(), &feed)
            .silences
            .iter()
            .map(|it| (it.side, it.time[1] - it.time[0]))
            .collect::<Vec<_>>()
    };
    assert_eq!(silences(60), [(1, HOUR)]);
    assert_eq!(silences(600), [(1, HOUR)]);
    // Nothing is known yet of what is usual when its first leg begins.
    assert_eq!(silences(1800), [(1, HOUR / 2)]);
}

#[test]
fn hidden_meetings_come_before_those_in_plain_view_and_neighbours_come_last() {
    let both = judged(&[dawdling("a", 10, 0.0), dawdling("b", 10, 8000.0)]);
    let waited_for = judged(&[dawdling("a", 10, 0.0), moving("b", 0..=80, [1500.0, 3000.0], 0.0)]);
    let by_chance = judged(&[dawdling("a", 10, 0.0), dawdling("b", 45, 8000.0)]);
    let seen = judged(&[moving("a", 0..=80, [0.0, 0.0], 0.0), moving("b", 0..=80, [50.0, 0.0], 0.0)]);
    let switched_off = [moving("a", 0..=10, [0.0, 0.0], 0.0), moving("a", 70..=80, [0.0, 0.0], 0.0)].concat();
    let neighbours = judged(&[switched_off, moving("b", 0..=80, [50.0, 0.0], 0.0)]);
    assert_eq!(both.1, ["long_silence", "both_silent", "unexplained_time"]);
    assert_eq!(waited_for.1, ["long_silence", "unexplained_time", "counterpart_waited"]);
    assert_eq!(
        (&seen.1[..], &neighbours.1[..]),
        (&[][..], &["long_silence", "stayed_put", "side_by_side"][..])
    );
    let priorities = [both.0, waited_for.0, by_chance.0, seen.0, neighbours.0];
    assert!(priorities.is_sorted_by(|a, b| a > b) && both.0 > 0.7 && neighbours.0 < 0.01, "{priorities:?}");
}

#[test]
fn a_few_minutes_in_which_a_receiver_heard_nobody_are_no_sign() {
    let cut = |id: &str, y: f64| {
        [moving(id, 0..=10, [0.0, y], 5.0), moving(id, 22..=30, [4000.0, y], 5.0)].concat()
    };
    let (priority, reasons) = judged(&[cut("a", 0.0), cut("b", 1000.0)]);
    assert!(priority < 0.2 && !reasons.contains(&"long_silence"), "{priority} {reasons:?}");
}

#[test]
fn a_stray_fix_does_not_cut_a_silence_in_two() {
    let clean = [dawdling("a", 10, 0.0), dawdling("b", 10, 8000.0)];
    let dirty = [clean.concat(), parked("a", 4e5, [2400])];
    let [clean, dirty] = [&clean[..], &dirty].map(|feed| only(Rule::default(), feed));
    assert_eq!((&dirty.silences, dirty.reasons), (&clean.silences, clean.reasons));
    assert!((dirty.priority - clean.priority).abs() < 0.01);
}

#[test]
fn an_encounter_follows_one_of_its_pair_that_has_not_closed() {
    let mut monitor = Monitor::new(Model { max_gap: 2 * MINUTE, ..plane() });
    let side_by_side = |from: Time| {
        [moving("a", from..=from + 5, [0.0, 0.0], 0.0), moving("b", from..=from + 5, [50.0, 0.0], 0.0)]
            .concat()
    };
    monitor.step(&side_by_side(20), 0);
    monitor.step(&[side_by_side(0), side_by_side(40)].concat(), 0);
    monitor.step(&side_by_side(200), 100);
    let opened: Vec<&Event> = monitor.events.iter().filter(|event| event.change == Change::Opened).collect();
    let follows: Vec<Option<u64>> = opened.iter().map(|event| event.follows).collect();
    assert_eq!(follows, [None, Some(opened[0].id), Some(opened[0].id), None]);
}
