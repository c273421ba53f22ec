//! How one object moves as seen from another, while both keep to straight lines.

use super::vector::{TOLERANCE, Vec2, Vec3};

#[derive(Clone, Copy, Debug)]
pub struct Drift {
    pub span: [f64; 2],
    /// From the one to the other, at the start of the span.
    pub offset: Vec2,
    pub velocity: Vec2,
}

impl Drift {
    /// From the offsets in space at the two ends of a span. They are laid into the plane that holds both.
    pub fn between(span: [f64; 2], start: Vec3, end: Vec3) -> Self {
        let (way, length) = (end - start, (end - start).length());
        if length < TOLERANCE || span[1] <= span[0] {
            return Self { span, offset: Vec2::new(start.length(), 0.0), velocity: Vec2::new(0.0, 0.0) };
        }
        let offset = Vec2::new(start.dot(way), start.cross(way).length()) * (1.0 / length);
        Self { span, offset, velocity: Vec2::new(length / (span[1] - span[0]), 0.0) }
    }

    /// The time at which the two are closest, and that distance.
    pub fn closest(&self) -> (f64, f64) {
        let Self { span: [from, to], offset, velocity } = *self;
        let wait = if velocity.square() > 1e-18 {
            -offset.dot(velocity) / velocity.square()
        } else {
            0.5 * (to - from)
        };
        let wait = wait.max(0.0).min(to - from);
        (from + wait, (offset + velocity * wait).length())
    }

    /// For how long they are `within` a distance.
    pub fn time_within(&self, within: f64) -> f64 {
        let Self { span: [from, to], offset, velocity } = *self;
        if velocity.square() <= 1e-18 {
            return if offset.length() <= within + TOLERANCE { to - from } else { 0.0 };
        }
        let nearest = -offset.dot(velocity) / velocity.square();
        let half =
            ((within * within - (offset + velocity * nearest).square()).max(0.0) / velocity.square()).sqrt();
        ((nearest + half).min(to - from) - (nearest - half).max(0.0)).max(0.0)
    }
}
