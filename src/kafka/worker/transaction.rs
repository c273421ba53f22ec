//! Writes shards' outboxes and offsets, all or nothing.

use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::{BaseRecord, Producer as _, ThreadedProducer};
use rdkafka::{Offset, TopicPartitionList};

use crate::kafka::client::connection::{MAX_MESSAGE_BYTES, Reporter};
use crate::kafka::context::Context;
use crate::kafka::dead_letter;
use crate::kafka::shard::Shard;
use crate::kafka::state::outbox::Record;
use crate::kafka::topics::{Constraints, Topic, Topics};

pub type Producer = ThreadedProducer<Reporter>;

/// For one try of a call that can be repeated.
const SLICE: Duration = Duration::from_secs(1);
/// How often a transaction that waits for deliveries looks whether it has failed meanwhile.
const GLANCE: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub struct Failure {
    pub error: KafkaError,
    /// Those that did not take their records, as far as is known. The error is the first one's.
    pub topics: Vec<Topic>,
    /// If so, nothing was written, and the same can be tried again. A rebalance does this. If not, it
    /// may or may not have been written: the producer is spent, and only a restore can tell.
    pub is_aborted: bool,
}

impl Failure {
    pub fn describe(&self, topics: &Topics) -> String {
        match self.topics.first() {
            Some(&topic) => format!("the topic {} did not take a record: {}", topics.name(topic), self.error),
            None => self.error.to_string(),
        }
    }
}

impl From<KafkaError> for Failure {
    fn from(error: KafkaError) -> Self {
        Self { error, topics: Vec::new(), is_aborted: false }
    }
}

pub struct Transactor {
    producer: Producer,
    timeout: Duration,
    constraints: Constraints,
    /// The thread of a call that did not return in time.
    hung: Option<JoinHandle<()>>,
}

/// Queues a record, waiting while the queue is full. Delivery reports come to the [`Reporter`].
pub fn enqueue(producer: &Producer, mut record: BaseRecord<[u8], [u8]>) -> KafkaResult<()> {
    loop {
        match producer.send(record) {
            Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), returned)) => record = returned,
            outcome => return outcome.map_err(|(error, _)| error),
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Waits until every record is delivered or has timed out. The crate's `flush` takes 100 ms or more.
pub fn drain(producer: &Producer, deadline: Instant) {
    while producer.in_flight_count() > 0 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_micros(200));
    }
}

impl Transactor {
    /// A transaction that takes longer than `timeout` is aborted by the broker.
    pub fn new(
        context: &Context,
        worker: usize,
        timeout: Duration,
        constraints: Constraints,
    ) -> anyhow::Result<Self> {
        let settings = &context.settings;
        let (id, millis) = (
            format!("{}-{}-{worker}", settings.group, settings.instance_id),
            timeout.as_millis().to_string(),
        );
        let batch_bytes = constraints.batch_bytes.to_string();
        let own = [
            ("transactional.id", id.as_str()),
            ("transaction.timeout.ms", &millis),
            ("partitioner", "murmur2_random"),
            ("compression.type", "lz4"),
            ("message.max.bytes", MAX_MESSAGE_BYTES),
            ("batch.size", &batch_bytes),
            ("linger.ms", "1"),
            // A transaction that follows another closely is told to try again.
            ("retry.backoff.ms", "5"),
        ];
        Ok(Self {
            producer: settings.connection.create(&own, settings.connection.reporter())?,
            timeout,
            constraints,
            hung: None,
        })
    }

    /// One try at getting ready, which also ends what a predecessor with the same id left open.
    pub fn initialise(&self) -> KafkaResult<()> {
        self.producer.init_transactions(SLICE)
    }

    /// The broker accepts the offsets only from a current member of the group, which fences a
    /// former owner. So every shard's offset is sent, even if it has not moved.
    pub fn commit(
        &mut self,
        records: &[&Record],
        shards: &[&Shard],
        membership: ConsumerGroupMetadata,
        context: &Context,
    ) -> Result<(), Failure> {
        let deadline = Instant::now() + self.timeout;
        self.producer.begin_transaction()?;
        // The offsets come last, so that a quota's delay falls on calls that wait for it patiently.
        let written = self
            .write(records, deadline, context)
            .and_then(|()| Ok(self.send_offsets(offsets(shards, context)?, membership, deadline)?));
        let mut failure = match written.map(|()| repeat(deadline, || self.producer.commit_transaction(SLICE)))
        {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) if !requires_abort(&error) => return Err(error.into()),
            Ok(Err(error)) => error.into(),
            Err(failure) => failure,
        };
        failure.is_aborted = Instant::now() < deadline
            && repeat(deadline, || self.producer.abort_transaction(SLICE)).is_ok()
            && Instant::now() < deadline;
        Err(failure)
    }

    /// Sends the records, and waits until the broker has them all.
    fn write(&self, records: &[&Record], deadline: Instant, context: &Context) -> Result<(), Failure> {
        let reporter = self.producer.context();
        // An abort reports the records that it discards.
        reporter.undelivered.lock().take();
        reporter.undelivered_to.lock().clear();
        let unsent =
            records.iter().find_map(|record| Some((self.send(record, context).err()?, record.topic)));
        // Records time out at about the deadline, and then it shows whose they were.
        let mut fault = None;
        while self.producer.in_flight_count() > 0 && fault.is_none() && Instant::now() < deadline + 2 * SLICE
        {
            drain(&self.producer, Instant::now() + GLANCE);
            fault = (self.producer.in_flight_count() > 0).then(|| self.fault()).flatten();
        }
        if fault.is_some() || unsent.is_some() || !reporter.undelivered_to.lock().is_empty() {
            drain(&self.producer, Instant::now() + GLANCE);
            fault = self.fault();
        }
        let topics =
            reporter.undelivered_to.lock().iter().filter_map(|name| context.topics.find(name)).collect();
        let undelivered = reporter.undelivered.lock().take();
        let (error, topics) = match (undelivered, fault, unsent) {
            (Some(error), ..) => (error, topics),
            (None, Some(error), _) => (error, Vec::new()),
            (None, None, Some((error, topic))) => (error, vec![topic]),
            (None, None, None) if Instant::now() < deadline => return Ok(()),
            (None, None, None) => (KafkaError::Flush(RDKafkaErrorCode::OperationTimedOut), Vec::new()),
        };
        Err(Failure { error, topics, is_aborted: false })
    }

    /// What has spoilt the open transaction, if anything has. librdkafka tells only in answer to a call,
    /// and this one changes nothing while a transaction is open.
    fn fault(&self) -> Option<KafkaError> {
        let is_fatal =
            |error: &KafkaError| matches!(error, KafkaError::Transaction(cause) if cause.is_fatal());
        self.producer.begin_transaction().err().filter(|error| requires_abort(error) || is_fatal(error))
    }

    /// librdkafka applies no timeout while it looks for the group's coordinator, and can stay in this
    /// call for ever once a broker has gone. So it is made on a thread of its own.
    fn send_offsets(
        &mut self,
        offsets: TopicPartitionList,
        membership: ConsumerGroupMetadata,
        deadline: Instant,
    ) -> KafkaResult<()> {
        let (producer, (sender, receiver)) = (self.producer.clone(), mpsc::channel());
        let left = move || deadline.saturating_duration_since(Instant::now());
        let call = move || {
            let send = || producer.send_offsets_to_transaction(&offsets, &membership, left().max(GLANCE));
            sender.send(repeat(deadline, send)).ok();
        };
        let thread = std::thread::Builder::new().name("send-offsets".into()).spawn(call);
        receiver.recv_timeout(left() + SLICE).unwrap_or_else(|_| {
            self.hung = thread.ok();
            Err(KafkaError::ConsumerCommit(RDKafkaErrorCode::OperationTimedOut))
        })
    }

    pub fn is_hung(&self) -> bool {
        self.hung.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// Ends a hung call, once a successor with the same id is ready. Only a fatal error does that, so the
    /// producer is made to find out that it is fenced: it asks to add a partition that no transaction
    /// has, for a record that the broker can no longer accept.
    pub fn release(self, context: &Context) {
        tracing::info!("ending a call that hangs in a fenced producer");
        let record = BaseRecord::<[u8], [u8]>::to(context.topics.name(Topic::WatchList));
        self.producer.send(record).ok();
    }

    fn send(&self, record: &Record, context: &Context) -> KafkaResult<()> {
        let origin;
        let mut contents = [record.key.as_deref(), record.value.as_deref()];
        if let (Topic::DeadLetter, Some(headers)) = (record.topic, &record.headers) {
            if self.constraints.dead_letters_need_keys && record.key.is_none() {
                origin = dead_letter::origin(headers);
                contents[0] = Some(&origin);
            }
            contents = dead_letter::fit(contents, headers, self.constraints.dead_letter_bytes);
        }
        let ([key, payload], partition) = (contents, record.partition.map(|partition| partition as i32));
        let (name, headers) = (context.topics.name(record.topic), record.headers.clone());
        enqueue(&self.producer, BaseRecord { partition, key, payload, headers, ..BaseRecord::to(name) })
    }
}

fn requires_abort(error: &KafkaError) -> bool {
    matches!(error, KafkaError::Transaction(cause) if cause.txn_requires_abort())
}

fn offsets(shards: &[&Shard], context: &Context) -> KafkaResult<TopicPartitionList> {
    let mut offsets = TopicPartitionList::new();
    for shard in shards {
        let mut element = offsets.add_partition(context.topics.name(Topic::Input), shard.partition as i32);
        element.set_offset(Offset::Offset(shard.windows[Topic::Input as usize].next))?;
        element.set_metadata(shard.position().metadata());
    }
    Ok(offsets)
}

pub fn is_retriable(error: &KafkaError) -> bool {
    matches!(error, KafkaError::Flush(_))
        || matches!(error, KafkaError::Transaction(cause) if cause.is_retriable())
}

fn repeat(deadline: Instant, call: impl Fn() -> KafkaResult<()>) -> KafkaResult<()> {
    loop {
        match call() {
            Err(error) if is_retriable(&error) && Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(5))
            }
            outcome => return outcome,
        }
    }
}
