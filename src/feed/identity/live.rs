//! Passes records on as they come, and logs what looks misread. It never changes an outcome, because
//! a Kafka record must give the same fixes whenever it is read again.

use std::time::{Duration, Instant};

use hashbrown::HashMap;
use smol_str::SmolStr;

use super::recurrence::{self, Recurrence};
use crate::engine::InputFix;
use crate::engine::time::{SECOND, Time};
use crate::feed::dropped::{Dropped, quoted};
use crate::feed::fields::names::Field;
use crate::feed::fields::origin::{Origin, Origins};
use crate::feed::fields::record::IdKind;
use crate::feed::intake::receiver::{FeedError, IdClue, Place, Receiver, Sink};
use crate::geometry::Surface;

/// How many fixes are looked at for a name that several objects share.
const MOST_NAMED: usize = 100_000;
/// An id that counts, or has a rival that comes again, is warned of after this much event time.
const SUSPECT_SPAN: Time = 60 * SECOND;
/// Any other is given this long, or this many rows. Event time would not do, because a feed often
/// starts with its objects' last positions, which may be hours apart.
const PATIENCE: (Duration, usize) = (Duration::from_secs(1800), 1 << 21);

/// What is kept from record to record.
#[derive(Debug, Default)]
pub struct Watch {
    /// Present until the sources of the fields have been logged.
    announces: Option<Surface>,
    /// Absent once the ids are known to be sound, or have been warned of.
    ids: Option<Ids>,
    origin: Origin,
    is_stream: bool,
    has_warned: bool,
}

#[derive(Debug, Default)]
struct Ids {
    own: Recurrence,
    other: Recurrence,
    /// The time of the last row whose number was a power of two.
    halfway: Time,
    started: Option<Instant>,
    /// The last two other ids that each name came with.
    bearers: HashMap<SmolStr, [SmolStr; 2]>,
}

impl Watch {
    /// Only a feed that is `live` is watched, and not the body of one request.
    pub fn for_stream(surface: Surface, live: bool) -> Self {
        Self {
            announces: live.then_some(surface),
            ids: live.then(Ids::default),
            is_stream: true,
            ..Self::default()
        }
    }

    pub fn for_topic() -> Self {
        Self { ids: Some(Ids::default()), ..Self::default() }
    }

    fn note(&mut self, fix: &InputFix, clue: IdClue) {
        if let Some(surface) = self.announces.take() {
            let mut origins = Origins::default();
            Field::ALL
                .into_iter()
                .zip(&self.origin.fields)
                .for_each(|(field, source)| origins.add(field, source));
            tracing::info!("reading {}", origins.describe(surface));
        }
        let Some(ids) = &mut self.ids else { return };
        if !clue.kind.is_doubted() {
            self.ids = None;
            return;
        }
        ids.own.note(fix.id, clue.other, fix.time);
        let may_be_shared = clue.kind == IdKind::Name && ids.own.rows < MOST_NAMED;
        let (id, other) = (self.origin.id(), &self.origin.other_id);
        if !clue.other.is_empty() {
            ids.other.note(clue.other, "", fix.time);
        }
        if may_be_shared && ids.alternates(fix.id, clue.other) {
            let name = quoted(fix.id);
            tracing::warn!(
                "several objects have {name} for their {id}: pass --id-field to take {other} for the id"
            );
        } else if ids.stand_for_rows(fix.time) {
            tracing::warn!("{}", recurrence::advice(id));
        } else if may_be_shared || !ids.own.recurs() {
            return;
        }
        self.ids = None;
    }
}

impl Ids {
    /// It looks each time the rows have doubled, and measures event time over the later half.
    fn stand_for_rows(&mut self, now: Time) -> bool {
        if !self.own.rows.is_power_of_two() {
            return false;
        }
        let span = now - std::mem::replace(&mut self.halfway, now);
        let is_suspect = (self.own.counts() || self.other.recurs()) && span >= SUSPECT_SPAN;
        let waited = self.started.get_or_insert_with(Instant::now).elapsed();
        self.own.never_recurs() && (is_suspect || waited >= PATIENCE.0 || self.own.rows >= PATIENCE.1)
    }

    /// Whether a name has gone back to another id that it had before.
    fn alternates(&mut self, name: &str, other: &str) -> bool {
        let [before, last] = self.bearers.entry(name.into()).or_default();
        if other.is_empty() || last == other {
            return false;
        }
        std::mem::replace(before, std::mem::replace(last, other.into())) == other
    }
}

pub struct Watching<'a, 'b> {
    pub watch: &'a mut Watch,
    pub sink: Sink<'b>,
}

impl Receiver for Watching<'_, '_> {
    fn wants_origins(&self) -> bool {
        self.watch.ids.is_some()
    }

    fn describe(&mut self, origin: &Origin) {
        if self.wants_origins() {
            self.watch.origin = origin.clone();
        }
    }

    fn take(&mut self, place: Place, outcome: Result<InputFix, Dropped>, clue: IdClue) {
        if let Ok(fix) = &outcome {
            self.watch.note(fix, clue);
        }
        (self.sink)(place, outcome);
    }

    /// A topic would repeat it with every record.
    fn warn(&mut self, warning: String) {
        if self.watch.is_stream || !std::mem::replace(&mut self.watch.has_warned, true) {
            tracing::warn!("{warning}");
        }
    }

    fn end_table(&mut self, _: &str) -> Result<(), FeedError> {
        if self.watch.ids.take_if(|ids| ids.own.never_recurs()).is_some() {
            tracing::warn!("{}", recurrence::advice(self.watch.origin.id()));
        }
        Ok(())
    }
}
