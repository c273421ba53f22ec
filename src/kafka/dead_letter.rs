//! The record that stands for a dropped one, and how it is made to fit its topic.

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Header, Headers, OwnedHeaders};

use crate::feed::Dropped;

/// A dead letter that is cut to these stays under a broker's default record size.
const MOST_VALUE_BYTES: usize = 900_000;
const MOST_KEY_BYTES: usize = 10_000;
/// More than a batch's own fields take, and than those of a header.
const BATCH_OVERHEAD: usize = 100;
const HEADER_OVERHEAD: usize = 4;
/// The headers that say where the dropped record is.
const ORIGIN: [&str; 3] = ["alibi-topic", "alibi-partition", "alibi-offset"];

/// `count` is how many of the record's fixes were dropped; `dropped` is the first.
pub fn headers(message: &BorrowedMessage, dropped: &Dropped, count: u32) -> OwnedHeaders {
    let headers = [
        ("alibi-reason", dropped.reason.name().to_owned()),
        ("alibi-cause", dropped.cause.to_string()),
        ("alibi-dropped", count.to_string()),
        (ORIGIN[0], message.topic().to_owned()),
        (ORIGIN[1], message.partition().to_string()),
        (ORIGIN[2], message.offset().to_string()),
        ("alibi-size", message.payload_len().to_string()),
    ];
    headers
        .iter()
        .fold(OwnedHeaders::new(), |headers, (key, value)| headers.insert(Header { key, value: Some(value) }))
}

pub fn key_and_value(message: &BorrowedMessage) -> [Option<Vec<u8>>; 2] {
    [cut(message.key(), MOST_KEY_BYTES), cut(message.payload(), MOST_VALUE_BYTES)]
        .map(|bytes| bytes.map(Vec::from))
}

/// A key for a dead letter that has none, such as `fixes/0/42`.
pub fn origin(headers: &OwnedHeaders) -> Vec<u8> {
    let parts =
        headers.iter().filter(|header| ORIGIN.contains(&header.key)).filter_map(|header| header.value);
    parts.collect::<Vec<_>>().join(&b'/')
}

/// Cuts a key and a value, so that a batch of this dead letter alone is no larger than `bytes`.
pub fn fit<'a>(
    [key, value]: [Option<&'a [u8]>; 2],
    headers: &OwnedHeaders,
    bytes: usize,
) -> [Option<&'a [u8]>; 2] {
    let length = |bytes: Option<&[u8]>| bytes.map_or(0, <[u8]>::len);
    let taken: usize =
        headers.iter().map(|header| header.key.len() + length(header.value) + HEADER_OVERHEAD).sum();
    let room = bytes.saturating_sub(taken + BATCH_OVERHEAD);
    let key = cut(key, room / 2);
    [key, cut(value, room - length(key))]
}

fn cut(bytes: Option<&[u8]>, most: usize) -> Option<&[u8]> {
    bytes.map(|bytes| &bytes[..bytes.len().min(most)])
}
