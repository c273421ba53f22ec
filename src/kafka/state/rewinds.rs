//! What a shard stores so that its event time can go back, and how the shards agree to do so.
//!
//! All shards go back together, since each relies on the others' watermarks. Rewinds are numbered, and every
//! batch carries its sender's last one. A shard that meets a higher number stops before that batch and
//! goes back too. It ignores the watermarks of a batch with a lower number.

use crate::engine::time::Time;
use crate::kafka::topics::Topic;
use crate::proto::state::{self, Rewind, rewinds::Discard};

/// How many rewinds' discarded fixes are remembered. A restore seldom reaches back past even one.
const MOST_DISCARDS: usize = 16;
/// After this many more timely fixes than late ones, a spell of late fixes is over at the latest.
const MOST_EXCESS: u32 = 100_000;

#[derive(Debug)]
pub struct Rewinds {
    stored: state::Rewinds,
    /// By how many the late fixes of the present spell outnumber the timely ones.
    excess: u32,
}

impl Rewinds {
    pub fn load(stored: state::Rewinds) -> Self {
        Self { excess: if stored.late_since.is_some() { MOST_EXCESS } else { 0 }, stored }
    }

    pub fn store(&self) -> state::Rewinds {
        self.stored.clone()
    }

    /// The last rewind that this shard has made.
    pub fn last(&self) -> Option<Rewind> {
        self.stored.last
    }

    pub fn number(&self) -> u32 {
        self.stored.last.map_or(0, |last| last.number)
    }

    /// The rewind that the next restore makes. Until then, the shard reads nothing more.
    pub fn due(&self) -> Option<Rewind> {
        self.stored.due
    }

    /// Starts a rewind to the time that most objects have turned out to be at.
    pub fn outvote(&mut self, time: Time) {
        self.stored.due.get_or_insert(Rewind { number: self.number() + 1, time, by_operator: false });
    }

    /// Starts the rewind that the operator asks for, unless that one has been made already.
    pub fn request(&mut self, time: Time) {
        if self.stored.requested != Some(time) {
            self.stored.due = Some(Rewind { number: self.number() + 1, time, by_operator: true });
        }
    }

    /// Joins in another shard's rewind, if it is a new one.
    pub fn join(&mut self, rewind: Rewind) {
        if rewind.number > self.number() {
            self.stored.due.get_or_insert(rewind);
        }
    }

    /// Notes that the due rewind has been made, and up to which offsets it discarded fixes, if it did.
    pub fn complete(&mut self, discarded: Option<Vec<i64>>) {
        let (Some(rewind), stored) = (self.stored.due, &mut self.stored) else { return };
        (stored.last, stored.due, stored.late_since, self.excess) = (Some(rewind), None, None, 0);
        stored.requested = rewind.by_operator.then_some(rewind.time).or(stored.requested);
        stored.discards.extend(discarded.map(|ends| Discard { from: rewind.time, ends }));
        stored.discards.drain(..stored.discards.len().saturating_sub(MOST_DISCARDS));
    }

    /// Whether a rewind discarded a forwarded fix. Those of the input are stored as refused.
    pub fn has_discarded(&self, (topic, offset): (Topic, i64), time: Time) -> bool {
        let covers = |Discard { from, ends }: &Discard| {
            time >= *from && ends.get(topic as usize).is_some_and(|&end| offset < end)
        };
        self.stored.discards.iter().any(covers)
    }

    /// The offset in the input at which the group began.
    pub fn origin(&self) -> i64 {
        self.stored.origin
    }

    /// Notes that the input before `offset` is none of the group's, and forgets what refers to it.
    pub fn start_afresh(&mut self, offset: i64) {
        (self.stored.origin, self.stored.late_since, self.excess) = (offset, None, 0);
    }

    /// Notes a fix of the input, to keep track of spells in which most are late.
    pub fn note(&mut self, offset: i64, is_late: bool) {
        if is_late {
            self.excess = MOST_EXCESS.min(self.excess + 1);
            self.stored.late_since.get_or_insert(offset);
        } else if self.excess > 0 {
            self.excess -= 1;
            self.stored.late_since.take_if(|_| self.excess == 0);
        }
    }

    /// The offset from which most fixes have been late. A rewind needs to know which ones those were.
    pub fn late_since(&self) -> Option<i64> {
        self.stored.late_since
    }
}
