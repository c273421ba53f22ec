//! Past tracks, sampled at a fixed step and indexed by place.

use std::ops::Range;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::engine::time::Time;
use crate::geometry::Vec3;

/// A point in space, in whole metres.
pub type Sample = [i32; 3];

/// The index has one box for so many consecutive samples.
const BLOCK: usize = 12;
/// Metres. An object that stays within this distance has stopped.
const STOP_RADIUS: f64 = 100.0;
/// An object that goes unheard for so many steps is silent. That ends its track.
pub const SILENT_STEPS: Time = 8;

pub fn sample(point: Vec3) -> Sample {
    [point.x, point.y, point.z].map(|metres| metres.round() as i32)
}

pub fn point([x, y, z]: Sample) -> Vec3 {
    Vec3::new(x.into(), y.into(), z.into())
}

/// Where one object was at each step of a span in which it kept reporting.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    /// An index into the list of objects.
    pub object: u32,
    /// The time of the first sample.
    pub start: Time,
    /// Never empty.
    pub samples: Vec<Sample>,
}

impl Track {
    /// The position so many steps after its start. Beyond its ends, the object is taken to stay put.
    pub fn at(&self, steps: f64) -> Vec3 {
        let last = self.samples.len() - 1;
        let steps = steps.clamp(0.0, last as f64);
        let index = steps as usize;
        let (from, to) = (point(self.samples[index]), point(self.samples[last.min(index + 1)]));
        from + (to - from) * (steps - index as f64)
    }
}

/// A few consecutive samples of one track.
#[derive(Clone, Debug)]
pub struct Block {
    pub track: u32,
    pub object: u32,
    pub samples: Range<u32>,
    pub is_stopped: bool,
}

#[derive(Debug)]
pub struct History {
    /// The time between two samples.
    pub step: Time,
    pub tracks: Vec<Track>,
    blocks: RTree<GeomWithData<Rectangle<[f64; 3]>, Block>>,
}

impl History {
    pub fn new(step: Time, tracks: Vec<Track>) -> Self {
        let mut blocks = Vec::new();
        for (number, track) in tracks.iter().enumerate() {
            for (index, samples) in track.samples.chunks(BLOCK).enumerate() {
                let corner = |pick: fn(i32, i32) -> i32| {
                    samples.iter().fold(samples[0], |a, b| std::array::from_fn(|axis| pick(a[axis], b[axis])))
                };
                let (low, high, first) = (corner(i32::min), corner(i32::max), index * BLOCK);
                let block = Block {
                    track: number as u32,
                    object: track.object,
                    samples: first as u32..(first + samples.len()) as u32,
                    is_stopped: (point(high) - point(low)).length() < STOP_RADIUS,
                };
                let bounds = Rectangle::from_corners(low.map(f64::from), high.map(f64::from));
                blocks.push(GeomWithData::new(bounds, block));
            }
        }
        Self { step, tracks, blocks: RTree::bulk_load(blocks) }
    }

    /// The time of a track's last sample.
    pub fn end_of(&self, track: &Track) -> Time {
        track.start + (track.samples.len() as Time - 1) * self.step
    }

    /// From the first sample to the last.
    pub fn span(&self) -> [Time; 2] {
        let start = self.tracks.iter().map(|track| track.start).min();
        [start, self.tracks.iter().map(|track| self.end_of(track)).max()].map(Option::unwrap_or_default)
    }

    /// For anything shorter, the straight line is as good a guess as any.
    pub fn shortest_silence(&self) -> Time {
        SILENT_STEPS * self.step
    }

    /// The blocks that may come within `radius` of a place, in an order that depends on the tracks alone.
    pub fn blocks_near(&self, place: Vec3, radius: f64) -> impl Iterator<Item = &Block> {
        let corner = |by: f64| [place.x + by, place.y + by, place.z + by];
        let around = AABB::from_corners(corner(-radius), corner(radius));
        self.blocks.locate_in_envelope_intersecting(around).map(|block| &block.data)
    }
}
