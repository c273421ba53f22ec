//! Commits a worker's shards, and decides what to do differently after a transaction has failed.

use std::time::{Duration, Instant};

use anyhow::bail;
use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};

use super::budget::Budget;
use super::transaction::{Failure, Transactor, is_retriable};
use crate::kafka::client::connection::check_permitted;
use crate::kafka::context::Context;
use crate::kafka::shard::Shard;
use crate::kafka::state::outbox::Record;
use crate::kafka::topics::{Constraints, Topic};
use crate::monitor::telemetry;

/// For how long dead letters are left out before their topic is tried again.
const OMISSION: Duration = Duration::from_secs(60);
/// An error that may pass is taken for a refusal once it has struck the dead letters alone this often.
const MOST_DEAD_LETTER_FAILURES: u32 = 3;

pub struct Committer<'a> {
    context: &'a Context,
    worker: usize,
    transactor: Option<Transactor>,
    is_ready: bool,
    /// Those that hang in a call, until a successor has fenced them.
    hung: Vec<Transactor>,
    pub budget: Budget,
    constraints: Constraints,
    dead_letter_failures: u32,
    omits_dead_letters_until: Instant,
    /// How many transactions in a row have failed, and why the last one did.
    failures: Option<(u32, String)>,
}

impl<'a> Committer<'a> {
    pub fn new(context: &'a Context, worker: usize) -> Self {
        Self {
            context,
            worker,
            transactor: None,
            is_ready: false,
            hung: Vec::new(),
            budget: Budget::new(context.settings.session_timeout),
            constraints: context.topics.constraints,
            dead_letter_failures: 0,
            omits_dead_letters_until: Instant::now(),
            failures: None,
        }
    }

    pub fn is_ready(&self) -> bool {
        self.is_ready
    }

    /// One try at getting ready.
    pub fn initialise(&mut self) -> anyhow::Result<()> {
        let transactor = match self.transactor.take() {
            Some(transactor) => transactor,
            None => Transactor::new(self.context, self.worker, self.budget.timeout, self.constraints)?,
        };
        match transactor.initialise() {
            Ok(()) => {
                self.is_ready = true;
                self.hung.drain(..).for_each(|hung| hung.release(self.context));
            }
            Err(error) if is_retriable(&error) => {}
            Err(error) if error.rdkafka_error_code() == Some(RDKafkaErrorCode::InvalidTransactionTimeout) => {
                bail!(
                    "transactions need {:?}, which is more than the broker's transaction.max.timeout.ms",
                    self.budget.timeout
                )
            }
            Err(error) => return Err(error.into()),
        }
        self.transactor = Some(transactor);
        Ok(())
    }

    /// Gives up the producer. The next [`Self::initialise`] makes a new one.
    pub fn reset(&mut self) {
        self.is_ready = false;
        self.hung.extend(self.transactor.take().filter(Transactor::is_hung));
    }

    /// Why it cannot commit. A single abort does not count, because any rebalance may cause one.
    pub fn why_not_ready(&self) -> Option<&str> {
        self.failures.as_ref().filter(|(count, _)| *count > 1).map(|(_, cause)| cause.as_str())
    }

    /// Takes note that nothing is waiting to be committed any more.
    pub fn caught_up(&mut self) {
        self.failures = None;
    }

    /// Tells whether the shards were committed; if not, the same can be tried again. `read` is how many
    /// bytes they took in. After an error that holds a [`KafkaError`], they must be restored.
    pub fn commit(
        &mut self,
        shards: &[&Shard],
        read: usize,
        membership: ConsumerGroupMetadata,
    ) -> anyhow::Result<bool> {
        let Some(transactor) = self.transactor.as_mut().filter(|_| self.is_ready) else { return Ok(false) };
        let started = Instant::now();
        let omits = started < self.omits_dead_letters_until;
        let (omitted, records): (Vec<&Record>, Vec<&Record>) = shards
            .iter()
            .flat_map(|shard| &shard.outbox.records)
            .partition(|record| omits && record.topic == Topic::DeadLetter);
        let has_dead_letters = records.iter().any(|record| record.topic == Topic::DeadLetter);
        let outcome = transactor.commit(&records, shards, membership, self.context);
        let took = started.elapsed();
        let Err(failure) = outcome else {
            telemetry::transaction("committed", took);
            telemetry::dead_letters_omitted(omitted.len() as u64);
            self.budget.committed(read, took);
            self.failures = None;
            if has_dead_letters {
                self.dead_letter_failures = 0;
            }
            return Ok(true);
        };

        telemetry::transaction(if failure.is_aborted { "aborted" } else { "failed" }, took);
        let cause = failure.describe(&self.context.topics);
        let count = self.failures.take().map_or(0, |(count, _)| count) + 1;
        self.failures = Some((count, format!("cannot commit: {cause}")));
        self.adapt(&failure, &cause, has_dead_letters)?;
        if failure.is_aborted {
            tracing::info!(
                worker = self.worker,
                "a transaction was aborted, and will be tried again: {cause}"
            );
            return Ok(false);
        }
        if took >= self.budget.timeout {
            self.budget.timed_out(read, records.iter().map(|record| record.size()).sum());
        }
        self.reset();
        Err(failure.error.into())
    }

    /// Finds a way round what the broker refuses, or else gives an error for the operator.
    fn adapt(&mut self, failure: &Failure, cause: &str, has_dead_letters: bool) -> anyhow::Result<()> {
        if !is_permanent(&failure.error) {
            if failure.topics == [Topic::DeadLetter] {
                self.dead_letter_failures += 1;
                if self.dead_letter_failures >= MOST_DEAD_LETTER_FAILURES {
                    self.omit_dead_letters(cause);
                }
            }
            return check_permitted(&failure.error);
        }
        let constraints = self.constraints.refreshed(&self.context.settings);
        if constraints != self.constraints {
            self.constraints = constraints;
            self.reset();
        } else if has_dead_letters && failure.topics.first().is_none_or(|&topic| topic == Topic::DeadLetter) {
            // If the broker named no topic, the next try shows whether it was this one.
            self.omit_dead_letters(cause);
        } else {
            check_permitted(&failure.error)?;
            bail!(
                "the broker refuses a transaction for good; check the topic's settings, such as max.message.bytes and cleanup.policy, and start again: {cause}"
            );
        }
        Ok(())
    }

    fn omit_dead_letters(&mut self, cause: &str) {
        self.omits_dead_letters_until = Instant::now() + OMISSION;
        tracing::error!(
            worker = self.worker,
            "dead letters are left out for a minute, and counted in alibi_dead_letters_omitted_total: {cause}"
        );
    }
}

/// Whether the broker would refuse the same records again.
fn is_permanent(error: &KafkaError) -> bool {
    use RDKafkaErrorCode as Code;
    matches!(
        error.rdkafka_error_code(),
        Some(
            Code::MessageSizeTooLarge
                | Code::MessageBatchTooLarge
                | Code::InvalidRecord
                | Code::InvalidDifferentRecord
                | Code::InvalidTimestamp
                | Code::InvalidTopic
                | Code::InvalidRequiredAcks
                | Code::PolicyViolation
                | Code::UnsupportedForMessageFormat
                | Code::UnsupportedCompressionType
                | Code::OffsetMetadataTooLarge
                | Code::InvalidCommitOffsetSize
                | Code::TopicAuthorizationFailed
        )
    )
}
