//! A contact between two legs, or a run of such contacts that is kept as one.

use smallvec::SmallVec;

use super::ownership::Ownership;
use super::priority::Hidden;
use super::run::{RunLimits, RunSize};
use super::score::{self, Conduct};
use super::summary::ContactSummary;
use crate::engine::event::Grade;
use crate::engine::habits::{Surroundings, Weigher};
use crate::engine::settings::rules::Rule;
use crate::engine::settings::zones::Location;
use crate::engine::time::{MILLISECOND, SECOND, Time, ceil_ms, floor_ms, seconds};
use crate::engine::tracks::bead::{LegBead, STILL};
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::silence::Silence;
use crate::geometry::{BeadPair, Pairing, SpatialBead, Surface, smaller};

/// Two objects within this many meeting distances of each other are side by side.
const BESIDE: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LegContact {
    pub summary: ContactSummary,
    /// The times of the two legs' first fixes, which identify them. In a run, they are those of its witness.
    pub legs: [Time; 2],
    /// Once nothing can change up to this time, the contact is settled. It is the end of the time that the legs
    /// share, or of a long leg's slot. A run has the earliest and the latest of its contacts'.
    pub until: [Time; 2],
    pub signs: [Signs; 2],
    /// The milliseconds in which one was silent, and the other was heard lying still.
    waited: u32,
    /// The side that came to where the other had been. In `legs`, the other has the time at which it was at the witness.
    pub follower: Option<u8>,
    pub run: RunSize,
}

/// What a contact shows of one object's silence. All are false if its leg is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Signs {
    pub is_silent: bool,
    /// The other object waits at a place that the habits know as a berth.
    at_berth: bool,
    /// The two are side by side at the start of the silence, and at its end.
    beside: [bool; 2],
}

impl LegContact {
    /// Gives `take` each contact between a bead of one leg and a bead of the other during `shared`,
    /// a span that both cover. The legs must come in order of their objects' ids, so that rounding is
    /// the same everywhere.
    ///
    /// With a weigher, and those ids, habits decide the weight of a contact in a silence.
    pub fn find<'a>(
        surface: Surface,
        [a, b]: [&'a Leg; 2],
        shared: [Time; 2],
        rule: &Rule,
        mut habits: Option<(&mut Weigher, [&str; 2])>,
        mut take: impl FnMut(Self, [&'a LegBead; 2]),
    ) {
        let mut contact = |beads: [&'a LegBead; 2]| {
            let mut contact = Self::between(surface, [a, b], beads, shared, rule)?;
            if let Some((weigher, ids)) = &mut habits {
                let ContactSummary { start, end, weight, .. } = &mut contact.summary;
                let plain = *weight as f64 / score::PER_SECOND;
                let together =
                    weigher.seconds_together(*ids, beads, [*start, *end], near(beads, rule), plain);
                *weight =
                    together.map_or(*weight, |together| (together * score::PER_SECOND) as score::Weight);
                for (signs, other) in contact.signs.iter_mut().zip([beads[1], beads[0]]) {
                    signs.at_berth = signs.is_silent
                        && contact.waited > 0
                        && weigher.habits.routine.is_berth(other.centre[0]);
                }
            }
            Some((contact, beads))
        };
        if a.bridges.is_empty() && b.bridges.is_empty() {
            if let (Ok(x), Ok(y)) = (&a.own, &b.own)
                && let Some((contact, beads)) = contact([x, y])
            {
                take(contact, beads);
            }
            return;
        }
        let all: SmallVec<[(Self, [&LegBead; 2]); 4]> =
            a.beads().flat_map(|x| b.beads().map(move |y| [x, y])).filter_map(contact).collect();
        // The beads of a leg are alternatives, so only the most plausible adds to the sums of time.
        let best = (0..all.len()).max_by_key(|&index| all[index].0.summary.weight);
        let longest = (0..all.len()).max_by_key(|&index| all[index].0.summary.together);
        for (index, (mut contact, beads)) in all.into_iter().enumerate() {
            if Some(index) != best {
                contact.summary.weight = 0;
                contact.waited = 0;
            }
            contact.summary.together *= u32::from(Some(index) == longest);
            take(contact, beads);
        }
    }

    /// Takes in a contact or a run that starts no earlier, if the two can be kept as one. An encounter comes out the same.
    pub fn extend(&mut self, next: &Self, limits: RunLimits) -> bool {
        let until = [self.until[0].min(next.until[0]), self.until[1].max(next.until[1])];
        // What a contact shows of a silence must stay with that silence.
        let silence = |contact: &Self, side: usize| {
            let Signs { is_silent, at_berth, .. } = contact.signs[side];
            is_silent.then_some((contact.legs[side], at_berth))
        };
        let fits = next.summary.start <= self.summary.end + limits.merge_gap
            && limits.holds(until)
            && (0..2).all(|side| silence(self, side) == silence(next, side));
        let Some(run) = self.run.plus(next.run).filter(|_| fits) else { return false };
        let is_tie = self.summary.witness_rank() == next.summary.witness_rank();
        if self.summary.join(&next.summary) || is_tie && next.legs < self.legs {
            self.legs = next.legs;
        }
        (self.until, self.run, self.waited) = (until, run, self.waited.saturating_add(next.waited));
        for (own, theirs) in self.signs.iter_mut().zip(next.signs) {
            own.beside = [0, 1].map(|end| own.beside[end] || theirs.beside[end]);
        }
        true
    }

    /// Makes it last for a `span`, in seconds from the start of `shared`.
    pub fn stretch(&mut self, span: [f64; 2], shared: [Time; 2]) {
        let [start, end] = span.map(|time| shared[0] + (time * SECOND as f64) as Time);
        (self.summary.start, self.summary.end) = (floor_ms(start), ceil_ms((end + 1).min(shared[1])));
        self.summary.closest = self.summary.moment_near(self.summary.closest);
    }

    /// Makes it add nothing to the sums of time, because another contact counts the same moments.
    pub fn discount(&mut self) {
        (self.summary.weight, self.summary.together, self.waited) = (0, 0, 0);
    }

    /// How much earlier than the second object the first was at the witness.
    pub fn lag(&self) -> Time {
        match self.follower {
            Some(0) => -floor_ms((self.summary.closest - self.legs[1]).max(0)),
            Some(_) => floor_ms((self.summary.closest - self.legs[0]).max(0)),
            None => 0,
        }
    }

    /// What it adds to the account of a silence.
    pub fn hidden_in(&self, side: usize, silence: Silence, surroundings: Surroundings) -> Hidden {
        let (ContactSummary { weight, line_distance, .. }, signs) = (self.summary, self.signs[side]);
        let still = Time::from(self.waited) * MILLISECOND;
        let (waited, moored) = if signs.at_berth { (0, still) } else { (still, 0) };
        Hidden { side, silence, surroundings, weight, waited, moored, line_distance, beside: signs.beside }
    }

    /// The place of its witness, given the legs that it was found between.
    pub fn place(&self, surface: Surface, [a, b]: [&Leg; 2], rule: &Rule) -> Option<[f64; 2]> {
        let mut beads = a.beads().next().zip(b.beads().next()).map(<[&LegBead; 2]>::from);
        if !(a.bridges.is_empty() && b.bridges.is_empty()) {
            Self::find(surface, [a, b], a.shared_with(b), rule, None, |found, theirs| {
                if found.summary.witness_rank() == self.summary.witness_rank() {
                    beads = Some(theirs);
                }
            });
        }
        beads.map(|[a, b]| meeting_place(surface, a, b, self.summary.closest))
    }

    /// The contact during `shared` of one bead from each leg, if they have one.
    pub fn between(
        surface: Surface,
        legs: [&Leg; 2],
        [a, b]: [&LegBead; 2],
        shared: [Time; 2],
        rule: &Rule,
    ) -> Option<Self> {
        let within = rule.within;
        let (spatial_a, spatial_b) = (a.spatial(shared[0]), b.spatial(shared[0]));
        let length = seconds(shared[1] - shared[0]);
        let [from, to] = spatial_a.window(&spatial_b, within)?;
        let window = Some([from.max(0.0), to.min(length)]).filter(|[from, to]| from <= to)?;
        let pair = BeadPair::new(surface, &spatial_a, &spatial_b);
        let span = pair.contact(window, within)?;
        Some(Self::during((&pair, span), smaller(&spatial_a, &spatial_b), legs, [a, b], shared, rule))
    }

    /// The contact that a `pair` has during a `span`, in seconds from the start of `shared`. It lies near the `small` bead.
    pub fn during(
        (pair, span): (&impl Pairing, [f64; 2]),
        small: &SpatialBead,
        legs: [&Leg; 2],
        [a, b]: [&LegBead; 2],
        shared: [Time; 2],
        rule: &Rule,
    ) -> Self {
        let within = rule.within;
        let instant = |time: f64| shared[0] + (time * SECOND as f64) as Time;
        let (start, end) = (instant(span[0]), (instant(span[1]) + 1).min(shared[1]));
        let (closest, line_distance) = pair.closest_on_lines(span);
        // The witness keeps to a whole millisecond inside the contact, if there is one.
        let closest = floor_ms(instant(closest) + MILLISECOND / 2).max(ceil_ms(start)).min(floor_ms(end));
        let is_certain = |moment: Time| {
            legs.iter().all(|leg| leg.is_trusted_at(moment))
                && pair.greatest_distance(seconds(moment - shared[0])) <= within + 1e-6
        };
        let grade = if line_distance > within + 1e-6 {
            Grade::Possible
        } else if shared.into_iter().any(is_certain) {
            Grade::Certain
        } else {
            Grade::Likely
        };
        let conduct = [0, 1].map(|side| Conduct {
            is_silent: legs[side].silence.is_some(),
            is_slow: rule.slower_than.is_none_or(|speed| [a, b][side].is_slower_than(speed)),
        });
        let mut is_waiting = false;
        let signs = [0, 1].map(|side| {
            // A contact that lasts no time says nothing of a silence that it merely touches.
            let Some(silence) = legs[side].silence.filter(|_| shared[0] < shared[1]) else {
                return Signs::default();
            };
            // From that near, they are in contact as soon as the silent one can have closed the gap.
            let closing = (BESIDE * within / [a, b][side].speed.max(STILL) * SECOND as f64) as Time;
            let is_beside = |at: usize| {
                (instant(span[at]) - silence.time[at]).abs() <= closing + SECOND
                    && pair.line_distance(span[at]) <= BESIDE * within.max(a.accuracy[0] + b.accuracy[0])
            };
            is_waiting |= !conduct[1 - side].is_silent && [b, a][side].is_slower_than(STILL);
            Signs { is_silent: true, at_berth: false, beside: [0, 1].map(is_beside) }
        });
        let zones = rule.zones.as_ref();
        let location = zones.map_or(Location::Outside, |zones| zones.locate(small, pair, span, within));
        let summary = ContactSummary {
            start: floor_ms(start),
            end: ceil_ms(end),
            closest,
            line_distance: line_distance as f32,
            weight: score::weight(pair, span, near([a, b], rule)),
            together: if location == Location::Outside {
                score::together(pair, span, within, conduct)
            } else {
                0
            },
            grade,
            widened: a.widened || b.widened,
            silent: a.duration().max(b.duration()) >= rule.min_silence,
            exposed: location != Location::Inside,
            coarse: false,
            adjoins: false,
            ownership: Ownership::SOLE,
        };
        let waited = if is_waiting {
            ((summary.end - summary.start) / MILLISECOND).min(u32::MAX.into()) as u32
        } else {
            0
        };
        Self {
            summary,
            legs: legs.map(|leg| leg.time[0]),
            until: [shared[1]; 2],
            signs,
            waited,
            follower: None,
            run: RunSize::SINGLE,
        }
    }
}

/// The distance at which the guessed positions of two objects may well be a meeting.
fn near([a, b]: [&LegBead; 2], rule: &Rule) -> f64 {
    (rule.within + a.accuracy[0] + b.accuracy[0]).max(1.0)
}

/// Where two beads that are in contact at `time` could have met.
pub fn meeting_place(surface: Surface, a: &LegBead, b: &LegBead, time: Time) -> [f64; 2] {
    let time = time.max(a.time[0].max(b.time[0])).min(a.time[1].min(b.time[1]));
    surface.coordinates(BeadPair::new(surface, &a.spatial(time), &b.spatial(time)).meeting_place(0.0))
}
