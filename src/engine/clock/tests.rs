use super::*;
use crate::engine::time::HOUR;

const YEAR: Time = 365 * DAY;
/// A replay: every fix is long past.
const TODAY: Time = 50 * YEAR;
const START: Time = 40 * YEAR;

/// A clock under the default model, with the wall clock beside it.
struct Feed {
    clock: Clock,
    wall: Time,
    late: usize,
}

impl Feed {
    fn new() -> Self {
        Self { clock: Clock::new(&Model::default()), wall: TODAY, late: 0 }
    }

    /// One fix each of the objects `name0`, `name1` and so on.
    fn send(&mut self, name: &str, objects: usize, time: Time) {
        for number in 0..objects {
            let outcome = self.clock.admit(&format!("{name}{number}"), time, self.wall);
            self.late += usize::from(matches!(outcome, Err(Untimely::Late(_))));
            if let Some(time) = self.clock.outvoted() {
                self.clock.rewind(time, &Model::default());
            }
        }
    }

    /// A fix of each every ten minutes, with `pause` of wall-clock time after each round.
    fn play(&mut self, name: &str, objects: usize, [from, to]: [Time; 2], pause: Time) {
        for time in (from..=to).step_by(10 * MINUTE as usize) {
            self.send(name, objects, time);
            self.wait(pause);
        }
    }

    fn wait(&mut self, duration: Time) {
        let end = self.wall + duration;
        self.clock.tick(self.wall);
        while self.wall < end {
            self.wall = end.min(self.wall + (duration / 100).max(SECOND));
            self.clock.tick(self.wall);
        }
    }

    fn time(&self) -> Time {
        self.clock.horizon() + HOUR
    }
}

#[test]
fn a_minority_that_flushes_days_of_wrong_dates_does_not_move_it() {
    for (right, wrong) in [(2, 1), (7, 2), (5, 4), (3000, 40)] {
        for offset in [2 * HOUR, 30 * DAY, 3 * YEAR, -3 * YEAR] {
            for pause in [0, SECOND / 10] {
                let mut feed = Feed::new();
                feed.play("right", right, [START - HOUR, START], 0);
                feed.play("wrong", wrong, [START + offset, START + offset + 3 * DAY], pause);
                feed.wait(HOUR);
                assert_eq!(feed.time(), START, "{wrong} of {right}, {offset} ahead");
            }
        }
    }
}

#[test]
fn a_buffer_without_a_jump_is_forgotten_once_the_others_speak_again() {
    let mut feed = Feed::new();
    feed.play("right", 5, [START - HOUR, START], 0);
    feed.play("wrong", 2, [START, START + 3 * DAY], 0);
    feed.send("right", 5, START + 10 * MINUTE);
    feed.wait(HOUR);
    assert_eq!(feed.time(), START + 10 * MINUTE);
}

#[test]
fn a_minority_that_speaks_first_is_outvoted_by_the_next_objects() {
    for (wrong, buffer, pause) in [(1, 0, MINUTE), (2, 0, 0), (2, 3 * DAY, 0), (3, 3 * DAY, MINUTE)] {
        for offset in [2 * HOUR, 30 * DAY, 30 * YEAR] {
            let mut feed = Feed::new();
            feed.play("wrong", wrong, [START + offset, START + offset + buffer], pause);
            feed.play("right", 7, [START, START + 30 * MINUTE], 0);
            assert_eq!(feed.time(), START + 30 * MINUTE);
            assert!(feed.late <= wrong + 2, "{} were late", feed.late);
        }
    }
}

#[test]
fn a_minority_far_behind_holds_nothing_back_even_if_it_speaks_first() {
    let mut feed = Feed::new();
    feed.play("wrong", 2, [0, DAY], 0);
    for round in 0..100 {
        feed.send("right", 3, START + round * HOUR);
        feed.send("wrong", 2, DAY + round * HOUR);
    }
    feed.wait(0);
    assert_eq!((feed.time(), feed.late), (START + 99 * HOUR, 200));
}

#[test]
fn the_first_objects_back_after_a_pause_do_not_hand_it_to_a_minority() {
    let mut feed = Feed::new();
    feed.play("right", 5, [START, START + HOUR], 0);
    for time in [START + HOUR, START + 3 * DAY] {
        feed.send("wrong", 4, time + YEAR);
        (1..=5).for_each(|back| feed.send("right", back, time));
    }
    assert_eq!((feed.time(), feed.late), (START + 3 * DAY, 0));
}

#[test]
fn wrong_dates_that_each_come_once_do_not_add_up() {
    let mut feed = Feed::new();
    feed.send("right", 5, START);
    for day in 0..40 {
        feed.send(&format!("stray-{day}-"), 1, START + YEAR);
        assert_eq!(feed.clock.admit(&format!("right{}", day % 5), START + YEAR, TODAY), Ok(()));
        feed.play("right", 5, [START + day * DAY, START + (day + 1) * DAY], 0);
        feed.wait(0);
    }
    assert_eq!((feed.time(), feed.late), (START + 40 * DAY, 0));
}

#[test]
fn survivors_carry_it_on_in_a_replay() {
    for (before, after) in [(1, 1), (2, 1), (3, 1), (3, 2), (20_000, 3)] {
        let mut feed = Feed::new();
        feed.play("ship", before, [START, START + HOUR], 0);
        feed.play("ship", after, [START + HOUR, START + 2 * DAY], 0);
        feed.wait(6 * SECOND);
        feed.send("ship", after, START + 2 * DAY);
        feed.wait(0);
        assert_eq!((feed.time(), feed.late), (START + 2 * DAY, 0), "{after} of {before}");
    }
}

#[test]
fn survivors_carry_it_on_live_but_not_past_the_wall_clock() {
    let mut feed = Feed::new();
    feed.play("ship", 3, [TODAY, TODAY + HOUR], 10 * MINUTE);
    let now = feed.wall;
    feed.play("ship", 1, [now, now + 3 * DAY], 0);
    feed.wait(HOUR);
    assert_eq!(feed.time(), TODAY + HOUR);
    let now = feed.wall;
    feed.play("ship", 1, [now, now + 8 * HOUR], 10 * MINUTE);
    assert_eq!((feed.time(), feed.late), (now + 8 * HOUR, 0));
}

#[test]
fn a_few_new_objects_after_a_long_break_carry_it_on_once_they_keep_sending() {
    let mut feed = Feed::new();
    feed.play("old", 9, [START, START + HOUR], 0);
    feed.play("new", 2, [START + 9 * DAY, START + 10 * DAY], SECOND);
    assert_eq!(feed.time(), START + 10 * DAY);
}

#[test]
fn objects_that_come_and_go_keep_it_within_two_hours() {
    let (mut feed, mut rng) = (Feed::new(), fastrand::Rng::with_seed(1));
    let mut trips: Vec<u32> = (0..50).collect();
    for minute in 0..3000 {
        for trip in &mut trips {
            *trip += if rng.u32(..20) == 0 { 50 } else { 0 };
            feed.send(&format!("trip-{trip}-"), 1, START + minute * MINUTE - rng.i64(0..10 * MINUTE));
        }
        assert!(minute < 1000 || feed.time() > START + minute * MINUTE - 2 * HOUR, "at minute {minute}");
    }
    assert_eq!(feed.late, 0);
}

#[test]
fn the_voters_of_a_large_feed_are_few_and_stand_for_all() {
    let mut feed = Feed::new();
    feed.send("right", 60_000, START);
    feed.play("wrong", 40_000, [START + DAY, START + DAY + 20 * MINUTE], 0);
    assert_eq!(feed.time(), START);
    assert!(feed.clock.voters.len() <= 2049);
    assert!((90_000..110_000).contains(&feed.clock.ballot().timely.count));
}

#[test]
fn a_fix_is_late_only_beyond_lateness() {
    let mut feed = Feed::new();
    feed.send("ship", 2, 5 * HOUR);
    assert_eq!(feed.clock.admit("c", 4 * HOUR, TODAY), Ok(()));
    assert_eq!(feed.clock.admit("c", 4 * HOUR - 1, TODAY), Err(Untimely::Late(4 * HOUR)));
}

#[test]
fn on_a_live_feed_even_a_majority_can_move_it_neither_into_the_future_nor_back() {
    let mut feed = Feed::new();
    feed.play("ship", 2, [TODAY, TODAY + HOUR], 10 * MINUTE);
    for id in ["x", "y", "z"] {
        assert_eq!(feed.clock.admit(id, TODAY + 19 * YEAR, feed.wall), Err(Untimely::Future));
    }
    feed.send("history", 9, START);
    assert_eq!((feed.time(), feed.late), (TODAY + HOUR, 9));
}
