//! Envelopes by time and place.
//!
//! Each size class cuts time into slabs and each slab into a grid, both scaled to the class, so an
//! envelope is stored once and a query of like size looks into a few cells. A much larger query
//! looks into no more cells than a slab has in use. Eviction drops whole slabs.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::engine::time::{SECOND, Time};
use crate::engine::tracks::envelope::Envelope;
use crate::engine::tracks::objects::ObjectNumber;
use crate::geometry::Surface;

const SMALLEST_RADIUS: f64 = 128.0;
const SHORTEST_DURATION: Time = 2048 * SECOND;
/// The ratio between neighbouring classes, in radius and in duration.
const CLASS_RATIO: i64 = 4;
/// A cell's side, in the largest radius of its class.
const CELL_RADII: f64 = 4.0;
/// An entry's times are rounded outward to this share of its class's duration.
const TICKS: Time = 1 << 20;

#[derive(Debug)]
pub struct Index {
    surface: Surface,
    classes: Vec<Class>,
}

#[derive(Debug)]
struct Class {
    /// No envelope here is larger or longer.
    radius: f64,
    duration: Time,
    /// By the end of their envelopes' time, in units of `duration`.
    slabs: BTreeMap<i64, Slab>,
}

#[derive(Debug, Default)]
struct Slab {
    /// A search reads whole cells, so each one's entries lie together.
    cells: FxHashMap<Cell, SmallVec<[Entry; 1]>>,
    /// The earliest start and the latest end among them, and the largest radius.
    time: [Time; 2],
    radius: f32,
}

#[derive(Debug)]
struct Entry {
    /// In ticks from the start of its slab.
    time: [i32; 2],
    centre: [f32; 3],
    radius: f32,
    object: ObjectNumber,
}

/// Cells are squares of the surface as seen along the axis that is nearest to vertical there. Cells
/// that share a key, such as antipodes, only share a list.
type Cell = u32;

fn cell(axis: usize, column: i64, row: i64) -> Cell {
    (axis as u32) << 30 | (column as u32 & 0x7fff) << 15 | row as u32 & 0x7fff
}

/// The column or row of a coordinate. The offset makes the cast round down, without a call to `floor`.
fn line(value: f64, side: f64) -> i64 {
    (value / side + 1e9) as i64
}

/// The two coordinates across `axis`.
fn across(point: [f32; 3], axis: usize) -> [f64; 2] {
    [f64::from(point[(axis + 1) % 3]), f64::from(point[(axis + 2) % 3])]
}

/// A span in ticks from an origin, rounded outward.
fn ticks([from, to]: [Time; 2], origin: Time, tick: Time) -> [i32; 2] {
    [(from - origin).div_euclid(tick), (to - origin).div_euclid(tick) + 1]
        .map(|ticks| ticks.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
}

impl Index {
    pub fn new(surface: Surface) -> Self {
        Self { surface, classes: Vec::new() }
    }

    /// The axes that a point within `reach` of `centre` may be filed under.
    fn axes(surface: Surface, centre: [f32; 3], reach: f64) -> impl Iterator<Item = usize> + Clone {
        let size = centre.map(|coordinate| f64::from(coordinate.abs()));
        let largest = size[0].max(size[1]).max(size[2]);
        (0..3).filter(move |&axis| match surface {
            Surface::Plane => axis == 2,
            Surface::Globe => size[axis] + 2.0 * reach >= largest,
        })
    }

    pub fn insert(&mut self, object: ObjectNumber, envelope: Envelope) {
        let (mut radius, mut duration) = (SMALLEST_RADIUS, SHORTEST_DURATION);
        while radius < f64::from(envelope.radius) {
            radius *= CLASS_RATIO as f64;
        }
        while duration < envelope.time[1] - envelope.time[0] {
            duration *= CLASS_RATIO;
        }
        let known =
            self.classes.iter().position(|class| (class.radius, class.duration) == (radius, duration));
        let position = known.unwrap_or_else(|| {
            self.classes.push(Class { radius, duration, slabs: BTreeMap::new() });
            self.classes.len() - 1
        });
        let number = envelope.time[1].div_euclid(duration);
        let slab = self.classes[position].slabs.entry(number).or_default();
        let [start, end] = if slab.cells.is_empty() { envelope.time } else { slab.time };
        (slab.time, slab.radius) =
            ([start.min(envelope.time[0]), end.max(envelope.time[1])], slab.radius.max(envelope.radius));
        let axis = Self::axes(self.surface, envelope.centre, 0.0).next().unwrap_or(2);
        let [column, row] = across(envelope.centre, axis).map(|value| line(value, CELL_RADII * radius));
        let entries = slab.cells.entry(cell(axis, column, row)).or_default();
        if entries.len() == entries.capacity() {
            entries.reserve_exact(entries.len() / 4 + 3);
        }
        let time = ticks(envelope.time, number * duration, duration / TICKS);
        entries.push(Entry { time, centre: envelope.centre, radius: envelope.radius, object });
    }

    /// Gives `take` the object and the end of each envelope that overlaps `query`, perhaps more than once.
    /// Its times err outward, by a few millionths of a long envelope's duration or a few milliseconds.
    pub fn search(&self, query: &Envelope, mut take: impl FnMut(ObjectNumber, Time)) {
        for class in &self.classes {
            let (side, tick) = (CELL_RADII * class.radius, class.duration / TICKS);
            let slabs =
                query.time[0].div_euclid(class.duration)..=query.time[1].div_euclid(class.duration) + 1;
            for (number, slab) in class.slabs.range(slabs).filter(|(_, slab)| slab.may_overlap(query)) {
                let origin = number * class.duration;
                let [from, to] = ticks(query.time, origin, tick);
                let mut visit = |entries: &SmallVec<[Entry; 1]>| {
                    // Without a branch for each condition, since none of them can be predicted.
                    let overlaps = |entry: &&Entry| {
                        (entry.time[0] <= to)
                            & (from <= entry.time[1])
                            & query.reaches(entry.centre, entry.radius)
                    };
                    entries
                        .iter()
                        .filter(overlaps)
                        .for_each(|entry| take(entry.object, origin + Time::from(entry.time[1]) * tick));
                };
                let reach = f64::from(query.radius) + f64::from(slab.radius);
                let span = |value: f64| line(value - reach, side)..=line(value + reach, side);
                if (2.0 * reach / side + 1.0).powi(2) >= slab.cells.len() as f64 {
                    slab.cells.values().for_each(visit);
                    continue;
                }
                for axis in Self::axes(self.surface, query.centre, reach) {
                    let [columns, rows] = across(query.centre, axis).map(span);
                    for column in columns {
                        rows.clone()
                            .filter_map(|row| slab.cells.get(&cell(axis, column, row)))
                            .for_each(&mut visit);
                    }
                }
            }
        }
    }

    /// Forgets envelopes that ended before `cutoff`, a slab at a time.
    pub fn evict(&mut self, cutoff: Time) {
        self.classes.retain_mut(|class| {
            class.slabs = class.slabs.split_off(&cutoff.div_euclid(class.duration));
            !class.slabs.is_empty()
        });
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.classes
            .iter()
            .flat_map(|class| class.slabs.values())
            .flat_map(|slab| slab.cells.values())
            .map(SmallVec::len)
            .sum()
    }
}

impl Slab {
    fn may_overlap(&self, query: &Envelope) -> bool {
        self.time[0] <= query.time[1] && query.time[0] <= self.time[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_a_linear_scan_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        // A pole, the antimeridian, and a corner where the three axes are equally vertical.
        let places =
            [(Surface::Globe, [89.0, 0.0]), (Surface::Globe, [0.0, 180.0]), (Surface::Globe, [35.45, 45.0])];
        for (surface, [first, second]) in places.into_iter().chain([(Surface::Plane, [0.0, 0.0])]) {
            let spread = if surface == Surface::Plane { 50_000.0 } else { 0.5 };
            let mut envelope = || {
                let point =
                    surface.embed([first + spread * (rng.f64() - 0.5), second + spread * (rng.f64() - 0.5)]);
                let start = rng.i64(-8000..4000) * SECOND;
                Envelope {
                    time: [start, start + (2f64.powf(14.0 * rng.f64()) as Time) * SECOND],
                    centre: [point.x as f32, point.y as f32, point.z as f32],
                    radius: 2f32.powf(4.0 + 12.0 * rng.f32().powi(2)),
                }
            };
            let stored: Vec<Envelope> = (0..5000).map(|_| envelope()).collect();
            let mut index = Index::new(surface);
            (0..).zip(&stored).for_each(|(number, envelope)| index.insert(number, *envelope));
            index.evict(-1000 * SECOND);
            assert!(index.len() < stored.len());
            for query in (0..500).map(|_| envelope()).filter(|query| query.time[0] >= -1000 * SECOND) {
                let mut found = Vec::new();
                index.search(&query, |object, _| found.push(object));
                found.sort_unstable();
                found.dedup();
                let expected: Vec<u32> = (0..5000).filter(|&n| stored[n as usize].overlaps(&query)).collect();
                assert_eq!(found, expected);
            }
        }
    }
}
