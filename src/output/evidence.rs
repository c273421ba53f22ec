//! Why a verdict or an encounter holds, as shapes: tracks, beads, the region of possible meetings.

use std::collections::BTreeMap;

use geo::{BoundingRect, ConvexHull, Coord, LineString, MultiPolygon, Polygon, Translate};
use serde_json::{Value, json};

use super::precision::{DISTANCE_DECIMALS, east_north, position_decimals};
use super::text::{rounded, time};
use super::verdict;
use crate::engine::time::{Time, seconds};
use crate::engine::{AlibiQuery, Answer, Leg, LegBead, MeetingPoint, Model, outline};
use crate::geometry::{BeadPair, Surface, Vec3};

/// Only an object's longest beads are outlined. The short ones hug its track.
const MOST_OUTLINES: usize = 300;
const SAMPLES: Time = 240;
/// Up to so many shapes are joined exactly.
const MOST_JOINED: usize = 100;

/// The distance between the two at one time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub time: Time,
    pub least: f64,
    pub on_lines: f64,
}

/// Beads that follow one another, and the line through their fixes.
pub(super) struct Track {
    pub beads: Vec<LegBead>,
    pub line: LineString,
    pub is_bridge: bool,
}

/// Shapes are east and north. Longitudes run on past 180° rather than jump.
pub struct Evidence<'a> {
    pub(super) objects: [&'a str; 2],
    pub(super) surface: Surface,
    pub(super) answer: Answer,
    case: &'a AlibiQuery,
    /// The longitude that all shapes keep near.
    meridian: f64,
    pub(super) region: MultiPolygon,
    /// `None` where they are not both covered.
    pub(super) samples: Vec<Option<Sample>>,
}

impl<'a> Evidence<'a> {
    pub fn new(case: &'a AlibiQuery, objects: [&'a str; 2], within: f64, model: &Model) -> Self {
        let (surface, answer) = (model.surface, case.answer(objects, within, model));
        let first = case.legs.iter().flatten().flat_map(Leg::beads).next();
        let meridian = first.map_or(0.0, |bead| surface.coordinates(bead.centre[0])[1]);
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
        evidence.region = union(regions);
        evidence.samples = evidence.sample();
        evidence
    }

    fn regions(&self, [a, b]: [&LegBead; 2], [from, to]: [Time; 2], within: f64) -> Vec<Polygon> {
        let (a, b) = (a.spatial(from), b.spatial(from));
        let pair = BeadPair::new(self.surface, &a, &b);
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
            let [a, b] = self.case.legs.each_ref().map(|legs| {
                legs.get(legs.partition_point(|leg| leg.time[1] < time)).filter(|leg| leg.time[0] <= time)
            });
            let (a, b) = (a?, b?);
            let samples = a
                .beads()
                .flat_map(|a| b.beads().map(move |b| (a.spatial(time), b.spatial(time))))
                .map(|(a, b)| {
                    let pair = BeadPair::new(self.surface, &a, &b);
                    let least = pair.distance(0.0).max(a.least_distance(&b));
                    Sample { time, least, on_lines: pair.line_distance(0.0).max(least) }
                });
            samples.reduce(|a, b| Sample {
                time,
                least: a.least.min(b.least),
                on_lines: a.on_lines.min(b.on_lines),
            })
        };
        times.into_iter().map(sample).collect()
    }

    /// One for each meeting or, with none, the closest approach.
    pub(super) fn witnesses(&self) -> Vec<MeetingPoint> {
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

    fn place(&self, point: Vec3) -> Coord {
        self.point(self.surface.coordinates(point))
    }

    /// Each unbroken run of an object's beads, and then each of its bridges by itself.
    pub(super) fn tracks(&self, side: usize) -> Vec<Track> {
        let legs = &self.case.legs[side];
        let own: Vec<LegBead> = legs.iter().filter_map(|leg| leg.own.ok()).collect();
        let runs = own.chunk_by(|a, b| (a.time[1], a.centre[1]) == (b.time[0], b.centre[0]));
        // A bridge is in every leg that it spans.
        let bridges = legs.iter().enumerate().flat_map(|(index, leg)| {
            leg.bridges.iter().filter(move |bead| index == 0 || bead.time[0] == leg.time[0])
        });
        let track = |beads: &[LegBead], is_bridge: bool| Track {
            line: at_fixes(beads, |bead| bead.centre).map(|centre| self.place(centre)).collect(),
            beads: beads.to_vec(),
            is_bridge,
        };
        runs.map(|run| track(run, false)).chain(bridges.map(|bead| track(&[*bead], true))).collect()
    }

    /// The ends of an object's broken legs.
    pub(super) fn doubtful_fixes(&self, side: usize) -> Vec<(Time, Coord)> {
        let ends = self.case.broken[side].iter().flat_map(|leg| leg.ends);
        let mut fixes: Vec<(Time, Coord)> = ends.map(|end| (end.time, self.place(end.point))).collect();
        fixes.dedup();
        fixes
    }

    /// The longest beads of some tracks, each with whether it is a bridge, and its outline.
    pub(super) fn outlines(&self, tracks: &[Track]) -> impl Iterator<Item = (LegBead, bool, Polygon)> {
        let mut beads: Vec<(LegBead, bool)> =
            tracks.iter().flat_map(|track| track.beads.iter().map(|&bead| (bead, track.is_bridge))).collect();
        beads.sort_by_key(|(bead, _)| -bead.duration());
        beads.truncate(MOST_OUTLINES);
        beads.sort_by_key(|(bead, _)| bead.time);
        // Where a bead can meet itself is everywhere that it can be.
        beads.into_iter().filter_map(|(bead, is_bridge)| {
            Some((bead, is_bridge, self.regions([&bead, &bead], bead.time, 0.0).pop()?))
        })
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
            let tracks = self.tracks(side);
            features.extend(self.outlines(&tracks).map(|(bead, is_bridge, shape)| {
                let [start, end] = bead.time.map(time);
                let properties = json!({"kind": "bead", "object": object, "start": start, "end": end, "max_speed": bead.speed, "widened": bead.widened, "bridge": is_bridge});
                feature("Polygon", rings(&shape), properties)
            }));
            features.extend(tracks.iter().map(|Track { beads, line: track, is_bridge }| {
                let properties = json!({
                    "kind": "track",
                    "object": object,
                    "coordinateProperties": {
                        "times": at_fixes(beads, |bead| bead.time).map(time).collect::<Value>(),
                        "accuracy": at_fixes(beads, |bead| bead.accuracy).collect::<Value>(),
                    },
                    "max_speeds": beads.iter().map(|bead| bead.speed).collect::<Value>(),
                    "bridge": is_bridge,
                });
                feature("LineString", line(track), properties)
            }));
            features.extend(self.doubtful_fixes(side).iter().map(|(when, place)| {
                feature(
                    "Point",
                    point(place),
                    json!({"kind": "doubtful", "object": object, "time": time(*when)}),
                )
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

/// A region that holds all of some convex shapes.
///
/// Two moored ships give thousands of nearly equal shapes, whose edges cross each other millions of times.
/// So if there are many, those of about the same size and place are first replaced by their convex hull.
fn union(shapes: Vec<Polygon>) -> MultiPolygon {
    if shapes.len() <= MOST_JOINED {
        return geo::unary_union(&shapes);
    }
    let mut alike: BTreeMap<[i64; 3], MultiPolygon> = BTreeMap::new();
    for (bounds, shape) in shapes.into_iter().filter_map(|shape| Some((shape.bounding_rect()?, shape))) {
        let scale = bounds.width().max(bounds.height()).log2().floor();
        let cell = bounds.center() / (0.25 * scale.exp2());
        let key = [scale, cell.x, cell.y].map(|value| value.floor() as i64);
        alike.entry(key).or_insert_with(MultiPolygon::empty).0.push(shape);
    }
    geo::unary_union(&alike.values().map(MultiPolygon::convex_hull).collect::<Vec<Polygon>>())
}

/// A value for each fix of an unbroken run of beads.
fn at_fixes<T: Copy>(beads: &[LegBead], value: fn(&LegBead) -> [T; 2]) -> impl Iterator<Item = T> {
    beads.first().map(|first| value(first)[0]).into_iter().chain(beads.iter().map(move |bead| value(bead)[1]))
}

#[cfg(test)]
mod tests {
    use geo::{Area, Contains, Point};

    use super::*;

    #[test]
    fn thousands_of_like_shapes_are_all_held_and_two_berths_stay_apart() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut disc = |east: f64| {
            let centre = Coord { x: east + 10.0 * rng.f64(), y: 10.0 * rng.f64() };
            let corners = (0..63).map(|corner| (0.1 * f64::from(corner)).sin_cos());
            Polygon::new(corners.map(|(y, x)| centre + Coord { x, y } * 300.0).collect(), Vec::new())
        };
        let shapes: Vec<Polygon> = (0..2000).map(|index| disc(f64::from(index % 2) * 5000.0)).collect();
        let region = union(shapes.clone());
        assert_eq!(region.0.len(), 2);
        assert!(region.unsigned_area() < 2.0 * 1.05 * shapes[0].unsigned_area());
        for shape in shapes.iter().step_by(7) {
            let centre = shape.bounding_rect().unwrap().center();
            assert!(
                shape
                    .exterior()
                    .coords()
                    .all(|&corner| region.contains(&Point(centre + (corner - centre) * 0.9999)))
            );
        }
    }
}
