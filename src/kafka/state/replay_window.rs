//! How far a shard has read a partition, and from where a restore must read it again.
//!
//! Fixes are not in order of time, so the partition is cut into ranges, each with the times of its
//! oldest and newest fix. A range is let go shortly before Kafka may delete it. Whatever is still
//! needed of it then goes to the [archive](super::archive).

use smol_str::SmolStr;

use crate::engine::time::{MAX_TIME, MIN_TIME, MINUTE, Time};
use crate::engine::{Model, StoredFix};
use crate::proto::state;

const MOST_RANGES: usize = 256;
/// More fixes ahead of event time than this, in one range, are no exceptions.
const MOST_AHEAD: usize = 100_000;

#[derive(Clone, Debug)]
struct OffsetRange {
    start: i64,
    /// Its oldest and its newest fix, but for those in `ahead`.
    times: [Time; 2],
    /// Fixes dated well ahead of event time. They would hold the whole range back for that long.
    ahead: Vec<(SmolStr, StoredFix)>,
    /// Of all the fixes that its records gave. State from before there were digests has none.
    digest: Option<u64>,
    /// The timestamp of its first record, by which Kafka deletes it, and when that record was read.
    written: Option<[Time; 2]>,
    /// The digest and the newest time that a restore has found there.
    found: (u64, Time),
}

#[derive(Clone, Debug)]
pub struct ReplayWindow {
    /// The offset to read next.
    pub next: i64,
    ranges: Vec<OffsetRange>,
    last_opened_at: Time,
    opens_next: bool,
    /// A later fix is ahead.
    usual_until: Time,
    /// How many of the first ranges wait only for the archive to be written.
    leaving: usize,
}

/// The moments by which a range's age is judged.
#[derive(Clone, Copy, Debug)]
pub struct Ages {
    pub horizon: Time,
    /// Absent while there is unread input, which is old without being overdue.
    pub wall: Option<Time>,
}

/// What must be archived before some ranges can go.
#[derive(Debug, Default)]
pub struct Leaving {
    /// The kept fixes of this span.
    pub span: Option<[Time; 2]>,
    pub ahead: Vec<(SmolStr, StoredFix)>,
}

/// How much event time a range covers, and how far ahead of it a fix may be and still be usual.
fn length(model: &Model) -> Time {
    (model.detailed_gap() / 8).max(model.retention() / 200)
}

impl ReplayWindow {
    pub fn at(next: i64) -> Self {
        Self {
            next,
            ranges: Vec::new(),
            last_opened_at: MIN_TIME,
            opens_next: false,
            usual_until: MIN_TIME,
            leaving: 0,
        }
    }

    /// The first offset that a restore needs.
    pub fn start(&self) -> i64 {
        self.ranges.first().map_or(self.next, |range| range.start)
    }

    /// Notes that the record at `offset` has a fix that is kept.
    pub fn note(&mut self, offset: i64, id: &str, stored_fix: &StoredFix) {
        if std::mem::take(&mut self.opens_next) || self.ranges.is_empty() {
            self.ranges.push(OffsetRange::new(offset, [MAX_TIME, MIN_TIME], Some(0)));
        }
        let Some(range) = self.ranges.last_mut() else { return };
        if stored_fix.time > self.usual_until && range.ahead.len() < MOST_AHEAD {
            range.ahead.push((id.into(), *stored_fix));
        } else {
            range.include(stored_fix.time);
        }
    }

    /// Notes a record that has been read, after its fixes.
    pub fn note_record(&mut self, digest: u64, written: [Time; 2]) {
        if let Some(range) = self.ranges.last_mut() {
            range.digest = range.digest.map(|sum| sum.wrapping_add(digest));
            range.written.get_or_insert(written);
        }
    }

    /// Gives up checking what is read again, because the ranges were not noted record by record.
    pub fn forget_digests(&mut self) {
        self.ranges.iter_mut().for_each(|range| range.digest = None);
    }

    fn range_at(&mut self, offset: i64) -> Option<&mut OffsetRange> {
        let index = self.ranges.partition_point(|range| range.start <= offset).checked_sub(1)?;
        self.ranges.get_mut(index)
    }

    /// Notes a fix that a restore has read again. `is_kept` tells whether the shard takes it.
    pub fn recall(&mut self, offset: i64, (id, stored_fix): (&str, &StoredFix), is_kept: bool) {
        let Some(range) = self.range_at(offset) else { return };
        range.found.1 = range.found.1.max(stored_fix.time);
        if is_kept && stored_fix.time > range.times[1] {
            range.ahead.push((id.into(), *stored_fix));
        }
    }

    /// Notes a record that a restore has read again.
    pub fn recall_record(&mut self, offset: i64, digest: u64, written: [Time; 2]) {
        if let Some(range) = self.range_at(offset) {
            range.found.0 = range.found.0.wrapping_add(digest);
            range.written.get_or_insert(written);
        }
    }

    /// The first offset of a range in which a restore has not found the fixes that were read before.
    pub fn misread(&self) -> Option<i64> {
        let differs = |range: &&OffsetRange| match range.digest {
            Some(digest) => digest != range.found.0,
            None => range.found.1 < range.times[1],
        };
        self.ranges.iter().find(differs).map(|range| range.start)
    }

    /// Takes note of event time, and starts a new range whenever that has moved on far enough.
    pub fn advance(&mut self, now: Time, model: &Model) {
        self.usual_until = now + length(model);
        if let Some(range) = self.ranges.last_mut().filter(|_| !self.opens_next) {
            let usual: Vec<(SmolStr, StoredFix)> =
                range.ahead.extract_if(.., |(_, stored_fix)| stored_fix.time <= self.usual_until).collect();
            usual.iter().for_each(|(_, stored_fix)| range.include(stored_fix.time));
        }
        if now > self.last_opened_at + length(model) && self.ranges.len() < MOST_RANGES {
            (self.last_opened_at, self.opens_next) = (now, true);
        }
    }

    /// How many of the first ranges are due to go.
    ///
    /// Kafka is to keep a record for `2 * detail + lateness`, so a range goes a little before its
    /// first record is that old, by event time or by the wall clock. In the usual course hardly any of
    /// its fixes is still kept whole by then.
    pub fn due(&self, ages: Ages, model: &Model) -> usize {
        let slack = (2 * length(model)).min(model.detailed_gap() / 2);
        let is_due = |range: &&OffsetRange| {
            let newest = if range.times[1] == MIN_TIME { self.last_opened_at } else { range.times[1] };
            let is_overdue = |(wall, [written, read]): (Time, [Time; 2])| {
                wall.saturating_sub(written) > model.retention() + model.detailed_gap() - slack
                    && wall - read > slack.min(MINUTE)
            };
            ages.horizon > MIN_TIME && newest < ages.horizon - 2 * model.detailed_gap() + slack
                || ages.wall.zip(range.written).is_some_and(is_overdue)
        };
        self.ranges.iter().take_while(is_due).count()
    }

    /// Adds to `leaving` what must be archived for the first `count` ranges to go.
    pub fn leave(&mut self, count: usize, leaving: &mut Leaving) {
        self.leaving = count;
        self.opens_next |= count == self.ranges.len();
        for OffsetRange { times: [oldest, newest], ahead, .. } in &mut self.ranges[..count] {
            leaving.ahead.append(ahead);
            let [from, to] = leaving.span.unwrap_or([MAX_TIME, MIN_TIME]);
            leaving.span = Some([from.min(*oldest), to.max(*newest)]);
        }
    }

    /// Lets go of the ranges whose fixes have been archived.
    pub fn let_go(&mut self) {
        self.ranges.drain(..std::mem::take(&mut self.leaving));
    }

    pub fn store(&self) -> state::ReplayWindow {
        let each = |value: fn(&OffsetRange) -> i64| self.ranges.iter().map(value).collect();
        // Ranges without a digest are the first ones, so the digests line up with the last.
        let digests = self.ranges.iter().filter_map(|range| range.digest).collect();
        state::ReplayWindow {
            next: self.next,
            starts: each(|range| range.start),
            oldest: each(|range| range.times[0]),
            newest: each(|range| range.times[1]),
            digests,
            last_opened_at: self.last_opened_at,
        }
    }

    pub fn load(
        state::ReplayWindow { next, starts, oldest, newest, digests, last_opened_at }: state::ReplayWindow,
    ) -> Self {
        let without_digest = starts.len().saturating_sub(digests.len());
        let ranges = starts.into_iter().zip(newest).enumerate().map(|(index, (start, newest))| {
            let digest = index.checked_sub(without_digest).map(|index| digests[index]);
            OffsetRange::new(start, [oldest.get(index).copied().unwrap_or(MIN_TIME), newest], digest)
        });
        Self { ranges: ranges.collect(), last_opened_at, opens_next: true, ..Self::at(next) }
    }
}

impl OffsetRange {
    fn new(start: i64, times: [Time; 2], digest: Option<u64>) -> Self {
        Self { start, times, ahead: Vec::new(), digest, written: None, found: (0, MIN_TIME) }
    }

    fn include(&mut self, time: Time) {
        self.times = [self.times[0].min(time), self.times[1].max(time)];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::InputFix;
    use crate::engine::time::{HOUR, SECOND};

    #[test]
    fn every_needed_fix_is_in_the_trail_or_the_archive_and_the_trail_fits_the_retention() {
        let (mut rng, model) = (fastrand::Rng::with_seed(1), Model::default());
        let (mut window, mut times, mut archived) = (ReplayWindow::at(0), Vec::new(), Vec::new());
        for offset in 0..3000 {
            let (now, wrong) = (offset * MINUTE, if offset % 500 == 7 { 23 * HOUR } else { 0 });
            times.push(now + wrong + rng.i64(-3600..60) * SECOND);
            window.note(
                offset,
                "a",
                &StoredFix::new(&InputFix::dropped("a", times[offset as usize], None), model.surface),
            );
            window.next = offset + 1;
            window.advance(now, &model);
            let (oldest_needed, mut leaving) =
                (now - model.retention() - 2 * model.max_gap, Leaving::default());
            window
                .leave(window.due(Ages { horizon: now - model.lateness, wall: None }, &model), &mut leaving);
            window.let_go();
            archived.extend(leaving.ahead.iter().map(|(_, stored_fix)| stored_fix.time));
            archived.extend(
                leaving
                    .span
                    .iter()
                    .flat_map(|[from, to]| times.iter().filter(|time| (*from..=*to).contains(time))),
            );
            assert!(window.start() * MINUTE >= oldest_needed + model.max_gap, "at {offset}");
            let gone = &times[..window.start() as usize];
            assert!(gone.iter().all(|time| *time < oldest_needed || archived.contains(time)));
            assert_eq!(ReplayWindow::load(window.store()).store(), window.store());
            archived.retain(|&time| time >= oldest_needed);
        }
        assert!(window.start() > 2200);
    }
}
