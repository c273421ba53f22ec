//! From the fixes of a history to the tracks that are kept, whose number is bounded.

use std::cmp::Reverse;

use smol_str::SmolStr;

use super::history::{History, SILENT_STEPS, Track, sample};
use crate::engine::fix::{Defaults, StoredFix};
use crate::engine::time::{HOUR, MIN_TIME, SECOND, Time, seconds};

/// Of a longer history, the newest samples are kept.
pub const MOST_SAMPLES: usize = 3_000_000;
/// Of more objects, those with the most samples are kept.
pub const MOST_OBJECTS: usize = 200_000;
/// An object with a longer id, in bytes, is not learned.
const LONGEST_ID: usize = 256;
/// The step follows the feed, within these bounds. A finer one would only shorten the history that fits.
pub const STEPS: [Time; 2] = [30 * SECOND, 6 * HOUR];
/// A leg that needs this many times the speed limit has a wrong end.
const JUMP_FACTOR: f64 = 3.0;

#[derive(Debug)]
pub struct Learner {
    step: Time,
    most_samples: usize,
    ids: Vec<SmolStr>,
    tracks: Vec<Track>,
    samples: usize,
    /// Nothing older is kept.
    since: Time,
}

impl Learner {
    /// `usual` is the feed's usual time between two fixes of an object.
    pub fn new(usual: Time, most_samples: usize) -> Self {
        let step = usual.clamp(STEPS[0], STEPS[1]) / SECOND * SECOND;
        Self { step, most_samples, ids: Vec::new(), tracks: Vec::new(), samples: 0, since: MIN_TIME }
    }

    /// Takes all the fixes of one more object, in order of time.
    pub fn add(&mut self, id: &str, fixes: &[StoredFix], defaults: Defaults) {
        if id.len() > LONGEST_ID {
            return;
        }
        let (step, object) = (self.step, self.ids.len() as u32);
        self.ids.push(id.into());
        let is_sound = |from: &StoredFix, to: &StoredFix| {
            let (duration, limit) = (to.time - from.time, defaults.max_speed(from));
            let distance =
                (to.point() - from.point()).length() - defaults.accuracy(from) - defaults.accuracy(to);
            duration < SILENT_STEPS * step
                && (limit < 0.0 || distance <= JUMP_FACTOR * limit * seconds(duration))
        };
        for heard in fixes.chunk_by(is_sound) {
            // All tracks are sampled at the same moments, so that they can be compared.
            let start = -(-heard[0].time.max(self.since)).div_euclid(step) * step;
            let (mut time, mut samples) = (start, Vec::new());
            for [from, to] in heard.array_windows().filter(|[from, to]| from.time < to.time) {
                while time <= to.time {
                    let share = (time - from.time) as f64 / (to.time - from.time) as f64;
                    samples.push(sample(from.point() + (to.point() - from.point()) * share));
                    time += step;
                }
            }
            if samples.len() > 1 {
                self.samples += samples.len();
                self.tracks.push(Track { object, start, samples });
            }
            if self.samples > 2 * self.most_samples {
                self.forget_the_oldest();
            }
        }
    }

    fn forget_the_oldest(&mut self) {
        let step = self.step;
        let older = |track: &Track, time: Time| {
            (time - track.start).div_euclid(step).clamp(0, track.samples.len() as Time) as usize
        };
        let kept =
            |time| self.tracks.iter().map(|track| track.samples.len() - older(track, time)).sum::<usize>();
        let ends = self.tracks.iter().map(|track| track.start / step + track.samples.len() as Time);
        let starts = self.tracks.iter().map(|track| track.start / step);
        let (mut early, mut late) = (starts.min().unwrap_or(0), ends.max().unwrap_or(0));
        while late - early > 1 {
            let middle = early.midpoint(late);
            *(if kept(middle * step) > self.most_samples { &mut early } else { &mut late }) = middle;
        }
        self.since = late * step;
        self.tracks.retain_mut(|track| {
            track.samples = track.samples.split_off(older(track, late * step));
            track.start = track.start.max(late * step);
            track.samples.len() > 1
        });
        self.samples = self.tracks.iter().map(|track| track.samples.len()).sum();
    }

    /// The sorted ids of the objects that have tracks, and those tracks. Neither depends on the order in
    /// which the objects were added.
    pub fn finish(mut self) -> (Vec<SmolStr>, History) {
        if self.samples > self.most_samples {
            self.forget_the_oldest();
        }
        let mut samples = vec![0; self.ids.len()];
        self.tracks.iter().for_each(|track| samples[track.object as usize] += track.samples.len());
        let mut kept: Vec<usize> = (0..samples.len()).filter(|&object| samples[object] > 0).collect();
        kept.sort_unstable_by_key(|&object| (Reverse(samples[object]), &self.ids[object]));
        kept.truncate(MOST_OBJECTS);
        kept.sort_unstable_by_key(|&object| &self.ids[object]);
        let mut indices = vec![None; samples.len()];
        kept.iter().zip(0..).for_each(|(&object, index)| indices[object] = Some(index));
        let renumbered = |track: Track| Some(Track { object: indices[track.object as usize]?, ..track });
        let mut tracks: Vec<Track> = self.tracks.into_iter().filter_map(renumbered).collect();
        tracks.sort_by_key(|track| (track.object, track.start));
        (kept.iter().map(|&object| self.ids[object].clone()).collect(), History::new(self.step, tracks))
    }
}
