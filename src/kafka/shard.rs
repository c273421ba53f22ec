//! One input partition's share of the monitor.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Headers};
use smol_str::SmolStr;

use super::context::Context;
use super::sharing::backlog::Backlog;
use super::sharing::feed_time::Reading;
use super::sharing::watermarks::Watermarks;
use super::state::archive::Archive;
use super::state::format::{self, Position};
use super::state::outbox::Outbox;
use super::state::refused::{RefusalKind, Refused};
use super::state::replay_window::{Ages, ReplayWindow};
use super::state::rewinds::Rewinds;
use super::topics::Topic;
use crate::engine::time::{MILLISECOND, Time};
use crate::engine::{Clock, Engine, Events, Forward, InputFix, Output, Publish, StoredFix, Taken, Watch};
use crate::feed::{self, Awaited, Decoder, Dropped, Reason};
use crate::monitor::{RecordCounts, SharedEngine, admit, limit_left_by, now, telemetry};
use crate::proto::state::{Batch, Checkpoint, Landmark};

pub struct Shard {
    pub partition: u32,
    pub engine: SharedEngine,
    pub clock: Clock,
    pub watermarks: Watermarks,
    /// In the order of [`Topic::READ`].
    pub windows: [ReplayWindow; Topic::READ.len()],
    /// The last record read of the input.
    pub landmark: Option<Landmark>,
    pub archive: Archive,
    pub refused: Refused,
    pub rewinds: Rewinds,
    pub outbox: Outbox,
    pub output: Output,
    pub uncommitted: Uncommitted,
    pub backlog: Backlog,
    /// No fix of the input has been taken since the restore.
    pub awaits_input: bool,
}

#[derive(Debug, Default)]
pub struct Uncommitted {
    /// Whether anything has been read.
    pub moved: bool,
    pub counts: RecordCounts,
    events: Events,
    watch_changes: Vec<(SmolStr, Option<Watch>)>,
    /// The earliest timestamp among the input records.
    arrival: Option<Time>,
}

impl feed::Headers for BorrowedMessage<'_> {
    fn value(&self, name: &str) -> Option<&[u8]> {
        let headers = self.headers()?;
        // rdkafka panics on a name that is not UTF-8, and has no other way to get at a header.
        let header = |index: usize| catch_unwind(AssertUnwindSafe(|| headers.try_get(index))).ok().flatten();
        (0..headers.count()).rev().filter_map(header).find(|header| header.key == name)?.value
    }
}

pub fn landmark(message: &BorrowedMessage) -> Landmark {
    Landmark {
        offset: message.offset(),
        timestamp: message.timestamp().to_millis(),
        size: message.payload_len() as u64,
    }
}

/// Gets the schemas that a record needs. Until that succeeds, it must not be decoded or moved past.
pub fn prepare(decoder: &mut Decoder, message: &BorrowedMessage) -> Result<(), Awaited> {
    decoder.prepare(message.payload().unwrap_or_default(), message.key())
}

/// Gives `sink` each outcome of a record, with its position there. Returns the record's timestamp and
/// the digest of its fixes.
pub fn decode(
    decoder: &mut Decoder,
    message: &BorrowedMessage,
    mut sink: impl FnMut(u32, Result<InputFix, Dropped>),
) -> (Option<Time>, u64) {
    let timestamp = message.timestamp().to_millis().map(|millis| millis.saturating_mul(MILLISECOND));
    let record = feed::Message {
        value: message.payload().unwrap_or_default(),
        key: message.key(),
        timestamp,
        headers: Some(message),
    };
    let (mut index, mut digest) = (0, 0u64);
    decoder.decode(&record, &mut |_, outcome| {
        digest = digest.wrapping_add(outcome.as_ref().map_or(0, format::digest));
        sink(index, outcome);
        index += 1;
    });
    (timestamp, digest)
}

impl Shard {
    /// Moves past a record, and tells whether it is new. Shards share a consumer, but not a position.
    pub fn reaches(&mut self, topic: Topic, offset: i64) -> bool {
        if self.rewinds.due().is_some() {
            return false;
        }
        let window = &mut self.windows[topic as usize];
        let is_new = offset >= window.next;
        window.next = window.next.max(offset + 1);
        self.uncommitted.moved |= is_new;
        is_new
    }

    /// Takes a record of the input. `wall` is about the present time.
    pub fn read(&mut self, message: &BorrowedMessage, decoder: &mut Decoder, wall: Time, context: &Context) {
        let (partition, offset, mut first, mut count) = (self.partition, message.offset(), None, 0);
        let (timestamp, digest) = decode(decoder, message, |index, outcome| {
            self.uncommitted.counts.read += 1;
            let fix = outcome.as_ref().ok().copied();
            let outcome = outcome.and_then(|fix| {
                let outcome = self.take(&fix, offset, wall, context);
                match &outcome {
                    Err(dropped) if dropped.reason != Reason::Repeat => {
                        self.refused.refuse((offset, index), RefusalKind::Dropped)
                    }
                    _ => self.refused.taken(),
                }
                self.rewinds
                    .note(offset, outcome.as_ref().is_err_and(|dropped| dropped.reason == Reason::Late));
                outcome
            });
            let Err(dropped) = outcome else { return };
            if let Some((id, limit)) = limit_left_by(&dropped, fix, &self.clock, wall, &context.shared.model)
            {
                // It is no loss if the limit changes nothing.
                self.route(id, limit, offset, context).ok();
            }
            self.uncommitted
                .counts
                .reject(&dropped, format_args!("{}[{partition}] offset {offset}", message.topic()));
            if !dropped.reason.is_routine() {
                count += 1;
                first.get_or_insert(dropped);
            }
        });
        self.windows[Topic::Input as usize].note_record(digest, [timestamp.unwrap_or(wall), wall]);
        self.landmark = Some(landmark(message));
        if let Some(dropped) = first {
            self.outbox.dead_letter(message, &dropped, count);
        }
        self.uncommitted.arrival = self.uncommitted.arrival.or(timestamp);
        self.backlog.note_input();
        self.rewind_if_outvoted();
    }

    /// Lets time pass, and gives the number of records that are waiting. The `ends` are of the input, the
    /// repartition topic and the watched topic.
    pub fn tend(&mut self, ends: [i64; 3], idle_timeout: Duration) -> i64 {
        let [input, forwarded @ ..]: [Reading; 3] =
            std::array::from_fn(|topic| Reading { next: self.windows[topic].next, end: ends[topic] });
        let waiting = self.backlog.count(input, forwarded);
        self.watermarks.set_backlog(self.backlog.is_catching_up());
        self.watermarks.tend(&mut self.clock, input, idle_timeout, (Instant::now(), now()));
        self.rewind_if_outvoted();
        waiting
    }

    fn rewind_if_outvoted(&mut self) {
        self.clock.outvoted().into_iter().for_each(|time| self.rewinds.outvote(time));
    }

    fn take(&mut self, fix: &InputFix, offset: i64, wall: Time, context: &Context) -> Result<(), Dropped> {
        let model = &*context.shared.model;
        admit(fix, &mut self.clock, wall, model, &mut self.uncommitted.counts)?;
        if self.awaits_input {
            self.awaits_input = false;
            self.engine.lock().resume(fix.time);
        }
        self.route(fix.id, StoredFix::new(fix, model.surface), offset, context)
    }

    /// Gives a fix of the input to its object's home.
    pub fn route(
        &mut self,
        id: &str,
        stored_fix: StoredFix,
        offset: i64,
        context: &Context,
    ) -> Result<(), Dropped> {
        match context.settings.partitioner.home(id, context.topics.partitions) {
            home if home == self.partition => self.insert(id, stored_fix, (Topic::Input, offset)),
            home => {
                self.outbox.forwarding.repartition(home, id, &stored_fix);
                Ok(())
            }
        }
    }

    fn insert(
        &mut self,
        id: &str,
        stored_fix: StoredFix,
        (topic, offset): (Topic, i64),
    ) -> Result<(), Dropped> {
        match self.engine.lock().insert(id, stored_fix).map_err(|refusal| refusal.about(id))? {
            Taken::Repeat if topic == Topic::Watched => return Ok(()),
            Taken::Repeat => return Err(Reason::Repeat.into()),
            Taken::Watched if topic != Topic::Watched => {
                self.outbox.forwarding.broadcast(id, Forward::Fix(stored_fix))
            }
            _ => {}
        }
        self.windows[topic as usize].note(offset, id, &stored_fix);
        Ok(())
    }

    /// Takes a record of the repartition topic or the watched topic.
    pub fn read_batch(&mut self, batch: &Batch, (topic, offset): (Topic, i64), context: &Context) {
        batch.rewind.into_iter().for_each(|rewind| self.rewinds.join(rewind));
        if !self.reaches(topic, offset) || batch.source == self.partition {
            return;
        }
        if batch.history && context.is_by_place() && self.horizon(context) > self.engine.lock().horizon() {
            // Older fixes of these objects may be here, and the gap after them must lie too far back to be matched.
            self.engine.lock().publish(self.horizon(context), Publish::NEWS_ALONE, &mut self.output);
        }
        // Right after a rewind, the others send the fixes that they have taken after all, however old.
        let horizon = self.engine.lock().horizon();
        let takes_any = batch.history || self.rewinds.last().is_some_and(|last| horizon <= last.time);
        for stored in &batch.fixes {
            // Watermarks rule this out, unless the sender has had to start afresh.
            let stored_fix = format::load_fix(stored);
            let outcome = if stored_fix.time < horizon && stored_fix.has_position() && !takes_any {
                Err(Reason::Late.because("another partition forwarded a fix from before its own watermark"))
            } else {
                self.insert(&stored.id, stored_fix, (topic, offset))
            };
            if let Some(dropped) = outcome.err().filter(|_| stored_fix.has_position()) {
                self.uncommitted
                    .counts
                    .reject(&dropped, format_args!("offset {offset} of an internal topic"));
            }
        }
        self.windows[topic as usize].note_record(0, [now(); 2]);
        let source = batch.source as usize;
        let is_current = batch.rewind.map_or(0, |rewind| rewind.number) == self.rewinds.number()
            && source < self.watermarks.progress.len();
        let mut engine = self.engine.lock();
        batch.silences.iter().for_each(|silence| engine.follow_silence(&silence.id, silence.time));
        for release in batch.releases.iter().filter(|_| is_current) {
            engine.release(&release.id, batch.source, release.time);
        }
        match batch.progress.clone().filter(|_| is_current) {
            Some(watermark) if topic == Topic::Watched => {
                self.watermarks.forwarded[source] = watermark.horizon;
                engine.note_activity(watermark.activity.as_chunks().0);
                watermark.doubted_until.into_iter().for_each(|time| engine.doubt_until(time));
            }
            Some(watermark) => self.watermarks.progress[source] = watermark,
            None => {}
        }
    }

    fn horizon(&self, context: &Context) -> Time {
        if context.is_by_place() { self.watermarks.common_horizon() } else { self.watermarks.horizon() }
    }

    pub fn read_watch(&mut self, change: &(SmolStr, Option<Watch>)) {
        self.uncommitted.watch_changes.push(change.clone());
    }

    pub fn broadcast_history(outbox: &mut Outbox, engine: &Engine, ids: &[SmolStr]) {
        for (id, necklace) in ids.iter().filter_map(|id| Some((id, engine.necklace(id)?))) {
            outbox.forwarding.broadcast(id, Forward::History(necklace.history()));
        }
    }

    /// Publishes, and fills the outbox with all that the next transaction must hold.
    pub fn seal(&mut self, which: Publish, context: &Context) {
        let (model, mut engine) = (&*context.shared.model, self.engine.lock());
        if !self.uncommitted.watch_changes.is_empty() {
            let newly_watched =
                engine.watch(&std::mem::take(&mut self.uncommitted.watch_changes), &mut self.output);
            Self::broadcast_history(&mut self.outbox, &engine, &newly_watched);
        }
        let (watermarks, before) =
            (self.watermarks.due(&self.clock, &engine, Instant::now()), engine.horizon());
        engine.publish(self.horizon(context), which, &mut self.output);
        self.uncommitted.events = self.outbox.output(&mut self.output, context);
        self.outbox.forward(watermarks, self.rewinds.last());
        let lead = self.clock.reached() - model.lateness - engine.horizon();
        self.backlog.note_lead(lead > model.retention(), self.watermarks.others_are_catching_up());
        let ages = Ages { horizon: engine.horizon(), wall: (!self.backlog.has_much_input()).then(now) };
        let event_time = self.clock.reached().max(self.clock.horizon());
        self.windows.iter_mut().for_each(|window| window.advance(event_time, model));
        let has_let_go =
            self.archive.take_over(&mut self.windows, &mut engine, (ages, model), &mut self.outbox);
        let has_moved = self.uncommitted.moved || engine.horizon() != before || self.rewinds.due().is_some();
        if !has_moved && !has_let_go && self.outbox.records.is_empty() {
            return;
        }

        let start = self.windows[Topic::Input as usize].start();
        self.refused
            .store(self.rewinds.late_since().map_or(start, |since| since.min(start)), &mut self.outbox);
        let checkpoint = Checkpoint {
            windows: self.windows.iter().map(ReplayWindow::store).collect(),
            progress: self.watermarks.progress.clone(),
            forwarded: self.watermarks.forwarded.clone(),
            rewinds: Some(self.rewinds.store()),
            landmark: self.landmark,
            activity: engine.activity().concat(),
            ..format::store_engine(engine.engine_checkpoint())
        };
        self.outbox.state(vec![format::CHECKPOINT], Some(format::encode(&checkpoint)));
    }

    pub fn position(&self) -> Position {
        let forwarded = [Topic::Repartition, Topic::Watched].map(|topic| self.windows[topic as usize].next);
        Position { horizon: self.engine.lock().horizon(), forwarded }
    }

    pub fn committed(&mut self, context: &Context) {
        let Uncommitted { counts, events, arrival, .. } = std::mem::take(&mut self.uncommitted);
        self.outbox = Outbox::new(self.partition, &context.topics);
        arrival.into_iter().for_each(telemetry::latency);
        context.shared.report(self.partition, &self.engine, counts, events);
    }
}
