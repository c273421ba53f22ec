//! Seeded pairs of beads that overlap in time and are often close to meeting.

use alibi::geometry::{Bead, Fix, Point};
use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub fixes: [Fix<Point>; 2],
    pub speed: f64,
}

impl Sample {
    pub fn bead(&self) -> Bead<Point> {
        Bead::new(self.fixes[0], self.fixes[1], self.speed).unwrap()
    }
}

pub fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// Plain, thin, segment, moored and motionless beads. All cover the time from 45 to 55.
pub fn sample(rng: &mut Rng, with_accuracy: bool) -> Sample {
    let (t1, t2) = (between(rng, 0.0, 45.0), between(rng, 55.0, 100.0));
    let (speed, share) = match rng.u32(0..10) {
        0 => (0.0, 0.0),
        1 => (between(rng, 1.0, 10.0), 0.0),
        2 => (between(rng, 1.0, 20.0), 1.0),
        3 | 4 => (between(rng, 1.0, 20.0), between(rng, 0.95, 1.0)),
        _ => (between(rng, 1.0, 12.0), rng.f64()),
    };
    let (sin, cos) = between(rng, 0.0, std::f64::consts::TAU).sin_cos();
    let (x, y, half) =
        (between(rng, -200.0, 200.0), between(rng, -200.0, 200.0), 0.5 * share * speed * (t2 - t1));
    let fixes = [(t1, -half), (t2, half)].map(|(time, along)| {
        let accuracy = if with_accuracy && rng.bool() { between(rng, 0.0, 30.0) } else { 0.0 };
        Fix::new(time, Point { x: x + along * cos, y: y + along * sin }).with_accuracy(accuracy)
    });
    Sample { fixes, speed }
}
