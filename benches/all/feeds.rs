//! The engine alone, on whole feeds.

use smol_str::format_smolstr;

use crate::engine::Model;
use crate::engine::time::{HOUR, MINUTE, SECOND, Time};
use crate::medians;
use crate::playing::{Row, play, simulated, watching};

/// 100,000 objects give ten million fixes in this many minutes.
pub const MINUTES: Time = 70;
pub const ONE_PERCENT: &str = "*00";

pub fn threads() {
    let (feed, model) = (simulated(100_000, MINUTES), watching(ONE_PERCENT));
    println!("  {}", play(&feed, &model, 1).describe());
    let [one, two] = medians(3, || [1, 2].map(|threads| play(&feed, &model, threads).seconds));
    println!("  one thread {one:.2} s, two {two:.2} s: {:.2} times", one / two);
}

fn compare(what: &str, cases: [(&[Row], &Model); 2], rounds: usize) {
    let mut described = [String::new(), String::new()];
    let [base, larger] = medians(rounds, || {
        std::array::from_fn(|case| {
            let played = play(cases[case].0, cases[case].1, 1);
            described[case] = played.describe();
            played.nanoseconds_a_fix()
        })
    });
    println!(
        "  {what}: {base:.0} ns and {larger:.0} ns a fix, {:.2} times the cost\n    {}\n    {}",
        larger / base,
        described[0],
        described[1]
    );
}

pub fn scaling() {
    let model = watching(ONE_PERCENT);
    compare(
        "10,000 objects and 100,000",
        [(&simulated(10_000, MINUTES), &model), (&simulated(100_000, MINUTES), &model)],
        3,
    );
    compare(
        "100,000 objects and a million",
        [(&simulated(100_000, 20), &model), (&simulated(1_000_000, 20), &model)],
        1,
    );
    // A longer `max_gap` would add beads and contacts, so only `lateness` grows.
    let [short, long] =
        [12, 390].map(|minutes| Model { max_gap: 30 * MINUTE, lateness: minutes * MINUTE, ..model.clone() });
    let feed = simulated(10_000, 840);
    compare("42 minutes of history and 420", [(&feed, &short), (&feed, &long)], 3);
}

pub fn worst_cases() {
    for objects in [100, 1000] {
        let row = |minute: Time, object: Time| Row {
            id: format_smolstr!("moored-{object}"),
            time: minute * MINUTE + object * MINUTE / objects,
            position: [40.0 + 1e-7 * object as f64, -70.0],
        };
        let feed: Vec<Row> =
            (0..10).flat_map(|minute| (0..objects).map(move |object| row(minute, object))).collect();
        let played = play(&feed, &watching("*"), 1);
        println!(
            "  {objects} objects in one spot: {} contacts, {:.0} ns for each",
            played.contacts,
            played.seconds * 1e9 / played.contacts as f64
        );
    }
    // The simulated ports run south from 40°N, 72°W, and such a bead reaches three of them.
    let (mut feed, model) = (simulated(2000, 360), watching("silent-*"));
    let [without] = medians(3, || [play(&feed, &model, 1).seconds]);
    for beads in [1, 10] {
        let silent = |time: Time| {
            (0..beads).map(move |bead| Row {
                id: format_smolstr!("silent-{bead}"),
                time,
                position: [36.0 + 0.01 * f64::from(bead), -72.0],
            })
        };
        feed.retain(|row| !row.id.starts_with("silent"));
        feed.splice(..0, silent(SECOND));
        feed.extend(silent(6 * HOUR));
        let [seconds, contacts, tests] = medians(3, || {
            let played = play(&feed, &model, 1);
            [played.seconds - without, played.contacts as f64, played.pair_tests as f64]
        });
        println!(
            "  {beads} six-hour beads across a busy coast: {tests} pair tests, {contacts} contacts, {:.0} ns for each",
            seconds * 1e9 / contacts
        );
    }
}
