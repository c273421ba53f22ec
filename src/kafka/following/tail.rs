//! Follows whole topics, outside any consumer group.

use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;

use crate::kafka::client::connection::{Consumer, TIMEOUT, assign, check_permitted, edges, is_disconnection};
use crate::kafka::settings::Settings;
use crate::kafka::topics::partitions_of;
use crate::monitor::SharedState;

/// How long one reading lasts.
const SLICE: Duration = Duration::from_millis(100);
/// How often the broker is asked where the topics end.
const ASKING: Duration = Duration::from_secs(2);
/// A tail that is further behind than this is not current.
const MOST_BEHIND: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_secs(2);
const RETRY_IF_DENIED: Duration = Duration::from_secs(60);

pub struct Partition {
    pub topic: String,
    pub number: u32,
    /// It has records from before the place at which the reading began.
    pub is_cut: bool,
    start: i64,
    end: i64,
}

pub struct Tail {
    consumer: Consumer,
    pub partitions: Vec<Partition>,
    /// When the ends were asked for.
    asked: Instant,
    /// All that was committed before this has been read.
    reached: Option<Instant>,
}

impl Tail {
    /// Waits for the topics to exist, and begins at most `most_records` from the end of each. `None` if the
    /// monitor stops first. `is_missing` is told of each look that does not find them.
    pub fn open(
        settings: &Settings,
        shared: &SharedState,
        topics: &[&str],
        most_records: i64,
        is_missing: impl Fn(),
    ) -> anyhow::Result<Option<Self>> {
        let (consumer, mut partitions) =
            (settings.connection.reader(&settings.group, "read_committed")?, Vec::new());
        for &topic in topics {
            let count = loop {
                let metadata = consumer.fetch_metadata(Some(topic), TIMEOUT)?;
                let mut errors =
                    metadata.topics().iter().filter_map(|topic| topic.error()).map(RDKafkaErrorCode::from);
                errors.try_for_each(|code| permitted(KafkaError::MetadataFetch(code)))?;
                if let Some(count) = partitions_of(&metadata, topic) {
                    break count;
                }
                is_missing();
                while consumer.poll(Duration::ZERO).is_some() {}
                if !shared.wait(RETRY) {
                    return Ok(None);
                }
            };
            let all: Vec<(&str, u32)> = (0..count).map(|number| (topic, number)).collect();
            let [firsts, ends] =
                [Offset::Beginning, Offset::End].map(|edge| edges(&consumer, &all, edge, TIMEOUT));
            for ((number, first), end) in (0..).zip(firsts?).zip(ends?) {
                let start = first.max(end - most_records / i64::from(count));
                partitions.push(Partition { topic: topic.into(), number, is_cut: start > first, start, end });
            }
        }
        assign(
            &consumer,
            partitions.iter().map(|partition| ((&*partition.topic, partition.number), partition.start)),
        )?;
        Ok(Some(Self { consumer, partitions, asked: Instant::now(), reached: None }))
    }

    /// Hands on the records that come in the next moment.
    pub fn read(&mut self, mut take: impl FnMut(&BorrowedMessage)) -> anyhow::Result<()> {
        let deadline = Instant::now() + SLICE;
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            match self.consumer.poll(left) {
                Some(Ok(message)) => take(&message),
                Some(Err(error)) if !is_disconnection(&error) => return Err(error.into()),
                _ => {}
            }
        }
        let positions = self.consumer.position()?;
        let has_ended = |Partition { topic, number, start, end, .. }: &Partition| {
            let position =
                positions.find_partition(topic, *number as i32).and_then(|found| found.offset().to_raw());
            position.unwrap_or(*start).max(*start) >= *end
        };
        if self.partitions.iter().all(has_ended) {
            self.reached = Some(self.asked);
            if self.asked.elapsed() > ASKING {
                self.ask_for_ends();
            }
        }
        Ok(())
    }

    /// Without an answer, the tail soon stops being current.
    fn ask_for_ends(&mut self) {
        let all: Vec<(&str, u32)> =
            self.partitions.iter().map(|partition| (&*partition.topic, partition.number)).collect();
        if let Ok(ends) = edges(&self.consumer, &all, Offset::End, ASKING) {
            self.partitions.iter_mut().zip(ends).for_each(|(partition, end)| partition.end = end);
            self.asked = Instant::now();
        }
    }

    pub fn is_current(&self) -> bool {
        self.reached.is_some_and(|reached| reached.elapsed() < MOST_BEHIND)
    }
}

fn permitted(error: KafkaError) -> Result<(), KafkaError> {
    check_permitted(&error).map_err(|_| error)
}

/// Runs `follow` again whenever it fails, until the monitor stops. `warn` is given the cause.
pub fn keep_trying(shared: &SharedState, follow: impl Fn() -> anyhow::Result<()>, warn: impl Fn(&str)) {
    let mut pause = RETRY;
    while let Err(error) = follow() {
        let denial = error.downcast_ref().and_then(|error| check_permitted(error).err());
        pause = if denial.is_some() { RETRY_IF_DENIED } else { (2 * pause).min(MOST_BEHIND) };
        warn(&denial.unwrap_or(error).to_string());
        if !shared.wait(pause) {
            break;
        }
    }
}
