//! Decides how a shard goes on from what was stored: as it was, under new settings, from an earlier time, or afresh.

use std::sync::Arc;
use std::time::Instant;

use anyhow::bail;
use parking_lot::Mutex;
use smol_str::SmolStr;

use super::format::{Commit, Position};
use super::loss::{Extents, Loss};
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
use crate::engine::time::{DAWN, DUSK, Time};
use crate::engine::{Bookmark, Clock, Engine, Output, PairState, Restoring, Watch};
use crate::monitor::{is_plausible, now};
use crate::proto::state::{self, Checkpoint, Landmark};

/// A shard in the making.
pub struct Plan {
    pub partition: u32,
    pub stored: Stored,
    pub trails: [Trail; Topic::READ.len()],
    /// The offsets from which the topics are read again.
    pub starts: [i64; Topic::READ.len()],
    pub rewinds: Rewinds,
    /// The last record read of the input. It is `expected` until the restore has come across it.
    landmark: Option<Landmark>,
    pub expected: Option<Landmark>,
    extents: Extents,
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
    pub fn new(
        partition: u32,
        mut stored: Stored,
        commit: Option<Commit>,
        extents: Extents,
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
        let bookmark = format::load_bookmark(&checkpoint);
        let Checkpoint { trails, progress, forwarded, rewinds, landmark, .. } = checkpoint;
        let trails: Option<[state::Trail; Topic::READ.len()]> = trails.try_into().ok();
        let is_whole = progress.len() == partitions as usize && forwarded.len() == partitions as usize;
        let Some(mut trails) = trails.filter(|_| is_whole).map(|trails| trails.map(Trail::load)) else {
            bail!("the checkpoint of partition {partition} is damaged: start a new --group");
        };
        let [first, last] = extents[Topic::WatchList as usize];
        trails[Topic::WatchList as usize].next = trails[Topic::WatchList as usize].next.max(first).min(last);

        let mut rewinds = Rewinds::load(rewinds.unwrap_or_default());
        settings.rewind_to.into_iter().for_each(|time| rewinds.request(time));
        let (input, mut starts) = (Topic::Input as usize, trails.each_ref().map(Trail::start));
        let review = rewinds.due().map(|rewind| {
            // The trails went ahead with event time, and have let go of the fixes that are needed now.
            starts = extents.map(|[first, _]| first);
            starts[input] = starts[input].max(rewinds.origin().min(trails[input].start()));
            Review::new(rewind, starts[input] <= rewinds.origin(), model)
        });
        let loss = Loss::find(&trails, commit, is_new, extents);
        let mut plan = Self {
            engine: restoring(partition, bookmark, context),
            clock: clock(progress[partition as usize].horizon, context),
            marks: Marks::new(partition, progress, forwarded, model, Instant::now()),
            watch_list: Vec::new(),
            settings: description,
            output: Output { states: Some(Vec::new()), ..Output::default() },
            outbox: Outbox::new(partition, partitions),
            expected: landmark.filter(|landmark| landmark.offset >= extents[input][0]),
            partition,
            stored,
            trails,
            starts,
            rewinds,
            landmark,
            extents,
            review,
            bookmark,
        };
        if let Some(loss) = loss {
            plan.start_afresh(loss, context)?;
        }
        Ok(plan)
    }

    /// Goes on without the shard's past, if the operator allows it.
    fn start_afresh(&mut self, loss: Loss, context: &Context) -> anyhow::Result<()> {
        loss.check(self.partition, context)?;
        let (input, model) = (Topic::Input as usize, &*context.hub.model);
        let before = self.trails[input].next;
        match loss {
            Loss::Moved { to, .. } => self.trails[input].next = to,
            Loss::Replaced { .. } => self.trails[input].next = self.extents[input][0],
            _ => {}
        }
        for (trail, [first, last]) in self.trails.iter_mut().zip(self.extents) {
            *trail = Trail::at(if trail.next > last { first } else { trail.next.max(first) });
        }
        let next = self.trails[input].next;
        self.rewinds.start_afresh(next);
        (self.starts, self.landmark, self.expected) =
            (self.trails.each_ref().map(|trail| trail.next), None, None);
        self.review = self.rewinds.due().map(|rewind| Review::new(rewind, false, model));

        self.stored.pairs.drain(..).for_each(|pair| pair.close(&mut self.output));
        self.stored.refused.forget(&mut self.outbox);
        self.stored.archive.forget(&mut self.outbox);
        self.stored.fixes.clear();
        // Whatever was read again has voted, and may be another topic's.
        self.clock = clock(self.clock.horizon(), context);
        // If no unread record is gone, the loss ends where reading stopped. Otherwise the next fix will tell.
        let (progress, horizon) = (&mut self.bookmark.progress, self.clock.horizon());
        if next == before && horizon > DAWN && !matches!(loss, Loss::Replaced { .. }) {
            progress.resume(horizon + model.lateness, model);
        } else {
            progress.resumed = DUSK;
        }
        self.engine = restoring(self.partition, self.bookmark, context);
        self.engine.watch(&self.watch_list);
        Ok(())
    }

    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)]) {
        self.engine.watch(changes);
        self.watch_list.extend_from_slice(changes);
    }

    /// Takes a fix that had been read before the checkpoint.
    pub fn load(&mut self, fix: Reread<&str>, context: &Context) {
        match &mut self.review {
            Some(review) => review.add(fix),
            None => self.keep(fix, context),
        }
    }

    /// Takes the fixes of the archive. The watch list must come before them.
    pub fn load_archive(&mut self, context: &Context) {
        for stored in std::mem::take(&mut self.stored.fixes) {
            let (id, knot) = (stored.id.as_str(), format::load_knot(&stored));
            self.load(Reread { topic: Topic::State, spot: (0, 0), id, knot, refusal: None }, context);
        }
    }

    /// Takes a fix that has been matched, or the speed limit of one that was dropped.
    fn keep(
        &mut self,
        Reread { topic, spot, id, knot, refusal }: Reread<impl AsRef<str>>,
        context: &Context,
    ) {
        let (id, partitions) = (id.as_ref(), context.topics.partitions);
        let is_home = context.settings.partitioner.home(id, partitions) == self.partition;
        let is_kept = (is_home || topic != Topic::Input)
            && refusal.is_none_or(|refusal| {
                refusal == Refusal::Dropped && is_plausible(knot.time, &self.clock, now())
            });
        let knot = if refusal.is_none() { knot } else { knot.without_position() };
        if let Some(trail) = self.trails.get_mut(topic as usize) {
            trail.recall(spot.0, (id, &knot), is_kept);
        }
        // Its object gets its vote back, so that no minority is alone at first.
        if knot.has_position() && (topic == Topic::Input || topic == Topic::State && is_home) {
            self.clock.vote(id, knot.time, DAWN);
        }
        if is_kept {
            self.engine.load(id, knot);
        }
    }

    /// Starts again from an earlier time. Gives the fixes that stay refused, and those to take after all.
    fn rewind(&mut self, review: Review, context: &Context) -> (Refused, Vec<Reread<SmolStr>>) {
        let (model, partition, time) = (&*context.hub.model, self.partition, review.rewind.time);
        let Verdict { horizon, fixes, discarded, given_up } =
            review.decide(self.bookmark.progress.horizon, now(), model);
        let mut bookmark = self.bookmark;
        // Contacts that were too old to be kept under the wrong time have certainly settled.
        bookmark.progress.all_settled_before =
            bookmark.progress.all_settled_before.max(bookmark.progress.cutoff(model));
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
        self.stored.archive.forget(&mut self.outbox);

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
            match (self.trails.get_mut(fix.topic as usize), fix.refusal) {
                (Some(trail), None) => trail.note(fix.spot.0, &fix.id, &fix.knot),
                (None, None) => self.stored.archive.add([(fix.id.clone(), fix.knot)]),
                _ => {}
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

    pub fn finish(mut self, context: &Context) -> anyhow::Result<Shard> {
        let replaced = self.expected.map(|landmark| Loss::Replaced { offset: landmark.offset });
        let misread = self.trails[Topic::Input as usize].misread().filter(|_| self.review.is_none());
        if let Some(loss) = replaced.or(misread.map(|offset| Loss::Misread { offset })) {
            self.start_afresh(loss, context)?;
        }
        let rewound = self.review.take().map(|review| (review.rewind.time, self.rewind(review, context)));
        let Self {
            partition,
            stored,
            trails,
            rewinds,
            landmark,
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
            landmark,
            archive: stored.archive,
            has_backlog: true,
            awaits_input: true,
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
            shard.trails.iter_mut().for_each(Trail::forget_digests);
        }
        Ok(shard)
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

fn first_checkpoint(commit: Option<Commit>, extents: Extents, context: &Context) -> Checkpoint {
    let [input, repartition, watched, watch_list] = extents;
    let start = commit.map_or(input[usize::from(context.settings.starts_at_end)], |commit| commit.offset);
    // If the state is lost, what was forwarded before has been matched, and must not be matched again.
    let Position { horizon, forwarded } = match commit {
        Some(Commit { position: Some(position), .. }) => position,
        Some(Commit { is_ours: true, .. }) => {
            Position { horizon: DAWN, forwarded: [repartition[1], watched[1]] }
        }
        _ => Position { horizon: DAWN, forwarded: [repartition[0], watched[0]] },
    };
    let partitions = context.topics.partitions as usize;
    Checkpoint {
        trails: [start, forwarded[0], forwarded[1], watch_list[1]].map(|next| Trail::at(next).store()).into(),
        progress: vec![state::Progress { horizon, ..NO_PROGRESS }; partitions],
        forwarded: vec![horizon; partitions],
        horizon,
        all_settled_before: Some(DAWN),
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
