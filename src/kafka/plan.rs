//! Decides how a shard goes on from what was stored: as it was, under new settings, from an earlier time, or afresh.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{bail, ensure};
use parking_lot::Mutex;
use smol_str::SmolStr;

use super::marks::{Marks, NO_PROGRESS};
use super::outbox::Outbox;
use super::refused::{Refusal, Refused};
use super::review::{Reread, Review, Verdict};
use super::rewinds::Rewinds;
use super::shard::{Shard, Uncommitted};
use super::stored::{Description, Stored, check_settings};
use super::topics::Topic;
use super::trail::Trail;
use super::{Context, format};
use crate::engine::time::{DAWN, Time};
use crate::engine::{Bookmark, Clock, Engine, Output, PairState, Restoring, Watch};
use crate::monitor::{is_plausible, now};
use crate::proto::state::{self, Checkpoint};

/// The group's committed offset in the input.
#[derive(Clone, Copy, Debug)]
pub struct Commit {
    pub offset: i64,
    /// Whether the monitor committed it, and not an operator.
    pub is_ours: bool,
}

/// A shard in the making.
pub struct Plan {
    pub partition: u32,
    pub stored: Stored,
    pub trails: [Trail; Topic::READ.len()],
    /// The offsets from which the topics are read again.
    pub starts: [i64; Topic::READ.len()],
    pub rewinds: Rewinds,
    /// Present if event time is to go back. The fixes then wait here until all have been read.
    review: Option<Review>,
    bookmark: Bookmark,
    engine: Restoring,
    watch_list: Vec<(SmolStr, Option<Watch>)>,
    clock: Clock,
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
        let mut bookmark = format::load_bookmark(&checkpoint);
        let Checkpoint { trails, progress, forwarded, rewinds, .. } = checkpoint;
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
            bookmark.progress.given_up = Some(progress[partition as usize].horizon)
                .filter(|&own| own > DAWN)
                .map_or_else(now, |own| own + model.lateness);
        }

        let mut rewinds = Rewinds::load(rewinds.unwrap_or_default());
        settings.rewind_to.into_iter().for_each(|time| rewinds.request(time));
        let (input, mut starts) = (Topic::Input as usize, trails.each_ref().map(Trail::start));
        let review = rewinds.due().map(|rewind| {
            // The trails went ahead with event time, and have let go of the fixes that are needed now.
            starts = extents.map(|[first, _]| first);
            starts[input] = starts[input].max(rewinds.origin().min(trails[input].start()));
            Review::new(rewind, starts[input] <= rewinds.origin(), model)
        });
        Ok(Self {
            engine: restoring(partition, bookmark, context),
            clock: clock(progress[partition as usize].horizon, context),
            marks: Marks::new(partition, progress, forwarded, model, Instant::now()),
            watch_list: Vec::new(),
            settings: description,
            partition,
            stored,
            trails,
            starts,
            rewinds,
            review,
            bookmark,
            output,
            outbox,
        })
    }

    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)]) {
        self.engine.watch(changes);
        if self.review.is_some() {
            self.watch_list.extend_from_slice(changes);
        }
    }

    /// Takes a fix that had been read before the checkpoint.
    pub fn load(&mut self, fix: Reread<&str>, context: &Context) {
        match &mut self.review {
            Some(review) => review.add(fix),
            None => self.keep(fix, context),
        }
    }

    /// Takes a fix that has been matched, or the speed limit of one that was dropped.
    fn keep(&mut self, Reread { topic, id, knot, refusal, .. }: Reread<impl AsRef<str>>, context: &Context) {
        let (id, partitions) = (id.as_ref(), context.topics.partitions);
        let knot = match refusal {
            None => knot,
            Some(Refusal::Dropped) if is_plausible(knot.time, &self.clock, now()) => knot.without_position(),
            Some(_) => return,
        };
        // Its object gets its vote back, so that no minority is alone at first.
        if topic == Topic::Input && knot.has_position() {
            self.clock.vote(id, knot.time, DAWN);
        }
        if topic != Topic::Input || context.settings.partitioner.home(id, partitions) == self.partition {
            self.engine.load(id, knot);
        }
    }

    /// Starts again from an earlier time. Gives the fixes that stay refused, and those to take after all.
    fn rewind(&mut self, review: Review, context: &Context) -> (Refused, Vec<Reread<SmolStr>>) {
        let (model, partition, time) = (&*context.hub.model, self.partition, review.rewind.time);
        let Verdict { horizon, fixes, discarded, given_up } =
            review.decide(self.bookmark.progress.horizon, now(), model);
        let mut bookmark = self.bookmark;
        bookmark.progress.go_back(horizon);
        bookmark.progress.may_have_missed(given_up);
        (self.engine, self.clock) = (restoring(partition, bookmark, context), clock(horizon, context));
        self.engine.watch(&self.watch_list);
        let partitions = context.topics.partitions as usize;
        self.marks = Marks::new(
            partition,
            vec![NO_PROGRESS; partitions],
            vec![DAWN; partitions],
            model,
            Instant::now(),
        );
        self.trails = self.trails.each_ref().map(|trail| Trail::at(trail.next));
        self.stored.refused.forget(&mut self.outbox);

        self.rewinds.complete((discarded > 0).then(|| self.trails.iter().map(|trail| trail.next).collect()));
        if discarded > 0 {
            tracing::warn!(
                partition,
                "{discarded} fixes that had run ahead are discarded, and their encounters closed"
            );
            let is_ahead = |pair: &mut PairState| {
                pair.published.iter().any(|published| published.encounter.end > time)
                    || pair.settled.iter().any(|settled| settled.facts.end > time)
            };
            self.stored.pairs.extract_if(.., is_ahead).for_each(|pair| pair.close(&mut self.output));
        }

        let (mut refused, mut retaken) = (Refused::default(), Vec::new());
        for (fix, is_retaken) in fixes {
            match (fix.topic, fix.refusal) {
                (Topic::Input, Some(refusal)) => refused.refuse(fix.spot, refusal),
                (Topic::Input, None) => refused.taken(),
                _ => {}
            }
            if fix.refusal.is_none() {
                self.trails[fix.topic as usize].note(fix.spot.0, fix.knot.time);
            }
            if is_retaken {
                self.clock.vote(&fix.id, fix.knot.time, DAWN);
                retaken.push(fix);
            } else {
                self.keep(fix, context);
            }
        }
        (refused, retaken)
    }

    pub fn finish(mut self, context: &Context) -> Shard {
        let rewound = self.review.take().map(|review| (review.rewind.time, self.rewind(review, context)));
        let Self {
            partition,
            stored,
            trails,
            rewinds,
            engine,
            mut clock,
            marks,
            settings,
            mut output,
            mut outbox,
            ..
        } = self;
        let engine = engine.finish(stored.pairs, &mut output);
        if stored.settings.as_ref() != Some(&settings) {
            outbox.state(
                vec![format::SETTINGS],
                Some(format::encode(&state::Settings { values: settings.into_iter().collect() })),
            );
            Shard::broadcast_history(&mut outbox, &engine, &engine.watched());
        }
        clock.forget_silent();
        let mut shard = Shard {
            partition,
            engine: Arc::new(Mutex::new(engine)),
            clock,
            marks,
            trails,
            refused: stored.refused.finish(),
            rewinds,
            outbox,
            output,
            uncommitted: Uncommitted::default(),
            ahead: 0,
        };
        if let Some((time, (refused, retaken))) = rewound {
            let is_taken =
                |fix: &&Reread<SmolStr>| shard.route(&fix.id, fix.knot, fix.spot.0, context).is_ok();
            let count = retaken.iter().filter(is_taken).count();
            shard.uncommitted.tally.rewound(time, count as u64);
            (shard.refused, shard.uncommitted.moved) = (refused, true);
        }
        shard
    }
}

fn restoring(partition: u32, bookmark: Bookmark, context: &Context) -> Restoring {
    let (partitioner, partitions) = (context.settings.partitioner, context.topics.partitions);
    let is_home = move |id: &str| partitioner.home(id, partitions) == partition;
    Restoring::new(Engine::new(context.hub.model.clone(), Box::new(is_home)), bookmark)
}

fn clock(horizon: Time, context: &Context) -> Clock {
    let mut clock = Clock::new(&context.hub.model);
    if context.topics.partitions > 1 {
        // It stays where it is until the other partitions have had their say.
        clock.limit(DAWN);
    }
    clock.follow(horizon);
    clock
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
        // A new group has no wrong time to go back from.
        rewinds: Some(state::Rewinds {
            origin: start,
            requested: context.settings.rewind_to,
            ..Default::default()
        }),
        ..Checkpoint::default()
    }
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
