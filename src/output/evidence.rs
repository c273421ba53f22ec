//! Why a verdict or an encounter holds, as shapes: tracks, beads, the region of possible meetings.

use geo::{Coord, LineString, MultiPolygon, Polygon, Translate};
use serde_json::{Value, json};

use super::text::{rounded, time};
use super::{DISTANCE_DECIMALS, east_north, position_decimals, verdict};
use crate::engine::time::{Time, seconds};
use crate::engine::{Answer, Bead, Case, Model, Witness, outline};
use crate::geometry::{Pair, Surface, Vec3};

/// Only an object's longest beads are outlined. The short ones hug its track.
const MOST_OUTLINES: usize = 300;
const SAMPLES: Time = 240;

/// The distance between the two at one time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub time: Time,
    pub least: f64,
    pub on_lines: f64,
}

/// Shapes are east and north. Longitudes run on past 180° rather than jump.
pub struct Evidence<'a> {
    pub(super) objects: [&'a str; 2],
    pub(super) surface: Surface,
    pub(super) answer: Answer,
    case: &'a Case,
    /// The longitude that all shapes keep near.
    meridian: f64,
    pub(super) region: MultiPolygon,
    /// `None` where they are not both covered.
    pub(super) samples: Vec<Option<Sample>>,
}

impl<'a> Evidence<'a> {
    pub fn new(case: &'a Case, objects: [&'a str; 2], within: f64, model: &Model) -> Self {
        let (surface, answer) = (model.surface, case.answer(within, model));
        let meridian =
            case.beads.iter().flatten().next().map_or(0.0, |bead| surface.coordinates(bead.centre[0])[1]);
        let mut evidence = Self {
            objects,
            surface,
            answer,
            case,
            meridian,
            region: MultiPolygon::empty(),
            samples: Vec::new(),
        };
        let regions: Vec<Polygon> =
            case.pairs().flat_map(|(a, b, shared)| evidence.regions([a, b], shared, within)).collect();
        evidence.region = geo::unary_union(&regions);
        evidence.samples = evidence.sample();
        evidence
    }

    fn regions(&self, [a, b]: [&Bead; 2], [from, to]: [Time; 2], within: f64) -> Vec<Polygon> {
        let (a, b) = (a.solid(from), b.solid(from));
        let pair = Pair::new(self.surface, &a, &b);
        let window = a.window(&b, within).map(|[start, end]| [start.max(0.0), end.min(seconds(to - from))]);
        let span = window.filter(|[start, end]| start <= end).and_then(|window| pair.contact(window, within));
        let regions = span.into_iter().flat_map(|span| pair.meeting_regions(span, within));
        regions.filter(|corners| corners.len() > 2).map(|corners| self.shape(&corners)).collect()
    }

    fn sample(&self) -> Vec<Option<Sample>> {
        let [from, to] = self.case.span;
        let mut times: Vec<Time> = (0..=SAMPLES)
            .map(|step| from + (i128::from(to - from) * i128::from(step) / i128::from(SAMPLES)) as Time)
            .collect();
        times.extend(self.witnesses().iter().map(|witness| witness.time.clamp(from, to)));
        times.sort_unstable();
        times.dedup();
        let sample = |time: Time| {
            let [a, b] = self.case.beads.each_ref().map(|beads| {
                beads
                    .get(beads.partition_point(|bead| bead.time[1] < time))
                    .filter(|bead| bead.time[0] <= time)
            });
            let (a, b) = (a?.solid(time), b?.solid(time));
            let pair = Pair::new(self.surface, &a, &b);
            let least = pair.distance(0.0).max(a.least_distance(&b));
            Some(Sample { time, least, on_lines: pair.line_distance(0.0).max(least) })
        };
        times.into_iter().map(sample).collect()
    }

    /// One for each meeting or, with none, the closest approach.
    pub(super) fn witnesses(&self) -> Vec<Witness> {
        let closest =
            self.answer.closest.filter(|_| self.answer.meetings.is_empty()).map(|closest| closest.witness);
        self.answer.meetings.iter().map(|meeting| meeting.witness).chain(closest).collect()
    }

    fn turns(&self, east: f64) -> f64 {
        if self.surface == Surface::Globe { 360.0 * ((self.meridian - east) / 360.0).round() } else { 0.0 }
    }

    pub(super) fn point(&self, position: [f64; 2]) -> Coord {
        let [x, y] = east_north(position, self.surface);
        Coord { x: x + self.turns(x), y }
    }

    fn shape(&self, corners: &[Vec3]) -> Polygon {
        let shape = outline(self.surface, corners);
        shape.translate(shape.exterior().0.first().map_or(0.0, |first| self.turns(first.x)), 0.0)
    }

    /// Each unbroken run of an object's beads, and the line through their fixes.
    pub(super) fn tracks(&self, side: usize) -> impl Iterator<Item = (&[Bead], LineString)> {
        self.case.beads[side].chunk_by(|a, b| a.time[1] == b.time[0]).map(|beads| {
            let fixes = at_fixes(beads, |bead| bead.centre);
            (beads, fixes.map(|centre| self.point(self.surface.coordinates(centre))).collect())
        })
    }

    pub(super) fn outlines(&self, side: usize) -> impl Iterator<Item = (&Bead, Polygon)> {
        let mut beads: Vec<&Bead> = self.case.beads[side].iter().collect();
        beads.sort_by_key(|bead| -bead.duration());
        beads.truncate(MOST_OUTLINES);
        beads.sort_by_key(|bead| bead.time);
        // Where a bead can meet itself is everywhere that it can be.
        beads.into_iter().filter_map(|bead| Some((bead, self.regions([bead, bead], bead.time, 0.0).pop()?)))
    }

    /// A feature collection, with the verdict and the distance over time as further members.
    pub fn to_geojson(&self) -> Value {
        let point = |point: &Coord| {
            json!([point.x, point.y].map(|value| rounded(value, position_decimals(self.surface))))
        };
        let line = |line: &LineString| line.coords().map(point).collect::<Value>();
        let rings = |shape: &Polygon| {
            std::iter::once(shape.exterior()).chain(shape.interiors()).map(line).collect::<Value>()
        };
        let feature = |kind: &str, coordinates: Value, properties: Value| json!({"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties});
        let mut features = Vec::new();
        for (side, object) in self.objects.into_iter().enumerate() {
            features.extend(self.outlines(side).map(|(bead, shape)| {
                let [start, end] = bead.time.map(time);
                let properties = json!({"kind": "bead", "object": object, "start": start, "end": end, "max_speed": bead.speed, "widened": bead.widened});
                feature("Polygon", rings(&shape), properties)
            }));
            features.extend(self.tracks(side).map(|(beads, track)| {
                let properties = json!({
                    "kind": "track",
                    "object": object,
                    "coordinateProperties": {
                        "times": at_fixes(beads, |bead| bead.time).map(time).collect::<Value>(),
                        "accuracy": at_fixes(beads, |bead| bead.accuracy).collect::<Value>(),
                    },
                    "max_speeds": beads.iter().map(|bead| bead.speed).collect::<Value>(),
                });
                feature("LineString", line(&track), properties)
            }));
        }
        if !self.region.0.is_empty() {
            features.push(feature(
                "MultiPolygon",
                self.region.iter().map(rings).collect(),
                json!({"kind": "region"}),
            ));
        }
        let kind = if self.answer.meetings.is_empty() { "closest" } else { "witness" };
        features.extend(self.witnesses().iter().map(|witness| {
            feature(
                "Point",
                point(&self.point(witness.position)),
                json!({"kind": kind, "time": time(witness.time)}),
            )
        }));
        let distances = self.samples.iter().flatten().map(|sample| {
            let [least, on_lines] =
                [sample.least, sample.on_lines].map(|distance| rounded(distance, DISTANCE_DECIMALS));
            json!({"time": time(sample.time), "least_m": least, "line_m": on_lines})
        });
        json!({
            "type": "FeatureCollection",
            "features": features,
            "answer": verdict::to_json(&self.answer, self.objects, self.surface),
            "distances": distances.collect::<Value>(),
        })
    }
}

/// A value for each fix of an unbroken run of beads.
fn at_fixes<T: Copy>(beads: &[Bead], value: fn(&Bead) -> [T; 2]) -> impl Iterator<Item = T> {
    beads.first().map(|first| value(first)[0]).into_iter().chain(beads.iter().map(move |bead| value(bead)[1]))
}
