//! Properties that hold for any feed.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::partitions::stream;
use super::*;
use crate::engine::encounters::contact::LegContact;
use crate::engine::habits::{Habits, Learner, MOST_SAMPLES};
use crate::engine::time::MILLISECOND;

pub const OBJECTS: usize = 12;
const SECONDS: usize = 4000;

/// Objects that keep to 10 m/s, often exactly, and report now and then with errors up to 10 m.
pub struct World {
    pub model: Model,
    /// By object and second.
    pub truth: Vec<Vec<[f64; 2]>>,
    pub feed: Feed,
}

pub fn name(object: usize) -> String {
    format!("o{object:02}")
}

pub fn world(rng: &mut Rng) -> World {
    let surface = if rng.bool() { Surface::Plane } else { Surface::Globe };
    // A sphere a little larger than the Earth's flattest part keeps true speeds within the limit.
    let place = |[x, y]: [f64; 2]| match surface {
        Surface::Plane => [x, y],
        Surface::Globe => {
            [(y / 6.4e6).to_degrees(), ((x / 6.4e6).to_degrees() + 360.0).rem_euclid(360.0) - 180.0]
        }
    };
    let (mut truth, mut feed) = (Vec::new(), Feed::new());
    for object in 0..OBJECTS {
        let (mut at, mut velocity, mut next) =
            ([rng.f64() * 6e3 - 3e3, rng.f64() * 6e3 - 3e3], [0.0; 2], rng.usize(0..200));
        let (interval, mut track) = (rng.choice([5, 30, 60, 200, 900]).unwrap(), Vec::new());
        for second in 0..SECONDS {
            if rng.usize(0..150) == 0 {
                let homeward = (-at[1]).atan2(-at[0]) + 3.0 * (rng.f64() - 0.5);
                let speed = rng.choice([0.0, 3.0, 10.0, 10.0]).unwrap();
                velocity = [speed * homeward.cos(), speed * homeward.sin()];
            }
            at = [at[0] + velocity[0], at[1] + velocity[1]];
            track.push(at);
            if second == next {
                next += rng.usize(1..2 * interval);
                let ((sin, cos), error) = ((TAU * rng.f64()).sin_cos(), 10.0 * rng.f64().min(0.5) * 2.0);
                let position = place([at[0] + error * cos, at[1] + error * sin]);
                let fix = InputFix {
                    id: "",
                    time: second as Time * SECOND,
                    position,
                    accuracy: None,
                    max_speed: None,
                };
                feed.push((name(object), StoredFix::new(&fix, surface)));
            }
        }
        truth.push(track);
    }
    let merge_gap = rng.choice([0, MINUTE]).unwrap();
    World {
        model: Model {
            surface,
            accuracy: 10.0,
            max_gap: 20 * MINUTE,
            lateness: 5 * MINUTE,
            merge_gap,
            ..plane()
        },
        truth,
        feed,
    }
}

/// With wild fixes, rival fixes, repeats, dropped fixes and limits of their own, and with only some objects watched.
pub fn unruly(rng: &mut Rng) -> World {
    let mut world = world(rng);
    for _ in 0..world.feed.len() / 10 {
        let [(id, stored_fix), (_, other)] = [(); 2].map(|()| rng.choice(&world.feed).unwrap().clone());
        let time = stored_fix.time + rng.choice([0, 0, 7 * SECOND + 1]).unwrap();
        let place = if rng.usize(0..3) == 0 { other } else { stored_fix };
        world.feed.push((id, StoredFix::at(time, place.point(), [None; 2])));
    }
    for _ in 0..world.feed.len() / 50 {
        let (id, stored_fix) = rng.choice(&world.feed).unwrap().clone();
        let time = stored_fix.time + rng.i64(0..2) * SECOND;
        let stored_fix = StoredFix::at(time, stored_fix.point(), [None, Some(25.0 * rng.f64())]);
        world.feed.push((id, if rng.bool() { stored_fix } else { stored_fix.without_position() }));
    }
    let watch = Selector::new([rng.choice(["*", "o0?", "o?1"]).unwrap()]);
    let strict = Rule {
        name: "strict".into(),
        within: 30.0,
        min_duration: MINUTE,
        min_grade: Grade::Likely,
        ..Rule::default()
    };
    world.model.rules = vec![Rule { watch: watch.clone(), ..Rule::default() }, Rule { watch, ..strict }];
    world
}

/// Adds wrong fixes between true ones: spikes, runs, second places for a moment, and for one object
/// a twin that shares its id throughout. Each breaks the speed limit.
pub fn with_wrong_fixes(clean: &World, rng: &mut Rng) -> World {
    let (model, mut feed) = (clean.model.clone(), clean.feed.clone());
    let moved = |stored_fix: StoredFix, time: Time, metres: f64| {
        let [first, second] = model.surface.coordinates(stored_fix.point());
        let shift = if model.surface == Surface::Plane { metres } else { metres / 110e3 };
        StoredFix::at(time, model.surface.embed([first + shift, second]), [None; 2])
    };
    for ((id, from), (_, to)) in clean.feed.array_windows().map(|[a, b]| (a, b)).filter(|(a, b)| a.0 == b.0) {
        let (kind, far) =
            (if *id == name(0) { 3 } else { rng.usize(0..20) }, rng.choice([-5e4, 4e5]).unwrap());
        let mut between = || rng.i64(from.time + 1..to.time);
        let wrong = match kind {
            // Only just too far from the first, so that it is widened and perhaps within reach of the second.
            0 => vec![between()]
                .into_iter()
                .map(|at| moved(*from, at, 21.0 + 15.0 * time::seconds(at - from.time)))
                .collect(),
            // With a second place at each end, eight wrong fixes can lie between two true ones.
            1 => (0..1 + between() % 6).map(|_| moved(*from, between(), far)).collect(),
            2 => vec![moved(*to, to.time, 1e-3 * far)],
            3 => vec![moved(*from, between(), 4e5)],
            _ => Vec::new(),
        };
        feed.extend(wrong.into_iter().map(|stored_fix| (id.clone(), stored_fix)));
    }
    rng.shuffle(&mut feed);
    World { model, truth: Vec::new(), feed }
}

pub fn necklace(world: &World, id: &str) -> StoredNecklace {
    let mut necklace = StoredNecklace::new(world.model.defaults(id));
    for (_, stored_fix) in world.feed.iter().filter(|(own, _)| own == id) {
        necklace.insert(*stored_fix, &world.model, &mut Changes::default());
    }
    necklace
}

#[test]
fn objects_that_keep_their_limits_and_meet_are_always_reported() {
    let mut meetings = 0;
    for seed in 0..40 {
        let world = world(&mut Rng::with_seed(seed));
        let found = scan(&world.model, &world.feed);
        let necklaces: Vec<StoredNecklace> =
            (0..OBJECTS).map(|object| necklace(&world, &name(object))).collect();
        for (a, b, second) in (0..OBJECTS)
            .flat_map(|a| (0..a).flat_map(move |b| (0..SECONDS).map(move |second| (a, b, second))))
        {
            let ([p, q], time) = ([a, b].map(|object| world.truth[object][second]), second as Time * SECOND);
            let is_covered = |object: usize| {
                necklaces[object].fixes().windows(2).any(|two| {
                    (two[0].time..=two[1].time).contains(&time)
                        && two[1].time - two[0].time <= world.model.max_gap
                })
            };
            if (p[0] - q[0]).hypot(p[1] - q[1]) <= 100.0 && is_covered(a) && is_covered(b) {
                meetings += 1;
                let reports = |(subject, encounter): &(Subject, Encounter)| {
                    subject.objects == [name(b), name(a)] && (encounter.start..=encounter.end).contains(&time)
                };
                assert!(
                    found.iter().any(reports),
                    "seed {seed}: a false alibi for {a} and {b} at {second} s"
                );
            }
        }
    }
    assert!(meetings > 5000, "only {meetings} seconds of meetings were tried");
}

#[test]
fn the_index_finds_what_testing_every_pair_of_beads_finds() {
    for seed in 0..20 {
        let mut world = unruly(&mut Rng::with_seed(seed));
        world.model.rules = vec![Rule::default()];
        let (model, mut expected) = (&world.model, Vec::new());
        let legs: Vec<Vec<Leg>> = (0..OBJECTS)
            .map(|object| necklace(&world, &name(object)).during([0, time::MAX_TIME], model).collect())
            .collect();
        for (a, b) in (0..OBJECTS).flat_map(|a| (a + 1..OBJECTS).map(move |b| (a, b))) {
            let mut contacts: Vec<ContactSummary> = Vec::new();
            for (x, y) in legs[a].iter().flat_map(|x| legs[b].iter().map(move |y| (x, y))) {
                let shared = x.shared_with(y);
                if shared[0] <= shared[1] {
                    LegContact::find(model.surface, [x, y], shared, &model.rules[0], None, |found, _| {
                        contacts.push(found.summary)
                    });
                }
            }
            contacts.sort_by_key(|summary| summary.start);
            contacts.dedup_by(|next, run| {
                (next.start <= run.end + model.merge_gap).then(|| run.join(next)).is_some()
            });
            expected.extend(contacts.iter().map(|summary| {
                (name(a), name(b), summary.start, summary.end, summary.grade, summary.line_distance)
            }));
        }
        let found =
            scan(model, &world.feed).into_iter().map(|(Subject { objects: [a, b], .. }, encounter)| {
                (
                    a.to_string(),
                    b.to_string(),
                    encounter.start,
                    encounter.end,
                    encounter.grade,
                    encounter.line_distance,
                )
            });
        assert!(expected.len() > 20);
        assert_eq!(found.collect::<Vec<_>>(), expected, "seed {seed}");
    }
}

fn folds_to_scan(partitions: usize, restores: bool) {
    let mut retractions = 0;
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let world = unruly(rng);
        let events = stream(&world.model, &world.feed, partitions, restores, rng).encounters;
        retractions += events.iter().filter(|event| event.change == Change::Retracted).count();
        assert_eq!(fold(&events), scan(&world.model, &world.feed), "seed {seed}");
    }
    assert!(retractions > 20);
}

#[test]
fn wrong_fixes_in_any_order_cost_no_meeting() {
    let (mut meetings, mut wrong) = (0, 0);
    for seed in 0..9 {
        let rng = &mut Rng::with_seed(seed);
        let clean = world(rng);
        let dirty = with_wrong_fixes(&clean, rng);
        wrong += dirty.feed.len() - clean.feed.len();
        let found = scan(&dirty.model, &dirty.feed);
        for (subject, Encounter { start, end, .. }) in scan(&clean.model, &clean.feed) {
            meetings += 1;
            let holds = |(other, encounter): &(Subject, Encounter)| {
                *other == subject
                    && encounter.start <= start + MILLISECOND
                    && end <= encounter.end + MILLISECOND
            };
            assert!(found.iter().any(holds), "seed {seed}: {subject:?} lost some of {start} to {end}");
        }
        assert_eq!(
            fold(&stream(&dirty.model, &dirty.feed, 1 + seed as usize % 3, true, rng).encounters),
            found,
            "seed {seed}"
        );
    }
    assert!(meetings > 500 && wrong > 2000, "only {meetings} meetings and {wrong} wrong fixes");
}

#[test]
fn thinning_loses_no_meeting_and_restored_engines_still_fold_to_the_scan() {
    let mut coarse = 0;
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let World { model: exact, feed, .. } = if seed % 2 == 0 { unruly(rng) } else { world(rng) };
        let detail = Some(rng.choice([2, 5, 10, 19]).unwrap() * MINUTE);
        let thinned = Model { detail, rules: exact.rules[..1].to_vec(), ..exact.clone() };
        let found = scan(&thinned, &feed);
        coarse += found.iter().filter(|(_, encounter)| encounter.coarse).count();
        for (subject, Encounter { start, end, .. }) in
            scan(&Model { detail: None, merge_gap: 0, ..thinned.clone() }, &feed)
        {
            let own = found.iter().filter(|(other, _)| *other == subject).map(|(_, encounter)| encounter);
            let reached = own.fold(start - MILLISECOND, |reached, encounter| {
                if encounter.start <= reached + 2 * MILLISECOND {
                    reached.max(encounter.end)
                } else {
                    reached
                }
            });
            assert!(
                reached >= end.max(start + 1) - MILLISECOND,
                "seed {seed}: {subject:?} lost some of {start} to {end}"
            );
        }
        assert_eq!(
            fold(&stream(&thinned, &feed, 1 + seed as usize % 3, true, rng).encounters),
            found,
            "seed {seed}"
        );
    }
    assert!(coarse > 500, "only {coarse} coarse encounters");
}

#[test]
fn any_order_within_lateness_with_repeats_folds_to_the_scan() {
    folds_to_scan(1, false);
}

#[test]
fn several_engines_find_each_encounter_once() {
    folds_to_scan(3, false);
}

#[test]
fn restored_engines_go_on_under_the_same_ids() {
    folds_to_scan(2, true);
}

#[test]
fn the_region_of_a_meeting_holds_the_places_where_it_truly_happened() {
    use geo::Intersects;
    let mut tried = 0;
    for world in (0..60)
        .map(|seed| world(&mut Rng::with_seed(seed)))
        .filter(|world| world.model.surface == Surface::Plane)
    {
        let necklaces: Vec<StoredNecklace> =
            (0..OBJECTS).map(|object| necklace(&world, &name(object))).collect();
        for (a, b, second) in (0..OBJECTS)
            .flat_map(|a| (0..a).flat_map(move |b| (0..SECONDS).step_by(5).map(move |second| (a, b, second))))
        {
            let ([p, q], time) = ([a, b].map(|object| world.truth[object][second]), second as Time * SECOND);
            let bead = |object: usize| {
                necklaces[object]
                    .during([time; 2], &world.model)
                    .find_map(|leg| leg.own.ok())
                    .map(|bead| bead.spatial(time))
            };
            let (true, Some(x), Some(y)) = ((p[0] - q[0]).hypot(p[1] - q[1]) <= 100.0, bead(a), bead(b))
            else {
                continue;
            };
            let pair = crate::geometry::BeadPair::new(Surface::Plane, &x, &y);
            let span = pair.contact(x.window(&y, 100.0).unwrap(), 100.0).unwrap();
            for (region, [east, north]) in
                crate::geometry::Pairing::meeting_regions(&pair, span, 100.0).unwrap().iter().zip([p, q])
            {
                assert!(outline(Surface::Plane, region).intersects(&geo::Point::new(east, north)));
                tried += 1;
            }
        }
    }
    assert!(tried > 1000);
}

#[test]
fn habits_change_no_encounters_time_and_restored_engines_still_fold_to_the_scan() {
    let mut rescored = 0;
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let mut world = unruly(rng);
        let mut learner = Learner::new(30 * SECOND, MOST_SAMPLES);
        // The last object stays a stranger.
        for id in (0..OBJECTS - 1).map(name) {
            learner.add(&id, necklace(&world, &id).fixes(), world.model.defaults(&id));
        }
        let without = scan(&world.model, &world.feed);
        world.model.habits = Some(Arc::new(Habits::learned(world.model.surface, learner)));
        let with = scan(&world.model, &world.feed);
        assert_eq!(fold(&stream(&world.model, &world.feed, 2, true, rng).encounters), with, "seed {seed}");
        assert_eq!(with.len(), without.len(), "seed {seed}");
        for ((subject, with), (same, without)) in with.iter().zip(&without) {
            assert_eq!(
                (subject, with.start, with.end, with.grade),
                (same, without.start, without.end, without.grade)
            );
            rescored += usize::from(with.score != without.score);
        }
    }
    assert!(rescored > 100, "only {rescored} scores changed");
}
