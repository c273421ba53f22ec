//! GTFS-Realtime vehicle positions. The types have only the fields that make a fix, under the
//! specification's numbers, and all are optional because real feeds leave out required ones.

use std::collections::HashSet;
use std::io::Read;

use prost::Message;

use crate::feed::dropped::Reason;
use crate::feed::fields::names::Field;
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::{Record, When};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;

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
    #[prost(bytes = "vec", tag = 1)]
    id: Vec<u8>,
    #[prost(bool, tag = 2)]
    is_deleted: bool,
    #[prost(message, tag = 4)]
    vehicle: Option<VehiclePosition>,
}

#[derive(Message)]
struct VehiclePosition {
    #[prost(message, tag = 1)]
    trip: Option<Trip>,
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
    #[prost(bytes = "vec", tag = 2)]
    label: Vec<u8>,
    #[prost(bytes = "vec", tag = 3)]
    license_plate: Vec<u8>,
}

#[derive(Message)]
struct Trip {
    #[prost(bytes = "vec", tag = 1)]
    trip_id: Vec<u8>,
}

/// What can tell a vehicle from the others, best first, by the names that `--id-field` takes.
const IDS: [&str; 5] = ["vehicle.id", "vehicle.label", "vehicle.license_plate", "entity.id", "trip.trip_id"];

impl Entity {
    /// In the order of [`IDS`]. Text that is not UTF-8 counts as none, and costs no position.
    fn ids(&self) -> [&str; IDS.len()] {
        let vehicle = self.vehicle.as_ref();
        let descriptor = vehicle.and_then(|vehicle| vehicle.vehicle.as_ref());
        let ids = [
            descriptor.map(|it| it.id.as_bytes()),
            descriptor.map(|it| &*it.label),
            descriptor.map(|it| &*it.license_plate),
            Some(&*self.id),
            vehicle.and_then(|vehicle| vehicle.trip.as_ref()).map(|trip| &*trip.trip_id),
        ];
        ids.map(|id| id.and_then(|id| str::from_utf8(id).ok()).unwrap_or_default().trim())
    }
}

/// Which of [`IDS`] may be used in a message, and whether its Kafka key may.
///
/// A label that two vehicles have at one time is a route's,
/// and entities that are numbered in order change their numbers from message to message.
fn usable_ids(entities: &[prost::bytes::Bytes], intake: &Intake) -> ([bool; IDS.len()], bool) {
    let given = intake.options.name_of(Field::Id).map(|name| name.replace("vehicle.vehicle.", "vehicle."));
    if let Some(given) = given.filter(|given| IDS.contains(&given.as_str())) {
        return (IDS.map(|name| name == given), false);
    }
    let (mut usable, mut seen, mut vehicles) = ([true; IDS.len()], HashSet::new(), 0);
    let mut counts_from = [true; 2];
    for (place, entity) in entities.iter().enumerate() {
        let Ok(entity) = Entity::decode(entity.clone()) else { continue };
        let Some(vehicle) = &entity.vehicle else { continue };
        let ids = entity.ids();
        vehicles += 1;
        for (start, counts) in counts_from.iter_mut().enumerate() {
            *counts &= ids[3].parse() == Ok(start + place);
        }
        for kind in [1, 2, 4].into_iter().filter(|&kind| ids[0].is_empty() && !ids[kind].is_empty()) {
            usable[kind] &= seen.insert((kind, ids[kind].to_owned(), vehicle.timestamp));
        }
    }
    usable[3] = !counts_from.contains(&true);
    // The key of a record with several vehicles would make one object of them all.
    let takes_key = vehicles == 1 && intake.has_key();
    if takes_key {
        usable[1..].fill(false);
    }
    (usable, takes_key)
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
    let (usable, takes_key) = usable_ids(&feed.entities, intake);
    for (number, entity) in (1..).zip(feed.entities) {
        intake.line = number;
        match Entity::decode(entity) {
            Ok(ref entity @ Entity { is_deleted: false, vehicle: Some(ref vehicle), .. }) => {
                let ids = entity.ids();
                let kind = (0..IDS.len()).find(|&kind| usable[kind] && !ids[kind].is_empty());
                if kind.is_none() && !takes_key && !intake.options.is_outside(Field::Id) {
                    intake.reject(
                        Reason::BadId.because(format!("no id; --id-field takes one of {}", IDS.join(", "))),
                    );
                    continue;
                }
                let kind = kind.unwrap_or(0);
                intake.describe_once(1 + kind, || {
                    Origin::fixed(&[IDS[kind], "the timestamp", "vehicle.position", "vehicle.position"])
                });
                let time = vehicle.timestamp.filter(|&time| time > 0).or(feed_time);
                let time = time.map_or(When::MISSING, |time| When::Number(time as f64));
                let position = vehicle.position.as_ref().map_or([None; 2], |it| [it.latitude, it.longitude]);
                intake.take(Ok(Record::new(
                    ids[kind],
                    time,
                    position.map(|degrees| degrees.map(f64::from)),
                )))?;
            }
            Ok(_) => intake.reject(Reason::NotAPosition),
            Err(error) => intake.reject(malformed(error)),
        }
    }
    Ok(())
}
