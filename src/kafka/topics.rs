//! The topics: their names, their creation, and the checks on those that exist.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{bail, ensure};
use futures_executor::block_on;
use rdkafka::admin::{AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::RDKafkaErrorCode;
use rdkafka::metadata::Metadata;

use super::client::connection::{Connection, MAX_MESSAGE_BYTES, TIMEOUT, check_permitted};
use super::settings::{Settings, ShareBy};
use crate::engine::Model;
use crate::engine::time::{DAY, MILLISECOND, Time};
use crate::monitor::SharedState;
use crate::output::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    Input,
    /// Fixes that came in on another partition than their object's home, and each partition's progress.
    Repartition,
    /// The fixes that homes forward. With one partition, it has those of watched objects, for every shard. With one
    /// for each shard, the work is shared by place.
    Watched,
    WatchList,
    State,
    Output,
    DeadLetter,
    /// It is used only if silences are reported.
    Silences,
}

impl Topic {
    /// Those that a shard reads as it runs.
    pub const READ: [Self; 4] = [Self::Input, Self::Repartition, Self::Watched, Self::WatchList];
    const ALL: [Self; 8] = [
        Self::Input,
        Self::Repartition,
        Self::Watched,
        Self::WatchList,
        Self::State,
        Self::Output,
        Self::DeadLetter,
        Self::Silences,
    ];

    pub fn is_used(self, settings: &Settings) -> bool {
        self != Self::Silences || settings.silence_topic.is_some()
    }

    pub fn name(self, settings: &Settings) -> String {
        match self {
            Self::Input => settings.input_topic.clone(),
            Self::Repartition => format!("{}-repartition", settings.group),
            Self::Watched => format!("{}-watched", settings.group),
            Self::WatchList => format!("{}-watch-list", settings.group),
            Self::State => format!("{}-state", settings.group),
            Self::Output => settings.output_topic.clone(),
            Self::DeadLetter => settings.dead_letter_topic.clone(),
            Self::Silences => settings.silence_topic.clone().unwrap_or_default(),
        }
    }

    /// How many partitions it is created with.
    fn partitions(self, of_input: u32, share_by: ShareBy) -> u32 {
        match (self, share_by) {
            (Self::WatchList | Self::DeadLetter, _) | (Self::Watched, ShareBy::Id) => 1,
            _ => of_input,
        }
    }

    fn config(self, model: &Model) -> Vec<(&'static str, String)> {
        let milliseconds = |time: Time| (time / MILLISECOND).to_string();
        let size = ("max.message.bytes", MAX_MESSAGE_BYTES.into());
        let policy = |policy: &str| ("cleanup.policy", policy.to_owned());
        match self {
            Self::Repartition | Self::Watched => {
                vec![
                    size,
                    policy("delete"),
                    ("retention.ms", milliseconds(replayed(model) + 7 * DAY)),
                    ("segment.ms", milliseconds(DAY)),
                ]
            }
            Self::State => vec![
                size,
                policy("compact"),
                ("segment.bytes", (32 << 20).to_string()),
                ("max.compaction.lag.ms", milliseconds(DAY)),
            ],
            // An instance that restarts must find the entries that it had applied.
            Self::WatchList => vec![policy("compact"), ("min.compaction.lag.ms", milliseconds(7 * DAY))],
            Self::Input | Self::Output | Self::DeadLetter | Self::Silences => Vec::new(),
        }
    }
}

/// The topic of marks. It is not among those that are prepared, because it is made with the first mark.
pub fn marks(settings: &Settings) -> String {
    format!("{}-marks", settings.group)
}

/// Makes the topic of marks if need be, and checks that it will keep them.
pub fn prepare_marks(settings: &Settings) -> anyhow::Result<()> {
    let (connection, name) = (&settings.connection, marks(settings));
    let metadata =
        connection.reader(&settings.group, "read_committed")?.fetch_metadata(Some(&name), TIMEOUT)?;
    if partitions_of(&metadata, &name).is_none() {
        create(connection, &name, (1, settings.replication_factor), &[("cleanup.policy", "compact".into())])?;
    }
    let [config] = describe_named(settings, [Some(name.clone())]);
    match config.get("cleanup.policy") {
        Some(policy) if policy != "compact" => {
            bail!("the topic {name} has cleanup.policy={policy} and needs compact, or it would lose marks")
        }
        _ => Ok(()),
    }
}

/// How much of the input a restore reads again, at most.
fn replayed(model: &Model) -> Time {
    model.retention() + model.detailed_gap()
}

#[derive(Debug)]
pub struct Topics {
    /// In the order of [`Topic`].
    names: [String; Topic::ALL.len()],
    /// Of the input.
    pub partitions: u32,
    /// The watched topic's partitions say which it is, for the life of the group.
    pub share_by: ShareBy,
    pub output_partitions: u32,
    /// Zero if that topic is not used.
    pub silence_partitions: u32,
    /// As they were at the start.
    pub constraints: Constraints,
}

/// What the topics' configurations ask of the records that a transaction writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constraints {
    /// A broker applies `max.message.bytes` to a whole batch, and librdkafka never splits one.
    pub batch_bytes: usize,
    pub dead_letter_bytes: usize,
    pub dead_letters_need_keys: bool,
}

impl Constraints {
    /// What a broker's defaults allow.
    const DEFAULT: Self =
        Self { batch_bytes: 1_000_000, dead_letter_bytes: 1_000_000, dead_letters_need_keys: false };
    /// A dead-letter topic that takes less than this is of no use, and must not slow the others.
    const LEAST_USEFUL_BYTES: usize = 512;

    /// Asks the broker. What it does not tell stays as it is.
    pub fn refreshed(self, settings: &Settings) -> Self {
        let written = [
            Topic::DeadLetter,
            Topic::Output,
            Topic::State,
            Topic::Repartition,
            Topic::Watched,
            Topic::Silences,
        ];
        let configs = describe(settings, written);
        // Compression can make a batch slightly larger.
        let sizes = configs
            .each_ref()
            .map(|config| config.get("max.message.bytes")?.parse::<usize>().ok().map(|bytes| bytes / 10 * 9));
        let least = sizes.into_iter().flatten().filter(|&bytes| bytes >= Self::LEAST_USEFUL_BYTES).min();
        Self {
            batch_bytes: least.map_or(self.batch_bytes, |bytes| bytes.min(Self::DEFAULT.batch_bytes)),
            dead_letter_bytes: sizes[0].unwrap_or(self.dead_letter_bytes),
            dead_letters_need_keys: configs[0]
                .get("cleanup.policy")
                .map_or(self.dead_letters_need_keys, |policy| policy.contains("compact")),
        }
    }
}

/// The configurations of some topics. One that is not used, or cannot be read, is empty.
fn describe<const N: usize>(settings: &Settings, topics: [Topic; N]) -> [HashMap<String, String>; N] {
    describe_named(settings, topics.map(|topic| topic.is_used(settings).then(|| topic.name(settings))))
}

fn describe_named<const N: usize>(
    settings: &Settings,
    names: [Option<String>; N],
) -> [HashMap<String, String>; N] {
    let admin = settings.connection.admin().ok();
    let options = AdminOptions::new().request_timeout(Some(TIMEOUT));
    let questions = names.each_ref().map(|name| name.as_deref().map(ResourceSpecifier::Topic));
    let answers = questions
        .each_ref()
        .map(|question| Some(admin.as_ref()?.describe_configs([question.as_ref()?], &options)));
    answers.map(|answer| {
        let resource = answer.and_then(|answer| block_on(answer).ok()?.pop()?.ok());
        let entries = resource.into_iter().flat_map(|resource| resource.entries);
        entries.filter_map(|entry| Some((entry.name, entry.value?))).collect()
    })
}

impl Topics {
    pub fn name(&self, topic: Topic) -> &str {
        &self.names[topic as usize]
    }

    pub fn find(&self, name: &str) -> Option<Topic> {
        Topic::ALL.into_iter().find(|&topic| self.name(topic) == name)
    }

    /// The partitions of an internal topic.
    pub fn count(&self, topic: Topic) -> u32 {
        topic.partitions(self.partitions, self.share_by)
    }

    /// The partition that a shard reads. If there is only one, all shards read it.
    pub fn partition_for(&self, topic: Topic, shard: u32) -> u32 {
        if self.count(topic) == 1 { 0 } else { shard }
    }

    /// The partition of a topic that a shard reads.
    pub fn of_shard(&self, topic: Topic, shard: u32) -> (&str, u32) {
        (self.name(topic), self.partition_for(topic, shard))
    }
}

pub fn partitions_of(metadata: &Metadata, name: &str) -> Option<u32> {
    let topic = metadata.topics().iter().find(|topic| topic.name() == name && topic.error().is_none())?;
    Some(topic.partitions().len() as u32).filter(|&count| count > 0)
}

/// Asks for a topic. Whether it came to exist shows in the metadata.
pub fn create(
    connection: &Connection,
    name: &str,
    (partitions, replicas): (u32, i32),
    config: &[(&str, String)],
) -> anyhow::Result<()> {
    let admin = connection.admin()?;
    let topic = NewTopic::new(name, partitions as i32, TopicReplication::Fixed(replicas));
    let topic = config.iter().fold(topic, |topic, (key, value)| topic.set(key, value));
    let options = AdminOptions::new().request_timeout(Some(2 * TIMEOUT)).operation_timeout(Some(TIMEOUT));
    match block_on(admin.create_topics([&topic], &options)).map(|mut results| results.pop()) {
        Ok(Some(Ok(_))) => tracing::info!(partitions, "created the topic {name}"),
        Ok(
            Some(Err((_, RDKafkaErrorCode::TopicAlreadyExists | RDKafkaErrorCode::RequestTimedOut))) | None,
        ) => {}
        Ok(Some(Err((_, code)))) => {
            bail!("cannot create the topic {name}; docs/kafka.md says how to create it yourself: {code}")
        }
        Err(error) => {
            check_permitted(&error).map(|()| tracing::warn!("cannot create the topic {name} yet: {error}"))?
        }
    }
    Ok(())
}

/// Waits for the broker and the input topic, and creates the others. `None` if the monitor stops first.
pub fn prepare(settings: &Settings, shared: &SharedState) -> anyhow::Result<Option<Topics>> {
    let (connection, names) = (&settings.connection, Topic::ALL.map(|topic| topic.name(settings)));
    if let Some(twice) = (1..names.len()).find(|&index| names[..index].contains(&names[index])) {
        bail!(
            "the topic {} cannot serve two purposes: check --input-topic, --output-topic, --silence-topic and --dead-letter-topic",
            names[twice]
        );
    }
    let consumer = connection.reader(&settings.group, "read_committed")?;
    for attempt in 0u64.. {
        let Some(metadata) = connection.wait_for_broker(&consumer, || !shared.is_stopping())? else { break };
        let counts = Topic::ALL.map(|topic| {
            if topic.is_used(settings) { partitions_of(&metadata, &names[topic as usize]) } else { Some(0) }
        });
        let Some(partitions) = counts[Topic::Input as usize] else {
            if attempt % 40 == 0 {
                tracing::warn!(
                    "waiting for the input topic {}, which does not exist or may not be seen",
                    settings.input_topic
                );
            }
            shared.wait(Duration::from_millis(250));
            continue;
        };
        if let Some(counts) = counts.into_iter().collect::<Option<Vec<u32>>>() {
            let topics = Topics {
                names,
                partitions,
                share_by: if counts[Topic::Watched as usize] > 1 { ShareBy::Place } else { ShareBy::Id },
                output_partitions: counts[Topic::Output as usize],
                silence_partitions: counts[Topic::Silences as usize],
                constraints: Constraints::DEFAULT.refreshed(settings),
            };
            return check(&topics, &counts, settings, &shared.model).map(|()| Some(topics));
        }
        let is_new = counts[Topic::State as usize].is_none();
        let share_by =
            settings.share_by.unwrap_or(if is_new { ShareBy::best_for(&shared.model) } else { ShareBy::Id });
        for topic in Topic::ALL.into_iter().filter(|&topic| counts[topic as usize].is_none()) {
            let shape = (topic.partitions(partitions, share_by), settings.replication_factor);
            create(connection, &names[topic as usize], shape, &topic.config(&shared.model))?;
        }
        shared.wait(Duration::from_millis(100));
    }
    Ok(None)
}

fn check(topics: &Topics, counts: &[u32], settings: &Settings, model: &Model) -> anyhow::Result<()> {
    let internal = [Topic::Repartition, Topic::Watched, Topic::WatchList, Topic::State];
    for topic in internal {
        let (name, found, needed) = (topics.name(topic), counts[topic as usize], topics.count(topic));
        ensure!(
            found == needed,
            "the topic {name} has {found} partitions and needs {needed}; if the input has been repartitioned, start a new --group"
        );
    }
    ensure!(
        topics.partitions == 1 || settings.share_by.is_none_or(|wanted| wanted == topics.share_by),
        "the group shares its work by {}, which the partitions of {} fix for its life: leave out --share-by, or start a new --group",
        topics.share_by.name(),
        topics.name(Topic::Watched)
    );
    let checked = [
        Topic::Repartition,
        Topic::Watched,
        Topic::WatchList,
        Topic::State,
        Topic::Input,
        Topic::Output,
        Topic::Silences,
    ];
    let configs = describe(settings, checked);
    for (topic, config) in checked.into_iter().zip(configs).filter(|(topic, _)| topic.is_used(settings)) {
        let (name, value) = (topics.name(topic), |key: &str| config.get(key).map(String::as_str));
        let Some(policy) = value("cleanup.policy") else {
            tracing::warn!("cannot read the configuration of {name}, so it is not checked");
            continue;
        };
        if matches!(topic, Topic::Output | Topic::Silences) {
            let (role, loss) = match topic {
                Topic::Output => ("output", "encounter of each pair, and a missing encounter is no alibi"),
                _ => ("silence", "event of each object, and with them its suspects and its earlier silences"),
            };
            if policy.contains("compact") && !settings.keys_by_encounter {
                tracing::error!(
                    "the {role} topic {name} is compacted, so Kafka will erase all but the last {loss}: use --output-key encounter, or cleanup.policy=delete"
                );
            }
            continue;
        }
        let needed = if matches!(topic, Topic::State | Topic::WatchList) { "compact" } else { "delete" };
        ensure!(
            policy == needed,
            "the topic {name} has cleanup.policy={policy} and needs {needed}, or a restart would lose what it holds"
        );
        let retention = value("retention.ms").and_then(|value| value.parse::<Time>().ok());
        if needed == "delete"
            && retention.is_some_and(|retention| (0..replayed(model) / MILLISECOND).contains(&retention))
        {
            tracing::warn!(
                "the topic {name} keeps less than the {} that a restart reads again",
                text::duration(replayed(model))
            );
        }
    }
    Ok(())
}
