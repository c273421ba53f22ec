//! What was taken for each field, kept so that a wrong guess shows.

use smol_str::SmolStr;

use super::names::{Field, PerField};
use crate::geometry::Surface;

/// How many different sources of one field are named.
const MOST_NAMED: usize = 4;

/// Where a record's fields came from, in words. A field that it lacks is empty.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub fields: PerField<SmolStr>,
    /// What else could be the id.
    pub other_id: SmolStr,
}

impl Origin {
    /// For a format that has its fields in set places. They are listed from the id on.
    pub fn fixed(fields: &[&'static str]) -> Self {
        let field = |index: usize| SmolStr::new_static(fields.get(index).copied().unwrap_or_default());
        Self { fields: std::array::from_fn(field), other_id: SmolStr::default() }
    }

    pub fn id(&self) -> &SmolStr {
        &self.fields[Field::Id as usize]
    }
}

/// The origins of many records.
#[derive(Debug, Default)]
pub struct Origins(PerField<Vec<SmolStr>>);

impl Origins {
    pub fn add(&mut self, field: Field, source: &SmolStr) {
        let known = &mut self.0[field as usize];
        if !source.is_empty() && known.len() <= MOST_NAMED && !known.contains(source) {
            known.push(source.clone());
        }
    }

    pub fn list(&self, field: Field) -> String {
        let sources = &self.0[field as usize];
        let more = if sources.len() > MOST_NAMED { " or others" } else { "" };
        sources[..sources.len().min(MOST_NAMED)].join(" or ") + more
    }

    /// Such as `id from "MMSI", time from "Date" with "Time", position from "geom"`.
    pub fn describe(&self, surface: Surface) -> String {
        let is_one_point = self.0[Field::First as usize] == self.0[Field::Second as usize];
        let parts = Field::ALL.into_iter().zip(&self.0).filter_map(|(field, sources)| {
            let name = match field {
                _ if sources.is_empty() => return None,
                Field::Second if is_one_point => return None,
                Field::First if is_one_point => "position",
                _ => field.name(surface),
            };
            Some(format!("{name} from {}", self.list(field)))
        });
        parts.collect::<Vec<_>>().join(", ")
    }
}
