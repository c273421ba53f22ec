//! One member of the consumer group: it restores the partitions it is given, feeds them, and commits.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};
use parking_lot::Mutex;
use rdkafka::error::KafkaError;

use super::committer::Committer;
use super::inbox::{Inbox, Intake, Shards};
use super::membership::{Change, Membership};
use crate::engine::Publish;
use crate::feed::{Awaited, Decoder};
use crate::kafka::client::connection::check_permitted;
use crate::kafka::context::Context;
use crate::kafka::restore::replay::restore;
use crate::kafka::shard::Shard;
use crate::kafka::topics::Topic;
use crate::monitor::{Pacer, now, telemetry};

/// How often the lag is measured and idleness judged.
const TENDING: Duration = Duration::from_millis(500);
/// With this many records waiting, a worker commits only at every so many beats.
const FAR_BEHIND: i64 = 200_000;
const BEATS_WHEN_BEHIND: u32 = 5;
/// How often the input topic is checked for new partitions.
const COUNTING: Duration = Duration::from_secs(2);
const FORWARDED: [Topic; 2] = [Topic::Repartition, Topic::Watched];

/// A restore, on a thread of its own so that the other partitions keep running.
struct Restoration {
    /// Those of its partitions that have not been revoked meanwhile.
    wanted: Arc<Mutex<BTreeSet<u32>>>,
    thread: JoinHandle<anyhow::Result<Vec<Shard>>>,
}

struct Worker<'a> {
    context: &'a Arc<Context>,
    number: usize,
    membership: Membership,
    /// `None` until the group has answered.
    assigned: Option<BTreeSet<u32>>,
    shards: Shards,
    restoration: Option<Restoration>,
    inbox: Option<Inbox>,
    decoder: Decoder,
    /// The schema without which the next record cannot be read. Until it comes, the shards stand still.
    awaited: Option<Awaited>,
    committer: Committer<'a>,
    /// How many bytes were read for the next transaction.
    read: usize,
    /// The outboxes are full and must be committed before anything more is read.
    sealed: bool,
    pacer: Pacer,
    /// How many records its shards had still to read, when that was last measured.
    lag: i64,
    tended: Instant,
    counted: Instant,
    /// When the operator was last told that the broker cannot be reached, if it cannot.
    unreachable: Option<Instant>,
}

pub fn run(context: &Arc<Context>, number: usize) -> anyhow::Result<()> {
    let mut worker = Worker {
        context,
        number,
        membership: Membership::join(context)?,
        assigned: None,
        shards: Shards::new(),
        restoration: None,
        inbox: None,
        decoder: Decoder::new(&context.settings.feed),
        awaited: None,
        committer: Committer::new(context, number),
        read: 0,
        sealed: false,
        pacer: Pacer::new(context.settings.pace),
        lag: 0,
        tended: Instant::now(),
        counted: Instant::now(),
        unreachable: None,
    };
    while !context.shared.is_stopping() {
        worker.step().or_else(|error| worker.recover(error))?;
    }
    worker.drain()
}

impl<'a> Worker<'a> {
    fn step(&mut self) -> anyhow::Result<()> {
        self.follow_group()?;
        if !self.committer.is_ready() {
            self.committer.initialise()?;
            return if self.committer.is_ready() { Ok(()) } else { self.tend() };
        }
        if self.sealed {
            self.tend()?;
        } else {
            self.restore()?;
            // It waits for the broker, so it must not come between the beat and the commit.
            self.tend()?;
            let Intake { heard, bytes, .. } = self.read()?;
            self.read = bytes;
            let which = self.pacer.next(heard);
            self.seal(which);
        }
        self.commit()
    }

    /// After a fault of Kafka's, nothing in memory can be trusted, and the shards are restored.
    fn recover(&mut self, error: anyhow::Error) -> anyhow::Result<()> {
        let error: KafkaError = error.downcast()?;
        check_permitted(&error)?;
        tracing::warn!(worker = self.number, "going back to the last commit: {error}");
        self.context
            .shared
            .set_not_ready(self.number, self.committer.why_not_ready().or(Some("recovering from a fault")));
        self.drop_shards(&self.assigned.clone().unwrap_or_default());
        self.context.shared.wait(Duration::from_millis(200));
        Ok(())
    }

    fn follow_group(&mut self) -> anyhow::Result<()> {
        for change in self.membership.poll()? {
            let assigned = self.assigned.get_or_insert_default();
            match change {
                Change::Assigned(partitions) => {
                    check_partitions(partitions.iter().max().map(|last| last + 1), self.context)?;
                    assigned.extend(partitions);
                }
                Change::Revoked(partitions) => {
                    tracing::info!(worker = self.number, ?partitions, "partitions were revoked");
                    assigned.retain(|partition| !partitions.contains(partition));
                    self.drop_shards(&partitions.into_iter().collect());
                }
            }
        }
        let restoring = self.assigned.as_ref().map(|assigned| assigned.len() > self.shards.len());
        let registry = self.why_registry_is_awaited();
        let why_not_ready = match restoring {
            _ if self.unreachable.is_some() => Some("waiting for the broker"),
            _ if self.committer.why_not_ready().is_some() => self.committer.why_not_ready(),
            _ if !self.committer.is_ready() => Some("waiting for the broker"),
            _ if registry.is_some() => registry.as_deref(),
            None => Some("joining the group"),
            Some(restoring) => restoring.then_some("restoring partitions"),
        };
        self.context.shared.set_not_ready(self.number, why_not_ready);
        Ok(())
    }

    fn why_registry_is_awaited(&self) -> Option<String> {
        let registry = self.context.settings.feed.registry.as_ref()?;
        match registry.failure().filter(|_| self.awaited.is_some() || self.restoration.is_some()) {
            Some(failure) => Some(format!("waiting for a schema: {failure}")),
            None => self.awaited.map(|_| "waiting for a schema: the schema registry has not answered".into()),
        }
    }

    fn drop_shards(&mut self, partitions: &BTreeSet<u32>) {
        for shard in partitions.iter().filter_map(|partition| self.shards.remove(partition)) {
            self.context.shared.remove_partition(shard.partition, &shard.engine);
            self.inbox.take().into_iter().for_each(Inbox::close);
            self.awaited = None;
        }
        if let Some(restoration) = &self.restoration {
            restoration.wanted.lock().retain(|partition| !partitions.contains(partition));
        }
        self.sealed &= !self.shards.is_empty();
    }

    /// Takes in the shards of a finished restore, and starts one for those that are missing.
    fn restore(&mut self) -> anyhow::Result<()> {
        if let Some(Restoration { wanted, thread }) =
            self.restoration.take_if(|restoration| restoration.thread.is_finished())
        {
            match thread.join().map_err(|_| anyhow!("a restore failed"))? {
                Ok(shards) => {
                    for shard in shards.into_iter().filter(|shard| wanted.lock().contains(&shard.partition)) {
                        self.context.shared.add_partition(shard.partition, &shard.engine);
                        self.shards.insert(shard.partition, shard);
                    }
                    self.inbox.take().into_iter().for_each(Inbox::close);
                    self.pacer = Pacer::new(self.context.settings.pace);
                }
                Err(_) if wanted.lock().is_empty() => {}
                Err(error) => {
                    let error: KafkaError = error.downcast()?;
                    check_permitted(&error)?;
                    tracing::warn!(worker = self.number, "restoring will be tried again: {error}");
                }
            }
        }
        let missing: Vec<u32> = self
            .assigned
            .iter()
            .flatten()
            .copied()
            .filter(|partition| !self.shards.contains_key(partition))
            .collect();
        if self.restoration.is_some() || missing.is_empty() || self.unreachable.is_some() {
            return Ok(());
        }
        let wanted = Arc::new(Mutex::new(BTreeSet::from_iter(missing.clone())));
        let (context, still_wanted, started) = (self.context.clone(), wanted.clone(), Instant::now());
        let thread = std::thread::Builder::new().name("restore".into()).spawn(move || {
            let shards = restore(&context, &missing, &|| context.shared.is_stopping() || still_wanted.lock().is_empty())?;
            telemetry::restored(started.elapsed());
            tracing::info!(partitions = ?missing, seconds = started.elapsed().as_secs_f32(), "partitions were restored");
            Ok(shards)
        })?;
        self.restoration = Some(Restoration { wanted, thread });
        Ok(())
    }

    fn read(&mut self) -> anyhow::Result<Intake> {
        if self.shards.is_empty() {
            self.context.shared.wait(Duration::from_millis(20));
            return Ok(Intake::default());
        }
        self.awaited = self.awaited.and_then(|awaited| self.decoder.wait_for(awaited).err());
        if self.awaited.is_some() {
            return Ok(Intake::default());
        }
        let deadline = self.next_commit();
        let inbox = match &mut self.inbox {
            Some(inbox) => inbox,
            none => none.insert(Inbox::new(&self.shards, self.context)?),
        };
        let most_bytes = self.committer.budget.bytes;
        let intake = inbox.read(&mut self.shards, &mut self.decoder, deadline, most_bytes, self.context)?;
        self.awaited = intake.awaited;
        self.inbox.take_if(|_| intake.awaited.is_some()).into_iter().for_each(Inbox::close);
        Ok(intake)
    }

    /// All workers commit on the same beat of the wall clock. What one forwards then reaches the others
    /// early in their interval, and cannot just miss it. Far behind, nobody is waiting for the next beat.
    fn next_commit(&self) -> Instant {
        let interval = self.context.settings.pace.commit;
        let past_beat = Duration::from_micros(now().rem_euclid(interval.as_micros() as i64) as u64);
        let beats = if self.lag > FAR_BEHIND { BEATS_WHEN_BEHIND } else { 1 };
        // A commit that took most of its interval must still leave time to read.
        Instant::now() + (interval * beats - past_beat).max(interval / 4)
    }

    /// Asks the broker how things stand. Sealed shards must stay as their outboxes describe them.
    fn tend(&mut self) -> anyhow::Result<()> {
        if self.tended.elapsed() < TENDING {
            return Ok(());
        }
        self.tended = Instant::now();
        let Context { settings, topics, .. } = &**self.context;
        if let Some(inbox) = self.inbox.as_mut().filter(|_| !self.sealed) {
            inbox.tend(&mut self.shards, self.context)?;
        }
        let assigned = self.assigned.clone().unwrap_or_default();
        let partitions = assigned.iter().copied().chain(assigned.is_empty().then_some(0));
        let ends = self
            .membership
            .ends(&partitions.map(|partition| topics.of_shard(Topic::Input, partition)).collect::<Vec<_>>());
        self.note_contact(ends.as_ref().err());
        let Ok(ends) = ends else { return Ok(()) };
        if self.counted.elapsed() >= COUNTING {
            self.counted = Instant::now();
            check_partitions(self.membership.partitions(topics.name(Topic::Input)), self.context)?;
        }

        self.lag = 0;
        let forwarded_ends = self.forwarded_ends();
        let (mut halted, mut halted_ends) = (Vec::new(), Vec::new());
        for (partition, end) in assigned.into_iter().zip(ends) {
            match self.shards.get_mut(&partition).filter(|_| !self.sealed && self.awaited.is_none()) {
                Some(shard) => {
                    let [repartition, watched] = FORWARDED.map(|topic| {
                        forwarded_ends.get(&topics.of_shard(topic, partition)).map_or(0, |&end| end)
                    });
                    self.lag += shard.tend([end, repartition, watched], settings.idle_timeout);
                }
                None => {
                    halted.push(topics.of_shard(Topic::Input, partition));
                    halted_ends.push(end);
                }
            }
        }
        // A partition that is being restored, lacks a schema or cannot commit has got no further than its last commit.
        let commits = if halted.is_empty() { Ok(Vec::new()) } else { self.membership.committed(&halted) };
        if let Ok(commits) = commits {
            let waiting: i64 =
                halted_ends.iter().zip(commits).map(|(end, commit)| (end - commit).max(0)).sum();
            self.context.shared.lags.insert(self.number, self.lag + waiting);
        }
        Ok(())
    }

    /// By topic and partition. They only measure the backlog, so it goes without them if the broker gives none.
    fn forwarded_ends(&self) -> BTreeMap<(&'a str, u32), i64> {
        let topics = &self.context.topics;
        let of_shards =
            self.shards.keys().flat_map(|&shard| FORWARDED.map(|topic| topics.of_shard(topic, shard)));
        let partitions = Vec::from_iter(BTreeSet::from_iter(of_shards));
        if topics.partitions == 1 || partitions.is_empty() {
            return BTreeMap::new();
        }
        let ends = self.membership.ends(&partitions).unwrap_or_default();
        partitions.into_iter().zip(ends).collect()
    }

    fn note_contact(&mut self, failure: Option<&KafkaError>) {
        match failure {
            None if self.unreachable.take().is_some() => {
                tracing::info!(worker = self.number, "the broker answers again");
                // No transaction is open, and a new producer is less likely to hang than the old one.
                self.committer.reset();
            }
            Some(error) if self.unreachable.is_none_or(|told| told.elapsed() > Duration::from_secs(10)) => {
                tracing::warn!(
                    worker = self.number,
                    "cannot reach a Kafka broker at {}, and will keep trying: {error}",
                    self.context.settings.connection.brokers
                );
                self.unreachable = Some(Instant::now());
            }
            _ => {}
        }
    }

    fn seal(&mut self, which: Publish) {
        self.shards.values_mut().for_each(|shard| shard.seal(which, self.context));
        self.sealed = true;
    }

    fn commit(&mut self) -> anyhow::Result<()> {
        let shards: Vec<&Shard> =
            self.shards.values().filter(|shard| !shard.outbox.records.is_empty()).collect();
        if !shards.is_empty() {
            let Some(proof) = self.membership.proof() else {
                self.context.shared.wait(Duration::from_millis(10));
                return Ok(());
            };
            if !self.committer.commit(&shards, self.read, proof)? {
                self.context.shared.wait(Duration::from_millis(100));
                return Ok(());
            }
        } else if self.context.shared.lags.get(&self.number).is_some_and(|lag| *lag == 0)
            && self.assigned.as_ref().is_some_and(|assigned| assigned.len() == self.shards.len())
        {
            self.committer.caught_up();
        }
        self.shards.values_mut().for_each(|shard| shard.committed(self.context));
        self.sealed = false;
        // A rewind is made by the restore that follows.
        let rewinding = self.shards.values().filter(|shard| shard.rewinds.due().is_some());
        self.drop_shards(&rewinding.map(|shard| shard.partition).collect());
        Ok(())
    }

    /// Publishes and commits all that has been read. Encounters stay open for the next owner.
    fn drain(mut self) -> anyhow::Result<()> {
        for _ in 0..5 {
            self.follow_group()?;
            let is_last = !self.sealed;
            if is_last {
                self.seal(Publish::Everything);
            }
            self.commit().or_else(|error| self.recover(error))?;
            if is_last && !self.sealed {
                break;
            }
        }
        self.inbox.take().into_iter().for_each(Inbox::close);
        Ok(())
    }
}

fn check_partitions(found: Option<u32>, context: &Context) -> anyhow::Result<()> {
    let known = context.topics.partitions;
    ensure!(
        found.is_none_or(|found| found <= known),
        "the input topic has grown beyond its {known} partitions, which moves objects' homes: start a new --group"
    );
    Ok(())
}
