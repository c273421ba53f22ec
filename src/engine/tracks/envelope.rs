//! An envelope: a ball in space over a span of time, around a bead and those likely to follow it.
//!
//! The index holds envelopes, not beads. While an object's new beads fit the one it has, they cost
//! the index nothing. A wrong guess about where it is going costs time, never a result.

use super::bead::LegBead;
use crate::engine::time::{MIN_TIME, MINUTE, Time};
use crate::geometry::Vec3;

/// An envelope is made for about this many beads like the one it starts with.
const BEADS_AHEAD: Time = 16;
/// But it lasts no longer than this after that bead, since it gathers neighbours as it ages.
const LONGEST_LEASE: Time = 30 * MINUTE;
/// And it follows a moving object no farther ahead than this, since it grows with the distance.
const LONGEST_LOOK_AHEAD: Time = 5 * MINUTE;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    pub time: [Time; 2],
    pub centre: [f32; 3],
    pub radius: f32,
}

impl Envelope {
    pub const NOWHERE: Self = Self { time: [MIN_TIME; 2], centre: [0.0; 3], radius: 0.0 };

    /// Beads that come `within` a distance have overlapping envelopes.
    pub fn ahead_of(bead: &LegBead, within: f64) -> Self {
        let (duration, spatial) = (bead.duration(), bead.spatial(bead.time[0]));
        // A longer bead is a silence, or like the next, which would not fit. Short beads that stayed in its
        // envelope would each be tested against everything within its reach.
        let lease = if duration > LONGEST_LEASE {
            0
        } else {
            (BEADS_AHEAD * duration).clamp(2 * MINUTE, LONGEST_LEASE)
        };
        let steps = (LONGEST_LOOK_AHEAD / duration).min(BEADS_AHEAD) as f64;
        let centre = spatial.middle() + (bead.centre[1] - bead.centre[0]) * (0.5 * steps);
        // Short beads need room for uneven reporting.
        let room = if duration < LONGEST_LOOK_AHEAD { 1.2 } else { 1.01 };
        Self { time: [bead.time[0], bead.time[1] + lease], ..Self::enclosing(bead, centre, room, within) }
    }

    /// Just large enough for one bead.
    pub fn around(bead: &LegBead, within: f64) -> Self {
        let spatial = bead.spatial(bead.time[0]);
        Self::enclosing(bead, spatial.middle(), 1.01, within)
    }

    /// Around a bead, for the time of its leg and a `delay` before and after.
    pub fn with_delay(bead: &LegBead, [from, to]: [Time; 2], delay: Time, within: f64) -> Self {
        Self { time: [from - delay, to + delay], ..Self::around(bead, within) }
    }

    /// Measured from the centre as rounded, and `room` times as large as it must be.
    fn enclosing(bead: &LegBead, centre: Vec3, room: f64, within: f64) -> Self {
        let centre = [centre.x as f32, centre.y as f32, centre.z as f32];
        let (envelope, spatial) = (Self { time: bead.time, centre, radius: 0.0 }, bead.spatial(bead.time[0]));
        let radius = (envelope.centre() - spatial.middle()).length() + spatial.reach();
        Self { radius: (room * radius + 0.5 * within + 1.0) as f32, ..envelope }
    }

    pub fn centre(&self) -> Vec3 {
        let [x, y, z] = self.centre.map(f64::from);
        Vec3::new(x, y, z)
    }

    pub fn holds(&self, bead: &LegBead, within: f64) -> bool {
        let spatial = bead.spatial(bead.time[0]);
        let spare = f64::from(self.radius) - spatial.reach() - 0.5 * within - 1e-3;
        self.time[0] <= bead.time[0]
            && bead.time[1] <= self.time[1]
            && spare >= 0.0
            && (self.centre() - spatial.middle()).square() <= spare * spare
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.time[0] <= other.time[1]
            && other.time[0] <= self.time[1]
            && self.reaches(other.centre, other.radius)
    }

    /// Whether its ball overlaps another.
    #[inline]
    pub fn reaches(&self, centre: [f32; 3], radius: f32) -> bool {
        let ([x, y, z], reach) = (centre.map(f64::from), f64::from(self.radius) + f64::from(radius));
        (self.centre() - Vec3::new(x, y, z)).square() <= reach * reach
    }
}
