//! The events about a watched object that is still unheard.

use fastrand::Rng;

use super::partitions::stream;
use super::*;
use crate::engine::time::{DAY, HOUR};

const HOURS: Time = HOUR / SECOND;

/// `o0` is watched. An object is silent after two hours, and lost after a day.
fn model() -> Model {
    let rule =
        Rule { watch: Selector::new(["o0"]), min_together: HOUR, slower_than: Some(1.0), ..Rule::default() };
    Model { max_gap: DAY, lateness: 10 * MINUTE, silence_after: Some(2 * HOUR), rules: vec![rule], ..plane() }
}

fn every_ten_minutes(hours: [Time; 2]) -> impl Iterator<Item = Time> {
    (hours[0] * HOURS..=hours[1] * HOURS).step_by(600)
}

fn describe(event: &SilenceEvent) -> String {
    format!(
        "{} {} {}",
        event.change.name(),
        event.last_fix.time / MINUTE,
        event.counterpart().unwrap_or_default()
    )
    .trim()
    .into()
}

/// Plays a feed in order, and gives each event with the minute of event time at which it came.
fn told(model: &Model, feed: &[Feed]) -> Vec<(Time, String)> {
    let (mut engine, mut feed, mut told) =
        (Engine::alone(Arc::new(model.clone())), feed.concat(), Vec::new());
    feed.sort_by_key(|(_, fix)| fix.time);
    for (id, fix) in feed {
        let mut output = Output::default();
        engine.insert(&id, fix).unwrap();
        engine.publish(fix.time - model.lateness - 1, Publish::Everything, &mut output);
        told.extend(output.silences.iter().map(|event| (fix.time / MINUTE, describe(event))));
    }
    told
}

fn expect(events: &[(Time, &str)]) -> Vec<(Time, String)> {
    events.iter().map(|&(minute, event)| (minute, event.into())).collect()
}

/// `o1` lies three hours' sail from the origin, `o2` lies too far away, and `o3` keeps moving.
fn others(hours: Time) -> Feed {
    let moving = every_ten_minutes([0, hours]).map(|second| fix("o3", second, [2.0 * second as f64, 0.0]));
    let lying = [("o1", 108_100.0), ("o2", 5e6)].map(|(id, x)| parked(id, x, every_ten_minutes([0, hours])));
    [lying.concat(), moving.collect()].concat()
}

#[test]
fn a_suspect_is_named_once_it_has_lingered_within_reach_and_the_return_ends_the_silence() {
    let dark = parked("o0", 0.0, every_ten_minutes([0, 1]).chain(every_ten_minutes([9, 10])));
    let events = [(190, "silent 60"), (310, "suspect 60 o1"), (540, "heard 60")];
    assert_eq!(told(&model(), &[dark, others(10)]), expect(&events));
}

#[test]
fn an_object_that_stays_away_is_lost_once_and_its_return_is_no_event() {
    let dark = parked("o0", 0.0, every_ten_minutes([0, 1]).chain(every_ten_minutes([30, 31])));
    let events = [(190, "silent 60"), (310, "suspect 60 o1"), (1510, "lost 60")];
    assert_eq!(told(&model(), &[dark, others(31)]), expect(&events));
}

#[test]
fn a_wrong_last_fix_hides_no_suspect() {
    let dark = [parked("o0", 0.0, every_ten_minutes([0, 1])), parked("o0", -3e6, [HOURS + 60])].concat();
    assert_eq!(told(&model(), &[dark, others(6)]), expect(&[(190, "silent 61"), (310, "suspect 61 o1")]));
}

#[test]
fn lingering_inside_a_zone_is_no_reason_for_suspicion() {
    let mut model = model();
    let port = geo::Rect::new((1e5, -1e3), (1.2e5, 1e3)).to_polygon();
    model.rules[0].zones = Some(Arc::new(Zones::new(Surface::Plane, vec![port])));
    assert_eq!(
        told(&model, &[parked("o0", 0.0, every_ten_minutes([0, 1])), others(10)]),
        expect(&[(190, "silent 60")])
    );
}

#[test]
fn an_outage_of_the_whole_feed_is_no_silence_but_one_that_outlasts_it_is() {
    for outage in [5, 40] {
        let mut everyone = [parked("o0", -1e7, every_ten_minutes([0, outage + 4])), others(outage + 4)];
        everyone
            .iter_mut()
            .for_each(|feed| feed.retain(|(_, fix)| !(HOUR + 1..(1 + outage) * HOUR).contains(&fix.time)));
        assert_eq!(told(&model(), &everyone), [], "{outage} hours");
        everyone[0].retain(|(_, fix)| fix.time <= HOUR);
        // The outage counts for one of the two hours.
        let minute = (outage + 2) * 60 + 10;
        let events = [(minute, "silent 60"), (minute, "lost 60")];
        assert_eq!(told(&model(), &everyone), expect(&events[..1 + usize::from(outage > 24)]));
    }
}

#[test]
fn a_late_fix_ends_one_silence_and_begins_the_next() {
    let model = Model { lateness: 4 * HOUR, ..model() };
    let (mut engine, mut output) = (Engine::alone(Arc::new(model)), Output::default());
    for feed in [[parked("o0", -1e7, [0]), others(3)].concat(), parked("o0", -1e7, [600])] {
        feed.iter().for_each(|(id, fix)| assert!(engine.insert(id, *fix).is_ok()));
        engine.publish(-HOUR + Time::from(feed.len() == 1), Publish::Everything, &mut output);
    }
    assert_eq!(Vec::from_iter(output.silences.iter().map(describe)), ["silent 0", "silent 10", "heard 0"]);
    assert_eq!(Vec::from_iter(engine.open_silences().iter().map(describe)), ["silent 10"]);
}

#[test]
fn each_event_comes_once_through_restores_of_several_engines() {
    let heard = [[0, 1], [9, 10], [13, 20], [50, 60]].into_iter().flat_map(every_ten_minutes);
    let feed = [parked("o0", 0.0, heard), others(60)].concat();
    for seed in 0..30 {
        let model = Model { detail: (seed % 2 == 0).then_some(HOUR), ..model() };
        let rng = &mut Rng::with_seed(seed);
        let events = match seed % 5 {
            3 | 4 => super::cells::stream(&model, &feed, (4, 2e4), rng),
            partitions => stream(&model, &feed, 1 + partitions as usize, true, rng),
        };
        let mut told: Vec<String> = events.silences.iter().map(describe).collect();
        told.sort();
        let expected = [
            "heard 60",
            "heard 600",
            "lost 1200",
            "silent 1200",
            "silent 60",
            "silent 600",
            "suspect 1200 o1",
            "suspect 60 o1",
        ];
        assert_eq!(told, expected, "seed {seed}");
    }
}
