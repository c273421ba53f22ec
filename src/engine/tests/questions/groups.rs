//! Three or more objects at once.

use fastrand::Rng;

use crate::engine::tests::seeded::{OBJECTS, name, necklace, world};
use crate::engine::tests::*;

fn ask(feed: &[Feed], within: f64) -> Answer {
    let model = plane();
    let necklaces = feed.iter().map(|own| {
        let mut necklace = StoredNecklace::new(model.defaults(""));
        own.iter().for_each(|(_, fix)| assert!(necklace.insert(*fix, &model, &mut Changes::default())));
        necklace
    });
    let necklaces: Vec<StoredNecklace> = necklaces.collect();
    AlibiQuery::new(Vec::from_iter(&necklaces), [None; 2], &model).answer(
        vec![""; feed.len()],
        within,
        &model,
    )
}

#[test]
fn three_that_truly_gathered_are_always_possible() {
    let mut gatherings = 0;
    for seed in 0..3 {
        let world = world(&mut Rng::with_seed(seed));
        for trio in (0..OBJECTS).step_by(3).map(|first| [first, first + 1, first + 2]) {
            let necklaces = trio.map(|object| necklace(&world, &name(object)));
            let answer = AlibiQuery::new(necklaces.each_ref(), [None; 2], &world.model).answer(
                [""; 3],
                1500.0,
                &world.model,
            );
            for second in 0..world.truth[0].len() {
                let (points, time) =
                    (trio.map(|object| world.truth[object][second]), second as Time * SECOND);
                let [x, y] = [0, 1].map(|axis| points.iter().map(|point| point[axis] / 3.0).sum::<f64>());
                let is_covered =
                    !answer.uncovered.iter().any(|gap| (gap.span[0]..=gap.span[1]).contains(&time));
                if points.iter().all(|[p, q]| (p - x).hypot(q - y) <= 750.0)
                    && is_covered
                    && (answer.span[0]..=answer.span[1]).contains(&time)
                {
                    gatherings += 1;
                    assert!(
                        answer.meetings.iter().any(|found| (found.start..=found.end).contains(&time)),
                        "seed {seed}: {trio:?} at {second} s"
                    );
                }
            }
        }
    }
    assert!(gatherings > 500, "only {gatherings} seconds were tried");
}

#[test]
fn the_answer_has_the_grade_the_closest_approach_and_whose_time_is_not_covered() {
    let corner = |id: &str, position: [f64; 2], end: Time| {
        Vec::from_iter((0..=end).step_by(10).map(|second| fix(id, second, position)))
    };
    let trio = |end: Time| {
        [corner("a", [0.0, 0.0], 100), corner("b", [1000.0, 0.0], 100), corner("c", [500.0, 866.025], end)]
    };
    // The circle through the corners is 1,154.7 m wide, and each can go 50 m from its own.
    let apart = ask(&trio(100), 1000.0);
    assert_eq!(
        (apart.verdict(), apart.closest.map(|closest| closest.distance.round())),
        (Verdict::Alibi, Some(1055.0))
    );
    let grades = [1100.0, 1160.0].map(|within| ask(&trio(100), within).meetings[0].grade);
    assert_eq!(grades, [Grade::Possible, Grade::Certain]);
    let [gathering] = &ask(&trio(100), 1160.0).meetings[..] else { panic!() };
    assert_eq!(
        (gathering.together, gathering.witness.position.map(f64::round)),
        (100 * SECOND, [500.0, 289.0])
    );
    let cut = ask(&trio(50), 1000.0);
    assert_eq!(
        (cut.verdict(), cut.uncovered[0].side, cut.uncovered[0].span),
        (Verdict::Unknown, 2, [50 * SECOND, 100 * SECOND])
    );
}
