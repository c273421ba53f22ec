//! The targets for the config, zones, habits and what a monitor has stored.

use std::path::Path;
use std::sync::Arc;

use geo::CoordsIter;
use prost::Message;

use super::voyage::sail;
use crate::cli::commands::check;
use crate::cli::options::config::Config;
use crate::cli::options::pacing::Pacing;
use crate::cli::options::{connection, input, model, zones};
use crate::engine::time::{CALENDAR, HOUR, MINUTE, SECOND, Time};
use crate::engine::{Model, Output, Places, Rule, Zones};
use crate::feed::fuzz::inputs::Choices;
use crate::feed::{self, decode_text, shapes};
use crate::geometry::{Surface, Vec3};
use crate::monitor::habits::file;
use crate::monitor::{blind_spots, parse_marks};
use crate::output::{Encoding, EventSchemas, published};
use crate::proto::habits;

const START: Time = 1_715_558_400 * SECOND;
const HARBOUR: [f64; 2] = [40.5, -74.0];
/// Far fewer than a monitor allows, since a line around the world has 11,000.
const MOST_EDGES: usize = 2000;

/// Nothing here opens a file or looks up an address that the text names.
pub fn config(_: Choices, bytes: &[u8]) -> bool {
    let Ok(config) = &mut Config::without_files(&decode_text(bytes, None).0) else { return false };
    let model = model::read(config);
    let options = input::read(config, model.surface);
    input::describe(config, &options);
    input::registry(config);
    check::span(config, &options);
    connection::topic(config, "input-topic");
    Pacing::read(config).delay(START);
    if let Err(problems) = config.check() {
        assert!(!problems.to_string().contains(|c: char| c.is_control() && c != '\n'), "{problems:?}");
        return false;
    }
    model::hints(config, &model);
    blind_spots::rules_that_cannot_fire(&model);
    for text in [
        "id,time,lat,lon,a\nb,01/02/24 10:00,1,2,3\n",
        r#"{"id":"b","time":1,"lat":1,"lon":2,"a":[{"b":3}]}"#,
    ] {
        feed::read(text.as_bytes(), "fixes", &options, &mut |_, _| {}).ok();
    }
    sail(&model, HARBOUR, START);
    true
}

pub fn config_samples() -> Vec<Vec<u8>> {
    let rules = r#"max-speed = "30kn"
max_gap = "2d"
detail = "10m"
silence-after = "5m"
lateness = "0s"
max-beads = 1_000
kafka-option = { "linger.ms" = 5 }
[groups.fleet]
members = ["a*", "!ab"]
accuracy = "5m"
[rules.near]
watch = ["group:fleet"]
counterparts = "?"
within = "1nmi"
delay = "1h"
min-score = 0.1
[rules.slow]
slower-than = "2kn"
min-together = "1m"
min-grade = "likely"
"#;
    let reading = r#"planar = true
id-field = "@key"
lat-field = "$.a[0].b"
csv-header = "id,time,x,y"
timezone = "Europe/Berlin"
date-order = "dmy"
encoding = "windows-1250"
max-record-size = "1kB"
schema-registry = "http://localhost:8081"
from = 2024-05-13T00:00:00Z
speed = "60x"
"#;
    [rules, reading, include_str!("../../../config/demo.toml")].map(Vec::from).into()
}

/// The same GeoJSON serves as zones, or as places.
pub fn zones(choices: Choices, bytes: &[u8]) -> bool {
    let surface = choices.surface();
    let Ok(features) = shapes::parse(&decode_text(bytes, None).0, surface) else { return false };
    let corner =
        features.iter().find_map(|feature| feature.geometry.coords_iter().next()).unwrap_or_default();
    let rule = if choices.variant() < 2 {
        let Ok(features) = zones::checked(features, Path::new("zones.geojson"), surface) else {
            return false;
        };
        let polygons = features.iter().flat_map(zones::polygons).cloned().collect();
        Rule { zones: Some(Arc::new(Zones::new(surface, polygons))), ..Rule::default() }
    } else {
        let places =
            shapes::named(features, "place").and_then(|named| Places::new(surface, named, MOST_EDGES));
        let Ok(places) = places else { return false };
        Rule { places: Some(Arc::new(places)), ..Rule::default() }
    };
    let from = if surface == Surface::Globe { [corner.y, corner.x] } else { [corner.x, corner.y] };
    sail(&Arc::new(Model { surface, rules: vec![rule], ..Model::default() }), from, START);
    true
}

pub fn zone_samples() -> Vec<Vec<u8>> {
    let samples = [
        r#"{"type":"Polygon","coordinates":[[[1,1],[0.9,1],[0.9,0.9],[1,0.9],[1,1]],[[0.95,0.95],[0.96,0.95],[0.95,0.96]]]}"#,
        r#"{"type":"MultiPolygon","coordinates":[[[[180,89],[179,90],[179,89]]],[[[-180,89],[-179,89],[-180,90]]]]}"#,
        r#"{"type":"FeatureCollection","features":[{"type":"Feature","id":1,"properties":{"name":"a"},"geometry":
            {"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[1,2]},
            {"type":"LineString","coordinates":[[1,2],[1.1,2]]}]}},{"type":"Feature","geometry":null}]}"#,
        r#"{"type":"MultiLineString","coordinates":[[[0,0],[0,0.1]],[[1e-9,0],[0,0]]]}"#,
        r#"{"type":"MultiPoint","coordinates":[[-74,40.5,3],[0,-90]]}"#,
    ];
    samples.map(Vec::from).into()
}

/// The content of a file, which is given its digest. In one variant it is the whole file.
pub fn habits(choices: Choices, bytes: &[u8]) -> bool {
    let sealed = if choices.variant() < 3 { &file::sealed(bytes.to_vec()) } else { bytes };
    let Ok(habits) = file::read(sealed) else { return false };
    if choices.variant() == 2 {
        let written = file::encode(&habits);
        assert!(file::encode(&file::read(&*written).unwrap()) == written);
        return true;
    }
    // Habits have most to say where and when their own tracks are.
    let (surface, track) = (habits.surface, habits.history.tracks.first());
    let from = track.map(|track| track.samples[0].map(f64::from));
    let from =
        from.map(|[x, y, z]| surface.coordinates(Vec3::new(x, y, z))).filter(|&it| surface.contains(it));
    let start =
        track.filter(|_| choices.variant() == 1).map_or(START, |it| it.start.min(CALENDAR.end - HOUR));
    let model = Model { surface, habits: Some(Arc::new(habits)), ..Model::default() };
    sail(&Arc::new(model), from.unwrap_or(HARBOUR), start);
    true
}

pub fn habit_samples() -> Vec<Vec<u8>> {
    let content = |surface: Surface, length: u32| {
        let Vec3 { x, y, z } = surface.embed(HARBOUR);
        // Each track waits, and then goes out or back.
        let step = |sample: u32| {
            if sample % length < length / 2 { 0 } else { [-60, 60][(sample / length % 2) as usize] }
        };
        let moves = (1..4 * length).flat_map(|sample| [step(sample), -step(sample), 0]);
        let content = habits::Habits {
            planar: surface == Surface::Plane,
            objects: vec!["a".into(), "b".into(), "c".into()],
            tracks: Some(habits::Tracks {
                step_seconds: 60,
                objects: vec![0, 0, 1, 2],
                starts: vec![0, 1440, 0, 2880],
                lengths: vec![length; 4],
                moves: [x, y, z].map(|metres| metres as i32).into_iter().chain(moves).collect(),
            }),
            companions: Some(habits::Companions { first: vec![0], second: vec![1], meetings: vec![3] }),
        };
        content.encode_to_vec()
    };
    let small = content(Surface::Plane, 2);
    vec![content(Surface::Globe, 24), content(Surface::Plane, 80), file::sealed(small.clone()), small]
}

/// A record of the state topic, a published event or a file of marks.
pub fn stored(choices: Choices, bytes: &[u8]) -> bool {
    let surface = choices.surface();
    match choices.variant() {
        0 => crate::kafka::fuzz::is_state(bytes),
        1 => published::encounter(bytes).map(|event| Encoding::Json.event(&event, surface)).is_some(),
        2 => published::silence(bytes).map(|event| Encoding::Json.silence(&event, surface)).is_some(),
        _ => parse_marks(&decode_text(bytes, None).0).is_ok(),
    }
}

/// Has encounters and silences, with their states.
pub fn sample_output() -> Output {
    let model = Model { silence_after: Some(5 * MINUTE), lateness: 0, ..Model::default() };
    sail(&Arc::new(model), HARBOUR, START)
}

pub fn stored_samples() -> Vec<Vec<u8>> {
    let output = sample_output();
    let mut samples = crate::kafka::fuzz::records(&output);
    samples.extend(output.events.last().map(|event| EventSchemas::AVRO.event(event, Surface::Globe)));
    samples.extend(output.silences.iter().map(|event| EventSchemas::AVRO.silence(event, Surface::Globe)));
    for encoding in [Encoding::Json, Encoding::Protobuf] {
        samples.extend(output.events.last().map(|event| encoding.event(event, Surface::Globe)));
        samples.extend(output.silences.iter().map(|event| encoding.silence(event, Surface::Globe)));
    }
    let marks =
        r#"{"alibi_marks":1,"marks":{"0a":{"verdict":"confirmed","note":"","time":"2024-05-13T00:00:00Z"}}}"#;
    samples.extend([marks, "c\x01", "s\x01", "r\x01\x0a\x04\x08\x28\x18\x28", "f\x01"].map(Vec::from));
    samples
}
