//! Decides how a shard goes on from what was stored: as it was, under new settings, from an earlier time, or afresh.

use std::sync::Arc;
use std::time::Instant;

use anyhow::bail;
use parking_lot::Mutex;
use smol_str::SmolStr;

use super::loss::{Extents, Loss};
use super::review::{Decision, Reread, RewindReview};
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::{Clock, Engine, EngineCheckpoint, Output, PairState, Restoring, Watch};
use crate::kafka::context::Context;
use crate::kafka::shard::{Shard, Uncommitted};
use crate::kafka::sharing::backlog::Backlog;
use crate::kafka::sharing::watermarks::{NO_PROGRESS, Watermarks};
use crate::kafka::state::format::{self, Commit, Position};
use crate::kafka::state::outbox::Outbox;
use crate::kafka::state::refused::{RefusalKind, Refused};
use crate::kafka::state::replay_window::ReplayWindow;
use crate::kafka::state::rewinds::Rewinds;
use crate::kafka::state::stored::{Description, Stored, check_settings};
use crate::kafka::topics::Topic;
use crate::monitor::{is_plausible, now};
use crate::proto::state::{self, Checkpoint, Landmark};

/// A shard in the making.
pub struct RestorePlan {
    pub partition: u32,
    pub stored: Stored,
    pub windows: [ReplayWindow; Topic::READ.len()],
    /// The offsets from which the topics are read again.
    pub starts: [i64; Topic::READ.len()],
    pub rewinds: Rewinds,
    /// The last record read of the input. It is `expected` until the restore has come across it.
    landmark: Option<Landmark>,
    pub expected: Option<Landmark>,
    /// The ends of the spans in which the feed had been heard.
    activity: Vec<Time>,
    extents: Extents,
    /// Present if event time is to go back. The fixes then wait here until all have been read.
    review: Option<RewindReview>,
    engine_checkpoint: EngineCheckpoint,
    engine: Restoring,
    watch_list: Vec<(SmolStr, Option<Watch>)>,
    clock: Clock,
    watermarks: Watermarks,
    settings: Description,
    output: Output,
    outbox: Outbox,
}

impl RestorePlan {
    pub fn new(
        partition: u32,
        mut stored: Stored,
        commit: Option<Commit>,
        extents: Extents,
        context: &Context,
    ) -> anyhow::Result<Self> {
        let (settings, model, partitions) =
            (&context.settings, &context.shared.model, context.topics.partitions);
        let description = settings.describe(partitions, &context.model_of(partition));
        if let Some(before) = &stored.settings {
            check_settings(before, &description, settings)?;
        }
        let is_new = stored.checkpoint.is_none();
        let checkpoint =
            stored.checkpoint.take().unwrap_or_else(|| first_checkpoint(commit, extents, context));
        let engine_checkpoint = format::load_engine(&checkpoint);
        let Checkpoint { windows, progress, forwarded, rewinds, landmark, activity, .. } = checkpoint;
        let windows: Option<[state::ReplayWindow; Topic::READ.len()]> = windows.try_into().ok();
        let is_whole = progress.len() == partitions as usize && forwarded.len() == partitions as usize;
        let Some(mut windows) = windows.filter(|_| is_whole).map(|windows| windows.map(ReplayWindow::load))
        else {
            bail!("the checkpoint of partition {partition} is damaged: start a new --group");
        };
        let [first, last] = extents[Topic::WatchList as usize];
        windows[Topic::WatchList as usize].next =
            windows[Topic::WatchList as usize].next.max(first).min(last);

        let mut rewinds = Rewinds::load(rewinds.unwrap_or_default());
        settings.rewind_to.into_iter().for_each(|time| rewinds.request(time));
        let (input, mut starts) = (Topic::Input as usize, windows.each_ref().map(ReplayWindow::start));
        let review = rewinds.due().map(|rewind| {
            // The replay windows went ahead with event time, and have let go of the fixes that are needed now.
            starts = extents.map(|[first, _]| first);
            starts[input] = starts[input].max(rewinds.origin().min(windows[input].start()));
            RewindReview::new(rewind, starts[input] <= rewinds.origin(), model)
        });
        let loss = Loss::find(&windows, commit, is_new, extents);
        let mut plan = Self {
            engine: restoring(partition, engine_checkpoint, context),
            clock: clock(progress[partition as usize].horizon, context),
            watermarks: Watermarks::new(partition, progress, forwarded, model, Instant::now()),
            watch_list: Vec::new(),
            settings: description,
            output: Output { states: Some(Vec::new()), ..Output::default() },
            outbox: Outbox::new(partition, &context.topics),
            expected: landmark.filter(|landmark| landmark.offset >= extents[input][0]),
            partition,
            stored,
            windows,
            starts,
            rewinds,
            landmark,
            activity,
            extents,
            review,
            engine_checkpoint,
        };
        if let Some(loss) = loss {
            plan.start_afresh(loss, context)?;
        }
        Ok(plan)
    }

    /// Goes on without the shard's past, if the operator allows it.
    fn start_afresh(&mut self, loss: Loss, context: &Context) -> anyhow::Result<()> {
        loss.check(self.partition, context)?;
        let (input, model) = (Topic::Input as usize, &*context.shared.model);
        let before = self.windows[input].next;
        match loss {
            Loss::Moved { to, .. } => self.windows[input].next = to,
            Loss::Replaced { .. } => self.windows[input].next = self.extents[input][0],
            _ => {}
        }
        for (window, [first, last]) in self.windows.iter_mut().zip(self.extents) {
            *window = ReplayWindow::at(if window.next > last { first } else { window.next.max(first) });
        }
        let next = self.windows[input].next;
        self.rewinds.start_afresh(next);
        (self.starts, self.landmark, self.expected) =
            (self.windows.each_ref().map(|window| window.next), None, None);
        self.review = self.rewinds.due().map(|rewind| RewindReview::new(rewind, false, model));

        self.stored.pairs.drain(..).for_each(|pair| self.output.close(pair));
        self.stored.refused.forget(&mut self.outbox);
        self.stored.archive.forget(&mut self.outbox);
        self.stored.fixes.clear();
        // Whatever was read again has voted, and may be another topic's.
        self.clock = clock(self.clock.horizon(), context);
        // If no unread record is gone, the loss ends where reading stopped. Otherwise the next fix will tell.
        let (progress, horizon) = (&mut self.engine_checkpoint.progress, self.clock.horizon());
        if next == before && horizon > MIN_TIME && !matches!(loss, Loss::Replaced { .. }) {
            progress.resume(horizon + model.lateness, model);
        } else {
            progress.resumed = MAX_TIME;
        }
        progress.doubted_until = progress.doubted_until.max(horizon + model.lateness);
        self.engine = restoring(self.partition, self.engine_checkpoint, context);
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
    pub fn load_archive(&mut self, context: &Context) -> anyhow::Result<()> {
        let mut whole = Vec::new();
        let load = |plan: &mut Self, stored: &state::batch::Entry| {
            let (id, stored_fix) = (stored.id.as_str(), format::load_fix(stored));
            plan.load(
                Reread { topic: Topic::State, position: (0, 0), id, stored_fix, refusal: None },
                context,
            );
        };
        for record in std::mem::take(&mut self.stored.fixes) {
            for stored in format::decode::<state::Batch>(&record)?.fixes {
                // The thinned ones go first, since they say which of the others are no longer needed.
                if stored.thinned { load(self, &stored) } else { whole.push(stored) }
            }
        }
        whole.iter().for_each(|stored| load(self, stored));
        Ok(())
    }

    /// Takes a fix that has been matched, or the speed limit of one that was dropped.
    fn keep(
        &mut self,
        Reread { topic, position, id, stored_fix, refusal }: Reread<impl AsRef<str>>,
        context: &Context,
    ) {
        let (id, partitions) = (id.as_ref(), context.topics.partitions);
        let is_home = context.settings.partitioner.home(id, partitions) == self.partition;
        let is_kept = (is_home || topic != Topic::Input)
            && refusal.is_none_or(|refusal| {
                refusal == RefusalKind::Dropped && is_plausible(stored_fix.time, &self.clock, now())
            });
        let stored_fix = if refusal.is_none() { stored_fix } else { stored_fix.without_position() };
        if let Some(window) = self.windows.get_mut(topic as usize) {
            window.recall(position.0, (id, &stored_fix), is_kept);
        }
        // Its object gets its vote back, so that no minority is alone at first.
        if stored_fix.has_position() && (topic == Topic::Input || topic == Topic::State && is_home) {
            self.clock.vote(id, stored_fix.time, MIN_TIME);
        }
        if is_kept {
            self.engine.load(id, stored_fix);
        }
    }

    /// Starts again from an earlier time. Gives the fixes that stay refused, and those to take after all.
    fn rewind(&mut self, review: RewindReview, context: &Context) -> (Refused, Vec<Reread<SmolStr>>) {
        let (model, partition, time) = (&*context.shared.model, self.partition, review.rewind.time);
        let Decision { horizon, fixes, discarded, given_up } =
            review.decide(self.engine_checkpoint.progress.horizon, now(), model);
        let mut engine_checkpoint = self.engine_checkpoint;
        engine_checkpoint.progress.keep_settled(model);
        engine_checkpoint.progress.go_back(horizon);
        engine_checkpoint.progress.may_have_missed(given_up);
        (self.engine, self.clock) =
            (restoring(partition, engine_checkpoint, context), clock(horizon, context));
        self.engine.watch(&self.watch_list);
        let partitions = context.topics.partitions as usize;
        self.watermarks = Watermarks::new(
            partition,
            vec![NO_PROGRESS; partitions],
            vec![MIN_TIME; partitions],
            model,
            Instant::now(),
        );
        self.windows = self.windows.each_ref().map(|window| ReplayWindow::at(window.next));
        self.stored.refused.forget(&mut self.outbox);
        self.stored.archive.forget(&mut self.outbox);

        self.rewinds
            .complete((discarded > 0).then(|| self.windows.iter().map(|window| window.next).collect()));
        if discarded > 0 {
            tracing::warn!(
                partition,
                "{discarded} fixes that had run ahead are discarded, and their encounters closed"
            );
            let is_ahead = |pair: &mut PairState| {
                pair.published.iter().any(|published| published.encounter.end > time)
                    || pair.settled.iter().any(|settled| settled.summary.end > time)
            };
            self.stored.pairs.extract_if(.., is_ahead).for_each(|pair| self.output.close(pair));
        }

        let (mut refused, mut retaken) = (Refused::default(), Vec::new());
        for (fix, is_retaken) in fixes {
            match (fix.topic, fix.refusal) {
                (Topic::Input, Some(refusal)) => refused.refuse(fix.position, refusal),
                (Topic::Input, None) => refused.taken(),
                _ => {}
            }
            match (self.windows.get_mut(fix.topic as usize), fix.refusal) {
                (Some(window), None) => window.note(fix.position.0, &fix.id, &fix.stored_fix),
                (None, None) => self.stored.archive.add([(fix.id.clone(), fix.stored_fix)]),
                _ => {}
            }
            if is_retaken {
                self.clock.vote(&fix.id, fix.stored_fix.time, MIN_TIME);
                retaken.push(fix);
            } else {
                self.keep(fix, context);
            }
        }
        (refused, retaken)
    }

    pub fn finish(mut self, context: &Context) -> anyhow::Result<Shard> {
        let replaced = self.expected.map(|landmark| Loss::Replaced { offset: landmark.offset });
        let misread = self.windows[Topic::Input as usize].misread().filter(|_| self.review.is_none());
        if let Some(loss) = replaced.or(misread.map(|offset| Loss::Misread { offset })) {
            self.start_afresh(loss, context)?;
        }
        let rewound = self.review.take().map(|review| (review.rewind.time, self.rewind(review, context)));
        let Self {
            partition,
            stored,
            windows,
            rewinds,
            landmark,
            mut engine,
            activity,
            mut clock,
            watermarks,
            settings,
            mut output,
            mut outbox,
            ..
        } = self;
        engine.silences(stored.silences, activity.as_chunks().0, &mut output);
        stored.copies.into_iter().for_each(|(id, copies)| engine.copies(&id, copies));
        let mut engine = engine.finish(stored.pairs, &mut output);
        let has_changed = stored.settings.as_ref() != Some(&settings);
        if context.is_by_place() && (has_changed && stored.settings.is_some() || rewound.is_some()) {
            // The other shards take this step at other horizons.
            engine.doubt_until(clock.horizon().max(engine.horizon()) + context.shared.model.lateness);
            engine.forward_anew();
        }
        if has_changed {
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
            watermarks,
            windows,
            landmark,
            archive: stored.archive,
            backlog: Backlog::default(),
            awaits_input: true,
            refused: stored.refused.finish(),
            rewinds,
            outbox,
            output,
            uncommitted: Uncommitted::default(),
        };
        if let Some((time, (refused, retaken))) = rewound {
            let is_taken = |fix: &&Reread<SmolStr>| {
                shard.route(&fix.id, fix.stored_fix, fix.position.0, context).is_ok()
            };
            let count = retaken.iter().filter(is_taken).count();
            shard.uncommitted.counts.rewound(time, count as u64);
            (shard.refused, shard.uncommitted.moved) = (refused, true);
            shard.windows.iter_mut().for_each(ReplayWindow::forget_digests);
        }
        Ok(shard)
    }
}

fn restoring(partition: u32, engine_checkpoint: EngineCheckpoint, context: &Context) -> Restoring {
    let (partitioner, partitions) = (context.settings.partitioner, context.topics.partitions);
    let is_home = move |id: &str| partitioner.home(id, partitions) == partition;
    Restoring::new(Engine::new(context.model_of(partition), Box::new(is_home)), engine_checkpoint)
}

fn clock(horizon: Time, context: &Context) -> Clock {
    let mut clock = Clock::new(&context.shared.model);
    if context.topics.partitions > 1 {
        // It stays where it is until the other partitions have had their say.
        clock.limit(MIN_TIME);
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
            Position { horizon: MIN_TIME, forwarded: [repartition[1], watched[1]] }
        }
        _ => Position { horizon: MIN_TIME, forwarded: [repartition[0], watched[0]] },
    };
    let partitions = context.topics.partitions as usize;
    Checkpoint {
        windows: [start, forwarded[0], forwarded[1], watch_list[1]]
            .map(|next| ReplayWindow::at(next).store())
            .into(),
        progress: vec![state::Watermark { horizon, ..NO_PROGRESS }; partitions],
        forwarded: vec![horizon; partitions],
        horizon,
        all_settled_before: Some(MIN_TIME),
        // Another group's encounters, or those of a lost state, get other ids.
        serial: xxhash_rust::xxh3::xxh3_64_with_seed(context.settings.group.as_bytes(), start as u64),
        given_up: MIN_TIME,
        // A new group has no wrong time to go back from.
        rewinds: Some(state::Rewinds {
            origin: start,
            requested: context.settings.rewind_to,
            ..Default::default()
        }),
        ..Checkpoint::default()
    }
}
