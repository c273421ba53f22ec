//! The values that bear on one JSON record, from within it and around it, laid flat like a table's row.

use std::sync::Arc;

use serde_json::Value;
use smol_str::{SmolStr, format_smolstr};

use super::path::at;
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::fields::assemble::{Container, Values};
use crate::feed::fields::layout::{Layout, Pins};
use crate::feed::fields::names::{Field, GENERIC_ID, NAME_AS_ID, Name, is_among, plain};
use crate::feed::fields::options::Options;
use crate::feed::fields::record::clipped;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::values::ids::whole_number;

/// The distance of a record's own members. Those of an object in it that holds its position are nearer.
pub const OWN: u8 = 4;
/// How many of a parent's members are looked at, since that is done again for each of its records.
const MOST_INHERITED: usize = 64;
/// Bytes. A parent's key is looked at again for each of its records, and a path is copied for each member.
const LONGEST_SHARED_KEY: usize = 256;

#[derive(Clone, Default)]
pub struct Members<'a> {
    names: Vec<Name>,
    values: Vec<&'a Value>,
    pins: Pins,
    /// What people call the object, where a path or a known shape says so. It can be no other field.
    pub name: Option<&'a Value>,
}

/// What a record lies within.
#[derive(Clone, Default)]
pub struct Surroundings<'a> {
    /// Where else the user's paths may start, innermost first.
    roots: Vec<&'a Value>,
    inherited: Members<'a>,
}

pub fn scalars(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let members = object.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value));
    members.filter(|(_, value)| !value.is_object() && !value.is_array())
}

/// As much of a path as is shown in the labels of the members under it.
pub fn shortened(path: &str) -> &str {
    &path[..path.floor_char_boundary(LONGEST_SHARED_KEY)]
}

impl<'a> Surroundings<'a> {
    /// Within an envelope, whose own members say nothing of the position.
    pub fn within(&self, envelope: &'a Value) -> Self {
        Self { roots: [&[envelope], &self.roots[..]].concat(), inherited: self.inherited.clone() }
    }

    /// Within the parent of a list, whose id and time stand in for those that a record lacks. An id
    /// such as `id` or `name` may be the batch's, and is left out unless `trusts_any_id`.
    pub fn under(&self, parent: &'a Value, trusts_any_id: bool) -> Self {
        let mut inner = self.within(parent);
        inner.inherited.names.iter_mut().for_each(|name| name.distance = name.distance.saturating_add(1));
        for (key, value) in
            scalars(parent).take(MOST_INHERITED).filter(|(key, _)| key.len() <= LONGEST_SHARED_KEY)
        {
            let is_doubtful = [GENERIC_ID, NAME_AS_ID].iter().any(|list| is_among(&plain(key), list));
            let id = (trusts_any_id || !is_doubtful).then_some(Field::Id);
            let limit = (key == "max_speed").then_some(Field::MaxSpeed);
            for only in [id, Some(Field::Time), limit].into_iter().filter(Option::is_some) {
                let label = format_smolstr!("../{key}");
                inner.inherited.push(Name { label, distance: Name::PARENT, only, ..Name::new(key) }, value);
            }
        }
        inner.inherited.add_owners(parent, Name::PARENT + 1);
        inner
    }
}

impl<'a> Members<'a> {
    pub fn push(&mut self, name: Name, value: &'a Value) {
        self.names.push(name);
        self.values.push(value);
    }

    /// Adds an object's members. `path` leads to it from the record.
    pub fn add(&mut self, object: &'a Value, path: &str, distance: u8, only: Option<Field>) {
        let path = shortened(path);
        for (key, value) in scalars(object) {
            let mut name = Name { distance, only, ..Name::new(key) };
            if !path.is_empty() {
                name.label = format_smolstr!("{path}.{key}");
                // A position's own `id` is seldom the object's.
                name.distance = if key == "id" { OWN + 2 } else { distance };
            }
            self.push(name, value);
        }
    }

    /// Adds ids such as `"device": {"id": 7}`.
    pub fn add_owners(&mut self, object: &'a Value, distance: u8) {
        let members =
            object.as_object().into_iter().flatten().filter(|(key, _)| key.len() <= LONGEST_SHARED_KEY);
        for (key, id) in members.filter_map(|(key, value)| Some((key, value.get("id")?))).take(MOST_INHERITED)
        {
            self.push(
                Name { distance, only: Some(Field::Id), ..Name::new(&format_smolstr!("{key}.id")) },
                id,
            );
        }
    }

    pub fn inherit(&mut self, around: &Surroundings<'a>) {
        self.names.extend_from_slice(&around.inherited.names);
        self.values.extend_from_slice(&around.inherited.values);
    }

    /// Makes a value a field's, whatever the names of the others.
    pub fn pin(&mut self, field: Field, label: &str, value: &'a Value) {
        let written = SmolStr::from(label.rsplit_once('.').map_or(label, |(_, last)| last));
        self.pins[field as usize] = Some(self.names.len());
        self.push(Name { written, label: label.into(), distance: OWN, only: Some(field) }, value);
    }

    /// Pins the fields that the user gave paths for, from the first root that has them.
    pub fn pin_given(&mut self, roots: &[&'a Value], around: &Surroundings<'a>, options: &Options) {
        if let Some(path) = options.names.as_ref().and_then(|names| names.field.as_ref()) {
            self.name = roots.iter().chain(&around.roots).find_map(|root| at(root, path));
        }
        for field in Field::ALL.into_iter().filter(|&field| options.sources[field as usize].is_some()) {
            self.pins[field as usize] = None;
            let Some(path) = options.name_of(field) else { continue };
            if field == Field::Second && options.name_of(Field::First) == Some(path) {
                self.pins[field as usize] = self.pins[Field::First as usize];
            } else if let Some(value) = roots.iter().chain(&around.roots).find_map(|root| at(root, path)) {
                self.pin(field, path, value);
            }
        }
    }

    pub fn pinned(&self, field: Field) -> Option<&'a Value> {
        self.pins[field as usize].map(|index| self.values[index])
    }

    /// Puts another value in the place of a pinned one.
    pub fn replace(&mut self, field: Field, value: &'a Value) {
        if let Some(index) = self.pins[field as usize] {
            self.values[index] = value;
        }
    }

    pub fn layout(&self, intake: &mut Intake) -> Arc<Layout> {
        intake.layout(&self.names, self.pins)
    }

    pub fn read<'b>(&'b self, layout: &'b Layout, fault: Option<Dropped>) -> Values<'b> {
        let id = layout.index(Field::Id);
        let mut values = Values::read(layout, Container::Json, fault, |index| match self.values[index] {
            Value::String(text) => clipped(text),
            Value::Null => "".into(),
            Value::Number(number) => {
                number.as_f64().and_then(whole_number).unwrap_or_else(|| number.to_string()).into()
            }
            _ if Some(index) == id => "".into(),
            other => other.to_string().into(),
        });
        if let Some(name) = self.name.and_then(Value::as_str) {
            values.name = clipped(name);
        }
        values
    }

    pub fn take(
        &self,
        layout: &Layout,
        fault: Option<Dropped>,
        intake: &mut Intake,
    ) -> Result<(), FeedError> {
        if let Some(cause) = layout.ambiguity(intake.is_batch) {
            return intake.take(Err(Reason::Malformed.because(cause)));
        }
        intake.describe(&layout.origin);
        let cleared = intake.zero_is_unset.then(|| self.without_zeros(layout));
        intake.take(Ok(cleared.as_ref().unwrap_or(self).read(layout, fault).record()))
    }

    /// Zero is a real id or coordinate. As a time, an accuracy or a speed limit, it was never set.
    fn without_zeros(&self, layout: &Layout) -> Self {
        let [first, second] = layout.coordinates.map(|column| column.map(|column| column.index));
        let (kept, mut cleared) = ([layout.index(Field::Id), first, second], self.clone());
        for (index, value) in cleared.values.iter_mut().enumerate() {
            if value.as_f64() == Some(0.0) && !kept.contains(&Some(index)) {
                *value = &Value::Null;
            }
        }
        cleared
    }
}
