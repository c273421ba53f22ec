//! One simulated vessel: where it truly is, and when it reports.

use std::f64::consts::TAU;

use fastrand::Rng;

use crate::engine::time::{HOUR, MINUTE, SECOND, Time, seconds};

/// Metres east and north of its region's port.
pub type Offset = [f64; 2];

/// Vessels roam this far from their port, and moor this near to it.
const ROAMING: f64 = 45_000.0;
const MOORING: f64 = 4_000.0;
/// Seconds between reports under way, and the percentage of vessels that use each.
const INTERVALS: [(Time, u32); 5] = [(2, 2), (10, 8), (30, 28), (60, 28), (180, 34)];

#[derive(Debug)]
enum Plan {
    Moored,
    Roaming,
    /// The waypoints still to come, last first. After them it stays where it is.
    Scripted(Vec<(Time, Offset)>),
}

#[derive(Debug)]
pub struct Vessel {
    pub region: u32,
    plan: Plan,
    leg: [(Time, Offset); 2],
    interval: Time,
    /// It sends nothing strictly between these times.
    silence: [Time; 2],
    falls_silent: bool,
}

fn in_disc(rng: &mut Rng, radius: f64) -> Offset {
    let ((sin, cos), distance) = ((TAU * rng.f64()).sin_cos(), radius * rng.f64().sqrt());
    [distance * cos, distance * sin]
}

impl Vessel {
    /// A vessel, and the time of its first fix. Three in ten are moored. One in a hundred goes
    /// unheard for hours at a time, and starts in such a silence.
    pub fn ordinary(rng: &mut Rng, region: u32, start: Time) -> (Self, Time) {
        let (moored, falls_silent) = (rng.u32(0..10) < 3, rng.u32(0..100) == 0);
        let mut share = rng.u32(0..100);
        let chosen = INTERVALS
            .iter()
            .find(|(_, percent)| share.checked_sub(*percent).map(|rest| share = rest).is_none());
        let interval = chosen.filter(|_| !moored).map_or(180, |(interval, _)| *interval) * SECOND;
        let mut first = start + rng.i64(0..interval / SECOND) * SECOND;
        let mut silence = [0; 2];
        if falls_silent {
            silence = [start - rng.i64(60..240) * MINUTE, start + rng.i64(0..60) * MINUTE];
            first = silence[0];
        }
        let place = in_disc(rng, if moored { MOORING } else { ROAMING });
        let plan = if moored { Plan::Moored } else { Plan::Roaming };
        (Self { region, plan, leg: [(first, place); 2], interval, silence, falls_silent }, first)
    }

    pub fn scripted(region: u32, mut waypoints: Vec<(Time, Offset)>, silence: [Time; 2]) -> Self {
        waypoints.reverse();
        let leg = [waypoints[waypoints.len() - 1]; 2];
        Self { region, plan: Plan::Scripted(waypoints), leg, interval: MINUTE, silence, falls_silent: false }
    }

    /// Where it reports being: within 5 m of the truth. Times must not go back.
    pub fn report(&mut self, rng: &mut Rng, time: Time) -> Offset {
        while self.leg[1].0 <= time {
            self.leg = [self.leg[1], self.next_waypoint(rng)];
        }
        let [(start, from), (end, to)] = self.leg;
        let (share, error) = (seconds(time - start) / seconds(end - start), in_disc(rng, 5.0));
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]) + error[axis])
    }

    fn next_waypoint(&mut self, rng: &mut Rng) -> (Time, Offset) {
        let (time, place) = self.leg[1];
        let stay = (time + 24 * HOUR, place);
        match &mut self.plan {
            Plan::Moored => stay,
            Plan::Scripted(waypoints) => waypoints.pop().unwrap_or(stay),
            Plan::Roaming => {
                let radius = if rng.u32(0..4) == 0 { MOORING } else { ROAMING };
                let target = in_disc(rng, radius);
                let duration = (target[0] - place[0]).hypot(target[1] - place[1]) / (3.0 + 9.0 * rng.f64());
                (time + (duration as Time + 1) * SECOND, target)
            }
        }
    }

    pub fn next_report(&mut self, rng: &mut Rng, time: Time) -> Time {
        // One report in twenty is missed.
        let next = time + self.interval * if rng.u32(0..20) == 0 { 2 } else { 1 };
        if next <= self.silence[0] || time >= self.silence[1] {
            return next;
        }
        let heard_again = self.silence[1];
        if self.falls_silent {
            let from = heard_again + rng.i64(60..480) * MINUTE;
            self.silence = [from, from + rng.i64(60..300) * MINUTE];
        }
        heard_again
    }
}
