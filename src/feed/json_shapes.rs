//! Where the known producers of JSON put a fix's fields.

use std::sync::LazyLock;

use serde_json::Value;

use super::dropped::{Dropped, Reason};
use super::json::{Parts, at};
use super::names::{Field, plain};
use super::options::Options;

static LONG_RANGE: LazyLock<Value> = LazyLock::new(|| super::nmea::LONG_RANGE_ACCURACY.into());

pub fn parts<'a>(record: &'a Value, options: &Options) -> Result<Parts<'a>, Dropped> {
    let has = |path: &str| at(record, path).is_some();
    let own = Field::ALL.map(|field| record.get(field.name(options.surface)));
    if own[..4].iter().all(Option::is_some) {
        Ok(own)
    } else if has("MetaData") && has("Message") {
        aisstream(record)
    } else if let Some(position) = at(record, "position").filter(|position| at(position, "fixTime").is_some())
    {
        traccar(position, at(record, "device.uniqueId"))
    } else if has("fixTime") && has("deviceId") {
        traccar(record, None)
    } else if let Some(kind) =
        record.get("_type").filter(|kind| has("tst") || *kind == "lwt" || *kind == "card")
    {
        owntracks(record, kind)
    } else {
        by_name(record, options)
    }
}

fn aisstream(record: &Value) -> Result<Parts<'_>, Dropped> {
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
    let id = at(report, "UserID").or(at(record, "MetaData.MMSI"));
    let accuracy = find(&VESSELS[3..]).map(|_| &*LONG_RANGE);
    Ok([id, at(record, "MetaData.time_utc"), at(report, "Latitude"), at(report, "Longitude"), accuracy, None])
}

fn traccar<'a>(position: &'a Value, unique_id: Option<&'a Value>) -> Result<Parts<'a>, Dropped> {
    let [device, time, lat, lon, accuracy] =
        ["deviceId", "fixTime", "latitude", "longitude", "accuracy"].map(|key| at(position, key));
    Ok([unique_id.or(device), time, lat, lon, accuracy.filter(is_known), None])
}

fn owntracks<'a>(record: &'a Value, kind: &Value) -> Result<Parts<'a>, Dropped> {
    if kind != "location" {
        return Err(Reason::NotAPosition.into());
    }
    let [id, time, lat, lon, accuracy] = ["topic", "tst", "lat", "lon", "acc"].map(|key| at(record, key));
    Ok([id, time, lat, lon, accuracy.filter(is_known), None])
}

/// These producers write an unknown accuracy as zero.
fn is_known(accuracy: &&Value) -> bool {
    accuracy.as_f64() != Some(0.0)
}

/// Why the producer itself rules the record's position out, if it does.
pub fn flag(record: &Value) -> Option<Dropped> {
    let is_invalid = |part: &Value| ["valid", "Valid", "visible"].iter().any(|key| part[key] == false);
    let reports = record["Message"].as_object().into_iter().flat_map(|reports| reports.values());
    let position = record.get("position").unwrap_or(record);
    if [record, position].into_iter().chain(reports).any(is_invalid) {
        Some(Reason::Flagged.into())
    } else {
        let is_outdated = position["outdated"] == true && at(position, "fixTime").is_some();
        is_outdated.then(|| Reason::Flagged.because("marked outdated: it repeats the last fix"))
    }
}

/// The fields among an object's own members, by their usual names.
pub fn by_name<'a>(record: &'a Value, options: &Options) -> Result<Parts<'a>, Dropped> {
    let members = || {
        record.as_object().into_iter().flatten().filter(|(_, value)| !value.is_object() && !value.is_array())
    };
    let names: Vec<(&str, String)> = members().map(|(name, _)| (name.as_str(), plain(name))).collect();
    let mut parts = Parts::default();
    for field in Field::ALL.into_iter().filter(|&field| options.sources[field as usize].is_none()) {
        let found =
            field.find(&names, options.surface).map_err(|ambiguity| Reason::Malformed.because(ambiguity))?;
        parts[field as usize] = found.and_then(|position| record.get(names[position].0));
    }
    Ok(parts)
}
