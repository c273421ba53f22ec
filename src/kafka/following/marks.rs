//! Reads the topic of marks, where a key is an encounter's id and a value is its mark as JSON.

use rdkafka::Message;

use super::tail::{Tail, keep_trying};
use crate::kafka::context::Context;
use crate::kafka::topics;

const ABOUT: &str = "marks";

pub fn run(context: &Context) {
    let (shared, topic) = (&context.shared, topics::marks(&context.settings));
    keep_trying(
        shared,
        || follow(context, &topic),
        |cause| {
            let warning = format!("cannot read {topic}, so marks may be missing: {cause}");
            if shared.set_warnings(ABOUT, vec![warning.clone()]) {
                tracing::warn!("{warning}");
            }
        },
    );
}

fn follow(Context { settings, shared, .. }: &Context, topic: &str) -> anyhow::Result<()> {
    let is_missing = || {
        shared.set_warnings(ABOUT, Vec::new());
    };
    let Some(mut tail) = Tail::open(settings, shared, &[topic], i64::MAX, is_missing)? else { return Ok(()) };
    while !shared.is_stopping() {
        tail.read(|message| {
            let id = message.key_view::<str>().and_then(|key| u64::from_str_radix(key.ok()?, 16).ok());
            match (id, message.payload().map(serde_json::from_slice).transpose()) {
                (Some(id), Ok(mark)) => shared.marks.set(id, mark),
                _ => tracing::warn!(offset = message.offset(), "a record of {topic} is not a mark"),
            }
        })?;
        let warning = (!tail.is_current())
            .then(|| format!("{topic} has not been read to its end, so marks may be missing"));
        shared.set_warnings(ABOUT, Vec::from_iter(warning));
    }
    Ok(())
}
