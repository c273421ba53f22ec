//! Decides how a shard goes on from what was stored: as it was, under new settings, or afresh.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{bail, ensure};
use parking_lot::Mutex;

use super::marks::{Marks, NO_PROGRESS};
use super::outbox::Outbox;
use super::refused::Replay;
use super::settings::Settings;
use super::shard::{Shard, Uncommitted};
use super::topics::Topic;
use super::trail::Trail;
use super::{Context, format};
use crate::engine::time::DAWN;
use crate::engine::{Bookmark, Clock, Engine, Output, PairState, Restoring};
use crate::proto::state::{self, Checkpoint};

type Description = BTreeMap<String, String>;

/// The group's committed offset in the input.
#[derive(Clone, Copy, Debug)]
pub struct Commit {
    pub offset: i64,
    /// Whether the monitor committed it, and not an operator.
    pub is_ours: bool,
}

/// What the state topic holds for one partition.
#[derive(Default)]
pub struct Stored {
    checkpoint: Option<Checkpoint>,
    settings: Option<Description>,
    pub refused: Replay,
    pairs: Vec<PairState>,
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
                Some(&format::PAIR) => stored.pairs.push(format::decode_pair(&value)?),
                _ => bail!("a record is of an unknown kind: it is from a newer release, or not alibi's"),
            }
        }
        Ok(stored)
    }
}

/// A shard in the making.
pub struct Plan {
    pub partition: u32,
    pub stored: Stored,
    pub trails: [Trail; Topic::READ.len()],
    pub engine: Restoring,
    marks: Marks,
    settings: Description,
    output: Output,
    outbox: Outbox,
}

impl Plan {
    /// `extents` has the first and last offset of each topic that the shard reads.
    pub fn new(
        partition: u32,
        mut stored: Stored,
        commit: Option<Commit>,
        extents: [[i64; 2]; Topic::READ.len()],
        context: &Context,
    ) -> anyhow::Result<Self> {
        let (settings, model, partitions) =
            (&context.settings, &context.hub.model, context.topics.partitions);
        let description = settings.describe(partitions, model);
        if let Some(before) = &stored.settings {
            check_settings(before, &description, settings)?;
        }
        let is_new = stored.checkpoint.is_none();
        let checkpoint =
            stored.checkpoint.take().unwrap_or_else(|| first_checkpoint(commit, extents, context));
        let Checkpoint { trails, progress, forwarded, horizon, serial, mut given_up } = checkpoint;
        let trails: Option<[state::Trail; Topic::READ.len()]> = trails.try_into().ok();
        let is_whole = progress.len() == partitions as usize && forwarded.len() == partitions as usize;
        let Some(mut trails) = trails.filter(|_| is_whole).map(|trails| trails.map(Trail::load)) else {
            bail!("the checkpoint of partition {partition} is damaged: start a new --group");
        };
        let [first, last] = extents[Topic::WatchList as usize];
        trails[Topic::WatchList as usize].next = trails[Topic::WatchList as usize].next.max(first).min(last);

        let mut output = Output { states: Some(Vec::new()), ..Output::default() };
        let mut outbox = Outbox::new(partition, partitions);
        if let Some(loss) = loss(partition, &trails, (commit, is_new), extents, context) {
            ensure!(
                settings.skips_expired_input,
                "{loss}. Pass --on-expired-input skip to close that partition's open encounters and go on without its past, or start a new --group"
            );
            tracing::error!(
                partition,
                "{loss}. Its open encounters are closed, and its coverage until now is unknown"
            );
            if let Some(commit) = commit {
                trails[Topic::Input as usize].next = commit.offset;
            }
            for (trail, [first, last]) in trails.iter_mut().zip(extents) {
                *trail = Trail::at(if trail.next > last { first } else { trail.next.max(first) });
            }
            stored.pairs.drain(..).for_each(|pair| pair.close(&mut output));
            stored.refused.forget(&mut outbox);
            given_up = Some(progress[partition as usize].horizon)
                .filter(|&own| own > DAWN)
                .map_or_else(crate::monitor::now, |own| own + model.lateness);
        }

        let partitioner = settings.partitioner;
        let engine =
            Engine::new(model.clone(), Box::new(move |id| partitioner.home(id, partitions) == partition));
        let engine = Restoring::new(engine, Bookmark { horizon, serial, given_up });
        let marks = Marks::new(partition, progress, forwarded, Instant::now());
        Ok(Self { partition, stored, trails, engine, marks, settings: description, output, outbox })
    }

    pub fn finish(self, context: &Context) -> Shard {
        let Self { partition, stored, trails, engine, marks, settings, mut output, mut outbox } = self;
        let engine = engine.finish(stored.pairs, &mut output);
        if stored.settings.as_ref() != Some(&settings) {
            outbox.state(
                vec![format::SETTINGS],
                Some(format::encode(&state::Settings { values: settings.into_iter().collect() })),
            );
            Shard::broadcast_history(&mut outbox, &engine, &engine.watched());
        }
        let mut clock = Clock::new(&context.hub.model);
        clock.follow(marks.progress[partition as usize].horizon);
        let (engine, refused) = (Arc::new(Mutex::new(engine)), stored.refused.finish());
        Shard {
            partition,
            engine,
            clock,
            marks,
            trails,
            refused,
            outbox,
            output,
            uncommitted: Uncommitted::default(),
            ahead: 0,
        }
    }
}

fn first_checkpoint(
    commit: Option<Commit>,
    extents: [[i64; 2]; Topic::READ.len()],
    context: &Context,
) -> Checkpoint {
    let [input, repartition, watched, watch_list] = extents;
    let start = commit.map_or(input[usize::from(context.settings.starts_at_end)], |commit| commit.offset);
    let partitions = context.topics.partitions as usize;
    Checkpoint {
        trails: [start, repartition[0], watched[0], watch_list[1]].map(|next| Trail::at(next).store()).into(),
        progress: vec![NO_PROGRESS; partitions],
        forwarded: vec![DAWN; partitions],
        horizon: DAWN,
        // Another group's encounters, or those of a lost state, get other ids.
        serial: xxhash_rust::xxh3::xxh3_64_with_seed(context.settings.group.as_bytes(), start as u64),
        given_up: DAWN,
    }
}

fn check_settings(before: &Description, now: &Description, settings: &Settings) -> anyhow::Result<()> {
    let keys: BTreeSet<&String> =
        before.keys().chain(now.keys()).filter(|&key| before.get(key) != now.get(key)).collect();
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

/// What is missing of that which the shard needs, if anything.
fn loss(
    partition: u32,
    trails: &[Trail; Topic::READ.len()],
    (commit, is_new): (Option<Commit>, bool),
    extents: [[i64; 2]; Topic::READ.len()],
    context: &Context,
) -> Option<String> {
    let (name, next) = (|topic: Topic| context.topics.name(topic), trails[Topic::Input as usize].next);
    match commit {
        Some(Commit { is_ours: true, .. }) if is_new => Some(format!("the state of partition {partition} is gone from {}", name(Topic::State))),
        Some(Commit { offset, .. }) if offset != next => {
            Some(format!("the group's offset in {}[{partition}] was moved from {next} to {offset}", name(Topic::Input)))
        }
        _ => Topic::READ.into_iter().zip(trails).zip(extents).find_map(|((topic, trail), [first, last])| {
            let (start, next) = (trail.start(), trail.next);
            (start < first || next > last).then(|| {
                format!("partition {partition} needs {} from offset {start} to {next}, but it has expired and holds {first} to {last}", name(topic))
            })
        }),
    }
}
