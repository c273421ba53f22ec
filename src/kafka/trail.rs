//! How far a shard has read a partition, and from where a restore must read it again.
//!
//! Fixes are not in order of time, so the partition is cut into stretches, each with the times of its
//! oldest and newest fix. A stretch is let go shortly before Kafka may delete it. Whatever is still
//! needed of it then goes to the [archive](super::archive).

use smol_str::SmolStr;

use crate::engine::time::{DAWN, DUSK, MINUTE, Time};
use crate::engine::{Knot, Model};
use crate::proto::state;

const MOST_STRETCHES: usize = 256;
/// More fixes ahead of event time than this, in one stretch, are no exceptions.
const MOST_AHEAD: usize = 100_000;

#[derive(Clone, Debug)]
struct Stretch {
    start: i64,
    /// Its oldest and its newest fix, but for those in `ahead`.
    times: [Time; 2],
    /// Fixes dated well ahead of event time. They would hold the whole stretch back for that long.
    ahead: Vec<(SmolStr, Knot)>,
    /// Of all the fixes that its records gave. State from before there were digests has none.
    digest: Option<u64>,
    /// The timestamp of its first record, by which Kafka deletes it, and when that record was read.
    written: Option<[Time; 2]>,
    /// The digest and the newest time that a restore has found there.
    found: (u64, Time),
}

#[derive(Clone, Debug)]
pub struct Trail {
    /// The offset to read next.
    pub next: i64,
    stretches: Vec<Stretch>,
    last_opened_at: Time,
    opens_next: bool,
    /// A later fix is ahead.
    usual_until: Time,
    /// How many of the first stretches wait only for the archive to be written.
    leaving: usize,
}

/// The moments by which a stretch's age is judged.
#[derive(Clone, Copy, Debug)]
pub struct Ages {
    /// No fix from before this time is needed.
    pub oldest_needed: Time,
    /// Absent while there is unread input, which is old without being overdue.
    pub wall: Option<Time>,
}

/// What must be archived before some stretches can go.
#[derive(Debug, Default)]
pub struct Leaving {
    /// The kept fixes of this span.
    pub span: Option<[Time; 2]>,
    pub ahead: Vec<(SmolStr, Knot)>,
}

/// How much event time a stretch covers, and how far ahead of it a fix may be and still be usual.
fn length(model: &Model) -> Time {
    (model.max_gap / 8).max(model.retention() / 200)
}

impl Trail {
    pub fn at(next: i64) -> Self {
        Self {
            next,
            stretches: Vec::new(),
            last_opened_at: DAWN,
            opens_next: false,
            usual_until: DAWN,
            leaving: 0,
        }
    }

    /// The first offset that a restore needs.
    pub fn start(&self) -> i64 {
        self.stretches.first().map_or(self.next, |stretch| stretch.start)
    }

    /// Notes that the record at `offset` has a fix that is kept.
    pub fn note(&mut self, offset: i64, id: &str, knot: &Knot) {
        if std::mem::take(&mut self.opens_next) || self.stretches.is_empty() {
            self.stretches.push(Stretch::new(offset, [DUSK, DAWN], Some(0)));
        }
        let Some(stretch) = self.stretches.last_mut() else { return };
        if knot.time > self.usual_until && stretch.ahead.len() < MOST_AHEAD {
            stretch.ahead.push((id.into(), *knot));
        } else {
            stretch.include(knot.time);
        }
    }

    /// Notes a record that has been read, after its fixes.
    pub fn note_record(&mut self, digest: u64, written: [Time; 2]) {
        if let Some(stretch) = self.stretches.last_mut() {
            stretch.digest = stretch.digest.map(|sum| sum.wrapping_add(digest));
            stretch.written.get_or_insert(written);
        }
    }

    /// Gives up checking what is read again, because the stretches were not noted record by record.
    pub fn forget_digests(&mut self) {
        self.stretches.iter_mut().for_each(|stretch| stretch.digest = None);
    }

    fn stretch_at(&mut self, offset: i64) -> Option<&mut Stretch> {
        let index = self.stretches.partition_point(|stretch| stretch.start <= offset).checked_sub(1)?;
        self.stretches.get_mut(index)
    }

    /// Notes a fix that a restore has read again. `is_kept` tells whether the shard takes it.
    pub fn recall(&mut self, offset: i64, (id, knot): (&str, &Knot), is_kept: bool) {
        let Some(stretch) = self.stretch_at(offset) else { return };
        stretch.found.1 = stretch.found.1.max(knot.time);
        if is_kept && knot.time > stretch.times[1] {
            stretch.ahead.push((id.into(), *knot));
        }
    }

    /// Notes a record that a restore has read again.
    pub fn recall_record(&mut self, offset: i64, digest: u64, written: [Time; 2]) {
        if let Some(stretch) = self.stretch_at(offset) {
            stretch.found.0 = stretch.found.0.wrapping_add(digest);
            stretch.written.get_or_insert(written);
        }
    }

    /// The first offset of a stretch in which a restore has not found the fixes that were read before.
    pub fn misread(&self) -> Option<i64> {
        let differs = |stretch: &&Stretch| match stretch.digest {
            Some(digest) => digest != stretch.found.0,
            None => stretch.found.1 < stretch.times[1],
        };
        self.stretches.iter().find(differs).map(|stretch| stretch.start)
    }

    /// Takes note of event time, and starts a new stretch whenever that has moved on far enough.
    pub fn advance(&mut self, now: Time, model: &Model) {
        self.usual_until = now + length(model);
        if let Some(stretch) = self.stretches.last_mut().filter(|_| !self.opens_next) {
            let usual: Vec<(SmolStr, Knot)> =
                stretch.ahead.extract_if(.., |(_, knot)| knot.time <= self.usual_until).collect();
            usual.iter().for_each(|(_, knot)| stretch.include(knot.time));
        }
        if now > self.last_opened_at + length(model) && self.stretches.len() < MOST_STRETCHES {
            (self.last_opened_at, self.opens_next) = (now, true);
        }
    }

    /// How many of the first stretches are due to go.
    ///
    /// Kafka is to keep a record for `2 * max_gap + lateness`, so a stretch goes a little before its
    /// first record is that old, by event time or by the wall clock. In the usual course hardly any of
    /// its fixes is still kept by then.
    pub fn due(&self, ages: Ages, model: &Model) -> usize {
        let slack = (2 * length(model)).min(model.max_gap / 2);
        let is_due = |stretch: &&Stretch| {
            let newest = if stretch.times[1] == DAWN { self.last_opened_at } else { stretch.times[1] };
            let is_overdue = |(wall, [written, read]): (Time, [Time; 2])| {
                wall.saturating_sub(written) > model.retention() + model.max_gap - slack
                    && wall - read > slack.min(MINUTE)
            };
            ages.oldest_needed > DAWN && newest < ages.oldest_needed + slack
                || ages.wall.zip(stretch.written).is_some_and(is_overdue)
        };
        self.stretches.iter().take_while(is_due).count()
    }

    /// Adds to `leaving` what must be archived for the first `count` stretches to go.
    pub fn leave(&mut self, count: usize, leaving: &mut Leaving) {
        self.leaving = count;
        self.opens_next |= count == self.stretches.len();
        for Stretch { times: [oldest, newest], ahead, .. } in &mut self.stretches[..count] {
            leaving.ahead.append(ahead);
            let [from, to] = leaving.span.unwrap_or([DUSK, DAWN]);
            leaving.span = Some([from.min(*oldest), to.max(*newest)]);
        }
    }

    /// Lets go of the stretches whose fixes have been archived.
    pub fn let_go(&mut self) {
        self.stretches.drain(..std::mem::take(&mut self.leaving));
    }

    pub fn store(&self) -> state::Trail {
        let each = |value: fn(&Stretch) -> i64| self.stretches.iter().map(value).collect();
        // Stretches without a digest are the first ones, so the digests line up with the last.
        let digests = self.stretches.iter().filter_map(|stretch| stretch.digest).collect();
        state::Trail {
            next: self.next,
            starts: each(|stretch| stretch.start),
            oldest: each(|stretch| stretch.times[0]),
            newest: each(|stretch| stretch.times[1]),
            digests,
            last_opened_at: self.last_opened_at,
        }
    }

    pub fn load(
        state::Trail { next, starts, oldest, newest, digests, last_opened_at }: state::Trail,
    ) -> Self {
        let without_digest = starts.len().saturating_sub(digests.len());
        let stretches = starts.into_iter().zip(newest).enumerate().map(|(index, (start, newest))| {
            let digest = index.checked_sub(without_digest).map(|index| digests[index]);
            Stretch::new(start, [oldest.get(index).copied().unwrap_or(DAWN), newest], digest)
        });
        Self { stretches: stretches.collect(), last_opened_at, opens_next: true, ..Self::at(next) }
    }
}

impl Stretch {
    fn new(start: i64, times: [Time; 2], digest: Option<u64>) -> Self {
        Self { start, times, ahead: Vec::new(), digest, written: None, found: (0, DAWN) }
    }

    fn include(&mut self, time: Time) {
        self.times = [self.times[0].min(time), self.times[1].max(time)];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Fix;
    use crate::engine::time::{HOUR, SECOND};

    #[test]
    fn every_needed_fix_is_in_the_trail_or_the_archive_and_the_trail_fits_the_retention() {
        let (mut rng, model) = (fastrand::Rng::with_seed(1), Model::default());
        let (mut trail, mut times, mut archived) = (Trail::at(0), Vec::new(), Vec::new());
        for offset in 0..3000 {
            let (now, wrong) = (offset * MINUTE, if offset % 500 == 7 { 23 * HOUR } else { 0 });
            times.push(now + wrong + rng.i64(-3600..60) * SECOND);
            trail.note(
                offset,
                "a",
                &Knot::new(&Fix::dropped("a", times[offset as usize], None), model.surface),
            );
            trail.next = offset + 1;
            trail.advance(now, &model);
            let (oldest_needed, mut leaving) = (now - model.retention() - model.max_gap, Leaving::default());
            trail.leave(trail.due(Ages { oldest_needed, wall: None }, &model), &mut leaving);
            trail.let_go();
            archived.extend(leaving.ahead.iter().map(|(_, knot)| knot.time));
            archived.extend(
                leaving
                    .span
                    .iter()
                    .flat_map(|[from, to]| times.iter().filter(|time| (*from..=*to).contains(time))),
            );
            assert!(trail.start() * MINUTE >= oldest_needed, "at {offset}");
            let gone = &times[..trail.start() as usize];
            assert!(gone.iter().all(|time| *time < oldest_needed || archived.contains(time)));
            assert_eq!(Trail::load(trail.store()).store(), trail.store());
            archived.retain(|&time| time >= oldest_needed);
        }
        assert!(trail.start() > 2200);
    }
}
