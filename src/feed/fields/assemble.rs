//! Makes a record of named values, once their [layout](Layout) is known.

use std::borrow::Cow;

use super::layout::{IdColumn, Layout, NumberColumn, X_AND_Y_HINT};
use super::record::{Record, When};
use crate::feed::dropped::{Dropped, Reason};
use crate::feed::values::coordinates;
use crate::feed::values::ids;
use crate::feed::values::numbers;
use crate::feed::values::point;
use crate::feed::values::quantity;
use crate::feed::values::timestamp::Zone;
use crate::geometry::Surface;

/// What the values came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Json,
    Table { delimiter: u8 },
}

/// A value that its format stores with a type, so that it need not be read from text.
#[derive(Clone, Copy, Debug)]
pub enum Typed<'a> {
    Number(f64),
    Time(When<'static>),
    Wkb(&'a [u8]),
}

impl Typed<'_> {
    fn number(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }
}

/// A record that owns whatever text had to be rewritten.
pub struct Values<'a> {
    id: Cow<'a, str>,
    other_id: Cow<'a, str>,
    pub name: Cow<'a, str>,
    /// Absent if the time is typed, and so is in `rest`.
    time: Option<Cow<'a, str>>,
    zone: &'a Zone,
    pub rest: Record<'static>,
}

impl<'a> Values<'a> {
    /// `cell` gives the text of the value with an index. `fault` is what the format found wrong.
    pub fn read(
        layout: &'a Layout,
        container: Container,
        fault: Option<Dropped>,
        cell: impl FnMut(usize) -> Cow<'a, str>,
    ) -> Self {
        Self::read_typed(layout, container, fault, cell, |_| None)
    }

    /// The same for a format with types. A value's text is used where `typed` gives none that fits.
    pub fn read_typed(
        layout: &'a Layout,
        container: Container,
        fault: Option<Dropped>,
        mut cell: impl FnMut(usize) -> Cow<'a, str>,
        typed: impl Fn(usize) -> Option<Typed<'a>>,
    ) -> Self {
        let mut rest = Record { fault, id_kind: layout.id_kind, ..Record::new("", When::MISSING, [None; 2]) };
        let mut id = |column: Option<IdColumn>| -> Result<Cow<'a, str>, Dropped> {
            let Some(IdColumn { index, is_mmsi }) = column else { return Ok("".into()) };
            let id = if container == Container::Json { cell(index) } else { ids::from_cell(cell(index))? };
            Ok(if is_mmsi { ids::mmsi(id) } else { id })
        };
        let other_id = id(layout.other_id).unwrap_or_default();
        let id = id(layout.id).unwrap_or_else(|fault| {
            rest.fault.get_or_insert(fault);
            "".into()
        });
        let (time, zone) = match &layout.time {
            None => (None, Zone::UNSAID),
            Some(columns) if let Some(Typed::Time(time)) = typed(columns.index()) => {
                rest.time = time;
                (None, columns.zone())
            }
            Some(columns) => {
                let (text, zone) = columns.read(&mut cell);
                (Some(text), zone)
            }
        };

        let number = |index: usize| typed(index).and_then(Typed::number);
        let texts = layout.coordinates.map(|column| {
            column
                .filter(|column| number(column.index).is_none())
                .map_or("".into(), |column| cell(column.index))
        });
        place(layout, container, &texts, &mut rest, &mut cell, &typed);
        let decimal = || if texts.iter().any(|text| text.rfind(',') > text.rfind('.')) { ',' } else { '.' };
        let mut size =
            |name, NumberColumn { index, scale }, with_unit: fn(&str) -> Result<f64, String>| match number(
                index,
            ) {
                Some(value) => Ok(Some(value * scale)),
                None => numbers::size(name, &cell(index), decimal(), scale, with_unit),
            };
        rest.accuracy = layout.accuracies.iter().find_map(|accuracy| {
            let radius = size("accuracy", accuracy.column, quantity::distance);
            radius.ok()?.filter(|radius| *radius >= 0.0 && !accuracy.not_metres.contains(radius))
        });
        if let Some(column) = layout.max_speed {
            rest.max_speed = rest.note(size("max_speed", column, quantity::speed));
        }
        let name = layout.name.map(cell).unwrap_or_default();
        Self { id, other_id, name, time, zone, rest }
    }

    pub fn record(&mut self) -> Record<'_> {
        let Self { id, other_id, name, time, zone, rest } = self;
        let time = time.as_deref().map_or(rest.time, When::Text);
        Record { id, other_id, name, time, zone, fault: rest.fault.take(), ..*rest }
    }
}

/// Gives `record` its position. `texts` are its coordinates, as written.
fn place<'a>(
    layout: &Layout,
    container: Container,
    texts: &[Cow<str>; 2],
    record: &mut Record,
    cell: &mut impl FnMut(usize) -> Cow<'a, str>,
    typed: &impl Fn(usize) -> Option<Typed<'a>>,
) {
    if let Some(index) = layout.point {
        let position = match typed(index) {
            Some(Typed::Wkb(bytes)) => point::from_wkb(bytes, layout.surface),
            _ => point::position(&cell(index), layout.surface),
        };
        match position {
            Ok(position) => record.position = position,
            Err(fault) => record.fault = record.fault.take().or(Some(fault)),
        }
        return;
    }
    if layout.has_x_and_y {
        record.fault.get_or_insert(Reason::Empty.because(format!("lat or lon is missing{X_AND_Y_HINT}")));
    }
    for axis in 0..2 {
        let Some(column) = layout.coordinates[axis] else { continue };
        let value = record.note(if let Some(Typed::Number(value)) = typed(column.index) {
            Ok(Some(value))
        } else if layout.surface == Surface::Globe {
            coordinates::degrees(axis, &texts[axis])
        } else {
            let is_comma_free = matches!(container, Container::Table { delimiter } if delimiter != b',');
            coordinates::metres(["x", "y"][axis], &texts[axis], &texts[1 - axis], is_comma_free)
        });
        let hemisphere =
            layout.hemispheres[axis].and_then(|index| coordinates::is_negative(axis, cell(index).trim()));
        record.position[axis] =
            value.map(|value| if hemisphere == Some(true) { -value.abs() } else { value } / column.scale);
    }
}
