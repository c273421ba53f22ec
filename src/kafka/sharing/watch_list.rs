//! The records of the watch-list topic, which users may write too.
//!
//! The key is an id or a glob. The value is `{}` for all rules or `{"rules": [...]}` for some, and
//! a tombstone removes the entry.

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;
use smol_str::SmolStr;

use crate::engine::{Model, Watch};
use crate::feed::{composed, quoted};
use crate::monitor::WatchRequest;

pub fn encode(rules: &[SmolStr]) -> String {
    serde_json::json!({"rules": rules.iter().map(SmolStr::as_str).collect::<Vec<&str>>()}).to_string()
}

pub fn decode(message: &BorrowedMessage, model: &Model) -> Option<(SmolStr, Option<Watch>)> {
    let Some(pattern) = message.key().and_then(|key| str::from_utf8(key).ok()) else {
        tracing::warn!(
            offset = message.offset(),
            "a record of the watch list has no id for a key, and is passed over"
        );
        return None;
    };
    let watch = message.payload().map(|value| {
        // Watching too much is the mistake that gives no false alibi.
        let rules = WatchRequest::parse(value, model).unwrap_or_else(|cause| {
            tracing::warn!(
                offset = message.offset(),
                "{} is watched under all rules, because {cause}",
                quoted(pattern)
            );
            Vec::new()
        });
        Watch { rules, serial: message.offset().saturating_add(1).min((u32::MAX - 1).into()) as u32 }
    });
    Some((composed(pattern.trim()).into(), watch))
}
