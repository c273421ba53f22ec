//! A seeded feed that is as awkward as a real one, with planted meetings.
//!
//! Vessels come in regions of 200 around a crowded port, so density does not depend on their number.
//! All keep under 15 m/s. One fix in a hundred arrives up to ten minutes late.

mod vessel;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use smol_str::{SmolStr, format_smolstr};

use crate::engine::InputFix;
use crate::engine::time::{DAY, HOUR, MINUTE, SECOND, Time};
use vessel::{Offset, Vessel};

/// As many as there is room for on the globe.
pub const MAX_OBJECTS: u32 = 5_000_000;
const REGION_VESSELS: u32 = 200;
const METRES_PER_DEGREE: f64 = 111_320.0;
/// A feed of this length or more also has a meeting in a silence of two days.
const LONG_FEED: Time = 3 * DAY;

#[derive(Clone, Copy, Debug)]
pub struct Scenario {
    pub seed: u64,
    pub objects: u32,
    /// Each adds two vessels.
    pub meetings: u32,
    pub start: Time,
    pub duration: Time,
}

/// Two vessels that lie side by side while one or both are unheard.
#[derive(Clone, Debug)]
pub struct Planted {
    pub objects: [SmolStr; 2],
    pub together: [Time; 2],
    pub position: [f64; 2],
    /// The silence of the first, if it lasts for days and the second is heard throughout.
    pub long_silence: Option<[Time; 2]>,
}

/// Ordered by when it happens: a vessel's report, or the arrival of one that was held up.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    at: Time,
    vessel: u32,
    delayed: Option<(Time, [u64; 2])>,
}

#[derive(Debug)]
pub struct Simulation {
    rng: Rng,
    ids: Vec<SmolStr>,
    vessels: Vec<Vessel>,
    due: BinaryHeap<Reverse<Due>>,
    end: Time,
    pub planted: Vec<Planted>,
}

/// Regions run south from 40°N in columns of 90. Positions have five decimals, as in AIS archives.
fn position(region: u32, [east, north]: Offset) -> [f64; 2] {
    let (port_lat, port_lon) = (40.0 - 0.9 * f64::from(region % 90), -72.0 + 1.25 * f64::from(region / 90));
    let lon = port_lon + east / (METRES_PER_DEGREE * port_lat.to_radians().cos());
    [port_lat + north / METRES_PER_DEGREE, (lon + 180.0).rem_euclid(360.0) - 180.0]
        .map(|degrees| (degrees * 1e5).round() / 1e5)
}

impl Simulation {
    pub fn new(scenario: Scenario) -> Self {
        let (rng, end) = (Rng::with_seed(scenario.seed), scenario.start + scenario.duration);
        let mut simulation = Self {
            rng,
            ids: Vec::new(),
            vessels: Vec::new(),
            due: BinaryHeap::new(),
            end,
            planted: Vec::new(),
        };
        for number in 0..scenario.objects {
            let (vessel, first) =
                Vessel::ordinary(&mut simulation.rng, number / REGION_VESSELS, scenario.start);
            simulation.launch(format_smolstr!("ship-{number:03}"), vessel, first);
        }
        (0..scenario.meetings).for_each(|number| simulation.plant(number, &scenario));
        if scenario.meetings > 0 && scenario.duration >= LONG_FEED {
            simulation.plant_long(scenario.start);
        }
        simulation
    }

    fn launch(&mut self, id: SmolStr, vessel: Vessel, at: Time) {
        self.due.push(Reverse(Due { at, vessel: self.vessels.len() as u32, delayed: None }));
        self.ids.push(id);
        self.vessels.push(vessel);
    }

    /// Two vessels fall silent 8 km apart, lie side by side, and are heard again 8 km apart.
    fn plant(&mut self, number: u32, scenario: &Scenario) {
        // The silence takes 40 minutes, or half of a short run. They come one after another.
        let unit = (scenario.duration / 80).min(MINUTE) / SECOND * SECOND;
        let spacing = (scenario.duration - 60 * unit) / Time::from(scenario.meetings);
        let silent =
            scenario.start + 10 * unit + Time::from(number) * spacing.min(120 * MINUTE) / SECOND * SECOND;
        let region = number % scenario.objects.div_ceil(REGION_VESSELS).max(1);
        let (sin, cos) = (2.4 * f64::from(number)).sin_cos();
        // Across and along a bearing from the port, in metres when a unit is a minute.
        let scale = unit as f64 / MINUTE as f64;
        let at = |across: f64, along: f64| {
            let (across, along) = (across * scale, 30_000.0 + along * scale);
            [along * sin + across * cos, along * cos - across * sin]
        };
        let together = [silent + 10 * unit, silent + 30 * unit];
        let objects = ["a", "b"].map(|letter| format_smolstr!("dark-{}{letter}", number + 1));
        for (id, side) in objects.iter().zip([-1.0, 1.0]) {
            let waypoints = vec![
                (silent - 10 * unit, at(4000.0 * side, -5000.0)),
                (silent, at(4000.0 * side, -2000.0)),
                (together[0], at(15.0 * side, 0.0)),
                (together[1], at(15.0 * side, 0.0)),
                (silent + 40 * unit, at(4000.0 * side, 2000.0)),
                (silent + 70 * unit, at(6000.0 * side, 11_000.0)),
            ];
            self.launch(
                id.clone(),
                Vessel::scripted(region, waypoints, [silent, silent + 40 * unit]),
                silent - 10 * unit,
            );
        }
        self.planted.push(Planted {
            objects,
            together,
            position: position(region, at(0.0, 0.0)),
            long_silence: None,
        });
    }

    /// A vessel is unheard for two days, in which it sails 140 km out to one that loiters, and back.
    /// They are 1,600 km out to sea. Any nearer, it could as well have met the ships that lie in port.
    fn plant_long(&mut self, start: Time) {
        let at = |hours: Time| start + 30 * MINUTE + hours * HOUR;
        let (silence, together, place) = ([at(0), at(48)], [at(20), at(26)], [1800e3, 0.0]);
        let beside = [place[0] - 30.0, place[1]];
        let runner = vec![
            (start, [1652e3, -20e3]),
            (silence[0], [1660e3, -20e3]),
            (together[0], beside),
            (together[1], beside),
            (silence[1], [1660e3, 20e3]),
            (at(52), [1600e3, 30e3]),
        ];
        let supplier =
            vec![(start, [1860e3, 90e3]), (at(6), place), (at(32), place), (at(44), [2000e3, -90e3])];
        let objects = ["dark-runner", "dark-supplier"].map(SmolStr::new_static);
        self.launch(objects[0].clone(), Vessel::scripted(0, runner, silence), start);
        self.launch(objects[1].clone(), Vessel::scripted(0, supplier, [start; 2]), start);
        self.planted.push(Planted {
            objects,
            together,
            position: position(0, place),
            long_silence: Some(silence),
        });
    }

    /// The next fix to arrive, and when it does.
    pub fn next_fix(&mut self) -> Option<(Time, InputFix<'_>)> {
        loop {
            let Reverse(Due { at, vessel: number, delayed }) = self.due.pop()?;
            let (time, position) = match delayed {
                Some((time, bits)) => (time, bits.map(f64::from_bits)),
                None if at > self.end => continue,
                None => {
                    let vessel = &mut self.vessels[number as usize];
                    let position = position(vessel.region, vessel.report(&mut self.rng, at));
                    self.due.push(Reverse(Due {
                        at: vessel.next_report(&mut self.rng, at),
                        vessel: number,
                        delayed: None,
                    }));
                    if self.rng.u32(0..100) == 0 {
                        let delayed = Some((at, position.map(f64::to_bits)));
                        self.due.push(Reverse(Due {
                            at: at + self.rng.i64(1..600) * SECOND,
                            vessel: number,
                            delayed,
                        }));
                        continue;
                    }
                    (at, position)
                }
            };
            return Some((
                at,
                InputFix { id: &self.ids[number as usize], time, position, accuracy: None, max_speed: None },
            ));
        }
    }
}
