//! The stored form of state and of forwarded fixes, as `proto/alibi/state/v1/` defines it.

use anyhow::{Context, bail};
use prost::Message;

use crate::engine::time::{MIN_TIME, Time};
use crate::engine::{
    ContactSummary, Encounter, EngineCheckpoint, Grade, InputFix, MeetingPoint, OptionalSize, PairState,
    Progress, Published, Settled, StoredFix, Subject,
};
use crate::geometry::Vec3;
use crate::proto::state::{self, stored_pair};

const VERSION: u8 = 1;

pub const CHECKPOINT: u8 = b'c';
pub const SETTINGS: u8 = b's';
pub const REFUSED: u8 = b'r';
pub const PAIR: u8 = b'p';
pub const FIXES: u8 = b'f';

/// The group's committed offset in the input, and what its metadata says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Commit {
    pub offset: i64,
    /// Whether the monitor committed it, and not an operator. The state topic then has a checkpoint for it.
    pub is_ours: bool,
    /// Enough to go on from if that checkpoint is lost. Version 1 of the metadata lacks it.
    pub position: Option<Position>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub horizon: Time,
    /// The next offsets in the repartition topic and the watched topic.
    pub forwarded: [i64; 2],
}

impl Position {
    pub fn metadata(self) -> String {
        let Self { horizon, forwarded: [repartition, watched] } = self;
        format!("alibi/2 {horizon} {repartition} {watched}")
    }
}

impl Commit {
    pub fn new(offset: i64, metadata: &str) -> Self {
        let numbers = metadata.strip_prefix("alibi/2 ").into_iter().flat_map(|rest| rest.split(' '));
        let position = match numbers.filter_map(|number| number.parse().ok()).collect::<Vec<i64>>()[..] {
            [horizon, repartition, watched] => Some(Position { horizon, forwarded: [repartition, watched] }),
            _ => None,
        };
        Self { offset, is_ours: metadata.starts_with("alibi/"), position }
    }
}

/// What a fix adds to the digest of a range of input.
pub fn digest(fix: &InputFix) -> u64 {
    let numbers =
        [fix.position[0], fix.position[1], fix.accuracy.unwrap_or(-1.0), fix.max_speed.unwrap_or(-1.0)];
    let seed = numbers
        .iter()
        .fold(fix.time as u64, |seed, number| seed.rotate_left(13).wrapping_add(number.to_bits()));
    xxhash_rust::xxh3::xxh3_64_with_seed(fix.id.as_bytes(), seed)
}

pub fn encode(message: &impl Message) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1 + message.encoded_len());
    bytes.push(VERSION);
    message.encode_raw(&mut bytes);
    bytes
}

pub fn decode<M: Message + Default>(bytes: &[u8]) -> anyhow::Result<M> {
    match bytes {
        [VERSION, message @ ..] => M::decode(message).context("a record is damaged"),
        [version, ..] => bail!(
            "a record has format version {version}, and this release reads version {VERSION}: it is newer, or not alibi's"
        ),
        [] => bail!("a record is empty"),
    }
}

pub fn pair_key(Subject { rule, objects: [first, second] }: &Subject) -> Vec<u8> {
    let mut key = vec![PAIR];
    for part in [rule, first, second] {
        prost::encoding::encode_varint(part.len() as u64, &mut key);
        key.extend_from_slice(part.as_bytes());
    }
    key
}

/// `None` once the pair has ended.
pub fn encode_pair(PairState { subject, settled, published, closed }: &PairState) -> Option<Vec<u8>> {
    let settled = settled.iter().map(|&Settled { summary, place: [first_coordinate, second_coordinate] }| {
        let ContactSummary { start, end, closest, line_distance, weight, grade, widened, silent, exposed } =
            summary;
        let grade = grade as u32;
        stored_pair::Settled {
            start,
            end,
            closest,
            line_distance,
            weight,
            grade,
            widened,
            first_coordinate,
            second_coordinate,
            silent,
            exposed,
        }
    });
    let published = published.iter().map(|&Published { id, revision, encounter }| {
        let Encounter { start, end, witness, grade, score, line_distance, speed_exceeded, cut_short } =
            encounter;
        let (MeetingPoint { time: witness_time, position: [first_coordinate, second_coordinate] }, grade) =
            (witness, grade as u32);
        stored_pair::Published {
            id,
            revision,
            start,
            end,
            witness_time,
            first_coordinate,
            second_coordinate,
            grade,
            score,
            line_distance,
            speed_exceeded,
            cut_short,
        }
    });
    (settled.len() + published.len() + closed.len() > 0).then(|| {
        let [first, second] = subject.objects.each_ref().map(ToString::to_string);
        encode(&state::StoredPair {
            rule: subject.rule.to_string(),
            first,
            second,
            settled: settled.collect(),
            published: published.collect(),
            closed: closed.concat(),
        })
    })
}

pub fn decode_pair(bytes: &[u8]) -> anyhow::Result<PairState> {
    let state::StoredPair { rule, first, second, settled, published, closed } = decode(bytes)?;
    let graded =
        |grade: u32| Grade::ALL.get(grade as usize).copied().context("a record has an unknown grade");
    let settled = settled.into_iter().map(|stored| {
        let stored_pair::Settled {
            start,
            end,
            closest,
            line_distance,
            weight,
            grade,
            widened,
            silent,
            exposed,
            ..
        } = stored;
        let summary = ContactSummary {
            start,
            end,
            closest,
            line_distance,
            weight,
            grade: graded(grade)?,
            widened,
            silent,
            exposed,
        };
        Ok(Settled { summary, place: [stored.first_coordinate, stored.second_coordinate] })
    });
    let published = published.into_iter().map(|stored| {
        let stored_pair::Published {
            id,
            revision,
            start,
            end,
            grade,
            score,
            line_distance,
            speed_exceeded,
            ..
        } = stored;
        let witness = MeetingPoint {
            time: stored.witness_time,
            position: [stored.first_coordinate, stored.second_coordinate],
        };
        let encounter = Encounter {
            start,
            end,
            witness,
            grade: graded(grade)?,
            score,
            line_distance,
            speed_exceeded,
            cut_short: stored.cut_short,
        };
        Ok(Published { id, revision, encounter })
    });
    Ok(PairState {
        subject: Subject { rule: rule.into(), objects: [first.into(), second.into()] },
        settled: settled.collect::<anyhow::Result<_>>()?,
        published: published.collect::<anyhow::Result<_>>()?,
        closed: closed.as_chunks().0.to_vec(),
    })
}

/// A checkpoint with only the engine's part filled in.
pub fn store_engine(EngineCheckpoint { progress, serial }: EngineCheckpoint) -> state::Checkpoint {
    let Progress { horizon, given_up, cut, all_settled_before, resumed } = progress;
    state::Checkpoint {
        horizon,
        serial,
        given_up,
        cut: if cut == Progress::START.cut { Vec::new() } else { cut.into() },
        all_settled_before: Some(all_settled_before),
        resumed: (resumed > MIN_TIME).then_some(resumed),
        ..Default::default()
    }
}

pub fn load_engine(stored: &state::Checkpoint) -> EngineCheckpoint {
    let progress = Progress {
        horizon: stored.horizon,
        given_up: stored.given_up,
        cut: stored.cut[..].try_into().unwrap_or(Progress::START.cut),
        all_settled_before: stored.all_settled_before.unwrap_or(stored.horizon),
        resumed: stored.resumed.unwrap_or(MIN_TIME),
    };
    EngineCheckpoint { progress, serial: stored.serial }
}

pub fn store_fix(
    id: &str,
    &StoredFix { time, point: Vec3 { x, y, z }, accuracy, max_speed }: &StoredFix,
) -> state::batch::Entry {
    state::batch::Entry { id: id.into(), time, x, y, z, accuracy: accuracy.get(), max_speed: max_speed.get() }
}

pub fn load_fix(
    &state::batch::Entry { time, x, y, z, accuracy, max_speed, .. }: &state::batch::Entry,
) -> StoredFix {
    StoredFix {
        time,
        point: Vec3::new(x, y, z),
        accuracy: OptionalSize::new(accuracy),
        max_speed: OptionalSize::new(max_speed),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Version 1, byte for byte. Every later release must read it.
    const PAIR_V1: &str = "\
        010a0764656661756c741201611a0162222f0880897a1080d1ca08188092f4012500009040284d30013801410000000000\
        4044404900000000009052c0500158012a3909edfe00000000000010031880897a2080d1ca08288092f40131000000000040\
        44403900000000009052c040014d0000803e55000090405801";

    fn pair() -> PairState {
        let (start, end, grade) = (1_000_000, 9_000_000, Grade::Likely);
        let summary = ContactSummary {
            start,
            end,
            closest: 2_000_000,
            line_distance: 4.5,
            weight: 77,
            grade,
            widened: true,
            silent: true,
            exposed: true,
        };
        let witness = MeetingPoint { time: 2_000_000, position: [40.5, -74.25] };
        let encounter = Encounter {
            start,
            end,
            witness,
            grade,
            score: 0.25,
            line_distance: 4.5,
            speed_exceeded: true,
            cut_short: false,
        };
        PairState {
            subject: Subject { rule: "default".into(), objects: ["a".into(), "b".into()] },
            settled: vec![Settled { summary, place: witness.position }],
            published: vec![Published { id: 0xfeed, revision: 3, encounter }],
            closed: Vec::new(),
        }
    }

    #[test]
    fn version_1_of_a_pair_is_read_and_written() {
        let written: String =
            encode_pair(&pair()).unwrap().iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(written, PAIR_V1);
        let bytes: Vec<u8> = (0..PAIR_V1.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&PAIR_V1[at..at + 2], 16).unwrap())
            .collect();
        assert_eq!(decode_pair(&bytes).unwrap(), pair());
        assert_eq!(pair_key(&pair().subject), b"p\x07default\x01a\x01b");
    }

    #[test]
    fn a_later_version_is_refused_by_name() {
        assert!(decode_pair(&[2, 0]).unwrap_err().to_string().contains("format version 2"));
    }
}
