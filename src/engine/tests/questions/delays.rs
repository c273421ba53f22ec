//! An object that comes to where another had been.

use fastrand::Rng;

use crate::engine::tests::partitions::stream;
use crate::engine::tests::seeded::{OBJECTS, name, necklace, unruly, world};
use crate::engine::tests::*;
use crate::engine::time::{HOUR, MILLISECOND};
use crate::geometry::{BeadPair, DelayedPair, SpatialBead, Vec3};

fn delayed(delay: Time) -> Vec<Rule> {
    vec![Rule { delay, ..Rule::default() }]
}

#[test]
fn a_delayed_contact_is_the_union_of_the_contacts_at_every_lag() {
    let (mut contacts, mut misses) = (0, 0);
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let [leader, follower] = [0.0, 150.0 * rng.f64()].map(|start| {
            let (speed, (y, x)) = (1.0 + 3.0 * rng.f64(), (7.0 * rng.f64()).sin_cos());
            let from = Vec3::new(400.0 * rng.f64(), 400.0 * rng.f64(), 0.0);
            let way = Vec3::new(x, y, 0.0) * (100.0 * speed * rng.choice([0.0, 0.5, 0.98, 1.0]).unwrap());
            SpatialBead {
                time: [start, start + 100.0],
                centre: [from, from + way],
                accuracy: [3.0, 0.0],
                speed,
            }
        });
        let (delay, within) = (120.0 * rng.f64(), 30.0 * rng.f64());
        let pair =
            DelayedPair::new(Surface::Plane, (&leader, leader.time), (&follower, follower.time), delay);
        let found = pair.and_then(|pair| pair.contact(within));
        // Between two lags, the leader can move 0.2 m at most.
        let by_lags = |within: f64| {
            let spans = (0..=2400).filter_map(|step| {
                let later = SpatialBead {
                    time: leader.time.map(|time| time + delay * f64::from(step) / 2400.0),
                    ..leader
                };
                BeadPair::new(Surface::Plane, &later, &follower)
                    .contact(later.window(&follower, within)?, within)
            });
            spans.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        };
        let holds = |outer: Option<[f64; 2]>, inner: Option<[f64; 2]>, slack: f64| {
            inner.is_none_or(|inner| {
                outer.is_some_and(|outer| outer[0] - slack <= inner[0] && inner[1] <= outer[1] + slack)
            })
        };
        assert!(
            holds(found, by_lags(within), 1e-3),
            "seed {seed}: {found:?} lacks some of {:?}",
            by_lags(within)
        );
        assert!(
            holds(by_lags(within + 0.3), found, 0.06),
            "seed {seed}: {found:?} exceeds {:?}",
            by_lags(within + 0.3)
        );
        *(if found.is_some() { &mut contacts } else { &mut misses }) += 1;
    }
    assert!(contacts > 100 && misses > 100, "{contacts} contacts and {misses} misses");
}

#[test]
fn an_object_that_came_to_where_another_had_been_is_always_reported_and_the_query_agrees() {
    let mut visits = 0;
    for seed in 0..5 {
        let mut world = world(&mut Rng::with_seed(seed));
        world.model.rules = delayed(5 * MINUTE);
        let (model, found) = (&world.model, scan(&world.model, &world.feed));
        let necklaces: Vec<StoredNecklace> =
            (0..OBJECTS).map(|object| necklace(&world, &name(object))).collect();
        let is_covered = |object: usize, second: usize| {
            necklaces[object].during([second as Time * SECOND; 2], model).any(|leg| leg.is_covered())
        };
        for (a, b) in (0..OBJECTS).flat_map(|a| (a + 1..OBJECTS).map(move |b| (a, b))) {
            let ids = [a, b].map(name);
            let own: Vec<&Encounter> = found
                .iter()
                .filter(|(subject, _)| subject.objects == ids)
                .map(|(_, encounter)| encounter)
                .collect();
            for (leader, follower, second) in
                (0..4000).step_by(7).flat_map(|second| [(a, b, second), (b, a, second)])
            {
                let [x, y] = world.truth[follower][second];
                let was_there = |&earlier: &usize| {
                    let [p, q] = world.truth[leader][earlier];
                    (p - x).powi(2) + (q - y).powi(2) <= 1e4 && is_covered(leader, earlier)
                };
                if (second.saturating_sub(300)..=second).step_by(10).any(|earlier| was_there(&earlier))
                    && is_covered(follower, second)
                {
                    visits += 1;
                    let time = second as Time * SECOND;
                    assert!(
                        own.iter().any(|found| (found.start..=found.end).contains(&time)),
                        "seed {seed}: {ids:?} at {second} s"
                    );
                }
            }
            if b == a + 1 {
                let query = AlibiQuery::new([&necklaces[a], &necklaces[b]], [None; 2], model)
                    .asking(Question::Following(5 * MINUTE));
                let meetings = query.answer([&*ids[0], &*ids[1]], 100.0, model).meetings;
                let is_same = |(x, y): (&Encounter, &&Encounter)| {
                    (x.start - y.start).abs().max((x.end - y.end).abs()) <= MILLISECOND
                };
                assert!(
                    meetings.len() == own.len() && meetings.iter().zip(&own).all(is_same),
                    "seed {seed}: {meetings:?} {own:?}"
                );
            }
        }
    }
    assert!(visits > 1000, "only {visits} moments were tried");
}

#[test]
fn restored_engines_fold_to_the_scan() {
    let mut followed = 0;
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let mut world = unruly(rng);
        world.feed.retain(|(id, fix)| *id < name(6) && fix.time < 45 * MINUTE);
        (world.model.rules, world.model.detail) =
            (delayed(3 * MINUTE), (seed % 2 == 0).then_some(5 * MINUTE));
        let found = scan(&world.model, &world.feed);
        assert_eq!(fold(&stream(&world.model, &world.feed, 2, true, rng).encounters), found, "seed {seed}");
        followed += found.iter().filter(|(_, encounter)| encounter.particulars.is_some()).count();
    }
    assert!(followed > 30, "only {followed} encounters with a lag");
}

/// Along the x axis at 5 m/s, from the origin at `start`.
fn walk(id: &str, start: Time, interval: usize) -> Feed {
    (0..=1800).step_by(interval).map(|second| fix(id, start + second, [5.0 * second as f64, 0.0])).collect()
}

#[test]
fn the_encounter_says_who_was_first_by_how_long_and_for_how_long_the_trail_was_followed() {
    for (leader, follower, first) in [("a", "b", 0), ("b", "a", 1)] {
        let feed = [walk(leader, 0, 10), walk(follower, 3000, 60)].concat();
        assert_eq!(scan(&Model { rules: delayed(40 * MINUTE), ..plane() }, &feed), []);
        let [(_, encounter)] = &scan(&Model { rules: delayed(HOUR), ..plane() }, &feed)[..] else { panic!() };
        assert_eq!(
            (encounter.start, encounter.end, encounter.together),
            (50 * MINUTE, 80 * MINUTE, 30 * MINUTE)
        );
        let Some(&Particulars::Followed { first: found, lag }) = encounter.particulars.as_deref() else {
            panic!("{encounter:?}")
        };
        assert!(found == first && (lag - 50 * MINUTE).abs() <= 5 * SECOND, "{encounter:?}");
    }
}

#[test]
fn two_that_lie_together_have_the_same_encounter_with_a_delay_as_without() {
    let feed = [parked("a", 0.0, (0..=3600).step_by(60)), parked("b", 50.0, (0..=3600).step_by(60))].concat();
    assert_eq!(scan(&Model { rules: delayed(HOUR), ..plane() }, &feed), scan(&plane(), &feed));
}
