//! The entry point for fuzzing the records of the state topic.

use super::state::stored::Stored;
use super::state::{format, pairs, silences};
use crate::engine::Output;

/// Reads a record, whose kind is its first byte. A pair that is read can be stored and read again.
pub fn is_state(record: &[u8]) -> bool {
    let Some((kind, value)) = record.split_at_checked(1) else { return false };
    format::Commit::new(0, &String::from_utf8_lossy(record));
    let Ok(stored) = Stored::decode([(kind.to_vec(), value.to_vec())].into()) else { return false };
    stored.checkpoint.as_ref().map(format::load_engine);
    for again in stored.pairs.iter().filter_map(pairs::encode) {
        pairs::decode(&again).unwrap();
    }
    true
}

/// The records that an engine's output is stored as.
pub fn records(output: &Output) -> Vec<Vec<u8>> {
    let pairs = output.states.iter().flatten().filter_map(|pair| Some((format::PAIR, pairs::encode(pair)?)));
    let silences =
        output.silence_states.iter().filter_map(|it| Some((format::SILENCE, silences::record(it).1?)));
    pairs.chain(silences).map(|(kind, value)| [vec![kind], value].concat()).collect()
}
