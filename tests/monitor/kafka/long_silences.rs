//! A silence of days outlives its input, and every process that saw it begin.

use futures_executor::block_on;
use rdkafka::admin::AdminOptions;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{Offset, TopicPartitionList};

use super::*;
use crate::support::broker::PATIENCE;
use crate::support::{Running, START, eventually, fix};

const HOUR: i64 = 3600;
const RULE: &str = "--max-gap 14d --detail 6h --watch dark --min-together 2h --slower-than 2kn";
/// The hour at which `dark` is heard again, ten days after it fell silent.
const RETURN: i64 = 242;

/// `loiterer` sails to where `dark` fell silent, lies there for six hours of the second day, and sails on.
/// The others keep moving.
fn fixes(hours: std::ops::Range<i64>) -> Vec<Value> {
    let seconds = (hours.start * HOUR..hours.end * HOUR).step_by(300);
    let at = |second: i64| {
        let loiterer = 2 * ((second - 30 * HOUR).min(0) + (second - 36 * HOUR).max(0));
        let others = (0..6).map(move |number| {
            fix(&format!("ship-{number}"), second, (2 * second + 9000 * (number + 1)) as f64)
        });
        let dark = (second <= 2 * HOUR || second >= RETURN * HOUR).then(|| fix("dark", second, 0.0));
        others.chain([fix("loiterer", second, loiterer as f64)]).chain(dark)
    };
    seconds.flat_map(at).collect()
}

fn play(pipeline: &Pipeline, monitor: &Running, hours: std::ops::Range<i64>, step: i64) {
    let http = monitor.http();
    for hour in hours.step_by(step as usize) {
        pipeline.send(&fixes(hour..hour + step));
        let reached = (START + (hour + step) * HOUR - 900) as f64;
        eventually("event time", || (http.metric("alibi_event_time_seconds") >= reached).then_some(()));
    }
}

/// The ends of all the partitions that a restore reads fixes from.
fn ends(pipeline: &Pipeline) -> TopicPartitionList {
    let (consumer, mut list): (BaseConsumer, _) =
        (pipeline.broker.config().create().unwrap(), TopicPartitionList::new());
    for (suffix, partition) in [("in", 0), ("in", 1), ("repartition", 0), ("repartition", 1), ("watched", 0)]
    {
        let topic = format!("{}-{suffix}", pipeline.name);
        let (_, end) = consumer.fetch_watermarks(&topic, partition, PATIENCE).unwrap();
        list.add_partition_offset(&topic, partition, Offset::Offset(end)).unwrap();
    }
    list
}

#[test]
fn a_meeting_in_a_ten_day_silence_is_found_after_a_kill_with_the_old_input_deleted() {
    let pipeline = Pipeline::new("weeks", 2);
    let flags = format!("{RULE} --silence-after 4h --silence-topic weeks-silences --instance-id one");
    let monitor = pipeline.monitor(&flags);
    play(&pipeline, &monitor, 0..216, 12);
    play(&pipeline, &monitor, 216..223, 1);
    let documented_retention = ends(&pipeline);
    play(&pipeline, &monitor, 223..223 + 13, 1);
    drop(monitor);
    block_on(pipeline.broker.admin().delete_records(&documented_retention, &AdminOptions::new())).unwrap();

    let monitor = pipeline.monitor(&flags);
    let listed = eventually("the restore", || {
        let answer = monitor.http().json("/v1/silences");
        answer["silences"].get(0).filter(|_| answer["partial"] == false).cloned()
    });
    assert_eq!(
        (&listed["object"], &listed["suspects"][0]["counterpart"]),
        (&"dark".into(), &"loiterer".into())
    );
    play(&pipeline, &monitor, 236..RETURN + 2, 2);
    // Of ten days, about one fix an hour is left, beside the last hours in full.
    let kept = monitor.http().metric("alibi_beads_kept");
    assert!((7.0 * 240.0..7.0 * (240.0 + 12.0 * 12.0) + 200.0).contains(&kept), "{kept}");
    let mut silences = pipeline.reader("silences");
    silences.until("the return", |silences| silences.events.iter().any(|event| event["type"] == "heard"));
    let told = silences.events.iter().map(|event| format!("{} {}", event["type"], event["counterpart"]));
    assert_eq!(Vec::from_iter(told), [r#""silent" null"#, r#""suspect" "loiterer""#, r#""heard" null"#]);

    let (mut output, expected) = (pipeline.reader("out"), scanned(&fixes(0..RETURN + 2), RULE));
    closes_as(&pipeline, &mut output, &expected);
    let [meeting] = &standing(&output.events)[..] else { panic!("{expected:?}") };
    assert_eq!(
        (&meeting["objects"], &meeting["coarse"]),
        (&serde_json::json!(["dark", "loiterer"]), &true.into())
    );
    assert_eq!((meeting["together_s"].as_f64().unwrap() / 3600.0).round(), 6.0);
    assert_eq!(meeting["silences"][0]["id"], silences.events[0]["id"]);
}
