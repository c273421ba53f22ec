//! Objects against places.

use fastrand::Rng;
use geo::{Coord, Distance, Euclidean, Geometry, LineString, Point, Polygon};

use crate::engine::places::visit::Visit;
use crate::engine::tests::partitions::stream;
use crate::engine::tests::seeded::{OBJECTS, name, necklace, unruly, world};
use crate::engine::tests::*;
use crate::engine::time::{DAY, HOUR, MILLISECOND};
use crate::geometry::{BeadPair, Pairing, SpatialBead, Vec3};

fn places(surface: Surface, shapes: &[Geometry]) -> Arc<Places> {
    let named = shapes.iter().enumerate().map(|(number, shape)| (number.to_string().into(), shape.clone()));
    Arc::new(Places::new(surface, named, usize::MAX).unwrap())
}

/// A point, a crooked line, and a star with a hole, within `size` of the origin.
fn shapes(size: f64, rng: &mut Rng) -> [Geometry; 3] {
    let mut anywhere = || Coord { x: rng.f64() - 0.5, y: rng.f64() - 0.5 } * size;
    let (point, line, centre) = (anywhere(), LineString((0..4).map(|_| anywhere()).collect()), anywhere());
    let mut ring = |radii: [f64; 2]| -> LineString {
        let corner = |step: i32| {
            let (y, x) = (0.7 * f64::from(step)).sin_cos();
            centre + Coord { x, y } * size * (radii[0] + radii[1] * rng.f64())
        };
        (0..9).map(corner).collect()
    };
    [Point(point).into(), line.into(), Polygon::new(ring([0.3, 0.4]), vec![ring([0.1, 0.1])]).into()]
}

#[test]
fn a_bead_is_at_a_place_when_brute_force_says_so() {
    let (mut visits, mut misses) = (0, 0);
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (shapes, within, speed) =
            (shapes(400.0, rng), rng.choice([0.0, 20.0]).unwrap(), 1.0 + 2.0 * rng.f64());
        let start = Vec3::new(500.0 * rng.f64() - 250.0, 500.0 * rng.f64() - 250.0, 0.0);
        let way = Vec3::new(0.6, 0.8, 0.0) * (100.0 * speed * rng.choice([0.0, 0.5, 0.99, 1.0]).unwrap());
        let bead =
            SpatialBead { time: [0.0, 100.0], centre: [start, start + way], accuracy: [0.0, 5.0], speed };
        for (shape, place) in shapes.iter().zip(&places(Surface::Plane, &shapes).all) {
            let visit = Visit::new(Surface::Plane, bead, place, within);
            let spans = visit.spans([0.0, 100.0]);
            for time in (0..=10).map(|step| 10.0 * f64::from(step)) {
                // Points on both circles, at most 0.7 m apart, as far as they lie in the lens.
                let is_in_lens = |point: &Vec3| {
                    (0..2).all(|fix| (*point - bead.centre[fix]).length() <= bead.radius_at(fix, time) + 1e-6)
                };
                let rim = (0..6000).map(|step| {
                    let (y, x) = (f64::from(step / 2) * std::f64::consts::TAU / 3000.0).sin_cos();
                    bead.centre[step as usize % 2]
                        + Vec3::new(x, y, 0.0) * bead.radius_at(step as usize % 2, time)
                });
                let rim: geo::MultiPoint =
                    rim.filter(is_in_lens).map(|point| Point::new(point.x, point.y)).collect();
                let distance = Euclidean.distance(&Geometry::from(geo::ConvexHull::convex_hull(&rim)), shape);
                let is_found = spans.iter().any(|[from, to]| (from - 1e-6..=to + 1e-6).contains(&time));
                assert!(
                    if is_found { distance <= within + 0.7 } else { distance > within },
                    "seed {seed}: {distance} m at {time} s"
                );
                assert!(
                    (visit.distance(time) - distance).abs() <= 0.7,
                    "seed {seed}: {distance} m at {time} s"
                );
                if is_found {
                    let witness = visit.meeting_place(time);
                    let to_lens =
                        BeadPair::new(Surface::Plane, &bead, &SpatialBead::disc(witness, 0.0)).distance(time);
                    let to_place =
                        Euclidean.distance(&Geometry::from(Point::new(witness.x, witness.y)), shape);
                    assert!(
                        to_lens + to_place <= within + 0.01,
                        "seed {seed}: {to_lens} m and {to_place} m at {time} s"
                    );
                }
                *(if is_found { &mut visits } else { &mut misses }) += 1;
            }
        }
    }
    assert!(visits > 400 && misses > 400, "{visits} visits and {misses} misses");
}

#[test]
fn an_object_that_was_at_a_place_is_always_reported_and_the_query_agrees() {
    let mut visits = 0;
    for (seed, mut world) in (0..16).map(|seed| (seed, world(&mut Rng::with_seed(seed)))) {
        if world.model.surface == Surface::Globe {
            continue;
        }
        let shapes = shapes(2000.0, &mut Rng::with_seed(seed));
        let places = places(Surface::Plane, &shapes);
        world.model.rules = vec![Rule { places: Some(places.clone()), ..Rule::default() }];
        let (model, found) = (&world.model, scan(&world.model, &world.feed));
        for object in 0..OBJECTS {
            let (id, necklace) = (name(object), necklace(&world, &name(object)));
            let query =
                AlibiQuery::new([&necklace], [None; 2], model).asking(Question::Visit(places.clone()));
            let answer = query.answer([id.as_str()], 100.0, model);
            let own =
                found.iter().filter(|(subject, _)| subject.objects[0] == id).map(|(_, encounter)| encounter);
            assert!(
                own.clone().count() == answer.meetings.len()
                    && own.clone().all(|encounter| answer.meetings.contains(encounter))
            );
            for (second, &[x, y]) in world.truth[object].iter().enumerate().step_by(3) {
                let time = second as Time * SECOND;
                let is_covered = necklace.during([time; 2], model).any(|leg| leg.is_covered());
                let is_there = |shape: &Geometry| {
                    is_covered && Euclidean.distance(&Geometry::from(Point::new(x, y)), shape) <= 100.0
                };
                for (number, _) in shapes.iter().enumerate().filter(|(_, shape)| is_there(shape)) {
                    visits += 1;
                    let place = Particulars::Place(number.to_string().into());
                    let holds = |encounter: &Encounter| {
                        encounter.particulars.as_deref() == Some(&place)
                            && (encounter.start..=encounter.end).contains(&time)
                    };
                    assert!(
                        own.clone().any(holds),
                        "seed {seed}: a false alibi for {id} at {number} at {second} s"
                    );
                }
            }
        }
    }
    assert!(visits > 5000, "only {visits} moments of visits were tried");
}

#[test]
fn restored_engines_fold_to_the_scan_and_the_other_rules_do_not_change() {
    let mut visits = 0;
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let mut world = unruly(rng);
        world.model.rules.truncate(1);
        world.model.detail = (seed % 2 == 0).then_some(5 * MINUTE);
        let without = scan(&world.model, &world.feed);
        // A world on the globe lies across the antimeridian.
        let size = if world.model.surface == Surface::Globe { 0.02 } else { 2000.0 };
        let shapes = shapes(size, rng).map(|shape| {
            geo::MapCoords::map_coords(&shape, |Coord { x, y }| Coord {
                x: if size < 1.0 { x - 180f64.copysign(x) } else { x },
                y,
            })
        });
        world.model.rules.push(Rule {
            name: "places".into(),
            places: Some(places(world.model.surface, &shapes)),
            ..Rule::default()
        });
        let found = scan(&world.model, &world.feed);
        assert_eq!(fold(&stream(&world.model, &world.feed, 3, true, rng).encounters), found, "seed {seed}");
        assert_eq!(found[..without.len()], without, "seed {seed}");
        visits += found.len() - without.len();
    }
    assert!(visits > 200, "only {visits} visits");
}

#[test]
fn a_point_gives_what_a_motionless_object_there_gives() {
    let mut compared = 0;
    for seed in 0..10 {
        let mut world = world(&mut Rng::with_seed(seed));
        let position = if world.model.surface == Surface::Globe { [0.001, 180.0] } else { [100.0, 100.0] };
        let point = if world.model.surface == Surface::Globe {
            Point::new(position[1], position[0])
        } else {
            position.into()
        };
        let rules =
            vec![Rule { places: Some(places(world.model.surface, &[point.into()])), ..Rule::default() }];
        let visits = scan(&Model { rules, ..world.model.clone() }, &world.feed);
        let still = |minute: Time| InputFix {
            id: "",
            time: minute * MINUTE,
            position,
            accuracy: Some(0.0),
            max_speed: Some(0.0),
        };
        world.feed.extend(
            (-10..80).map(|minute| ("still".into(), StoredFix::new(&still(minute), world.model.surface))),
        );
        world.model.rules[0].watch = Selector::new(["still"]);
        let meetings = scan(&world.model, &world.feed);
        assert_eq!(visits.len(), meetings.len(), "seed {seed}");
        for ((_, visit), (_, meeting)) in visits.iter().zip(&meetings) {
            assert!(
                (visit.start - meeting.start).abs().max((visit.end - meeting.end).abs()) <= MILLISECOND,
                "{visit:?} {meeting:?}"
            );
            assert!((visit.line_distance - meeting.line_distance).abs() < 0.01, "{visit:?} {meeting:?}");
            assert_eq!(
                (visit.grade.min(Grade::Likely), &visit.silences),
                (meeting.grade.min(Grade::Likely), &meeting.silences)
            );
            compared += 1;
        }
    }
    assert!(compared > 100, "only {compared} visits");
}

/// The verdict on a ship that lies at a position, can go `reach` metres and back, and must come within a metre of a shape.
fn could_reach(shape: impl Into<Geometry>, position: [f64; 2], reach: f64) -> bool {
    let model = Model { max_speed: Some(10.0), accuracy: 0.0, max_gap: 30 * DAY, ..Model::default() };
    let mut necklace = StoredNecklace::new(model.defaults(""));
    for time in [HOUR, HOUR + (reach / 5.0 * SECOND as f64) as Time] {
        let fix = InputFix { id: "", time, position, accuracy: None, max_speed: None };
        necklace.insert(StoredFix::new(&fix, model.surface), &model, &mut Changes::default());
    }
    let question = Question::Visit(places(Surface::Globe, &[shape.into()]));
    AlibiQuery::new([&necklace], [None; 2], &model).asking(question).answer(["a"], 1.0, &model).verdict()
        == Verdict::Possible
}

#[test]
fn a_long_edge_keeps_to_its_parallel_and_crosses_the_antimeridian_the_short_way() {
    // A degree of latitude is 111.4 km here. The geodesic between the ends would pass 800 km further north.
    let cable = |ends: [f64; 2]| LineString::from(vec![(ends[0], 60.0), (ends[1], 60.0)]);
    for (ends, lon) in [([-45.0, 45.0], 0.0), ([135.0, -135.0], 180.0), ([-180.0, 180.0], 77.0)] {
        let tries =
            [([60.01, lon], 1110.0), ([60.01, lon], 1118.0), ([40.0, lon], 2.215e6), ([40.0, lon], 2.23e6)];
        assert_eq!(
            tries.map(|(position, reach)| could_reach(cable(ends), position, reach)),
            [false, true, false, true],
            "{ends:?}"
        );
    }
    assert!(!could_reach(cable([135.0, -135.0]), [60.0, 0.0], 1e5));
    let joined = LineString::from(vec![(170.0, 60.0), (180.0, 60.0), (-180.0, 60.0), (-170.0, 60.0)]);
    assert_eq!([0.0, -175.0].map(|lon| could_reach(joined.clone(), [60.0, lon], 100.0)), [false, true]);
}

#[test]
fn holes_the_antimeridian_and_the_poles_are_inside_or_outside_as_they_should_be() {
    let ring = |[west, south, east, north]: [f64; 4]| {
        LineString::from(vec![(west, south), (east, south), (east, north), (west, north)])
    };
    let across = Polygon::new(ring([170.0, -10.0, -170.0, 10.0]), vec![ring([-179.0, -1.0, -177.0, 1.0])]);
    let probes = [[0.0, 175.0], [5.0, 180.0], [5.0, -175.0], [0.0, -178.0], [0.0, 0.0], [0.0, -160.0]];
    assert_eq!(
        probes.map(|position| could_reach(across.clone(), position, 1e4)),
        [true, true, true, false, false, false]
    );
    assert!(could_reach(across, [0.0, -178.0], 1.2e5));

    let as_a_box = Polygon::new(ring([-180.0, -90.0, 180.0, -80.0]), Vec::new());
    let as_a_ring =
        Polygon::new((0..4).map(|corner| (90.0 * f64::from(corner) - 135.0, -80.0)).collect(), Vec::new());
    for cap in [as_a_box, as_a_ring] {
        let probes = [[-90.0, 0.0], [-85.0, 10.0], [-81.0, -170.0], [-79.0, 10.0], [85.0, 10.0]];
        assert_eq!(
            probes.map(|position| could_reach(cap.clone(), position, 1e4)),
            [true, true, true, false, false]
        );
    }
    assert_eq!(
        [1.1e5, 1.13e5].map(|reach| could_reach(Point::new(0.0, 90.0), [89.0, 33.0], reach)),
        [false, true]
    );
}

#[test]
fn an_object_that_only_places_watch_is_not_forwarded() {
    let rules = vec![Rule {
        places: Some(places(Surface::Plane, &[Point::new(0.0, 0.0).into()])),
        ..Rule::default()
    }];
    let (id, stored_fix) = fix("a", 0, [0.0; 2]);
    assert_eq!(
        Engine::alone(Arc::new(Model { rules, ..plane() })).insert(&id, stored_fix),
        Ok(Taken::Unwatched)
    );
}
