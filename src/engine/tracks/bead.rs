//! The bead between two fixes of an object, and the ways in which there can fail to be one.

use crate::engine::fix::{Defaults, StoredFix};
use crate::engine::time::{Time, seconds};
use crate::geometry::{SpatialBead, Surface, Vec3};

/// A bead that needs up to this many times the speed limit is widened. Beyond, it is a jump.
const JUMP_FACTOR: f64 = 3.0;
/// The room that a widened bead is given over the speed it needs.
const WIDENING: f64 = 1.1;
/// Metres.
const JITTER: f64 = 3.0;
/// m/s. An object on a slower straight line is lying still, or drifting.
pub const STILL: f64 = 1.0;

/// What it takes to make beads of one object's fixes.
#[derive(Clone, Copy, Debug)]
pub struct BeadMaker {
    pub surface: Surface,
    pub max_gap: Time,
    /// A silence is judged by fixes up to this long before it.
    pub look_back: Time,
    pub defaults: Defaults,
}

impl BeadMaker {
    /// The bead from one fix to a later one, under a speed limit.
    pub fn between(&self, from: &StoredFix, to: &StoredFix, speed: f64) -> Result<LegBead, Gap> {
        if to.time - from.time > self.max_gap {
            return Err(Gap::Silence);
        }
        if to.time == from.time {
            return Err(Gap::TwoPlaces);
        }
        let bead = LegBead {
            time: [from.time, to.time],
            centre: [from.point(), to.point()],
            accuracy: [self.defaults.accuracy(from), self.defaults.accuracy(to)],
            speed,
            widened: false,
        };
        let spatial = bead.spatial(from.time);
        // Up to 2,000 km an arc is less than 1% longer than its chord.
        if (bead.centre[1] - bead.centre[0]).square() <= (0.99 * 2.0 * spatial.reach()).min(2e6).powi(2) {
            return Ok(bead);
        }
        let needed = spatial.needed_speed(self.surface);
        if spatial.is_within_limit(needed) {
            Ok(LegBead { speed: bead.speed.max(needed), ..bead })
        } else if spatial.is_within_limit(needed / JUMP_FACTOR) {
            Ok(LegBead { speed: WIDENING * needed, widened: true, ..bead })
        } else {
            Err(Gap::Jump(needed))
        }
    }

    /// The bead under the first fix's own speed limit.
    pub fn plain(&self, from: &StoredFix, to: &StoredFix) -> Result<LegBead, Gap> {
        self.between(from, to, self.defaults.max_speed(from))
    }

    /// Whether the error discs of two fixes overlap, so that both can be right at one time.
    pub fn agree(&self, a: &StoredFix, b: &StoredFix) -> bool {
        self.surface.distance(a.point(), b.point()) <= self.defaults.accuracy(a) + self.defaults.accuracy(b)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LegBead {
    pub time: [Time; 2],
    pub centre: [Vec3; 2],
    pub accuracy: [f64; 2],
    pub speed: f64,
    /// Its fixes are too far apart for the limit, so `speed` is above it.
    pub widened: bool,
}

impl LegBead {
    /// The bead with its times in seconds from `origin`.
    pub fn spatial(&self, origin: Time) -> SpatialBead {
        let time = [seconds(self.time[0] - origin), seconds(self.time[1] - origin)];
        SpatialBead { time, centre: self.centre, accuracy: self.accuracy, speed: self.speed }
    }

    pub fn duration(&self) -> Time {
        self.time[1] - self.time[0]
    }

    pub fn is_slower_than(&self, speed: f64) -> bool {
        is_slower_than(self.centre, self.duration(), speed)
    }

    pub fn later_by(&self, lag: Time) -> Self {
        Self { time: self.time.map(|time| time + lag), ..*self }
    }

    /// A bead that reaches as far as the object can get from this one's first fix in a `duration`.
    pub fn cone(&self, duration: Time) -> Self {
        let time = [self.time[0], self.time[0] + duration];
        Self {
            time,
            centre: [self.centre[0]; 2],
            accuracy: [self.accuracy[0]; 2],
            speed: 2.0 * self.speed,
            ..*self
        }
    }
}

/// Whether a straight line is slower than `speed`, allowing for the jitter of a receiver at rest.
pub fn is_slower_than([from, to]: [Vec3; 2], duration: Time, speed: f64) -> bool {
    (to - from).square() <= (speed * seconds(duration) + JITTER).powi(2)
}

/// Why two consecutive fixes have no bead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gap {
    /// More than `max_gap` passed between them.
    Silence,
    /// They need this speed, far above the limit.
    Jump(f64),
    /// They have the same time, and lie apart.
    TwoPlaces,
}

/// How a leg breaks the speed limit. One of its ends is wrong, or else the limit is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breach {
    /// It needs this speed, and has a widened bead.
    Widened(f64),
    /// It needs this speed, and has no bead.
    Jump(f64),
    TwoPlaces,
}

impl Breach {
    pub fn of(bead: &Result<LegBead, Gap>) -> Option<Self> {
        match *bead {
            Ok(bead) => bead.widened.then_some(Self::Widened(bead.speed / WIDENING)),
            Err(Gap::Jump(needed)) => Some(Self::Jump(needed)),
            Err(Gap::TwoPlaces) => Some(Self::TwoPlaces),
            Err(Gap::Silence) => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Widened(_) => "widened",
            Self::Jump(_) => "jump",
            Self::TwoPlaces => "two_places",
        }
    }

    pub fn needed_speed(self) -> Option<f64> {
        match self {
            Self::Widened(needed) | Self::Jump(needed) => Some(needed),
            Self::TwoPlaces => None,
        }
    }
}
