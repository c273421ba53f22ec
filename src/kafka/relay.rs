//! Feeds the webhook from committed events, in a consumer group of its own. An event's offset is
//! committed only after the receiver has accepted it, and until then the output topic holds it.

use std::time::Duration;

use rdkafka::Message;
use rdkafka::consumer::Consumer as _;

use super::Context;
use super::client::{Consumer, Reporter, check_permitted};
use super::topics::Topic;
use crate::monitor::Webhook;
use crate::output::{Encoding, protobuf};

#[derive(serde::Deserialize)]
struct Heading {
    r#type: String,
    id: String,
    revision: u32,
}

pub fn run(Context { settings, topics, hub }: &Context, webhook: &Webhook) -> anyhow::Result<()> {
    let own = [
        ("group.id", &format!("{}-webhook", settings.group)[..]),
        ("isolation.level", "read_committed"),
        ("auto.offset.reset", "earliest"),
        ("enable.auto.offset.store", "false"),
        ("auto.commit.interval.ms", "1000"),
        ("session.timeout.ms", &settings.session_timeout.as_millis().to_string()),
        ("heartbeat.interval.ms", &(settings.session_timeout.as_millis() / 10).to_string()),
        // Waiting for the receiver is no reason to leave the group.
        ("max.poll.interval.ms", "86400000"),
    ];
    let consumer: Consumer = settings.connection.create(&own, Reporter::default())?;
    consumer.subscribe(&[topics.name(Topic::Output)])?;
    while !hub.is_stopping() {
        let message = match consumer.poll(Duration::from_millis(100)) {
            Some(Ok(message)) => message,
            Some(Err(error)) => {
                check_permitted(&error)?;
                continue;
            }
            None => continue,
        };
        let value = message.payload().unwrap_or_default();
        let body = protobuf::parse_event(value)
            .map_or_else(|| value.to_vec(), |event| Encoding::Json.event(&event, hub.model.surface));
        match serde_json::from_slice(&body) {
            Ok(Heading { r#type, id, revision }) if id.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                if settings.webhook_events.contains(&r#type.as_str())
                    && !webhook.deliver(&format!("{id}-{revision}"), &body, hub)
                {
                    break;
                }
            }
            _ => tracing::warn!(
                partition = message.partition(),
                offset = message.offset(),
                "a record of the output topic is not an event"
            ),
        }
        // This fails only if the partition has moved, and its new owner then delivers the event again.
        consumer.store_offset_from_message(&message).ok();
    }
    Ok(())
}
