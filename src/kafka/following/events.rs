//! Builds the overview of all instances from the output topic and the silence topic.

use std::collections::HashMap;

use anyhow::ensure;
use rdkafka::Message;

use super::tail::{Tail, keep_trying};
use crate::engine::time::{CALENDAR, MIN_TIME, Time};
use crate::kafka::context::Context;
use crate::monitor::Overview;
use crate::output::{published, text};

/// Of each topic, at the start.
const MOST_RECORDS: i64 = 200_000;
const MOST_ENCOUNTERS: usize = 1_000_000;
const ABOUT: &str = "overview";

fn only_own(cause: &str) -> String {
    format!(
        "this instance cannot follow the topics of events, so it lists no other instance's encounters or silences: {cause}"
    )
}

pub fn run(context: &Context) {
    let shared = &context.shared;
    keep_trying(
        shared,
        || follow(context),
        |cause| {
            *shared.overview.lock() = None;
            // The warning must stand if the partitions are shared out before the next try.
            if shared.set_warnings(ABOUT, vec![only_own(cause)]) {
                tracing::warn!("{}", only_own(cause));
            }
        },
    );
}

fn follow(Context { settings, shared, .. }: &Context) -> anyhow::Result<()> {
    let topics: Vec<&str> =
        std::iter::once(&*settings.output_topic).chain(settings.silence_topic.as_deref()).collect();
    let Some(mut tail) = Tail::open(settings, shared, &topics, MOST_RECORDS, || {})? else { return Ok(()) };
    let (model, overview) = (&*shared.model, Overview::new());
    // The time of each partition's first event, by whether it is of the output topic and by its number.
    let mut firsts: HashMap<(bool, u32), Time> = HashMap::new();
    while !shared.is_stopping() {
        let (mut encounters, mut silences) = (Vec::new(), Vec::new());
        tail.read(|message| {
            let (value, is_output) =
                (message.payload().unwrap_or_default(), message.topic() == settings.output_topic);
            let time = if is_output {
                published::encounter(value).map(|event| encounters.push_mut(event).encounter.end)
            } else {
                published::silence(value).map(|event| silences.push_mut(event).last_fix.time)
            };
            if let Some(time) = time {
                firsts.entry((is_output, message.partition() as u32)).or_insert(time);
            }
        })?;
        let now = shared.status().event_time.unwrap_or(MIN_TIME);
        let cutoff = now - model.lateness - model.max_gap;
        overview.encounters.update(0, &encounters, cutoff);
        if !silences.is_empty() {
            overview.silences.update(0, &silences, |silence| silence.last_fix.time >= cutoff);
        }
        ensure!(
            overview.encounters.len() <= MOST_ENCOUNTERS,
            "they hold more than {MOST_ENCOUNTERS} open encounters"
        );

        // An event comes within one such span of its own time, and whatever was open then has a further event within another.
        let span = model.max_gap + model.lateness + model.merge_gap;
        let cut = tail.partitions.iter().filter(|partition| partition.is_cut);
        let began = cut.filter_map(|partition| {
            firsts.get(&(partition.topic == settings.output_topic, partition.number))
        });
        let whole_from = began.max().map(|began| began.saturating_add(2 * span)).filter(|&time| time > now);
        let warning = if tail.is_current() {
            whole_from.map(|time| format!(
                "this instance has read only the last of the other instances' events, so its lists may lack some of theirs until event time reaches {}",
                text::time(time.min(CALENDAR.end))
            ))
        } else {
            Some(only_own("it has not caught up with them"))
        };
        // It is no loss to an instance that runs every partition.
        shared.set_warnings(ABOUT, Vec::from_iter(warning.filter(|_| shared.is_partial())));
        *shared.overview.lock() =
            tail.is_current().then(|| Overview { is_whole: whole_from.is_none(), ..overview.clone() });
    }
    Ok(())
}
