//! The past stretches of track that resemble a silence: as long, and with their ends near its ends.

use super::history::{Block, History, Track, point};
use crate::engine::time::{DAY, HOUR, MINUTE, Time, seconds};
use crate::geometry::Vec3;

/// The likeness of an end halves over this distance: so many metres, plus a share of how far the object can
/// cruise in the silence, plus a share of how far it got.
const TOLERANCE: f64 = 150.0;
const TOLERANCE_OF_RANGE: f64 = 0.02;
const TOLERANCE_OF_DISTANCE: f64 = 0.005;
/// Metres. An end at the very same spot, such as a berth, is up to twice as alike as one beside it.
const SAME_SPOT: f64 = 60.0;
/// How sharply the likeness of both ends falls off.
const BOTH_POWER: i32 = 4;
/// One end of an analogue is within so many tolerances.
const SEARCH_RADIUS: f64 = 2.2;
/// An object's own past counts this many times as much as another's.
const OWN: f64 = 40.0;
/// Starts from a stop are nearly copies of each other, and count for less.
const STOPPED: f64 = 0.7;
/// The same time of day counts this much more, and half as much more so many hours off.
const SAME_HOUR: f64 = 3.0;
const HOURS_OFF: f64 = 0.5;
/// The same goes for the same minute of any hour, since many timetables repeat hourly.
const SAME_MINUTE: f64 = 2.0;
const MINUTES_OFF: f64 = 3.0;
/// How much it counts against an analogue that it runs beyond the end of its track.
const OVERRUN: f64 = 8.0;
/// For each moment of a forecast, so many starts of each kind are looked at.
const STARTS_PER_MOMENT: usize = 4;
/// How many analogues are drawn to match the first end, the second, and both.
const DRAWN: [f64; 3] = [12.0, 12.0, 32.0];

/// What is known of a silence.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    /// The object's index, if the history has it.
    pub object: Option<u32>,
    pub time: [Time; 2],
    pub ends: [Vec3; 2],
    /// In seconds, and above zero.
    pub duration: f64,
    /// Between the ends.
    pub distance: f64,
    /// The object's speed under way. It is above zero, and enough to cover the distance.
    pub speed: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Analogue<'a> {
    pub track: &'a Track,
    /// Its start and its end, in steps along the track.
    pub steps: [f64; 2],
    /// Where the track is then.
    pub ends: [Vec3; 2],
}

/// Analogues drawn in proportion to their likeness.
#[derive(Debug)]
pub struct Draw<'a> {
    /// The summed likeness of all that they were drawn from.
    pub evidence: f64,
    /// Each with its share of the draw.
    pub analogues: Vec<(Analogue<'a>, f64)>,
}

/// Draws those that match mainly the first end, mainly the second, and both. In a long silence few match
/// both, but the others still tell how it began and how it ended.
pub fn draw<'a>(history: &'a History, passage: &Passage, moments: usize) -> [Draw<'a>; 3] {
    let mut candidates = Vec::new();
    (0..2).for_each(|end| gather(history, passage, end, STARTS_PER_MOMENT * moments, &mut candidates));
    std::array::from_fn(|kind| {
        let evidence: f64 = candidates.iter().map(|(_, likeness)| likeness[kind]).sum();
        // Systematic resampling, which needs no random numbers.
        let (mut due, per_likeness) = (0.5, DRAWN[kind] / evidence.max(f64::MIN_POSITIVE.sqrt()));
        let analogues = candidates.iter().filter_map(|(analogue, likeness)| {
            due += likeness[kind] * per_likeness;
            let times = f64::from(due as u32);
            due -= times;
            (times > 0.0).then(|| (*analogue, times / DRAWN[kind]))
        });
        Draw { evidence, analogues: analogues.collect() }
    })
}

/// Adds the stretches that come near one `end`, each with its likeness for the three draws.
fn gather<'a>(
    history: &'a History,
    passage: &Passage,
    end: usize,
    most: usize,
    candidates: &mut Vec<(Analogue<'a>, [f64; 3])>,
) {
    let tolerance = TOLERANCE
        + TOLERANCE_OF_RANGE * passage.speed * passage.duration
        + TOLERANCE_OF_DISTANCE * passage.distance;
    let alike = |point: Vec3, end: usize| {
        let within = |metres: f64| 1.0 / (1.0 + (point - passage.ends[end]).square() / metres.powi(2));
        within(tolerance) * (1.0 + within(SAME_SPOT)) / 2.0
    };
    let length = passage.duration / seconds(history.step);
    for (track, index, count) in starts(history, passage, end, SEARCH_RADIUS * tolerance, most) {
        let far = index as f64 + length * [1.0, -1.0][end];
        let mut analogue = Analogue { track, steps: [far; 2], ends: [track.at(far); 2] };
        (analogue.steps[end], analogue.ends[end]) = (index as f64, point(track.samples[index]));
        let overrun = (-far).max(far - track.samples.len() as f64).max(0.0) / length;
        let earlier = passage.time[end] - (track.start + index as Time * history.step);
        let weight = count * on_schedule(earlier) / (1.0 + OVERRUN * overrun);
        let [here, there] = [end, 1 - end].map(|end| alike(analogue.ends[end], end));
        let mut likeness = [0.0, 0.0, weight * (here * there).powi(BOTH_POWER)];
        likeness[end] = weight * here * here * there.sqrt();
        candidates.push((analogue, likeness));
    }
}

/// How many times an analogue counts for having begun this much `earlier`.
fn on_schedule(earlier: Time) -> f64 {
    let bonus = |period: Time, most: f64, half_at: f64| {
        let off = earlier.rem_euclid(period);
        1.0 + most / (1.0 + (off.min(period - off) as f64 / half_at).powi(2))
    };
    bonus(DAY, SAME_HOUR, HOURS_OFF * HOUR as f64) * bonus(HOUR, SAME_MINUTE, MINUTES_OFF * MINUTE as f64)
}

/// An even selection of the samples near one end, each with how much it counts. The object's own and
/// those under way are selected apart, or the many samples of moored neighbours would crowd them out.
fn starts<'a>(
    history: &'a History,
    passage: &Passage,
    end: usize,
    radius: f64,
    most: usize,
) -> Vec<(&'a Track, usize, f64)> {
    let (place, mut kinds, mut starts) = (passage.ends[end], [const { Vec::new() }; 4], Vec::new());
    for block in history.blocks_near(place, radius) {
        kinds[2 * usize::from(Some(block.object) == passage.object) + usize::from(block.is_stopped)]
            .push(block);
    }
    for blocks in kinds {
        let Some(&&Block { object, is_stopped, .. }) = blocks.first() else { continue };
        let (most, weight) = if is_stopped { (most, STOPPED) } else { (4 * most, 1.0) };
        let stride = blocks.iter().map(|block| block.samples.len()).sum::<usize>().div_ceil(most);
        let count = stride as f64 * weight * if Some(object) == passage.object { OWN } else { 1.0 };
        let mut next = stride / 2;
        for block in blocks {
            let track = &history.tracks[block.track as usize];
            while next < block.samples.len() {
                let index = block.samples.start as usize + next;
                if (point(track.samples[index]) - place).square() < radius * radius {
                    starts.push((track, index, count));
                }
                next += stride;
            }
            next -= block.samples.len();
        }
    }
    starts
}
