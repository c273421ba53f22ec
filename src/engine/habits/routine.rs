//! What is ordinary in a history: berths and anchorages, places where objects fall silent, and pairs that
//! often lie together. It is worked out from the tracks, so the habits file need not hold it.

use std::collections::BTreeMap;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::{FxHashMap, FxHashSet};

use super::history::{History, Track, point};
use crate::engine::time::{DAY, HOUR, MINUTE, Time};
use crate::geometry::Vec3;

/// An object has stopped if it stays within so many metres, as a ship at anchor does, for this long.
const SWING: f64 = 200.0;
const SHORTEST_STOP: Time = 20 * MINUTE;
/// Before a silence, this long is enough.
const AT_REST: Time = 3 * MINUTE;
/// Metres. Stops this near to a place count as stops there.
pub const BERTH_RADIUS: f64 = 300.0;
/// Something is usual once it has happened this often, so that one past meeting excuses no other.
const OFTEN: u32 = 3;
/// One long stay also makes a berth, and a usual pair.
const LONG_AT_BERTH: Time = DAY;
const LONG_TOGETHER: Time = 12 * HOUR;
/// In a marina, each stop is compared with only so many others.
const MOST_NEIGHBOURS: usize = 64;
/// Metres. Objects switch off at an exact spot, and they leave reception anywhere in a wide area.
const CELL_SIDES: [f64; 2] = [200.0, 1500.0];
/// The share of the visits to a place that must have ended in silence. A receiver that fails ends tracks
/// everywhere, but in a busy lane those are few among many.
const SILENT_SHARE: f64 = 0.25;

/// An area with more places to lie still than this is crowded in any case.
const MOST_COUNTED: usize = 128;

/// What the history says of the place of a silence. Without habits, it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Surroundings {
    /// Objects usually fall silent there.
    pub is_usual: bool,
    /// How many objects lie still within the silent one's reach, on average.
    pub crowd: f32,
}

#[derive(Clone, Copy, Debug)]
struct Stop {
    object: u32,
    time: [Time; 2],
}

/// Which of [`CELL_SIDES`], and the position in that grid.
type Cell = (u8, [i32; 3]);

#[derive(Clone, Copy, Debug, Default)]
struct Traffic {
    visits: u32,
    silences: u32,
}

#[derive(Debug)]
pub struct Routine {
    stops: RTree<GeomWithData<[f64; 3], Stop>>,
    /// The average number of objects that lie still in each large cell, at the place of one of its stops.
    lying: RTree<GeomWithData<[f64; 3], f64>>,
    traffic: FxHashMap<Cell, Traffic>,
    /// By the two objects' indices, the lower first.
    pairs: FxHashSet<[u32; 2]>,
}

fn array(Vec3 { x, y, z }: Vec3) -> [f64; 3] {
    [x, y, z]
}

fn cell(scale: usize, place: [f64; 3]) -> Cell {
    (scale as u8, place.map(|metres| (metres / CELL_SIDES[scale]).floor() as i32))
}

impl Routine {
    pub fn of(history: &History) -> Self {
        let stops = stops(history);
        let (lying, stops) = (lying(&stops, history), RTree::bulk_load(stops));
        Self { pairs: usual_pairs(&stops), traffic: traffic(history), stops, lying }
    }

    /// For a silence between two places, in which the object could have gone `spare` metres further.
    pub fn surroundings(&self, [from, to]: [Vec3; 2], spare: f64) -> Surroundings {
        let reach = 0.5 * ((to - from).length() + spare);
        let cells = self.lying.locate_within_distance(array((from + to) * 0.5), reach * reach);
        let crowd: f64 = cells.take(MOST_COUNTED).map(|cell| cell.data).sum();
        Surroundings { is_usual: self.is_usual_silence(from), crowd: crowd as f32 }
    }

    pub fn is_berth(&self, place: Vec3) -> bool {
        let mut so_far = (0, 0);
        self.stops.locate_within_distance(array(place), BERTH_RADIUS.powi(2)).any(|stop| {
            so_far = (so_far.0 + 1, so_far.1 + stop.data.time[1] - stop.data.time[0]);
            so_far.0 >= OFTEN || so_far.1 >= LONG_AT_BERTH
        })
    }

    /// One place for each berth or anchorage, or for each part of a large one.
    pub fn berths(&self) -> Vec<Vec3> {
        let mut places: Vec<[f64; 3]> = self.stops.iter().map(|stop| *stop.geom()).collect();
        places.sort_by_key(|&place| cell(0, place));
        places.dedup_by_key(|place| cell(0, *place));
        places.into_iter().map(|[x, y, z]| Vec3::new(x, y, z)).filter(|&place| self.is_berth(place)).collect()
    }

    /// Whether objects often fall silent at a place.
    pub fn is_usual_silence(&self, place: Vec3) -> bool {
        (0..CELL_SIDES.len()).any(|scale| {
            // The eight cells around the nearest corner, so that it matters little where the grid lies.
            let (_, first) = cell(scale, array(place).map(|metres| metres - 0.5 * CELL_SIDES[scale]));
            let cells =
                (0..8).map(|corner| (scale as u8, [0, 1, 2].map(|axis| first[axis] + (corner >> axis & 1))));
            let around = cells.filter_map(|cell| self.traffic.get(&cell));
            // One visit can cross several of them, so the busiest stands for all.
            let (visits, silences) = around
                .fold((0, 0), |(visits, silences), cell| (cell.visits.max(visits), silences + cell.silences));
            silences >= OFTEN && f64::from(silences) >= SILENT_SHARE * f64::from(visits)
        })
    }

    pub fn is_usual_pair(&self, [a, b]: [u32; 2]) -> bool {
        self.pairs.contains(&[a.min(b), a.max(b)])
    }

    pub fn usual_pairs(&self) -> usize {
        self.pairs.len()
    }
}

/// An object that comes to rest, falls silent, and is heard again at the same place, has lain there
/// meanwhile. One that was under way has only left reception, and come back by the same route.
fn stops(history: &History) -> Vec<GeomWithData<[f64; 3], Stop>> {
    let (mut stops, step) = (Vec::new(), history.step);
    for tracks in history.tracks.chunk_by(|a, b| a.object == b.object) {
        let timed = |track: &'_ Track| (track.start..).step_by(step as usize);
        let mut samples = tracks.iter().flat_map(|track| timed(track).zip(&track.samples)).peekable();
        while let Some((start, &sample)) = samples.next() {
            let (place, mut end) = (point(sample), start);
            while let Some((time, _)) = samples.next_if(|&(time, &next)| {
                let has_rested = end - start >= AT_REST.max(step);
                (time - end <= step || has_rested) && (point(next) - place).square() <= SWING * SWING
            }) {
                end = time;
            }
            if end - start >= SHORTEST_STOP {
                stops.push(GeomWithData::new(
                    array(place),
                    Stop { object: tracks[0].object, time: [start, end] },
                ));
            }
        }
    }
    stops
}

fn lying(stops: &[GeomWithData<[f64; 3], Stop>], history: &History) -> RTree<GeomWithData<[f64; 3], f64>> {
    let ([start, end], mut cells) = (history.span(), BTreeMap::new());
    for stop in stops {
        let total = cells.entry(cell(1, *stop.geom())).or_insert(GeomWithData::new(*stop.geom(), 0.0));
        total.data += (stop.data.time[1] - stop.data.time[0]) as f64 / (end - start) as f64;
    }
    RTree::bulk_load(cells.into_values().collect())
}

fn usual_pairs(stops: &RTree<GeomWithData<[f64; 3], Stop>>) -> FxHashSet<[u32; 2]> {
    let mut together: FxHashMap<[u32; 2], (u32, Time)> = FxHashMap::default();
    for stop in stops {
        let (Stop { object, time }, near) =
            (stop.data, stops.locate_within_distance(*stop.geom(), BERTH_RADIUS.powi(2)));
        let shared = near.map(|other| {
            (other.data.object, time[1].min(other.data.time[1]) - time[0].max(other.data.time[0]))
        });
        for (other, time) in
            shared.filter(|&(other, time)| other > object && time >= SHORTEST_STOP).take(MOST_NEIGHBOURS)
        {
            let (count, total) = together.entry([object, other]).or_default();
            (*count, *total) = (*count + 1, *total + time);
        }
    }
    together
        .into_iter()
        .filter(|&(_, (count, total))| count >= OFTEN || total >= LONG_TOGETHER)
        .map(|(pair, _)| pair)
        .collect()
}

fn traffic(history: &History) -> FxHashMap<Cell, Traffic> {
    // The tracks that reach the end of the history did not fall silent.
    let last_silence = history.span()[1] - history.shortest_silence();
    let mut traffic: FxHashMap<Cell, Traffic> = FxHashMap::default();
    for (track, scale) in
        history.tracks.iter().flat_map(|track| (0..CELL_SIDES.len()).map(move |scale| (track, scale)))
    {
        // An object that lies on the edge between cells visits them once, and not at every sample.
        let mut recent = [None; 4];
        let mut cells = track.samples.iter().map(|sample| cell(scale, sample.map(f64::from)));
        for cell in cells.clone() {
            if !recent.contains(&Some(cell)) {
                recent.rotate_right(1);
                recent[0] = Some(cell);
                traffic.entry(cell).or_default().visits += 1;
            }
        }
        if let Some(last) = cells.next_back().filter(|_| history.end_of(track) < last_silence) {
            traffic.entry(last).or_default().silences += 1;
        }
    }
    traffic
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A track along the x axis, with a sample a minute from an hour on.
    fn track(object: u32, hour: Time, xs: impl IntoIterator<Item = i32>) -> Track {
        Track { object, start: hour * HOUR, samples: xs.into_iter().map(|x| [x, 0, 0]).collect() }
    }

    /// Comes from 6 km away, lies at `x` for an hour, and leaves again.
    fn visit(object: u32, hour: Time, x: i32) -> Track {
        let away = (1..=20).map(move |minute| x + 300 * minute);
        track(object, hour, away.clone().rev().chain([x; 60]).chain(away))
    }

    fn routine(mut tracks: Vec<Track>) -> Routine {
        tracks.push(track(99, 1000, [-900_000; 2]));
        tracks.sort_by_key(|track| (track.object, track.start));
        Routine::of(&History::new(MINUTE, tracks))
    }

    fn at(x: f64) -> Vec3 {
        Vec3::new(x, 0.0, 0.0)
    }

    #[test]
    fn a_berth_takes_three_stops_or_a_day_even_if_that_is_spent_switched_off() {
        let switched_off = [track(5, 0, [50_000; 4]), track(5, 30, [50_040; 2])];
        let visits =
            [visit(0, 0, 0), visit(1, 5, 100), visit(2, 10, -100), visit(3, 0, 20_000), visit(4, 0, 20_000)];
        let routine = routine([&visits[..], &switched_off].concat());
        assert_eq!(
            [0.0, 1000.0, 20_000.0, 50_000.0].map(|x| routine.is_berth(at(x))),
            [true, false, false, true]
        );
        assert!(routine.berths().iter().all(|berth| berth.x.abs() <= 100.0 || berth.x == 50_000.0));
    }

    #[test]
    fn the_crowd_is_how_many_lie_still_within_reach_on_average() {
        let lying = |object: u32, x: i32, hours: usize| track(object, 0, vec![x; 60 * hours + 1]);
        let routine = routine(vec![lying(0, 0, 1000), lying(1, 50, 500), lying(2, 9000, 1000)]);
        let crowd = |spare: f64| (10.0 * routine.surroundings([at(2000.0), at(3000.0)], spare).crowd).round();
        assert_eq!([0.0, 5000.0, 13_000.0].map(crowd), [0.0, 15.0, 25.0]);
    }

    #[test]
    fn a_pair_is_usual_if_it_lay_together_three_times_and_not_in_turns() {
        let days =
            |object: u32, hour: Time, days: Time| (0..days).map(move |day| visit(object, 24 * day + hour, 0));
        let routine =
            routine(days(0, 0, 3).chain(days(1, 0, 3)).chain(days(2, 0, 2)).chain(days(3, 5, 3)).collect());
        assert_eq!([[1, 0], [0, 2], [0, 3]].map(|pair| routine.is_usual_pair(pair)), [true, false, false]);
    }

    #[test]
    fn the_edge_of_reception_is_a_usual_place_to_fall_silent_and_a_busy_lane_is_not() {
        let leaving =
            |object: u32, minutes: i32| track(object, object.into(), (0..minutes).map(|minute| 300 * minute));
        let routine = routine(
            (0..30)
                .map(|object| leaving(object, if object < 4 { 30 } else { 100 + object as i32 % 5 }))
                .collect(),
        );
        assert_eq!(
            [30_000.0, 8700.0, 20_000.0].map(|x| routine.is_usual_silence(at(x))),
            [true, false, false]
        );
    }
}
