//! Small cases whose answers can be worked out on paper.

use Change::{Closed, Opened, Retracted, Updated};

use super::*;

/// Two objects 2,100 m apart and unheard for 1,000 s. Each needs 100 s to get near the other.
fn silent_pair() -> Feed {
    [parked("a", 0.0, [0, 1000]), parked("b", 2100.0, [0, 1000])].concat()
}

#[test]
fn an_encounter_opens_and_closes_once_no_fix_can_alter_it() {
    let mut monitor = Monitor::new(plane());
    assert_eq!(monitor.step(&silent_pair(), 0), [Opened]);
    assert_eq!(monitor.spans(), [[100, 900]]);
    let encounter = &monitor.events[0].encounter;
    assert_eq!(
        (encounter.grade, encounter.line_distance, encounter.witness.position),
        (Grade::Possible, 2100.0, [1050.0, 0.0])
    );
    // Until `max_gap` has passed, a fix to come may be bridged back to the first.
    assert_eq!(monitor.step(&[], 360 + 16), []);
    assert_eq!(monitor.step(&[], 360 + 17), [Closed]);
}

#[test]
fn a_late_fix_splits_an_encounter_and_more_retract_it() {
    let mut monitor = Monitor::new(plane());
    monitor.step(&silent_pair(), 0);
    assert_eq!(
        monitor.step(&[fix("a", 500, [0.0, 0.0]), fix("b", 500, [2100.0, 0.0])], 0),
        [Updated, Opened]
    );
    assert_eq!(monitor.spans(), [[100, 400], [600, 900]]);
    let often = || (1..10).map(|step| 100 * step);
    assert_eq!(
        monitor.step(&[parked("a", 0.0, often()), parked("b", 2100.0, often())].concat(), 0),
        [Retracted; 2]
    );
}

#[test]
fn a_late_fix_that_fills_a_coverage_gap_merges_two_encounters() {
    let mut monitor = Monitor::new(Model { max_gap: 150 * SECOND, ..plane() });
    let feed = [parked("a", 0.0, [0, 100, 300, 400]), parked("b", 50.0, [0, 100, 200, 300, 400])].concat();
    assert_eq!(monitor.step(&feed, 0), [Opened; 2]);
    assert_eq!(monitor.step(&parked("a", 0.0, [200]), 0), [Updated, Retracted]);
    assert_eq!(monitor.spans(), [[0, 400]]);
}

#[test]
fn news_goes_out_at_once_and_an_update_waits() {
    let mut engine = Engine::alone(Arc::new(plane()));
    let published = (0..8).map(|minute| {
        for (id, stored_fix) in [fix("a", minute * 60, [0.0, 0.0]), fix("b", minute * 60, [0.0, 0.0])] {
            engine.insert(&id, stored_fix).unwrap();
        }
        let mut output = Output::default();
        engine.publish(0, Publish::News { patience: 2 }, &mut output);
        output.events.first().map(|event| event.change)
    });
    assert_eq!(
        published.collect::<Vec<_>>(),
        [None, Some(Opened), None, None, Some(Updated), None, None, Some(Updated)]
    );
}

#[test]
fn repeats_change_nothing() {
    let mut monitor = Monitor::new(plane());
    monitor.step(&silent_pair(), 0);
    assert_eq!(monitor.step(&silent_pair(), 0), []);
}

#[test]
fn of_two_fixes_at_one_time_the_more_accurate_stands_whichever_came_first() {
    let with = |x: f64, accuracy: f64| {
        let (id, stored_fix) = fix("a", 0, [x, 0.0]);
        (id, sized(stored_fix, [Some(accuracy), None]))
    };
    for rivals in [[with(500.0, 30.0), with(900.0, 0.0)], [with(900.0, 0.0), with(500.0, 30.0)]] {
        let mut monitor = Monitor::new(plane());
        monitor.step(&[&silent_pair()[1..], &rivals[..1]].concat(), 0);
        monitor.step(&rivals[1..], 0);
        assert_eq!(monitor.spans(), [[55, 900]]);
    }
}

#[test]
fn a_bead_up_to_three_times_too_fast_is_widened_and_beyond_that_is_a_gap() {
    for (length, expected) in [(1000.0, Some(false)), (3000.0, Some(true)), (3001.0, None)] {
        let feed =
            [vec![fix("a", 0, [0.0, 0.0]), fix("a", 100, [length, 0.0])], parked("b", 500.0, [0, 100])]
                .concat();
        assert_eq!(scan(&plane(), &feed).first().map(|(_, encounter)| encounter.speed_exceeded), expected);
    }
}

#[test]
fn grades_rise_with_the_evidence() {
    let grade = |accuracy: f64, apart: f64| {
        scan(
            &Model { accuracy, ..plane() },
            &[parked("a", 0.0, [0, 60]), parked("b", apart, [0, 60])].concat(),
        )[0]
        .1
        .grade
    };
    assert_eq!([grade(10.0, 101.0), grade(10.0, 81.0), grade(10.0, 80.0)], Grade::ALL);
}

#[test]
fn waiting_where_the_other_was_last_heard_outscores_lying_beside_its_line() {
    let silent = vec![fix("a", 0, [0.0, 0.0]), fix("a", 3600, [10_000.0, 0.0])];
    let score = |x: f64| {
        scan(&plane(), &[silent.clone(), parked("b", x, (0..=60).map(|minute| minute * 60))].concat())[0]
            .1
            .score
    };
    assert!(score(50.0) > score(5000.0) && score(5000.0) > score(-3000.0) && score(-3000.0) > 0.0);
}

#[test]
fn a_limit_refuses_and_marks_coverage_unknown() {
    let limited = |caps: Caps| {
        let mut engine = Engine::alone(Arc::new(Model { caps, ..plane() }));
        let feed = [parked("a", 0.0, [0, 60]), parked("b", 0.0, [0, 60]), parked("c", 0.0, [0, 60])].concat();
        let refusal = feed.iter().filter_map(|(id, stored_fix)| engine.insert(id, *stored_fix).err()).last();
        (refusal, engine.take_stats().given_up, engine.given_up_until())
    };
    let (usual, end) = (Caps::default(), Some(60 * SECOND));
    assert_eq!(limited(usual), (None, [0; 4], None));
    assert_eq!(limited(Caps { objects: 2, ..usual }), (Some(Refusal::Full(Cap::Objects)), [2, 0, 0, 0], end));
    assert_eq!(limited(Caps { beads: 5, ..usual }), (Some(Refusal::Full(Cap::Beads)), [0, 1, 0, 0], end));
    assert_eq!(limited(Caps { open_encounters: 2, ..usual }), (None, [0, 0, 1, 0], end));
    assert_eq!(limited(Caps { contacts: 1, ..usual }), (None, [0, 0, 0, 2], end));
}

#[test]
fn what_is_held_stays_flat_while_objects_come_and_go_and_one_encounter_never_ends() {
    let mut monitor = Monitor::new(Model { max_gap: 30 * MINUTE, lateness: 10 * MINUTE, ..plane() });
    let mut held = Vec::new();
    for minute in 0..800 {
        let passers = (minute / 10..minute / 10 + 5)
            .map(|number| fix(&format!("passer-{number}"), minute * 60, [500.0, 0.0]));
        let feed =
            [parked("a", 0.0, [minute * 60]), parked("b", 50.0, [minute * 60]), passers.collect()].concat();
        monitor.step(&feed, minute - 10);
        let (engine, sizes) = (&monitor.engine, monitor.engine.sizes());
        held.push([
            sizes.objects,
            sizes.beads,
            sizes.contacts,
            sizes.open_encounters,
            engine.pairs(),
            engine.envelopes(),
        ]);
    }
    for kind in 0..6 {
        let [early, late] =
            [&held[100..300], &held[600..]].map(|held| held.iter().map(|sizes| sizes[kind]).max().unwrap());
        assert!(early > 0 && late <= early + early / 10, "kind {kind} grew from {early} to {late}");
    }
    assert_eq!(monitor.spans()[0], [0, 799 * 60]);
}

#[test]
fn the_query_tells_an_alibi_from_the_unknown() {
    let mut monitor = Monitor::new(plane());
    monitor.step(&silent_pair(), 0);
    let ask = |from: Time, to: Time| {
        let necklaces = ["a", "b"].map(|id| monitor.engine.necklace(id).unwrap());
        AlibiQuery::new(necklaces, [Some(from * SECOND), Some(to * SECOND)], &plane()).answer(
            ["a", "b"],
            100.0,
            &plane(),
        )
    };
    assert_eq!(
        [ask(0, 1000), ask(500, 500), ask(0, 50), ask(950, 1001)].map(|answer| answer.verdict()),
        [Verdict::Possible, Verdict::Possible, Verdict::Alibi, Verdict::Unknown]
    );
    let alibi = ask(0, 50);
    assert!((alibi.closest.unwrap().distance - 1100.0).abs() < 1e-6);
    assert!((alibi.speed_to_meet.unwrap() - 20.0).abs() < 1e-3);
}
