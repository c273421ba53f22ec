//! Finds a fix's fields among a file's columns, by the names that they would have in CSV or JSON.

use parquet::basic::Type;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescriptor;

use super::geo::Geo;
use super::kind::Kind;
use super::partitions;
use crate::feed::dropped::quoted;
use crate::feed::fields::names::{Field, Name, plain};
use crate::feed::formats::csv::columns::{Columns, NoHeader};
use crate::feed::formats::json::shapes::holds_position;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::geometry::Surface;

pub struct Schema {
    pub columns: Columns,
    /// For each of the file's columns, its kind if it is to be read.
    pub kinds: Vec<Option<Kind>>,
    /// The values of the partitions, which count as further columns after the file's own.
    pub constants: Vec<String>,
}

impl Schema {
    pub fn find(file: &FileMetaData, intake: &mut Intake) -> Result<Self, FeedError> {
        let (geo, leaves, surface) =
            (Geo::read(file)?, file.schema_descr().columns(), intake.options.surface);
        let mut names: Vec<Name> = leaves.iter().map(|leaf| name(leaf, &geo, surface)).collect();
        let plains: Vec<String> = names.iter().map(|name| plain(&name.written)).collect();
        let has_geometry = leaves.iter().any(|leaf| geo.is_primary(leaf.name()) == Some(true));
        if !has_geometry && Field::First.claims(&names, &plains, surface).is_empty() {
            names.iter_mut().zip(leaves).for_each(|(name, leaf)| shorten(name, leaf));
        }
        let mut constants = Vec::new();
        for (name, value) in partitions::of(intake.file()) {
            // A partition by date must not compete with the time.
            if names.iter().all(|known| plain(&known.label) != plain(&name)) {
                names.push(Name { distance: 1, only: Some(Field::Id), ..Name::new(&name) });
                constants.push(value);
            }
        }
        let columns = Columns::among(&names, intake).map_err(|NoHeader { cause, ambiguous, .. }| {
            if ambiguous { FeedError::Refused(cause) } else { FeedError::Unrecognised(cause) }
        })?;
        for index in [Field::First, Field::Second].into_iter().filter_map(|field| columns.layout.index(field))
        {
            leaves.get(index).map_or(Ok(()), |leaf| geo.check(leaf, surface))?;
        }

        // Spark and Hive write these in UTC. Other writers put times without a zone in them too.
        let is_int96_utc = file.created_by().is_some_and(|writer| writer.starts_with("parquet-mr"));
        let mut kinds = vec![None; leaves.len()];
        for index in columns.layout.indices().chain(columns.valid).chain(columns.station_type) {
            let Some(leaf) = leaves.get(index) else { continue };
            let refuse =
                |cause| FeedError::Refused(format!("the column {} {cause}", quoted(&names[index].label)));
            if leaf.max_rep_level() > 0 {
                return Err(refuse("is in a list: unnest it, so that each row is one fix"));
            }
            if leaf.physical_type() == Type::FLOAT && columns.layout.index(Field::Time) == Some(index) {
                return Err(refuse("holds 32-bit floats, which round a time by minutes"));
            }
            let kind = Kind::of(leaf, is_int96_utc);
            kinds[index] =
                Some(kind.ok_or_else(|| refuse("has a type that is not read: cast it to double or text"))?);
        }
        Ok(Self { columns, kinds, constants })
    }
}

/// A column is known by its whole path, so that `device.id` is the id and `destination.lat` no latitude.
/// The main geometry gets a usual name, whatever its own.
fn name(leaf: &ColumnDescriptor, geo: &Geo, surface: Surface) -> Name {
    let (path, parts) = (leaf.path().string(), leaf.path().parts());
    let own = Name { distance: 1, ..Name::new(&path) };
    let [east, north] = if surface == Surface::Globe { ["lon", "lat"] } else { ["x", "y"] };
    match (parts.first().and_then(|top| geo.is_primary(top)), parts) {
        (Some(true), [_]) => Name { written: "geom".into(), ..own },
        (Some(true), [_, axis]) if axis == "x" => Name { written: east.into(), distance: 2, ..own },
        (Some(true), [_, axis]) if axis == "y" => Name { written: north.into(), distance: 2, ..own },
        (Some(false), _) => Name { only: Some(Field::First), ..own },
        _ => own,
    }
}

/// As in JSON, what a group such as `position` holds goes by its own name, and is nearest to the position.
fn shorten(name: &mut Name, leaf: &ColumnDescriptor) {
    if let [groups @ .., last] = leaf.path().parts()
        && !groups.is_empty()
        && groups.iter().all(|group| holds_position(group))
    {
        (name.written, name.distance) = (last.into(), u8::from(plain(last) == "id"));
    }
}
