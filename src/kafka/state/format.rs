//! The stored form of state and of forwarded fixes, as `proto/alibi/state/v1/` defines it.

use anyhow::{Context, bail};
use prost::Message;

use crate::engine::time::{MIN_TIME, Time};
use crate::engine::{Copies, EngineCheckpoint, InputFix, Progress, StoredFix};
use crate::geometry::Vec3;
use crate::proto::state;

/// A record has the lowest version that it can, and a release that does not know that one refuses it.
pub const FIRST_VERSION: u8 = 1;
/// For a pair whose sums leave out contacts that a run has held back.
pub const WITH_RUNS: u8 = 2;

pub const CHECKPOINT: u8 = b'c';
pub const SETTINGS: u8 = b's';
pub const REFUSED: u8 = b'r';
pub const PAIR: u8 = b'p';
pub const FIXES: u8 = b'f';
pub const SILENCE: u8 = b'd';
pub const COPIES: u8 = b'h';

/// The kind of record, and then each part after its length.
pub fn key<const N: usize>(kind: u8, parts: [&str; N]) -> Vec<u8> {
    let mut key = vec![kind];
    for part in parts {
        prost::encoding::encode_varint(part.len() as u64, &mut key);
        key.extend_from_slice(part.as_bytes());
    }
    key
}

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
    encode_as(FIRST_VERSION, message)
}

pub fn encode_as(version: u8, message: &impl Message) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1 + message.encoded_len());
    bytes.push(version);
    message.encode_raw(&mut bytes);
    bytes
}

pub fn decode<M: Message + Default>(bytes: &[u8]) -> anyhow::Result<M> {
    match bytes {
        [FIRST_VERSION..=WITH_RUNS, message @ ..] => M::decode(message).context("a record is damaged"),
        [version, ..] => bail!(
            "a record has format version {version}, and this release reads up to version {WITH_RUNS}: it is newer, or not alibi's"
        ),
        [] => bail!("a record is empty"),
    }
}

/// A checkpoint with only the engine's part filled in.
pub fn store_engine(EngineCheckpoint { progress, serial, detail }: EngineCheckpoint) -> state::Checkpoint {
    let Progress { horizon, given_up, cut, all_settled_before, resumed, doubted_until } = progress;
    state::Checkpoint {
        horizon,
        serial,
        detail,
        given_up,
        cut: if cut == Progress::START.cut { Vec::new() } else { cut.into() },
        all_settled_before: Some(all_settled_before[0]),
        all_coarse_settled_before: Some(all_settled_before[1]),
        resumed: (resumed > MIN_TIME).then_some(resumed),
        doubted_until: (doubted_until > MIN_TIME).then_some(doubted_until),
        ..Default::default()
    }
}

pub fn load_engine(stored: &state::Checkpoint) -> EngineCheckpoint {
    let progress = Progress {
        horizon: stored.horizon,
        given_up: stored.given_up,
        cut: stored.cut[..].try_into().unwrap_or(Progress::START.cut),
        all_settled_before: [
            stored.all_settled_before.unwrap_or(stored.horizon),
            stored.all_coarse_settled_before.unwrap_or(MIN_TIME),
        ],
        resumed: stored.resumed.unwrap_or(MIN_TIME),
        doubted_until: stored.doubted_until.unwrap_or(MIN_TIME),
    };
    EngineCheckpoint { progress, serial: stored.serial, detail: stored.detail }
}

pub fn store_fix(id: &str, fix: &StoredFix) -> state::batch::Entry {
    let (time, Vec3 { x, y, z }) = (fix.time, fix.point());
    let (accuracy, max_speed, thinned) = (fix.accuracy(), fix.max_speed(), fix.is_thinned());
    state::batch::Entry { id: id.into(), time, x, y, z, accuracy, max_speed, thinned }
}

pub fn load_fix(
    &state::batch::Entry { time, x, y, z, accuracy, max_speed, thinned, .. }: &state::batch::Entry,
) -> StoredFix {
    let fix = StoredFix::at(time, Vec3::new(x, y, z), [accuracy, max_speed]);
    if thinned { fix.thinned() } else { fix }
}

/// A record's key, and its value unless it is to be deleted.
pub fn store_copies(id: &str, Copies(copies): &Copies) -> (Vec<u8>, Option<Vec<u8>>) {
    let (partitions, until) = copies.iter().copied().unzip();
    (
        key(COPIES, [id]),
        (!copies.is_empty()).then(|| encode(&state::StoredCopies { object: id.into(), partitions, until })),
    )
}

pub fn load_copies(bytes: &[u8]) -> anyhow::Result<(String, Copies)> {
    let stored: state::StoredCopies = decode(bytes)?;
    Ok((stored.object, Copies(stored.partitions.into_iter().zip(stored.until).collect())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_version_is_refused_by_name() {
        assert!(decode::<state::Batch>(&[3, 0]).unwrap_err().to_string().contains("format version 3"));
    }
}
