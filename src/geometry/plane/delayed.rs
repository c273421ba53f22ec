//! A follower that comes to where a leader was, up to a delay earlier.
//!
//! The distance from the leader's lens at one time to the follower's at another is convex in both times. So its
//! least value over the leader's times is convex in the follower's, and the contact is again one interval.

use super::convex::{self, Tangent};
use super::lens::FlatBead;
use super::region::cut;
use super::separation::FlatPair;
use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::surface::Surface;
use crate::geometry::space::vector::{TOLERANCE, Vec2};

#[derive(Clone, Debug)]
pub struct DelayedPair {
    /// The leader, and then the follower.
    beads: FlatPair,
    /// The leader's times that count.
    leading: [f64; 2],
    /// The follower's times that count, and that lie up to the delay after those.
    pub following: [f64; 2],
    delay: f64,
}

/// The gap along one direction at one time of the leader's, and its slopes by the leader's time and the follower's.
#[derive(Clone, Copy)]
struct Gap {
    time: f64,
    distance: f64,
    slopes: [f64; 2],
}

impl DelayedPair {
    /// Each bead comes with the part of its time that counts. It is `None` if the delay does not join those.
    pub fn new(
        surface: Surface,
        (leader, leading): (&SpatialBead, [f64; 2]),
        (follower, [from, to]): (&SpatialBead, [f64; 2]),
        delay: f64,
    ) -> Option<Self> {
        let following =
            Some([from.max(leading[0]), to.min(leading[1] + delay)]).filter(|[from, to]| from <= to)?;
        let frame = surface.frame((leader.middle() + follower.middle()) * 0.5);
        Some(Self {
            beads: FlatPair::new(FlatBead::new(leader, &frame), FlatBead::new(follower, &frame)),
            leading,
            following,
            delay,
        })
    }

    fn gap(&self, time: f64, followers: f64) -> Gap {
        let (leader, follower) = (self.beads.a.lens(time), self.beads.b.lens(followers));
        let found = self.beads.between(&leader, &follower);
        if found.distance <= 0.0 {
            return Gap { time, distance: 0.0, slopes: [0.0; 2] };
        }
        let (from, to) = (leader.support(found.direction), follower.support(-found.direction));
        Gap { time, distance: found.direction.dot(to.point - from.point), slopes: [-from.rate, -to.rate] }
    }

    /// The leader's time that comes nearest to the follower at `time`, and a tangent to that distance. The search
    /// stops at one that is near `enough`.
    fn nearest(&self, time: f64, enough: f64) -> (f64, Tangent) {
        let [first, last] = self.leading;
        // An end of the leader's times that the delay sets moves along with the follower's time.
        let at_end = |gap: Gap, moves: bool| {
            (gap.time, (gap.distance, gap.slopes[1] + if moves { gap.slopes[0] } else { 0.0 }))
        };
        let mut late = self.gap(time.min(last).max(first), time);
        if late.slopes[0] <= 0.0 || late.distance <= enough {
            return at_end(late, time < last);
        }
        let mut early = self.gap((time - self.delay).max(first).min(late.time), time);
        if early.slopes[0] >= 0.0 || early.distance <= enough {
            return at_end(early, time - self.delay > first);
        }
        let mut round = 0;
        loop {
            round += 1;
            // This blend of the two tangent planes does not depend on the leader's time, so it bounds them all.
            let share = late.slopes[0] / (late.slopes[0] - early.slopes[0]);
            let blend = |early: f64, late: f64| share * early + (1.0 - share) * late;
            let least = blend(early.distance, late.distance - late.slopes[0] * (late.time - early.time));
            let best = if early.distance < late.distance { early } else { late };
            if best.distance - least <= 0.1 * TOLERANCE || round == 60 {
                return (best.time, (least, blend(early.slopes[1], late.slopes[1])));
            }
            let middle = self.gap(0.5 * (early.time + late.time), time);
            if middle.distance <= enough {
                return at_end(middle, false);
            }
            *(if middle.slopes[0] < 0.0 { &mut early } else { &mut late }) = middle;
        }
    }

    /// When the follower can be `within` a distance of where the leader can have been.
    pub fn contact(&self, within: f64) -> Option<[f64; 2]> {
        convex::interval(|time| self.nearest(time, within).1, self.following, within)
    }

    /// The follower's time in a span at which it can be closest, the leader's time, and that distance.
    pub fn closest(&self, span: [f64; 2]) -> ([f64; 2], f64) {
        let (time, distance) = convex::minimum(|time| self.nearest(time, 0.0).1, span);
        ([self.nearest(time, 0.0).0, time], distance)
    }

    /// The leader's time and the follower's at which their straight lines are closest while the follower's
    /// is in a span, and that distance. Of equally close ones, it takes the shortest delay.
    pub fn closest_on_lines(&self, [from, to]: [f64; 2]) -> ([f64; 2], f64) {
        let (FlatPair { a, b, .. }, [first, last]) = (&self.beads, self.leading);
        let rectangle = [(first, from), (last, from), (last, to), (first, to)].map(|(x, y)| Vec2::new(x, y));
        let allowed =
            cut(&cut(&rectangle, Vec2::new(1.0, -1.0), 1e-9), Vec2::new(-1.0, 1.0), self.delay + 1e-9);
        let offset = |times: Vec2| b.on_line(times.y) - a.on_line(times.x);
        let on_sides = allowed.iter().zip(allowed.iter().cycle().skip(1)).map(|(&start, &end)| {
            let way = offset(end) - offset(start);
            let share = if way.square() > 0.0 { -offset(start).dot(way) / way.square() } else { 0.0 };
            start + (end - start) * share.clamp(0.0, 1.0)
        });
        // Where the two lines cross, if they do.
        let (start, turn) = (offset(Vec2::default()), a.velocity().cross(b.velocity()));
        let crossing = Vec2::new(start.cross(b.velocity()), start.cross(a.velocity())) * (1.0 / turn);
        let is_allowed = |times: &Vec2| {
            (first..=last).contains(&times.x)
                && (from..=to).contains(&times.y)
                && (0.0..=self.delay).contains(&(times.y - times.x))
        };
        let rank = |times: &Vec2| ((offset(*times).length() * 1e3).round(), times.y - times.x);
        let candidates = on_sides.chain(Some(crossing).filter(is_allowed));
        let best = candidates.reduce(|best, next| if rank(&next) < rank(&best) { next } else { best });
        let best = best.unwrap_or(Vec2::new(from.min(last), from));
        ([best.x, best.y], offset(best).length())
    }

    /// A time of the leader's at which it can have been `within` a distance of the follower at its `times`, or else
    /// as near as can be. It is the leader's given time if that will do.
    pub fn leaders_time(&self, [preferred, time]: [f64; 2], within: f64) -> f64 {
        if self.gap(preferred, time).distance <= within { preferred } else { self.nearest(time, 0.0).0 }
    }
}
