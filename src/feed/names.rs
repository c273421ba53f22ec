//! The usual names of a fix's fields, as columns and as JSON keys.

use super::dropped::quoted;
use crate::geometry::Surface;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Id,
    Time,
    /// Latitude, or x.
    First,
    /// Longitude, or y.
    Second,
    Accuracy,
    MaxSpeed,
}

pub fn coordinate_names(surface: Surface) -> [&'static str; 2] {
    if surface == Surface::Globe { ["lat", "lon"] } else { ["x", "y"] }
}

/// Each list is of ranks: a name counts only if there is none from an earlier rank.
const ID: &[&str] = &[
    "individuallocalidentifier",
    "id mmsi ssvid objectid deviceid vehicleid vesselid shipid trackerid trackid animalid individualid assetid \
     unitid userid uniqueid entityid identifier imei icao24",
    "object device vehicle vessel ship tracker animal individual asset tagid taglocalidentifier uid",
    "name vesselname",
];
const TIME: &[&str] = &[
    "fixtime timestampexternal",
    "time timestamp basedatetime datetime gpstime recordedat unixtime epoch",
    "date utc ts tst t",
];
const LATITUDE: &[&str] = &["lat latitude locationlat decimallatitude gpslat gpslatitude"];
const LONGITUDE: &[&str] =
    &["lon lng long longitude locationlong locationlon decimallongitude gpslon gpslongitude"];
pub const ACCURACY: &[&str] =
    &["accuracy", "locationerrornumerical", "eobshorizontalaccuracyestimate", "horizontalaccuracy", "acc"];

/// A name without case, spaces or punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Field {
    pub const ALL: [Self; 6] =
        [Self::Id, Self::Time, Self::First, Self::Second, Self::Accuracy, Self::MaxSpeed];

    /// What it is called in messages.
    pub fn name(self, surface: Surface) -> &'static str {
        let [first, second] = coordinate_names(surface);
        ["id", "time", first, second, "accuracy", "max_speed"][self as usize]
    }

    /// The setting that names its source.
    pub fn setting(self) -> &'static str {
        ["id-field", "time-field", "lat-field", "lon-field", "accuracy-field", "max-speed-field"]
            [self as usize]
    }

    /// Its names, and the units that may follow them, as in `Latitude (deg)`.
    fn spellings(self, surface: Surface) -> (&'static [&'static str], &'static [&'static str]) {
        const DEGREES: &[&str] = &["deg", "degrees", "dd", "wgs84"];
        match (self, surface) {
            (Self::Id, _) => (ID, &[]),
            (Self::Time, _) => (TIME, &["utc", "gmt", "s", "ms"]),
            (Self::First, Surface::Globe) => (LATITUDE, DEGREES),
            (Self::Second, Surface::Globe) => (LONGITUDE, DEGREES),
            (Self::First, Surface::Plane) => (&["x easting"], &["m"]),
            (Self::Second, Surface::Plane) => (&["y northing"], &["m"]),
            (Self::Accuracy, _) => (ACCURACY, &["m"]),
            (Self::MaxSpeed, _) => (&["maxspeed"], &["ms", "mps"]),
        }
    }

    /// Which of some names, given as written and as [`plain`], is this field's.
    ///
    /// # Errors
    ///
    /// If two have an equal claim.
    pub fn find(self, names: &[(&str, String)], surface: Surface) -> Result<Option<usize>, String> {
        let (ranks, units) = self.spellings(surface);
        for rank in ranks {
            let is_known = |name: &str| {
                rank.split(' ')
                    .filter_map(|known| name.strip_prefix(known))
                    .any(|rest| rest.is_empty() || units.contains(&rest))
            };
            let mut found = (0..names.len()).filter(|&position| is_known(&names[position].1));
            match (found.next(), found.next()) {
                (None, _) => {}
                (one, None) => return Ok(one),
                (Some(one), Some(other)) => {
                    let [one, other] = [one, other].map(|position| quoted(names[position].0));
                    let (name, setting) = (self.name(surface), self.setting());
                    return Err(format!(
                        "both {one} and {other} could be the {name}: choose with --{setting}"
                    ));
                }
            }
        }
        Ok(None)
    }
}
