//! How often each two objects have met.

use rustc_hash::FxHashMap;

use super::history::{History, Sample, point};
use crate::engine::time::{MINUTE, Time};

/// To have met, two objects must be within so many metres of each other, and again this much later.
const DISTANCE: i32 = 250;
const DURATION: Time = 2 * MINUTE;
/// Objects that part for longer than this have met anew.
const PARTING: Time = 20 * MINUTE;
/// In a crowd, an object is compared with only so many others. Being in it says little of any pair.
const MOST_NEIGHBOURS: usize = 32;
pub const MOST_PAIRS: usize = 1_000_000;

/// The number of meetings, by the two objects' indices, the lower first.
pub type Companions = FxHashMap<[u32; 2], u32>;

/// Where an object was at one moment, and [`DURATION`] later.
struct Sighting {
    /// The moment, and a strip of space that is [`DISTANCE`] wide.
    strip: (i64, i32),
    object: u32,
    at: [Sample; 2],
}

pub fn count(history: &History) -> Companions {
    let stride = (DURATION / history.step).max(1);
    let mut sightings = Vec::new();
    for track in &history.tracks {
        let first = track.start.div_euclid(history.step);
        let pairs = (first..).zip(track.samples.iter().zip(track.samples.iter().skip(stride as usize)));
        for (moment, (&now, &later)) in pairs.filter(|(moment, _)| moment % stride == 0) {
            let strip = (moment * history.step, now[0].div_euclid(DISTANCE));
            sightings.push(Sighting { strip, object: track.object, at: [now, later] });
        }
    }
    let order = |sighting: &Sighting| (sighting.strip, sighting.at[0][1]);
    sightings.sort_unstable_by_key(|sighting| (order(sighting), sighting.object));

    let mut pairs: FxHashMap<[u32; 2], (u32, Time)> = FxHashMap::default();
    let mut in_next_strip = 0;
    for (index, one) in sightings.iter().enumerate() {
        let ((time, strip), y) = order(one);
        let (low, high) = (y.saturating_sub(DISTANCE), y.saturating_add(DISTANCE));
        let is_passed = |other: &&Sighting| order(other) < ((time, strip + 1), low);
        in_next_strip += sightings[in_next_strip..].iter().take_while(is_passed).count();
        for (first, strip) in [(index + 1, strip), (in_next_strip, strip + 1)] {
            let near = sightings[first..].iter().take_while(|other| order(other) <= ((time, strip), high));
            for other in near.take(MOST_NEIGHBOURS).filter(|other| one.is_with(other)) {
                let key = [one.object.min(other.object), one.object.max(other.object)];
                if let Some((meetings, last)) = pairs.get_mut(&key) {
                    *meetings += u32::from(time - *last > PARTING.max(history.step));
                    *last = time;
                } else if pairs.len() < MOST_PAIRS {
                    pairs.insert(key, (1, time));
                }
            }
        }
    }
    pairs.into_iter().map(|(key, (meetings, _))| (key, meetings)).collect()
}

impl Sighting {
    fn is_with(&self, other: &Self) -> bool {
        let is_near =
            |i: usize| (point(self.at[i]) - point(other.at[i])).square() <= f64::from(DISTANCE).powi(2);
        self.object != other.object && is_near(0) && is_near(1)
    }
}
