//! What places and delays add to the base case.

use std::f64::consts::TAU;
use std::sync::Arc;

use fastrand::Rng;
use geo::{Coord, Geometry, LineString, Point, Polygon};
use smol_str::format_smolstr;

use crate::engine::time::MINUTE;
use crate::engine::{Model, Places, Rule};
use crate::feeds::{MINUTES, ONE_PERCENT};
use crate::playing::{Row, play, simulated, watching};
use crate::{medians, timed};

/// A ragged outline, whose radius is in degrees.
fn area(centre: Coord, radius: f64, corners: u32) -> Geometry {
    let corner = |index: u32| {
        let angle = TAU * f64::from(index) / f64::from(corners);
        let ragged = 1.0 + 0.2 * (7.0 * angle).sin() + 0.01 * (997.0 * angle).sin();
        centre + Coord { x: angle.cos(), y: angle.sin() } * radius * ragged
    };
    Polygon::new((0..corners).map(corner).collect(), Vec::new()).into()
}

/// Points, cables of 10 km and reserves of 2 km, each within some 20 km of a place where a ship is heard.
fn shapes(feed: &[Row]) -> impl Iterator<Item = Geometry> {
    let mut rng = Rng::with_seed(1);
    let at = |row: &Row| Coord { x: row.position[1], y: row.position[0] };
    let watched = feed.iter().find(|row| row.id.ends_with("00")).unwrap();
    let small = (1..10_000).map(move |number| {
        let mut step = |degrees: f64| Coord { x: rng.f64() - 0.5, y: rng.f64() - 0.5 } * 2.0 * degrees;
        let start = at(&feed[number * (feed.len() / 10_000)]) + step(0.2);
        match number % 3 {
            0 => Point(start).into(),
            1 => LineString(
                (0..6).scan(start, |end, _| Some(std::mem::replace(end, *end + step(0.025)))).collect(),
            )
            .into(),
            _ => area(start, 0.01, 20),
        }
    });
    // Its edge runs right past a watched ship.
    small.chain([area(at(watched) - Coord { x: 0.5, y: 0.0 }, 0.5, 100_000)])
}

pub fn cost() {
    let (feed, base) = (simulated(100_000, MINUTES), watching(ONE_PERCENT));
    let named = shapes(&feed).enumerate().map(|(number, shape)| (format_smolstr!("{number}"), shape));
    let (loading, places) = timed(|| Arc::new(Places::new(base.surface, named, usize::MAX).unwrap()));
    let of_places = Rule { name: "places".into(), places: Some(places), ..base.rules[0].clone() };
    let with_places = Model { rules: vec![base.rules[0].clone(), of_places], ..base.clone() };
    let [plain, visiting] = compare(&feed, [&base, &with_places]);
    println!("  10,000 places, loaded in {loading:.2} s: {:.2} times the base case", visiting / plain);

    let feed = simulated(20_000, MINUTES);
    let with_delay =
        Model { rules: vec![Rule { delay: 30 * MINUTE, ..base.rules[0].clone() }], ..base.clone() };
    let [plain, following] = compare(&feed, [&base, &with_delay]);
    println!("  a delay of 30 minutes, on 20,000 objects: {:.2} times", following / plain);
}

/// The seconds that the feed takes under each model.
fn compare(feed: &[Row], models: [&Model; 2]) -> [f64; 2] {
    let mut described = [const { String::new() }; 2];
    let seconds = medians(3, || {
        std::array::from_fn(|case| {
            let played = play(feed, models[case], 1);
            described[case] = played.describe();
            played.seconds
        })
    });
    println!("    without: {}\n    with: {}", described[0], described[1]);
    seconds
}
