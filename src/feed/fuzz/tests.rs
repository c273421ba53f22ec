//! Fuzzes each parser with seeded mutations of valid input. None may panic, or let a bad fix through.
//!
//! `FUZZ_SECONDS=600 cargo test --lib feed::fuzz` runs each for that long, and `SEED` varies it.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::inputs::Choices;
use super::{samples, targets};
use crate::engine::InputFix;
use crate::feed::{Dropped, Options, Place, read};

const TOKENS: &str = "\" , ; \t \r \n \r\n { } [ ] : \\ * ! $ < > </ & &#x; <![CDATA[ - + . / 0 9 1e999 NaN 9223372036854775807 \
    \u{feff} \0 é \u{202f} null true \"features\": 13/01/2024 01/13/2024 01/02/2024 9999-12-31T23:59:60 pm";

fn mutated(samples: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = rng.choice(samples).unwrap().to_vec();
    for _ in 0..1 << rng.u32(0..4) {
        let start = rng.usize(0..=bytes.len());
        let end = (start + rng.choice([0, 0, 1, 1, 2, 8, 64]).unwrap()).min(bytes.len());
        let other = rng.choice(samples).unwrap();
        let from = rng.usize(0..other.len());
        let replacement: Vec<u8> = match rng.u32(0..7) {
            0 => Vec::new(),
            1 => vec![rng.u8(..)],
            2 => vec![rng.u8(b'0'..=b'9')],
            3 => bytes[start..end].repeat(rng.usize(2..80)),
            4 => other[from..other.len().min(from + rng.usize(1..200))].to_vec(),
            _ => rng.choice(TOKENS.split(' ').collect::<Vec<_>>()).unwrap().into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes.truncate(if rng.u32(0..20) == 0 { rng.usize(0..=bytes.len()) } else { 1 << 16 });
    bytes
}

/// `parse` tells whether it made anything of its input, which must happen often and not always.
fn fuzz(samples: &[Vec<u8>], parse: fn(Choices, &[u8]) -> bool) {
    let setting = |name: &str| std::env::var(name).map_or(0, |value| value.parse().unwrap());
    let (mut rng, end) =
        (Rng::with_seed(setting("SEED")), Instant::now() + Duration::from_secs(setting("FUZZ_SECONDS")));
    let (mut tried, mut parsed) = (0u64, 0);
    while tried < 20_000 || Instant::now() < end {
        let input = mutated(samples, &mut rng);
        let choices = Choices([rng.u8(..), if rng.bool() { rng.u8(..) } else { 0 }]);
        let outcome = std::panic::catch_unwind(|| parse(choices, &input));
        parsed += u64::from(outcome.unwrap_or_else(|_| panic!("{choices:?}: {}", input.escape_ascii())));
        tried += 1;
        if tried % 1_000_000 == 0 {
            println!("{tried} inputs");
        }
    }
    assert!(tried / 100 < parsed && parsed < tried, "{parsed} of {tried} were parsed");
}

/// The id, the second and the speed limit that each dropped record tells.
fn limits(text: &str) -> Vec<Option<(String, i64, Option<f64>)>> {
    let mut limits = Vec::new();
    let mut sink = |_: Place, outcome: Result<InputFix, Dropped>| {
        let told = outcome.err().map(|dropped| dropped.limit);
        limits
            .extend(told.map(|limit| limit.map(|it| (it.id.to_string(), it.time / 1_000_000, it.max_speed))));
    };
    read(text.as_bytes(), "", &Options::default(), &mut sink).unwrap();
    limits
}

#[test]
fn a_dropped_record_tells_its_speed_limit() {
    let told = |second: i64, limit: Option<f64>| Some(("a".to_owned(), second, limit));
    let (nine, unreadable) = (Some(9.0), Some(f64::INFINITY));
    let csv = "id,time,lat,lon,max_speed,valid\na,1,,1,9\na,2,91,181,\na,3,x,1,9\na,4,1,1,9,false\n\
               a,5,1,1,fast\na,6,1\na,noon,,,9\n,8,,,9\n";
    let expected = [(1, nine), (2, None), (3, nine), (4, nine), (5, unreadable), (6, unreadable)];
    assert_eq!(
        limits(csv),
        [&expected.map(|(second, limit)| told(second, limit))[..], &[None, None]].concat()
    );
    let json = r#"{"id":"a","time":1,"lat":0,"lon":0,"max_speed":9}
        {"id":"a","time":2,"lat":1,"lon":1,"max_speed":9,"valid":false}
        {"id":"a","time":3,"lat":1,"lon":1,"max_speed":[]}
        {"type":"Feature","geometry":null,"properties":{"id":"a","time":4,"max_speed":9}}"#;
    assert_eq!(limits(json), [told(1, nine), told(2, nine), told(3, unreadable), told(4, nine)]);
    let waiting = "id,time,lat,lon,max_speed\na,02/01/1970 00:00,x,1,9\na,13/01/1970 00:00,1,1,1\n";
    assert_eq!(limits(waiting), [told(86_400, nine)]);
}

#[test]
fn csv() {
    fuzz(&samples::csv(), targets::csv);
}

#[test]
fn json() {
    fuzz(&samples::json(), targets::json);
}

#[test]
fn nmea() {
    fuzz(&samples::nmea(), targets::nmea);
}

#[test]
fn gpx() {
    fuzz(&samples::gpx(), targets::gpx);
}

#[test]
fn protobuf() {
    fuzz(&samples::protobuf(), targets::protobuf);
}

#[test]
fn avro() {
    fuzz(&samples::avro(), targets::avro);
}

#[test]
fn values() {
    fuzz(&samples::values(), targets::values);
}
