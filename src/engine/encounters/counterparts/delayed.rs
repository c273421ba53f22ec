//! The contacts of a follower's leg with the places where a leader had been, up to a rule's `delay` before.
//!
//! Their times are the follower's. One leg can meet hundreds of the leader's, so they are worked out together and
//! joined. Each then gets the lag at which the straight lines come closest, and is weighed as the ordinary contacts
//! that there would be if the leader had come that much later.

use crate::engine::encounters::contact::{LegContact, meeting_place};
use crate::engine::event::Grade;
use crate::engine::settings::rules::Rule;
use crate::engine::time::{SECOND, Time, floor_ms, seconds};
use crate::engine::tracks::bead::LegBead;
use crate::engine::tracks::leg::Leg;
use crate::geometry::{BeadPair, DelayedPair, Pairing, Surface};

/// One leg of the follower, and the part of its time that is being looked at.
#[derive(Clone, Copy)]
pub struct Follower<'a> {
    /// Its side of the pair.
    pub side: usize,
    pub leg: &'a Leg,
    pub window: [Time; 2],
}

/// A bead of the leader's and one of the follower's, which may be near each other.
pub struct Candidate<'a> {
    leader: &'a Leg,
    beads: [&'a LegBead; 2],
    pub pair: DelayedPair,
}

/// Contacts that overlap in the follower's time.
struct Run {
    whole: [f64; 2],
    /// The first candidate that gave one of them, and its own span.
    best: (usize, [f64; 2]),
    /// Some bead is as long as the rule's `min_silence`.
    is_silent: bool,
}

impl Run {
    fn join(self, other: Self) -> Self {
        Self {
            whole: [self.whole[0].min(other.whole[0]), self.whole[1].max(other.whole[1])],
            best: if other.best.0 < self.best.0 { other.best } else { self.best },
            is_silent: self.is_silent || other.is_silent,
        }
    }
}

impl<'a> Follower<'a> {
    /// The leader's and the follower's, in the order of the pair.
    fn ordered<T>(&self, [leaders, own]: [T; 2]) -> [T; 2] {
        if self.side == 0 { [own, leaders] } else { [leaders, own] }
    }

    /// The pairs of beads that may come `within` a distance, with times in seconds from the window's start.
    /// The leader's time counts from `since`.
    pub fn candidates(
        self,
        surface: Surface,
        (leaders, since): (&'a [Leg], Time),
        delay: Time,
        within: f64,
    ) -> impl Iterator<Item = Candidate<'a>> {
        let [origin, end] = self.window;
        let pairs = leaders.iter().filter(move |leader| leader.time[1] >= since).flat_map(move |leader| {
            leader
                .beads()
                .flat_map(move |first| self.leg.beads().map(move |second| (leader, [first, second])))
        });
        pairs.filter_map(move |(leader, beads)| {
            let [first, second] = beads.map(|bead| bead.spatial(origin));
            let leading = [leader.time[0].max(since), leader.time[1]].map(|time| seconds(time - origin));
            (first.least_distance(&second) <= within + 1e-6).then_some(())?;
            let pair = DelayedPair::new(
                surface,
                (&first, leading),
                (&second, [0.0, seconds(end - origin)]),
                seconds(delay),
            )?;
            Some(Candidate { leader, beads, pair })
        })
    }

    /// Gives `take` the ordinary contacts in the window with a leader that comes `lag` later.
    fn at_lag(
        &self,
        surface: Surface,
        leaders: &[Leg],
        lag: Time,
        rule: &Rule,
        mut take: impl FnMut(LegContact, &Leg),
    ) {
        for leader in leaders {
            let shared = [self.window[0].max(leader.time[0] + lag), self.window[1].min(leader.time[1] + lag)];
            if shared[0] < shared[1] {
                let later = leader.later_by(lag);
                LegContact::find(
                    surface,
                    self.ordered([&later, self.leg]),
                    shared,
                    rule,
                    None,
                    |contact, _| take(contact, leader),
                );
            }
        }
    }

    /// `leaders` has the other object's legs from the rule's `delay` before the window to its end. Its time counts from `since`.
    /// Each contact comes with the leader's leg and the two beads that it is judged by.
    pub fn contacts(
        &self,
        surface: Surface,
        (leaders, since): (&'a [Leg], Time),
        rule: &Rule,
    ) -> Vec<(LegContact, &'a Leg, [&'a LegBead; 2])> {
        let (mut reached, mut are_together) = (self.window[0], false);
        self.at_lag(surface, leaders, 0, rule, |LegContact { summary, .. }, _| {
            reached = if summary.start <= reached { reached.max(summary.end) } else { reached };
            are_together |= summary.grade >= Grade::Likely;
        });
        if are_together && reached >= self.window[1] {
            return Vec::new();
        }
        let mut candidates: Vec<Candidate> =
            self.candidates(surface, (leaders, since), rule.delay, rule.within).collect();
        // Of lines that come about equally close, the one with the shortest lag is the plainest story.
        candidates.sort_by_cached_key(|Candidate { pair, .. }| {
            let ([first, second], distance) = pair.closest_on_lines(pair.following);
            ((4.0 * distance / rule.within.max(1.0)) as i64, (1e3 * (second - first)) as i64)
        });
        let mut runs: Vec<Run> = Vec::new();
        for (index, Candidate { beads, pair, .. }) in candidates.iter().enumerate() {
            let ([from, to], is_silent) =
                (pair.following, beads.iter().any(|bead| bead.duration() >= rule.min_silence));
            if runs.iter().any(|run| run.whole[0] <= from && to <= run.whole[1] && run.is_silent >= is_silent)
            {
                continue;
            }
            let Some(span) = pair.contact(rule.within) else { continue };
            let touched = runs.extract_if(.., |run| run.whole[0] <= span[1] && span[0] <= run.whole[1]);
            let joined = touched.fold(Run { whole: span, best: (index, span), is_silent }, Run::join);
            runs.push(joined);
        }
        let contact = |Run { whole, best: (index, span), is_silent }: Run| {
            let mut contact =
                self.summarise(surface, &candidates[index], [whole, span], (leaders, are_together), rule);
            contact.summary.silent = is_silent;
            (contact, candidates[index].leader, candidates[index].beads)
        };
        runs.into_iter().map(contact).collect()
    }

    /// The contact for a `whole` run, whose best candidate is in contact during `span`.
    fn summarise(
        &self,
        surface: Surface,
        Candidate { leader, beads, pair }: &Candidate,
        [whole, span]: [[f64; 2]; 2],
        (leaders, are_together): (&[Leg], bool),
        rule: &Rule,
    ) -> LegContact {
        let ([leading, following], _) = pair.closest_on_lines(span);
        let lag = following - pair.leaders_time([leading, following], rule.within);
        let lag = floor_ms((lag * SECOND as f64).round() as Time).clamp(0, rule.delay);
        let (later, bead) = (leader.later_by(lag), beads[0].later_by(lag));
        let [first, second] = self.ordered([&bead, beads[1]]).map(|bead| bead.spatial(self.window[0]));
        let moment = following.max(first.time[0]).max(second.time[0]).min(first.time[1]).min(second.time[1]);
        let (legs, ordered) = (self.ordered([&later, self.leg]), self.ordered([&bead, beads[1]]));
        let moment = (&BeadPair::new(surface, &first, &second), [moment; 2]);
        let mut contact =
            LegContact::during(moment, &beads[1].spatial(self.window[0]), legs, ordered, self.window, rule);
        contact.stretch(whole, self.window);
        contact.summary.grade = contact.summary.grade.min(Grade::Likely);
        let (mut witnessed, [start, end]) = (leader.time, [contact.summary.start, contact.summary.end]);
        self.at_lag(surface, leaders, lag, rule, |found, leader| {
            if start <= found.summary.end
                && found.summary.start <= end
                && contact.summary.join(&found.summary)
            {
                (witnessed, contact.signs) = (leader.time, found.signs);
            }
        });
        // The time in which they were simply together has been counted.
        if are_together || lag == 0 {
            contact.discount();
        }
        contact.summary.exposed =
            rule.zones.as_ref().is_none_or(|zones| !zones.holds_bead(&beads[1].spatial(0), rule.within));
        let leaders_time = (contact.summary.closest - lag).min(witnessed[1] - 1).max(witnessed[0]);
        contact.legs = self.ordered([leaders_time, self.leg.time[0]]);
        (contact.until, contact.follower) = ([self.window[1]; 2], Some(self.side as u8));
        contact
    }
}

/// Where the follower could have been at `time` with the leader near, `lag` before.
pub fn witness(surface: Surface, [leader, follower]: [&Leg; 2], time: Time, lag: Time) -> Option<[f64; 2]> {
    let pairs =
        leader.beads().flat_map(|first| follower.beads().map(move |second| (first.later_by(lag), second)));
    let apart = |(a, b): &(LegBead, &LegBead)| {
        BeadPair::new(surface, &a.spatial(time), &b.spatial(time)).distance(0.0)
    };
    let (first, second) = pairs.min_by(|a, b| apart(a).total_cmp(&apart(b)))?;
    Some(meeting_place(surface, &first, second, time))
}
