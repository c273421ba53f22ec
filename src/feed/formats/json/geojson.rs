//! GeoJSON features: points with a time, and lines with a time for each vertex.

use serde_json::Value;

use super::members::{Members, OWN, Surroundings};
use super::path::at;
use super::shapes::flag;
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::fields::layout::Layout;
use crate::feed::fields::names::{Field, Name};
use crate::feed::fields::record::{IdKind, Record};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::geometry::Surface;

pub fn is_feature(value: &Value) -> bool {
    value["type"] == "Feature" || value.get("geometry").is_some() && value.get("properties").is_some()
}

/// What a collection says of all its points.
pub fn surroundings<'a>(collection: &'a Value, intake: &Intake) -> Surroundings<'a> {
    // Its `name` is that of a layer, which may hold any number of objects.
    let trusts_any_id = !intake.has_key() && collection.get("name").is_none();
    Surroundings::default()
        .under(collection, trusts_any_id)
        .under(&collection["properties"], !intake.has_key())
}

pub fn take_feature(feature: &Value, around: &Surroundings, intake: &mut Intake) -> Result<(), FeedError> {
    let (properties, geometry) = (&feature["properties"], &feature["geometry"]);
    let mut members = Members::default();
    members.add(properties, "", OWN, None);
    for (key, distance) in [("mmsi", OWN + 1), ("id", OWN + 2)] {
        if let Some(id) = feature.get(key) {
            members.push(Name { label: format!("Feature.{key}").into(), distance, ..Name::new(key) }, id);
        }
    }
    members.pin(Field::First, "geometry", &Value::Null);
    members.pin(Field::Second, "geometry", &Value::Null);
    members.pin_given(&[properties, feature], around, intake.options);

    let (coordinates, fault) = (&geometry["coordinates"], flag(properties));
    let lines = match geometry["type"].as_str() {
        Some("Point") | None => {
            place(&mut members, coordinates, intake);
            members.inherit(around);
            return members.take(&members.layout(intake), fault, intake);
        }
        Some("LineString" | "MultiPoint") => None,
        Some("MultiLineString") => Some(items(coordinates)),
        Some(_) => return intake.take(Err(Reason::NotAPosition.into())),
    };
    let given = members.pinned(Field::Time).filter(|times| times.is_array());
    let usual = ["coordinateProperties.times", "coordTimes", "times"]
        .iter()
        .find_map(|path| Some((path, at(properties, path)?)));
    let times = given.unwrap_or_else(|| {
        let (path, times) = usual.unwrap_or((&"times", &Value::Null));
        members.pin(Field::Time, path, times);
        times
    });
    intake.track += 1;
    let layout = members.layout(intake);
    let mut take = |line, times| take_line(&mut members, &layout, line, times, &fault, intake);
    match lines {
        None => take(coordinates, times),
        Some(lines) => (0..lines.len()).try_for_each(|index| take(&lines[index], &times[index])),
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn place<'a>(members: &mut Members<'a>, coordinates: &'a Value, intake: &Intake) {
    let indices = if intake.options.surface == Surface::Globe { [1, 0] } else { [0, 1] };
    for (field, index) in [Field::First, Field::Second].into_iter().zip(indices) {
        if intake.options.name_of(field).is_none() {
            members.replace(field, &coordinates[index]);
        }
    }
}

fn take_line<'a>(
    members: &mut Members<'a>,
    layout: &Layout,
    line: &'a Value,
    times: &'a Value,
    fault: &Option<Dropped>,
    intake: &mut Intake,
) -> Result<(), FeedError> {
    let (line, times) = (items(line), items(times));
    if line.len() != times.len() {
        let cause =
            format!("a line has {} points and {} coordinateProperties.times", line.len(), times.len());
        return intake.take(Err(Reason::BadTime.because(cause)));
    }
    // A line is one object whatever it is called, so its points cannot settle what its id is.
    if let Some(cause) = layout.ambiguity(false) {
        return intake.take(Err(Reason::Malformed.because(cause)));
    }
    let mut origin = layout.origin.clone();
    if layout.id.is_none() && !intake.file_stem().is_empty() {
        origin.fields[Field::Id as usize] = "the file's name".into();
    }
    intake.describe(&origin);
    line.iter().zip(times).try_for_each(|(point, time)| {
        members.replace(Field::Time, time);
        place(members, point, intake);
        let mut values = members.read(layout, fault.clone());
        let (record, id_kind) = (values.record(), IdKind::Track(intake.track));
        intake.take(Ok(match record.id_kind {
            _ if record.id.is_empty() => Record { id: intake.file_stem(), id_kind, ..record },
            IdKind::Certain => record,
            _ => Record { id_kind, ..record },
        }))
    })
}
