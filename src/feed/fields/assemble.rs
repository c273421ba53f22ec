//! Makes a record of named values, once their [layout](Layout) is known.

use std::borrow::Cow;

use super::layout::{IdColumn, Layout, X_AND_Y_HINT};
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

/// A record that owns whatever text had to be rewritten.
pub struct Values<'a> {
    id: Cow<'a, str>,
    other_id: Cow<'a, str>,
    pub name: Cow<'a, str>,
    time: Cow<'a, str>,
    zone: &'a Zone,
    pub rest: Record<'static>,
}

impl<'a> Values<'a> {
    /// `cell` gives the text of the value with an index. `fault` is what the format found wrong.
    pub fn read(
        layout: &'a Layout,
        container: Container,
        fault: Option<Dropped>,
        mut cell: impl FnMut(usize) -> Cow<'a, str>,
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
        let (time, zone) =
            layout.time.as_ref().map_or(("".into(), Zone::UNSAID), |time| time.read(&mut cell));

        let texts = layout.coordinates.map(|column| column.map_or("".into(), |column| cell(column.index)));
        place(layout, container, &texts, &mut rest, &mut cell);
        let decimal = || if texts.iter().any(|text| text.rfind(',') > text.rfind('.')) { ',' } else { '.' };
        rest.accuracy = layout.accuracies.iter().find_map(|accuracy| {
            let text = cell(accuracy.column.index);
            let radius =
                numbers::size("accuracy", &text, decimal(), accuracy.column.scale, quantity::distance);
            radius.ok()?.filter(|radius| *radius >= 0.0 && !accuracy.not_metres.contains(radius))
        });
        if let Some(column) = layout.max_speed {
            let text = cell(column.index);
            rest.max_speed =
                rest.note(numbers::size("max_speed", &text, decimal(), column.scale, quantity::speed));
        }
        let name = layout.name.map(cell).unwrap_or_default();
        Self { id, other_id, name, time, zone, rest }
    }

    pub fn record(&mut self) -> Record<'_> {
        let Self { id, other_id, name, time, zone, rest } = self;
        Record { id, other_id, name, time: When::Text(time), zone, fault: rest.fault.take(), ..*rest }
    }
}

/// Gives `record` its position. `texts` are its coordinates, as written.
fn place<'a>(
    layout: &Layout,
    container: Container,
    texts: &[Cow<str>; 2],
    record: &mut Record,
    cell: &mut impl FnMut(usize) -> Cow<'a, str>,
) {
    if let Some(index) = layout.point {
        match point::position(&cell(index), layout.surface) {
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
        let value = record.note(if layout.surface == Surface::Globe {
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
