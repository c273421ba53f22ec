//! Fixes that break the speed limit, and dropped fixes that carried one.

use super::*;

/// Each minute for ten minutes.
fn minutes() -> impl Iterator<Item = Time> {
    (0..=10).map(|minute| 60 * minute)
}

/// a and b lie 50 m apart for ten minutes.
fn side_by_side() -> Feed {
    [parked("a", 0.0, minutes()), parked("b", 50.0, minutes())].concat()
}

fn spans(found: &[(Subject, Encounter)]) -> Vec<[Time; 2]> {
    found.iter().map(|(_, encounter)| [encounter.start / SECOND, encounter.end / SECOND]).collect()
}

fn limited(id: &str, second: Time, x: f64, max_speed: f64) -> (String, StoredFix) {
    let (id, stored_fix) = fix(id, second, [x, 0.0]);
    (id, sized(stored_fix, [None, Some(max_speed)]))
}

fn dropped(id: &str, second: Time, max_speed: Option<f64>) -> (String, StoredFix) {
    (id.into(), StoredFix::new(&InputFix::dropped(id, second * SECOND, max_speed), Surface::Plane))
}

fn ask(feed: &Feed, [from, to]: [Time; 2]) -> Answer {
    let mut monitor = Monitor::new(plane());
    monitor.step(feed, 0);
    let necklaces = ["a", "b"].map(|id| monitor.engine.necklace(id).unwrap());
    AlibiQuery::new(necklaces, [Some(from * SECOND), Some(to * SECOND)], &plane()).answer(
        ["a", "b"],
        100.0,
        &plane(),
    )
}

#[test]
fn a_run_of_eight_wrong_fixes_is_bridged_and_one_of_nine_is_a_gap() {
    let with_run = |length: Time| [side_by_side(), parked("a", 9e4, 121..121 + length)].concat();
    assert_eq!(spans(&scan(&plane(), &with_run(8))), [[0, 600]]);
    assert_eq!(spans(&scan(&plane(), &with_run(9))), [[0, 120], [180, 600]]);
    assert_eq!(ask(&with_run(9), [120, 121]).uncovered.len(), 1);
}

#[test]
fn time_is_counted_once_where_beads_overlap() {
    let score = |feed: &Feed| scan(&plane(), feed)[0].1.score;
    // a is in two places each time, and all four beads of each leg have contacts with b.
    let twins: Feed = minutes().map(|second| fix("a", second, [0.0, 1.0])).collect();
    assert!((score(&[side_by_side(), twins].concat()) - score(&side_by_side())).abs() < 1e-3);
    let spike = parked("a", 9e4, [130]);
    assert!((score(&[side_by_side(), spike].concat()) - score(&side_by_side())).abs() < 1e-6);
}

#[test]
fn certain_never_rests_on_a_doubtful_fix() {
    // a's fix at 60 s is on top of b. It is believed until the next one shows it to be doubtful.
    let near = [parked("a", 500.0, [0]), parked("a", 0.0, [60]), parked("b", 0.0, [0, 60, 120])].concat();
    let mut monitor = Monitor::new(plane());
    monitor.step(&near, 0);
    assert_eq!(fold(&monitor.events)[0].1.grade, Grade::Certain);
    monitor.step(&parked("a", 5000.0, [70]), 0);
    assert_eq!(fold(&monitor.events)[0].1.grade, Grade::Likely);

    // Nor on the middle of a run of wrong fixes, whose own legs keep to the limit.
    let run =
        [parked("a", 9e4, [0, 600]), parked("a", 0.0, [60, 120, 180, 240]), parked("b", 0.0, minutes())];
    assert_eq!(scan(&plane(), &run.concat())[0].1.grade, Grade::Likely);
}

#[test]
fn an_encounter_stays_open_for_a_bridge_that_can_still_come() {
    let mut monitor = Monitor::new(plane());
    let strays = parked("a", 9e4, (11..=18).map(|minute| 60 * minute));
    monitor
        .step(&[side_by_side(), strays, parked("b", 50.0, (11..=40).map(|minute| 60 * minute))].concat(), 0);
    assert_eq!(monitor.step(&[], 30), []);
    assert_eq!(monitor.step(&parked("a", 0.0, [1860]), 30), [Change::Updated]);
    assert_eq!(monitor.spans(), [[0, 1860]]);
}

#[test]
fn a_verdict_names_the_doubtful_legs_and_a_widened_bead_that_it_leans_on() {
    let feed = [parked("a", 0.0, [0]), parked("a", 2000.0, [100]), parked("b", 9e4, [0, 100])].concat();
    let answer = ask(&feed, [0, 100]);
    assert_eq!((answer.verdict(), answer.speed_exceeded()), (Verdict::Alibi, true));
    let [leg] = &answer.broken[0][..] else { panic!("{answer:?}") };
    assert_eq!((leg.time(), leg.breach.name()), ([0, 100 * SECOND], "widened"));
    assert!((leg.breach.needed_speed().unwrap() - 20.0).abs() < 1e-9);
    assert!(!ask(&side_by_side(), [0, 600]).speed_exceeded());
}

/// a says that it lies still for 1,000 s, 2,100 m from b, which does too.
fn moored() -> Feed {
    [("a", 0.0), ("b", 2100.0)]
        .iter()
        .flat_map(|&(id, x)| [0, 1000].map(|at| limited(id, at, x, 0.0)))
        .collect()
}

#[test]
fn a_dropped_fix_raises_the_limit_of_its_bead() {
    let with = |extra: (String, StoredFix)| spans(&scan(&plane(), &[moored(), vec![extra]].concat()));
    assert_eq!(with(dropped("a", 300, Some(20.0))), [[99, 900]]);
    assert_eq!(with(dropped("a", 300, None)), [[199, 800]], "it had the configured limit");
    assert_eq!(with(limited("a", 0, 0.0, 20.0)), [[99, 900]], "a repeat");
    assert_eq!(with(dropped("a", 1000, Some(20.0))), [[0; 2]; 0], "it is for the next bead");

    let vague = sized(fix("a", 0, [0.0; 2]).1, [Some(50.0), Some(20.0)]);
    assert_eq!(with(("a".into(), vague)), [[99, 900]], "a fix that gave way to a more accurate one");
}

#[test]
fn a_limit_that_cannot_be_read_leaves_its_leg_unknown() {
    assert_eq!(ask(&moored(), [0, 1000]).verdict(), Verdict::Alibi);
    let feed = [moored(), vec![dropped("a", 300, Some(f64::INFINITY))]].concat();
    assert_eq!(ask(&feed, [0, 1000]).verdict(), Verdict::Unknown);
}

#[test]
fn a_late_fix_still_raises_the_limit_or_else_marks_its_time_unknown() {
    let mut monitor = Monitor::new(plane());
    monitor.step(&moored(), 60);
    assert_eq!(monitor.step(&[dropped("a", 300, Some(20.0))], 60), [Change::Opened]);
    assert_eq!((monitor.spans(), monitor.engine.given_up_until()), (vec![[100, 900]], None));

    let later = |id: &'static str, x: f64| (1..=20).map(move |step| limited(id, 1000 + step, x, 0.0));
    let mut monitor = Monitor::new(plane());
    monitor.step(&[moored(), later("a", 0.0).chain(later("b", 2100.0)).collect()].concat(), 60);
    assert_eq!(monitor.step(&[dropped("a", 300, Some(0.0))], 60), []);
    assert_eq!(monitor.engine.given_up_until(), None);
    assert_eq!(monitor.step(&[dropped("a", 300, Some(20.0))], 60), []);
    assert_eq!(monitor.engine.given_up_until(), Some(1000 * SECOND));
}

#[test]
fn a_stuck_clock_takes_bounded_room_in_any_order() {
    let mut feed: Feed = (0..500).map(|step| fix("a", 60, [f64::from(step), 0.0])).collect();
    let kept = |feed: &Feed| {
        let mut monitor = Monitor::new(plane());
        monitor.step(feed, 0);
        monitor.engine.necklace("a").unwrap().history()
    };
    let forward = kept(&feed);
    feed.reverse();
    assert_eq!((forward.len(), &forward), (33, &kept(&feed)));
}

#[test]
fn an_encounter_that_a_limit_cut_short_is_marked() {
    let cut_short = |caps: Caps| {
        let mut monitor = Monitor::new(Model { caps, ..plane() });
        for (id, stored_fix) in side_by_side() {
            monitor.engine.insert(&id, stored_fix).ok();
        }
        monitor.step(&[], 600);
        let [(_, encounter)] = &fold(&monitor.events)[..] else { panic!() };
        (encounter.end / SECOND, encounter.cut_short)
    };
    assert_eq!(cut_short(Caps::default()), (600, false));
    assert_eq!(cut_short(Caps { beads: 15, ..Caps::default() }), (180, true));
    assert_eq!(cut_short(Caps { contacts: 1, ..Caps::default() }), (60, true));
}

#[test]
fn the_silence_of_an_object_that_was_evicted_is_counted_when_it_returns() {
    let mut monitor = Monitor::new(plane());
    monitor.step(&parked("a", 0.0, [0, 60]), 600);
    assert_eq!(monitor.engine.sizes().objects, 0);
    monitor.step(&parked("a", 0.0, [40_060]), 600);
    let stats = monitor.engine.take_stats();
    assert_eq!((stats.covered, stats.uncovered, stats.silences), (60.0, 40_000.0, 1));
}
