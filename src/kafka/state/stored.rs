//! What the state topic holds, and whether it was built under the present settings.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{bail, ensure};

use super::archive::Archive;
use super::refused::Replay;
use super::{format, pairs, silences};
use crate::engine::{Copies, PairState, SilenceEvent};
use crate::kafka::settings::Settings;
use crate::proto::state::{self, Checkpoint};

pub type Description = BTreeMap<String, String>;

/// What the state topic holds for one partition.
#[derive(Default)]
pub struct Stored {
    pub checkpoint: Option<Checkpoint>,
    pub settings: Option<Description>,
    pub refused: Replay,
    pub pairs: Vec<PairState>,
    pub archive: Archive,
    /// The records of the archive. They can be large, so they stay encoded until they are loaded.
    pub fixes: Vec<Vec<u8>>,
    pub silences: Vec<SilenceEvent>,
    pub copies: Vec<(String, Copies)>,
}

impl Stored {
    pub fn decode(records: BTreeMap<Vec<u8>, Vec<u8>>) -> anyhow::Result<Self> {
        let mut stored = Self::default();
        for (key, value) in records {
            match key.first() {
                Some(&format::CHECKPOINT) => stored.checkpoint = Some(format::decode(&value)?),
                Some(&format::SETTINGS) => {
                    stored.settings =
                        Some(format::decode::<state::Settings>(&value)?.values.into_iter().collect())
                }
                Some(&format::REFUSED) => stored.refused.push(format::decode(&value)?),
                Some(&format::PAIR) => stored.pairs.push(pairs::decode(&value)?),
                Some(&format::FIXES) => {
                    stored.archive.found(&key, &format::decode(&value)?);
                    stored.fixes.push(value);
                }
                Some(&format::SILENCE) => stored.silences.push(silences::decode(&value)?),
                Some(&format::COPIES) => stored.copies.push(format::load_copies(&value)?),
                _ => bail!("a record is of an unknown kind: it is from a newer release, or not alibi's"),
            }
        }
        Ok(stored)
    }
}

pub fn check_settings(before: &Description, now: &Description, settings: &Settings) -> anyhow::Result<()> {
    // State from before the input settings were stored is checked by reading its input again.
    let is_unrecorded = |key: &str| !before.contains_key(key) && settings.input_settings.contains_key(key);
    let keys: BTreeSet<&String> = before
        .keys()
        .chain(now.keys())
        .filter(|&key| before.get(key) != now.get(key) && !is_unrecorded(key))
        .collect();
    let value = |values: &Description, key: &str| values.get(key).cloned().unwrap_or_else(|| "absent".into());
    let changes: Vec<String> = keys
        .iter()
        .map(|key| format!("{key} was {} and is {}", value(before, key), value(now, key)))
        .collect();
    let changes = format!(
        "the settings differ from those that the group's state was built under: {}",
        changes.join(", ")
    );
    if keys.iter().any(|key| Settings::FIXED.contains(&key.as_str())) {
        bail!("{changes}. That needs a new --group");
    }
    if !keys.is_empty() {
        ensure!(
            settings.applies_changed_settings,
            "{changes}. Pass --on-settings-change apply to go on under the new ones, or start a new --group"
        );
        tracing::warn!("{changes}. The new ones apply to what is not yet settled");
    }
    Ok(())
}
