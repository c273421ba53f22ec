//! Where the known producers of JSON put a fix's fields.

use std::sync::LazyLock;

use serde_json::Value;

use super::members::{Members, OWN, scalars};
use super::path::at;
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::fields::names::{Field, Name, is_among, plain};
use crate::feed::fields::time_columns::is_rival_of_time;
use crate::geometry::Surface;

static LONG_RANGE: LazyLock<Value> = LazyLock::new(|| crate::feed::formats::nmea::LONG_RANGE_ACCURACY.into());

/// The members of a record, if its shape is a known one.
pub fn known(record: &Value, surface: Surface) -> Option<Result<Members<'_>, Dropped>> {
    let has = |path: &str| at(record, path).is_some();
    if Field::ALL[..4].iter().all(|field| record.get(field.name(surface)).is_some()) {
        Some(Ok(own(record, surface)))
    } else if has("MetaData") && has("Message") {
        Some(aisstream(record))
    } else if let Some(position) = at(record, "position").filter(|position| at(position, "fixTime").is_some())
    {
        Some(Ok(traccar(position, at(record, "device.uniqueId"))))
    } else if has("fixTime") && has("deviceId") {
        Some(Ok(traccar(record, None)))
    } else {
        let kind = record.get("_type").filter(|kind| has("tst") || *kind == "lwt" || *kind == "card")?;
        Some(owntracks(record, kind))
    }
}

/// The monitor's own shape, with other members besides. Its own names win every tie.
fn own(record: &Value, surface: Surface) -> Members<'_> {
    let mut members = Members::default();
    for (key, value) in scalars(record) {
        match key {
            "id" | "max_speed" | "accuracy" => {
                members.push(Name { distance: OWN - 1, ..Name::new(key) }, value)
            }
            _ if key != "time" && is_rival(key) => {}
            _ => members.push(Name { distance: OWN, ..Name::new(key) }, value),
        }
    }
    for field in [Field::First, Field::Second] {
        members.pin(field, field.name(surface), &record[field.name(surface)]);
    }
    if let Some(limit) = record.get("max_speed") {
        members.pin(Field::MaxSpeed, "max_speed", limit);
    }
    members
}

/// Beside the own names, these mean something else, such as an ignition or a trip's top speed.
fn is_rival(key: &str) -> bool {
    let key = plain(key);
    key == "acc" || key.starts_with("maxspeed") || is_rival_of_time(&key)
}

/// Pins the fields, from the id on, to the values at some paths.
fn pinned<'a>(root: &'a Value, paths: &[&str]) -> Members<'a> {
    let mut members = Members::default();
    for (&field, path) in Field::ALL.iter().zip(paths) {
        // These producers write an unknown accuracy as zero.
        let value = at(root, path).filter(|value| field != Field::Accuracy || value.as_f64() != Some(0.0));
        members.pin(field, path, value.unwrap_or(&Value::Null));
    }
    members
}

fn aisstream(record: &Value) -> Result<Members<'_>, Dropped> {
    const VESSELS: [&str; 4] = [
        "PositionReport",
        "StandardClassBPositionReport",
        "ExtendedClassBPositionReport",
        "LongRangeAisBroadcastMessage",
    ];
    const OTHERS: [&str; 3] =
        ["BaseStationReport", "AidsToNavigationReport", "StandardSearchAndRescueAircraftReport"];
    let find = |kinds: &[&str]| kinds.iter().find_map(|kind| at(at(record, "Message")?, kind));
    let Some(report) = find(&VESSELS) else {
        return Err(if find(&OTHERS).is_some() { Reason::NotAVessel } else { Reason::NotAPosition }.into());
    };
    let mut members = pinned(report, &["UserID", "MetaData.time_utc", "Latitude", "Longitude"]);
    members.replace(Field::Time, at(record, "MetaData.time_utc").unwrap_or(&Value::Null));
    members.name = record["MetaData"].get("ShipName");
    if let (None, Some(id)) = (at(report, "UserID"), at(record, "MetaData.MMSI")) {
        members.pin(Field::Id, "MetaData.MMSI", id);
    }
    if find(&VESSELS[3..]).is_some() {
        members.pin(Field::Accuracy, VESSELS[3], &LONG_RANGE);
    }
    Ok(members)
}

fn traccar<'a>(position: &'a Value, unique_id: Option<&'a Value>) -> Members<'a> {
    let mut members = pinned(position, &["deviceId", "fixTime", "latitude", "longitude", "accuracy"]);
    if let Some(id) = unique_id {
        members.pin(Field::Id, "device.uniqueId", id);
    }
    members
}

fn owntracks<'a>(record: &'a Value, kind: &Value) -> Result<Members<'a>, Dropped> {
    if kind != "location" {
        return Err(Reason::NotAPosition.into());
    }
    Ok(pinned(record, &["topic", "tst", "lat", "lon", "acc"]))
}

/// Why the producer itself rules the record's position out, if it does.
pub fn flag(record: &Value) -> Option<Dropped> {
    let is_invalid = |part: &Value| ["valid", "Valid", "visible"].iter().any(|key| part[key] == false);
    let member = |names: [&str; 2]| names.iter().find_map(|name| record.get(name));
    let reports =
        member(["Message", "message"]).and_then(Value::as_object).into_iter().flat_map(|all| all.values());
    let position = member(["position", "Position"]).unwrap_or(record);
    if [record, position].into_iter().chain(reports).any(is_invalid) {
        Some(Reason::Flagged.into())
    } else {
        let is_outdated = (position["outdated"] == true || position["Outdated"] == true)
            && at(position, "fixTime").is_some();
        is_outdated.then(|| Reason::Flagged.because("marked outdated: it repeats the last fix"))
    }
}

/// Whether an object under this key may hold the record's own position, unlike a `destination`.
pub fn holds_position(key: &str) -> bool {
    let keys = "position location coords coordinates gps gnss geo fix point pos loc lastposition lastlocation \
                currentposition currentlocation vehicle data payload";
    is_among(&plain(key), keys)
}
