//! The usual names of a fix's fields, as columns and as JSON keys.

use smol_str::SmolStr;

use crate::feed::dropped::quoted;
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

/// Something for each field, in the order of [`Field::ALL`].
pub type PerField<T> = [T; Field::ALL.len()];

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
    "collarid idcollar collar platformid ptt busid truckid carid taxiid boatid aircraftid personid driverid \
     user username serial serialnumber vin",
    "shipname devicename vehiclename trackname",
    "imo registration plate licenseplate",
    "callsign",
];
/// These are as often the id of a row as of an object.
pub const GENERIC_ID: &str = "id objectid uniqueid entityid identifier uid serial";
/// Several objects may have one of these.
pub const NAME_AS_ID: &str = "name vesselname shipname devicename vehiclename trackname callsign";
/// What people call an object, best first.
const NAME: &str =
    "vesselname shipname boatname vehiclename devicename objectname animalname displayname name nickname";
const LATITUDE: &[&str] = &["lat latitude locationlat decimallatitude gpslat gpslatitude"];
const LONGITUDE: &[&str] =
    &["lon lng long longitude locationlong locationlon decimallongitude gpslon gpslongitude"];
const ACCURACY: &[&str] = &[
    "accuracy",
    "locationerrornumerical",
    "eobshorizontalaccuracyestimate",
    "horizontalaccuracy",
    "acc",
    "argoserrorradius",
    "errorradius",
    "argossemimajor",
    "semimajoraxis",
    "coordinateuncertaintyinmeters",
];
/// Columns that hold a whole position, best first.
pub const POINT: &str = "geom geometry thegeom wkbgeometry wkt geomwkt geometrywkt stastext wkb geog geography point shape position location";
/// Only AIS has these, and its `Accuracy` is a flag.
pub const AIS: &str = "mmsi ssvid raim navstat navstatus navigationalstatus sog";

/// A name without case, spaces or punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a [`plain`] name is among some that are set apart by spaces.
pub fn is_among(name: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == name)
}

/// The value that says what people call the object.
pub fn name_column(names: &[Name], plains: &[String]) -> Option<usize> {
    let position =
        |known| (0..names.len()).find(|&index| names[index].only.is_none() && plains[index] == known);
    NAME.split(' ').find_map(position)
}

/// The name of a column, or of a value in JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub written: SmolStr,
    /// What messages call it: in JSON, its path.
    pub label: SmolStr,
    /// How far it is from the position, in JSON. The nearest name for a field wins.
    pub distance: u8,
    /// The one field that it may be taken for, if not any.
    pub only: Option<Field>,
}

impl Name {
    /// From this distance on, a value belongs to a whole list and not to one record.
    pub const PARENT: u8 = 8;

    pub fn new(written: &str) -> Self {
        let written = SmolStr::from(written);
        Self { label: written.clone(), written, distance: 0, only: None }
    }

    pub fn may_be(&self, field: Field) -> bool {
        self.only.is_none_or(|only| only == field)
    }
}

/// A name that could be a field's.
#[derive(Clone, Copy, Debug)]
pub struct Claim<'a> {
    pub index: usize,
    /// The lowest wins.
    pub order: (u8, usize, bool),
    /// What follows the usual name, as `deg` in `Latitude (deg)`.
    pub unit: &'a str,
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

    /// Its names, the usual units that may follow them, and the rarer ones. A time's names also have
    /// zones and dates to them, and are looked for apart.
    fn spellings(self, surface: Surface) -> (&'static [&'static str], &'static str, &'static str) {
        const DEGREES: &str = "deg degrees dd wgs84";
        match (self, surface) {
            (Self::Id, _) => (ID, "", ""),
            (Self::Time, _) => (&[], "", ""),
            (Self::First, Surface::Globe) => {
                (LATITUDE, DEGREES, "e5 e6 e7 1e7 n degn degreesnorth decimaldegrees")
            }
            (Self::Second, Surface::Globe) => {
                (LONGITUDE, DEGREES, "e5 e6 e7 1e7 e dege degreeseast decimaldegrees 0360 360")
            }
            (Self::First, Surface::Plane) => (&["x easting"], "m", ""),
            (Self::Second, Surface::Plane) => (&["y northing"], "m", ""),
            (Self::Accuracy, _) => (ACCURACY, "m", "meters metres km ft"),
            (Self::MaxSpeed, _) => (&["maxspeed"], "ms mps", ""),
        }
    }

    /// The names that could be this field's, best first. `plains` has each name as [`plain`].
    pub fn claims<'a>(self, names: &[Name], plains: &'a [String], surface: Surface) -> Vec<Claim<'a>> {
        let (ranks, usual_units, rare_units) = self.spellings(surface);
        let claim = |index: usize| {
            ranks.iter().enumerate().find_map(|(rank, list)| {
                let mut units = list.split(' ').filter_map(|known| plains[index].strip_prefix(known));
                let is_usual = |unit: &str| unit.is_empty() || is_among(unit, usual_units);
                let unit = units.find(|unit| is_usual(unit) || is_among(unit, rare_units))?;
                Some(Claim { index, order: (names[index].distance, rank, !is_usual(unit)), unit })
            })
        };
        let mut claims: Vec<Claim> =
            (0..names.len()).filter(|&index| names[index].may_be(self)).filter_map(claim).collect();
        claims.sort_by_key(|claim| claim.order);
        claims
    }

    /// What to say when two names have an equal claim.
    pub fn ambiguity(self, names: [&Name; 2], surface: Surface) -> String {
        let ([one, other], name) = (names.map(|name| quoted(&name.label)), self.name(surface));
        format!("both {one} and {other} could be the {name}: choose with --{}", self.setting())
    }
}
