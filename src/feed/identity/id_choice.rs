//! Chooses between two columns that could hold the id, by a sample of a file's rows.
//!
//! A column called `id` may count the rows, and several objects may have one `name`.

use std::collections::BTreeMap;

use super::held::Held;
use super::recurrence::Recurrence;
use crate::engine::InputFix;
use crate::engine::time::{SECOND, Time};
use crate::feed::dropped::quoted;
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::IdKind;
use crate::geometry::Surface;

/// Metres a second. Rows that would be faster than an airliner are not one object's.
const IMPLAUSIBLE_SPEED: f64 = 350.0;
/// Metres. Two positions at one time that lie further apart are not one object's.
const APART: f64 = 15.0;

pub enum Choice {
    Keep,
    /// Take the other id, for this reason.
    Other(String),
    Refuse(String),
}

type Row<'a> = (&'a Held, &'a InputFix<'static>);

/// `recurrence` is of the sample's ids, and `origin` says what they were taken from.
pub fn choose(sample: &[Held], recurrence: &Recurrence, origin: &Origin, surface: Surface) -> Choice {
    let doubted = sample.iter().filter(|held| held.id_kind != IdKind::Certain);
    let rows: Vec<Row> = doubted.filter_map(|held| Some((held, held.outcome.as_ref().ok()?))).collect();
    let has = |kind: IdKind| rows.iter().any(|(held, _)| held.id_kind == kind);
    let (id, other) = (origin.id(), &origin.other_id);
    if !recurrence.recurs() && other_makes_tracks(&rows, surface) {
        return Choice::Other(format!("{id} differs from row to row, so the id was taken from {other}"));
    }
    if has(IdKind::Contested) {
        return Choice::Refuse(format!("both {id} and {other} could be the id: choose with --id-field"));
    }
    if !has(IdKind::Name) {
        return Choice::Keep;
    }
    let shared = |name: &str| format!("several objects have {} for their {id}", quoted(name));
    let by_name = grouped(&rows, |held| &held.id);
    let is_other_whole = rows.iter().all(|(held, _)| !held.other_id.is_empty());
    let is_other_sound = is_other_whole
        && other_makes_tracks(&rows, surface)
        && !grouped(&rows, |held| &held.other_id).values().any(|rows| runs_at_once(rows, |held| &held.id));
    match by_name
        .iter()
        .find(|(_, rows)| runs_at_once(rows, |held| &held.other_id) || is_in_two_places(rows, surface))
    {
        None => Choice::Keep,
        Some((name, _)) if is_other_sound => {
            Choice::Other(format!("{}, so the id was taken from {other}", shared(name)))
        }
        Some((name, _)) => {
            Choice::Refuse(format!("{}: say what tells them apart with --id-field", shared(name)))
        }
    }
}

/// The rows that have each value of a key, in order of time.
fn grouped<'a>(rows: &[Row<'a>], key: fn(&Held) -> &str) -> BTreeMap<&'a str, Vec<Row<'a>>> {
    let mut groups: BTreeMap<&str, Vec<Row>> = BTreeMap::new();
    for &row in rows.iter().filter(|(held, _)| !key(held).is_empty()) {
        groups.entry(key(row.0)).or_default().push(row);
    }
    groups.values_mut().for_each(|rows| rows.sort_by_key(|(_, fix)| fix.time));
    groups
}

/// The metres and the seconds from each row to the next.
fn legs(rows: &[Row], surface: Surface) -> impl Iterator<Item = (f64, f64)> {
    rows.array_windows().map(move |[(_, from), (_, to)]| {
        let metres = (surface.embed(to.position) - surface.embed(from.position)).length();
        (metres, (to.time - from.time) as f64 / SECOND as f64)
    })
}

/// Whether the other id joins most of the rows into tracks that something could have followed.
fn other_makes_tracks(rows: &[Row], surface: Surface) -> bool {
    let tracks = grouped(rows, |held| &held.other_id);
    let legs: Vec<(f64, f64)> = tracks.values().flat_map(|rows| legs(rows, surface)).collect();
    let wrong =
        legs.iter().filter(|&&(metres, seconds)| metres > APART + IMPLAUSIBLE_SPEED * seconds).count();
    legs.len() * 2 >= rows.len() && legs.iter().any(|&(_, seconds)| seconds > 0.0) && wrong * 10 <= legs.len()
}

/// Whether two values of a key are in use over the same time.
fn runs_at_once(rows: &[Row], key: fn(&Held) -> &str) -> bool {
    let span = |rows: Vec<Row>| Some((rows.first()?.1.time, rows.last()?.1.time));
    let mut spans: Vec<(Time, Time)> =
        grouped(rows, key).into_values().filter_map(span).filter(|(start, end)| start < end).collect();
    spans.sort_unstable();
    spans.array_windows().any(|[(_, end), (start, _)]| start < end)
}

/// Whether it is in two places at once as a rule, and not by the odd wrong fix.
fn is_in_two_places(rows: &[Row], surface: Surface) -> bool {
    let conflicts =
        legs(rows, surface).filter(|&(metres, seconds)| seconds == 0.0 && metres > 10.0 * APART).count();
    conflicts >= 3 && conflicts * 3 >= rows.len()
}
