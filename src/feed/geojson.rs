//! GeoJSON features: points with a time, and lines with a time for each vertex.

use serde_json::Value;

use super::dropped::{Dropped, Reason};
use super::intake::{FeedError, Intake};
use super::json::{Parts, at, take_parts, with_paths};
use super::json_shapes::{by_name, flag};
use super::names::Field;
use crate::geometry::Surface;

pub fn is_feature(value: &Value) -> bool {
    value["type"] == "Feature" || value.get("geometry").is_some() && value.get("properties").is_some()
}

pub fn take_feature(feature: &Value, intake: &mut Intake) -> Result<(), FeedError> {
    let (properties, geometry) = (&feature["properties"], &feature["geometry"]);
    let mut parts = match by_name(properties, intake.options) {
        Ok(parts) => parts,
        Err(dropped) => return intake.take(Err(dropped)),
    };
    let id = &mut parts[Field::Id as usize];
    *id = id.or(feature.get("mmsi")).or(feature.get("id"));
    let parts = with_paths(parts, &[properties, feature], intake);

    let coordinates = &geometry["coordinates"];
    let times =
        ["coordinateProperties.times", "coordTimes", "times"].iter().find_map(|path| at(properties, path));
    let times = parts[Field::Time as usize].filter(|time| time.is_array()).or(times).unwrap_or(&Value::Null);
    let fault = flag(properties);
    match geometry["type"].as_str() {
        Some("Point") | None => take_parts(placed(parts, coordinates, intake), fault, "", intake),
        Some("LineString" | "MultiPoint") => take_line(parts, coordinates, times, &fault, intake),
        Some("MultiLineString") => items(coordinates)
            .iter()
            .enumerate()
            .try_for_each(|(index, line)| take_line(parts, line, &times[index], &fault, intake)),
        Some(_) => intake.take(Err(Reason::NotAPosition.into())),
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn placed<'a>(mut parts: Parts<'a>, coordinates: &'a Value, intake: &Intake) -> Parts<'a> {
    let indices = if intake.options.surface == Surface::Globe { [1, 0] } else { [0, 1] };
    for (field, index) in [Field::First, Field::Second].into_iter().zip(indices) {
        if intake.options.name_of(field).is_none() {
            parts[field as usize] = coordinates.get(index);
        }
    }
    parts
}

fn take_line<'a>(
    mut parts: Parts<'a>,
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
    line.iter().zip(times).try_for_each(|(point, time)| {
        parts[Field::Time as usize] = Some(time);
        take_parts(placed(parts, point, intake), fault.clone(), intake.file_stem(), intake)
    })
}
