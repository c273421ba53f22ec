//! Which columns are geometries and in what reference system, by GeoParquet's metadata or Parquet's own types.

use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescriptor;
use serde_json::Value;

use super::damage::damaged;
use crate::feed::dropped::quoted;
use crate::feed::intake::receiver::FeedError;
use crate::feed::values::point;
use crate::geometry::Surface;

pub struct Geo<'a> {
    file: &'a FileMetaData,
    /// Null in a file that is not GeoParquet.
    metadata: Value,
}

impl<'a> Geo<'a> {
    pub fn read(file: &'a FileMetaData) -> Result<Self, FeedError> {
        let metadata = entry(file, "geo").map_or(Ok(Value::Null), serde_json::from_str);
        Ok(Self { file, metadata: metadata.map_err(|_| damaged("its GeoParquet metadata is not JSON"))? })
    }

    /// Whether a top-level column is the main geometry. It is `None` if the metadata does not list it.
    pub fn is_primary(&self, name: &str) -> Option<bool> {
        self.metadata["columns"].get(name).map(|_| self.metadata["primary_column"] == name)
    }

    /// Refuses a column of positions whose reference system does not fit the surface.
    pub fn check(&self, column: &ColumnDescriptor, surface: Surface) -> Result<(), FeedError> {
        let name = column.path().parts().first().map_or("", String::as_str);
        let of_the_type = match column.logical_type_ref() {
            Some(LogicalType::Geometry(geometry)) => geometry.crs.as_deref(),
            Some(LogicalType::Geography(geography)) => geography.crs.as_deref(),
            _ => None,
        };
        let system = match (&self.metadata["columns"][name]["crs"], of_the_type) {
            (Value::Null, None | Some("" | "srid:0")) => return Ok(()),
            (Value::Null, Some(text)) => {
                let text =
                    text.strip_prefix("projjson:").and_then(|key| entry(self.file, key)).unwrap_or(text);
                serde_json::from_str(text).unwrap_or_else(|_| text.into())
            }
            (system, _) => system.clone(),
        };
        let advice = match (surface_of(&system), surface) {
            (Some(own), _) if own == surface => return Ok(()),
            (Some(Surface::Globe), _) => "which is in degrees: leave out --planar",
            (Some(Surface::Plane), _) => {
                "which is not longitude and latitude: convert it to EPSG:4326, or for metres pass --planar"
            }
            (None, _) => "which is neither degrees from Greenwich nor metres: convert it to EPSG:4326",
        };
        let label =
            system["name"].as_str().or(system.as_str()).map_or_else(|| system.to_string(), Into::into);
        Err(FeedError::Refused(format!("the column {} is in {}, {advice}", quoted(name), quoted(&label))))
    }
}

fn entry<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref()
}

/// The surface that a system's coordinates are on. It is given in PROJJSON, or by a code such as `EPSG:4326`.
fn surface_of(system: &Value) -> Option<Surface> {
    let by_code = |code: &str| match code.rsplit(':').next()? {
        "CRS84" | "CRS84h" | "CRS83" => Some(Surface::Globe),
        number => {
            Some(if point::is_in_degrees(number.parse().ok()?) { Surface::Globe } else { Surface::Plane })
        }
    };
    let unit = &system["coordinate_system"]["axis"][0]["unit"];
    let is_in = |name: &str| unit.is_null() || unit == name || unit["name"] == name;
    let meridian = &system["datum"]["prime_meridian"]["name"];
    match system["type"].as_str() {
        Some("CompoundCRS") => surface_of(&system["components"][0]),
        Some("BoundCRS") => surface_of(&system["source_crs"]),
        Some("GeographicCRS" | "GeodeticCRS") => {
            (is_in("degree") && (meridian.is_null() || meridian == "Greenwich")).then_some(Surface::Globe)
        }
        Some("ProjectedCRS" | "EngineeringCRS") => is_in("metre").then_some(Surface::Plane),
        Some(_) => None,
        None => match system.get("id").map_or(system, |id| &id["code"]) {
            Value::String(code) => by_code(code),
            code => by_code(&code.to_string()),
        },
    }
}
