//! Why a verdict or an encounter holds, as shapes: tracks, beads, the region of possible meetings.
//!
//! Its size is bounded, however long the encounter: the [region], the [tracks] and the [places] are drawn more loosely, and
//! the answer's lists are cut.

mod places;
mod region;
mod tracks;

use geo::{Area, Coord, Geometry, LineString, MultiPolygon, Polygon, Rect, Translate};
use serde_json::{Value, json};
use smol_str::SmolStr;

use super::features::feature as shaped;
use super::precision::{DISTANCE_DECIMALS, east_north, position_decimals};
use super::text::{rounded, time};
use super::verdict;
use crate::engine::time::Time;
use crate::engine::{AlibiQuery, Answer, Leg, LegBead, MeetingPoint, Model, Question, outline};
use crate::geometry::{Surface, Vec3};
pub(super) use tracks::Track;
use tracks::keep_longest;

/// Only an object's longest beads are outlined. The short ones hug its track.
const MOST_OUTLINES: usize = 100;
/// Of meetings, of uncovered spans, and of each object's broken legs.
const MOST_LISTED: usize = 200;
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
    pub(super) objects: Vec<&'a str>,
    pub(super) surface: Surface,
    pub(super) answer: Answer,
    case: &'a AlibiQuery,
    /// The longitude that all shapes keep near.
    meridian: f64,
    pub(super) region: MultiPolygon,
    pub(super) tracks: Vec<Vec<Track>>,
    pub(super) places: Vec<(SmolStr, Geometry)>,
    /// Some fixes, or some entries of the answer's lists, are left out.
    is_abridged: bool,
    /// `None` where they are not both covered.
    pub(super) samples: Vec<Option<Sample>>,
}

impl<'a> Evidence<'a> {
    pub fn new(case: &'a AlibiQuery, objects: impl AsRef<[&'a str]>, within: f64, model: &Model) -> Self {
        let objects = objects.as_ref().to_vec();
        let (surface, mut answer) = (model.surface, case.answer(&objects, within, model));
        let (tracks, are_cut): (Vec<Vec<Track>>, Vec<bool>) =
            case.legs.iter().map(|legs| tracks::of(legs)).unzip();
        let mut is_abridged = are_cut.contains(&true);
        is_abridged |= keep_longest(&mut answer.meetings, MOST_LISTED, |meeting| meeting.end - meeting.start);
        is_abridged |= keep_longest(&mut answer.uncovered, MOST_LISTED, |gap| gap.span[1] - gap.span[0]);
        for broken in &mut answer.broken {
            is_abridged |= keep_longest(broken, MOST_LISTED, |leg| leg.time()[1] - leg.time()[0]);
        }
        let first = case.legs.iter().flatten().flat_map(Leg::beads).next();
        let meridian = first.map_or(0.0, |bead| surface.coordinates(bead.centre[0])[1]);
        let mut evidence = Self {
            objects,
            surface,
            answer,
            case,
            meridian,
            region: MultiPolygon::empty(),
            tracks,
            places: Vec::new(),
            is_abridged,
            samples: Vec::new(),
        };
        let outlines = if matches!(case.question, Question::Meeting) {
            region::outlines(case, within, surface)
        } else {
            Vec::new()
        };
        if let Question::Visit(all) = &case.question {
            evidence.places = places::of(all, &evidence.answer, first, |east| evidence.turns(east));
        }
        evidence.region =
            geo::unary_union(&Vec::from_iter(outlines.iter().map(|corners| evidence.shape(corners))));
        evidence.samples = evidence.sample(model);
        evidence
    }

    fn sample(&self, model: &Model) -> Vec<Option<Sample>> {
        let [from, to] = self.case.span;
        let mut times: Vec<Time> = (0..=SAMPLES)
            .map(|step| from + (i128::from(to - from) * i128::from(step) / i128::from(SAMPLES)) as Time)
            .collect();
        times.extend(self.witnesses().iter().map(|witness| witness.time.clamp(from, to)));
        times.sort_unstable();
        times.dedup();
        let sample = |time: Time| {
            let (closest, on_lines) = self.case.closest([time; 2], model)?;
            Some(Sample { time, least: closest.distance, on_lines: on_lines.max(closest.distance) })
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

    /// What lies to the left of a ring. If that holds a pole, the shape runs along the edge of the map.
    fn shape(&self, corners: &[Vec3]) -> Polygon {
        let ring = outline(self.surface, corners);
        let ring = ring.translate(ring.exterior().0.first().map_or(0.0, |first| self.turns(first.x)), 0.0);
        let (Surface::Globe, &[first, .., last, _]) = (self.surface, &ring.exterior().0[..]) else {
            return ring;
        };
        let winding = 360.0 * ((last.x - first.x) / 360.0).round();
        if winding != 0.0 {
            let (end, pole) = (first.x + winding, 90f64.copysign(winding));
            let over_the_pole = [(end, first.y), (end, pole), (first.x, pole)].map(Coord::from);
            let open = &ring.exterior().0[..corners.len()];
            return Polygon::new(open.iter().copied().chain(over_the_pole).collect(), Vec::new());
        }
        if ring.signed_area() < -1e-6 {
            let world = Rect::new((first.x - 180.0, -90.0), (first.x + 180.0, 90.0)).to_polygon();
            return Polygon::new(world.into_inner().0, vec![ring.into_inner().0]);
        }
        ring
    }

    fn place(&self, point: Vec3) -> Coord {
        self.point(self.surface.coordinates(point))
    }

    /// The line through a track's fixes.
    pub(super) fn line(&self, track: &Track) -> LineString {
        track.at_fixes(|bead| bead.centre).map(|centre| self.place(centre)).collect()
    }

    /// The ends of an object's broken legs.
    pub(super) fn doubtful_fixes(&self, side: usize) -> Vec<(Time, Coord)> {
        let ends = self.answer.broken[side].iter().flat_map(|leg| leg.ends);
        let mut fixes: Vec<(Time, Coord)> = ends.map(|end| (end.time, self.place(end.point()))).collect();
        fixes.dedup();
        fixes
    }

    /// An object's longest beads, each with whether it is a bridge, and its outline.
    pub(super) fn outlines(&self, side: usize) -> impl Iterator<Item = (LegBead, bool, Polygon)> {
        let beads = self.tracks[side]
            .iter()
            .flat_map(|track| track.beads.iter().map(|&bead| (bead, track.is_bridge)));
        let mut beads: Vec<(LegBead, bool)> = beads.collect();
        keep_longest(&mut beads, MOST_OUTLINES, |(bead, _)| bead.duration());
        beads.sort_by_key(|(bead, _)| bead.time);
        beads.into_iter().map(|(bead, is_bridge)| {
            (bead, is_bridge, self.shape(&bead.spatial(bead.time[0]).outline(self.surface, 0.0)))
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
        let place = |(name, shape): &(SmolStr, Geometry)| {
            shaped(shape, json!({"kind": "place", "name": name.as_str()}))
        };
        let mut features: Vec<Value> = self.places.iter().map(place).collect();
        for (side, object) in self.objects.iter().enumerate() {
            features.extend(self.outlines(side).map(|(bead, is_bridge, shape)| {
                let [start, end] = bead.time.map(time);
                let properties = json!({"kind": "bead", "object": object, "start": start, "end": end, "max_speed": bead.speed, "widened": bead.widened, "bridge": is_bridge});
                feature("Polygon", rings(&shape), properties)
            }));
            features.extend(self.tracks[side].iter().map(|track @ Track { beads, is_bridge }| {
                let properties = json!({
                    "kind": "track",
                    "object": object,
                    "coordinateProperties": {
                        "times": track.at_fixes(|bead| bead.time).map(time).collect::<Value>(),
                        "accuracy": track.at_fixes(|bead| bead.accuracy).collect::<Value>(),
                    },
                    "max_speeds": beads.iter().map(|bead| bead.speed).collect::<Value>(),
                    "bridge": is_bridge,
                });
                feature("LineString", line(&self.line(track)), properties)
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
            "answer": verdict::to_json(&self.answer, &self.objects, self.surface),
            "abridged": self.is_abridged,
            "distances": distances.collect::<Value>(),
        })
    }
}

#[cfg(test)]
mod tests {
    use geo::{Contains, Point};

    use super::*;
    use crate::engine::time::{DAY, SECOND};
    use crate::engine::{Changes, InputFix, StoredFix, StoredNecklace};

    fn evidence_of<T>(tracks: [Vec<(Time, [f64; 2])>; 2], look: impl Fn(&Evidence) -> T) -> T {
        let model = Model { max_speed: Some(12.0), max_gap: 40 * DAY, ..Model::default() };
        let necklaces = tracks.map(|track| {
            let mut necklace = StoredNecklace::new(model.defaults(""));
            for (time, position) in track {
                let fix = InputFix { id: "", time, position, accuracy: None, max_speed: None };
                necklace.insert(StoredFix::new(&fix, model.surface), &model, &mut Changes::default());
            }
            necklace
        });
        look(&Evidence::new(
            &AlibiQuery::new(necklaces.each_ref(), [None; 2], &model),
            ["a", "b"],
            100.0,
            &model,
        ))
    }

    #[test]
    fn ten_times_as_long_a_convoy_with_wrong_fixes_makes_no_larger_a_document() {
        let sizes = [5000, 50_000].map(|count| {
            let at = |step: Time| [if step % 20 == 7 { 45.0 } else { 40.0 }, 1e-4 * step as f64];
            let track = || (0..count).map(|step| (step * 10 * SECOND, at(step))).collect();
            evidence_of([track(), track()], |evidence| {
                assert!(
                    (0..count)
                        .step_by(100)
                        .all(|step| evidence.region.contains(&Point::new(at(step)[1], 40.0)))
                );
                let document = evidence.to_geojson();
                assert_eq!(
                    (&document["abridged"], &document["answer"]["verdict"]),
                    (&true.into(), &"possible".into())
                );
                document.to_string().len() + evidence.to_svg().len()
            })
        });
        assert!(sizes[1] < sizes[0] * 11 / 10 && sizes[1] < 2_000_000, "{sizes:?}");
    }

    #[test]
    fn a_bead_of_days_is_outlined_on_the_globe_even_around_the_poles() {
        let probes =
            [[60.0, 179.0], [89.0, 0.0], [35.0, 170.0], [30.0, 170.0], [-89.0, 10.0], [-60.0, -10.0]];
        // In these times the ship can go 3,100 km, 5,200 km and 17,600 km and come back.
        let held = [6, 10, 34].map(|days| {
            let track = || vec![(0, [60.0, 170.0]), (days * DAY, [60.0, 170.0])];
            evidence_of([track(), track()], |evidence| {
                let (.., shape) = evidence.outlines(0).next().unwrap();
                probes.map(|[lat, lon]| {
                    [-360.0, 0.0, 360.0].iter().any(|turn| shape.contains(&Point::new(lon + turn, lat)))
                })
            })
        });
        let expected = [[1, 0, 1, 0, 0, 0], [1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 1, 0]];
        assert_eq!(held.map(|row| row.map(u8::from)), expected);
    }
}
