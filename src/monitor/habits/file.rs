//! The bytes of a habits file, which `proto/alibi/habits` describes.

use std::io::{self, Read};

use prost::Message;
use xxhash_rust::xxh3::xxh3_64;

use crate::engine::habits::{Companions, Habits, History, MOST_OBJECTS, MOST_SAMPLES, STEPS, Track};
use crate::engine::time::{CALENDAR, SECOND, Time};
use crate::geometry::Surface;
use crate::proto::habits as stored;

const MAGIC: &[u8] = b"alibi habits\n";
const VERSION: u32 = 1;
/// More than the learner's bounds allow.
const MOST_BYTES: u64 = 256 << 20;

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a habits file; `alibi learn` writes one")]
    Foreign,
    #[error("it is damaged; write it again with `alibi learn`")]
    Damaged,
    #[error(
        "it has version {0} of the format, and this alibi reads version {VERSION}; upgrade, or learn again"
    )]
    Later(u32),
}

pub fn encode(habits: &Habits) -> Vec<u8> {
    let mut pairs: Vec<_> = habits.companions.iter().collect();
    pairs.sort_unstable();
    wrap(&stored::Habits {
        planar: habits.surface == Surface::Plane,
        objects: habits.ids.iter().map(|id| id.to_string()).collect(),
        tracks: Some(encode_tracks(&habits.history)),
        companions: Some(stored::Companions {
            first: pairs.iter().map(|(pair, _)| pair[0]).collect(),
            second: pairs.iter().map(|(pair, _)| pair[1]).collect(),
            meetings: pairs.iter().map(|&(_, &meetings)| meetings).collect(),
        }),
    })
}

fn wrap(content: &stored::Habits) -> Vec<u8> {
    sealed(content.encode_to_vec())
}

/// A file with this encoded content, and its digest.
pub fn sealed(content: Vec<u8>) -> Vec<u8> {
    [MAGIC, &stored::File { version: VERSION, digest: xxh3_64(&content), content }.encode_to_vec()].concat()
}

fn encode_tracks(History { step, tracks, .. }: &History) -> stored::Tracks {
    let mut last = [0; 3];
    let moves = tracks.iter().flat_map(|track| &track.samples).flat_map(|&sample| {
        let before = std::mem::replace(&mut last, sample);
        [0, 1, 2].map(|axis| sample[axis].wrapping_sub(before[axis]))
    });
    stored::Tracks {
        step_seconds: (step / SECOND) as u32,
        objects: tracks.iter().map(|track| track.object).collect(),
        starts: tracks.iter().map(|track| track.start / step).collect(),
        lengths: tracks.iter().map(|track| track.samples.len() as u32).collect(),
        moves: moves.collect(),
    }
}

/// Whether it starts as a habits file of any version does.
pub fn has_magic(source: impl Read) -> io::Result<bool> {
    let mut start = Vec::new();
    source.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok(start == MAGIC)
}

pub fn read(mut source: impl Read) -> Result<Habits, ReadError> {
    if !has_magic(&mut source)? {
        return Err(ReadError::Foreign);
    }
    let mut bytes = Vec::new();
    source.take(MOST_BYTES).read_to_end(&mut bytes)?;
    let file = stored::File::decode(&*bytes).map_err(|_| ReadError::Damaged)?;
    if file.version > VERSION {
        return Err(ReadError::Later(file.version));
    }
    let is_whole = file.version == VERSION && xxh3_64(&file.content) == file.digest;
    let content = is_whole.then(|| stored::Habits::decode(&*file.content).ok()).flatten();
    let mut habits = content.and_then(decode).ok_or(ReadError::Damaged)?;
    habits.digest = file.digest;
    Ok(habits)
}

/// Checks everything that the engine relies on, since another program may have written the file.
fn decode(content: stored::Habits) -> Option<Habits> {
    let objects = content.objects.len();
    if objects > MOST_OBJECTS || !content.objects.is_sorted_by(|a, b| a < b) {
        return None;
    }
    Some(Habits::new(
        if content.planar { Surface::Plane } else { Surface::Globe },
        content.objects.into_iter().map(Into::into).collect(),
        decode_tracks(&content.tracks?, objects)?,
        decode_companions(&content.companions?, objects)?,
    ))
}

fn decode_tracks(stored: &stored::Tracks, objects: usize) -> Option<History> {
    let (step, count) = (Time::from(stored.step_seconds) * SECOND, stored.objects.len());
    let samples: u64 = stored.lengths.iter().copied().map(u64::from).sum();
    let is_sound = (STEPS[0]..=STEPS[1]).contains(&step)
        && [stored.starts.len(), stored.lengths.len()] == [count; 2]
        && samples <= MOST_SAMPLES as u64
        && 3 * samples == stored.moves.len() as u64;
    if !is_sound {
        return None;
    }
    let mut samples = stored.moves.as_chunks::<3>().0.iter().scan([0i32; 3], |last, moved| {
        *last = [0, 1, 2].map(|axis| last[axis].wrapping_add(moved[axis]));
        Some(*last)
    });
    let tracks = (0..count).map(|index| {
        Some(Track {
            object: Some(stored.objects[index]).filter(|&object| (object as usize) < objects)?,
            start: stored.starts[index].checked_mul(step).filter(|start| CALENDAR.contains(start))?,
            samples: (stored.lengths[index] > 0)
                .then(|| samples.by_ref().take(stored.lengths[index] as usize).collect())?,
        })
    });
    Some(History::new(step, tracks.collect::<Option<_>>()?))
}

fn decode_companions(stored: &stored::Companions, objects: usize) -> Option<Companions> {
    let stored::Companions { first, second, meetings } = stored;
    let pair = |index: usize| {
        let (first, second) = (*first.get(index)?, *second.get(index)?);
        (first < second && (second as usize) < objects).then_some(([first, second], *meetings.get(index)?))
    };
    (0..first.len().max(second.len()).max(meetings.len())).map(pair).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content() -> stored::Habits {
        stored::Habits {
            planar: true,
            objects: vec!["a".into(), "b".into()],
            tracks: Some(stored::Tracks {
                step_seconds: 60,
                objects: vec![0, 1],
                starts: vec![-5, 7],
                lengths: vec![2, 2],
                moves: vec![i32::MAX, i32::MIN, 0, 1, -1, 0, 9, 9, 0, 300, 0, 0],
            }),
            companions: Some(stored::Companions { first: vec![0], second: vec![1], meetings: vec![3] }),
        }
    }

    #[test]
    fn what_is_read_is_written_back_byte_for_byte() {
        let bytes = wrap(&content());
        assert_eq!(encode(&read(&*bytes).unwrap()), bytes);
    }

    #[test]
    fn a_file_that_is_cut_short_or_has_any_bit_flipped_is_refused() {
        let bytes = wrap(&content());
        for index in 0..bytes.len() {
            assert!(read(&bytes[..index]).is_err(), "cut at {index}");
            for bit in 0..8 {
                let mut flipped = bytes.clone();
                flipped[index] ^= 1 << bit;
                assert!(read(&*flipped).is_err(), "bit {bit} of byte {index}");
            }
        }
    }

    #[test]
    fn a_foreign_file_and_a_later_one_are_told_apart() {
        assert!(matches!(read(&b"id,time,lat,lon\n"[..]), Err(ReadError::Foreign)));
        let later = stored::File { version: 2, ..Default::default() };
        assert!(matches!(read(&*[MAGIC, &later.encode_to_vec()].concat()), Err(ReadError::Later(2))));
    }

    #[test]
    fn content_that_contradicts_itself_is_refused_despite_a_right_digest() {
        fn tracks(content: &mut stored::Habits) -> &mut stored::Tracks {
            content.tracks.as_mut().unwrap()
        }
        let faults: [fn(&mut stored::Habits); 9] = [
            |content| content.objects.reverse(),
            |content| content.tracks = None,
            |content| content.companions.as_mut().unwrap().second[0] = 2,
            |content| content.companions.as_mut().unwrap().meetings.clear(),
            |content| tracks(content).step_seconds = 0,
            |content| tracks(content).objects[1] = 2,
            |content| tracks(content).starts[0] = i64::MAX,
            |content| tracks(content).lengths = vec![0, 4],
            |content| tracks(content).lengths[0] = u32::MAX,
        ];
        for (index, fault) in faults.iter().enumerate() {
            let mut content = content();
            fault(&mut content);
            assert!(matches!(read(&*wrap(&content)), Err(ReadError::Damaged)), "fault {index}");
        }
    }
}
