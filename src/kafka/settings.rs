//! The settings of a monitor on Kafka.

use std::collections::BTreeMap;
use std::time::Duration;

use super::client::connection::Connection;
use super::client::partitioner::Partitioner;
use crate::engine::time::{Time, seconds};
use crate::engine::{Model, Rule, Selector};
use crate::feed;
use crate::monitor::{EventTypes, Pace};
use crate::output::{Encoding, EventSchemas};

/// How the shards share the pairs out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShareBy {
    /// Each shard has its own objects and all the watched ones. Only those are forwarded.
    Id,
    /// Each shard has its own objects and those that come near its cells. All are forwarded, each to few shards.
    Place,
}

impl ShareBy {
    pub const ALL: [Self; 2] = [Self::Id, Self::Place];

    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Place => "place",
        }
    }

    /// By place if a rule watches everyone, or all but some.
    pub(super) fn best_for(model: &Model) -> Self {
        let watches_all =
            |rule: &Rule| rule.places.is_none() && rule.watch.patterns().iter().any(|pattern| pattern == "*");
        if model.rules.iter().any(watches_all) { Self::Place } else { Self::Id }
    }
}

#[derive(Clone)]
pub struct Settings {
    pub connection: Connection,
    pub input_topic: String,
    pub output_topic: String,
    /// Present if silences are reported.
    pub silence_topic: Option<String>,
    pub dead_letter_topic: String,
    pub group: String,
    /// If it stays the same over restarts, a crash's open transaction ends at once, not by timeout.
    pub instance_id: String,
    pub threads: usize,
    pub feed: feed::Options,
    /// The settings that `feed` was made of, as they were written.
    pub input_settings: BTreeMap<String, String>,
    pub encoding: Encoding,
    /// If present, events are written with these schemas, and not in the plain `encoding`.
    pub registered: Option<EventSchemas>,
    /// Whether an event's key holds its encounter's id, so that compaction keeps every encounter. Each
    /// silence event then has a key of its own.
    pub keys_by_encounter: bool,
    pub pace: Pace,
    pub partitioner: Partitioner,
    /// Without it, a group keeps its way, and a new one takes the best.
    pub share_by: Option<ShareBy>,
    /// Metres. It counts only where the work is shared by place.
    pub cell_size: f64,
    /// For the topics that it creates; -1 is the broker's default.
    pub replication_factor: i32,
    /// A partition is idle once its time has stood still for this long. Shorter closes encounters
    /// sooner on a thin feed, and risks taking a stalled producer's fixes for late.
    pub idle_timeout: Duration,
    /// How long the group, and a transaction, wait for a silent instance.
    pub session_timeout: Duration,
    /// Whether a new group skips what the input topic already holds.
    pub starts_at_end: bool,
    pub applies_changed_settings: bool,
    pub skips_expired_input: bool,
    /// The time to take a wrong event time back to.
    pub rewind_to: Option<Time>,
    pub webhook_events: EventTypes,
}

impl Settings {
    /// These decide what the stored numbers mean, so a group keeps them for life.
    pub const FIXED: [&str; 5] = ["input-topic", "partitions", "partitioner", "planar", "cell-size"];

    /// Everything that stored state depends on.
    pub(super) fn describe(&self, partitions: u32, model: &Model) -> BTreeMap<String, String> {
        let optional = |value: Option<f64>, unit: &str| {
            value.map_or_else(|| "none".into(), |value| format!("{value}{unit}"))
        };
        let planar = model.surface == crate::geometry::Surface::Plane;
        let mut values: BTreeMap<String, String> = [
            ("input-topic", self.input_topic.clone()),
            ("partitions", partitions.to_string()),
            ("partitioner", self.partitioner.name().into()),
            ("planar", planar.to_string()),
            ("max-speed", optional(model.max_speed, "m/s")),
            ("accuracy", format!("{}m", model.accuracy)),
            ("max-gap", format!("{}s", seconds(model.max_gap))),
            ("merge-gap", format!("{}s", seconds(model.merge_gap))),
            ("lateness", format!("{}s", seconds(model.lateness))),
        ]
        .map(|(key, value)| (key.into(), value))
        .into();
        values.extend(self.input_settings.clone());
        values.extend(model.cells.map(|cells| ("cell-size".into(), format!("{}m", cells.size))));
        // Only if they are given, so that a group from before there were habits has the same settings.
        values
            .extend(model.habits.iter().map(|habits| ("habits".into(), format!("#{:016x}", habits.digest))));
        let spans = [("detail", model.detail), ("silence-after", model.silence_after)];
        values.extend(
            spans.iter().filter_map(|&(key, span)| Some((key.into(), format!("{}s", seconds(span?))))),
        );
        for group in &model.groups {
            let (max_speed, accuracy) = (optional(group.max_speed, "m/s"), optional(group.accuracy, "m"));
            values.insert(
                format!("groups.{}", group.name),
                format!("{max_speed} {accuracy} {}", digest(&group.members)),
            );
        }
        for rule in &model.rules {
            let settings = [
                ("watch", digest(&rule.watch)),
                ("counterparts", digest(&rule.counterparts)),
                ("within", format!("{}m", rule.within)),
                ("min-duration", format!("{}s", seconds(rule.min_duration))),
                ("min-grade", rule.min_grade.name().into()),
                ("min-score", rule.min_score.to_string()),
                ("min-silence", format!("{}s", seconds(rule.min_silence))),
                (
                    "exclude-zones",
                    rule.zones
                        .as_ref()
                        .map_or_else(|| "none".into(), |zones| format!("#{:016x}", zones.fingerprint)),
                ),
            ];
            // These are left out at their defaults, so that state from before they existed still fits.
            let newer = [
                ("min-together", (rule.min_together > 0).then(|| format!("{}s", seconds(rule.min_together)))),
                ("places", rule.places.as_ref().map(|places| format!("#{:016x}", places.fingerprint))),
                ("delay", (rule.delay > 0).then(|| format!("{}s", seconds(rule.delay)))),
                ("slower-than", rule.slower_than.map(|speed| format!("{speed}m/s"))),
                ("min-priority", (rule.min_priority > 0.0).then(|| rule.min_priority.to_string())),
            ];
            let settings =
                settings.into_iter().chain(newer.into_iter().filter_map(|(key, value)| Some((key, value?))));
            values.extend(settings.map(|(key, value)| (format!("rules.{}.{key}", rule.name), value)));
        }
        values
    }
}

/// A list of objects can be long, so only a hash of it is stored.
pub fn digest(objects: &Selector) -> String {
    format!("#{:016x}", xxhash_rust::xxh3::xxh3_64(objects.patterns().join("\n").as_bytes()))
}
