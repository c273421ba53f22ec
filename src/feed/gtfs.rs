//! GTFS-Realtime vehicle positions. The types have only the fields that make a fix, under the
//! specification's numbers, and all are optional because real feeds leave out required ones.

use std::io::Read;

use prost::Message;

use super::dropped::Reason;
use super::intake::{FeedError, Intake};
use super::record::{Record, When};

#[derive(Message)]
struct Feed {
    #[prost(message, tag = 1)]
    header: Option<Header>,
    /// Decoded one at a time, so that a broken one loses no others.
    #[prost(bytes = "bytes", repeated, tag = 2)]
    entities: Vec<prost::bytes::Bytes>,
}

#[derive(Message)]
struct Header {
    #[prost(uint64, optional, tag = 3)]
    timestamp: Option<u64>,
}

#[derive(Message)]
struct Entity {
    #[prost(bool, tag = 2)]
    is_deleted: bool,
    #[prost(message, tag = 4)]
    vehicle: Option<VehiclePosition>,
}

#[derive(Message)]
struct VehiclePosition {
    #[prost(message, tag = 2)]
    position: Option<Position>,
    #[prost(uint64, optional, tag = 5)]
    timestamp: Option<u64>,
    #[prost(message, tag = 8)]
    vehicle: Option<Descriptor>,
}

#[derive(Message)]
struct Position {
    #[prost(float, optional, tag = 1)]
    latitude: Option<f32>,
    #[prost(float, optional, tag = 2)]
    longitude: Option<f32>,
}

#[derive(Message)]
struct Descriptor {
    #[prost(string, tag = 1)]
    id: String,
}

/// A feed starts with its header, and the header with a short version such as `2.0`.
pub fn is_feed(start: &[u8]) -> bool {
    matches!(start, [0x0a, _, 0x0a, 1..=8, b'0'..=b'9', ..])
}

pub fn read(input: impl Read, intake: &mut Intake) -> Result<(), FeedError> {
    let mut bytes = Vec::new();
    if input.take(intake.options.max_record_size as u64 + 1).read_to_end(&mut bytes)?
        > intake.options.max_record_size
    {
        return Err(FeedError::Refused(format!("the GTFS-Realtime message is {}", intake.too_large().cause)));
    }
    decode(&bytes, intake)
}

pub fn decode(bytes: &[u8], intake: &mut Intake) -> Result<(), FeedError> {
    let malformed =
        |error: prost::DecodeError| Reason::Malformed.because(format!("not GTFS-Realtime: {error}"));
    let feed = match Feed::decode(bytes) {
        Ok(feed) => feed,
        Err(error) => return intake.take(Err(malformed(error))),
    };
    let feed_time = feed.header.and_then(|header| header.timestamp);
    for (number, entity) in (1..).zip(feed.entities) {
        intake.line = number;
        match Entity::decode(entity) {
            Ok(Entity {
                is_deleted: false,
                vehicle: Some(VehiclePosition { position, timestamp, vehicle }),
            }) => {
                let Position { latitude, longitude } = position.unwrap_or_default();
                let time = timestamp
                    .filter(|&time| time > 0)
                    .or(feed_time)
                    .map_or(When::MISSING, |time| When::Number(time as f64));
                let position = [latitude, longitude].map(|degrees| degrees.map(f64::from));
                intake.take(Ok(Record::new(&vehicle.unwrap_or_default().id, time, position)))?;
            }
            Ok(_) => intake.reject(Reason::NotAPosition),
            Err(error) => intake.reject(malformed(error)),
        }
    }
    Ok(())
}
