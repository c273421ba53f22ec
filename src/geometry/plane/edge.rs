//! A bead against an edge that never moves. The distance from its lens to the edge is convex in time.

use super::convex;
use super::lens::{FlatBead, Lens};
use super::separation::Separation;
use crate::geometry::space::spatial::SpatialBead;
use crate::geometry::space::surface::{Frame, Surface};
use crate::geometry::space::vector::{Vec2, Vec3};

/// The gap from a lens to an edge, which may be a single point. The best direction is square to the edge, or runs
/// from a centre or a tip of the lens to an end. Any other can only understate the distance.
pub fn separation(lens: &Lens, ends: [Vec2; 2]) -> Separation {
    let along = |direction: Vec2| {
        let support = lens.support(direction);
        let [first, second] = ends.map(|end| direction.dot(end - support.point));
        Separation { distance: first.min(second), slope: -support.rate, direction }
    };
    let square = (ends[1] - ends[0]).left().polar().0;
    let features = lens.bead.centre.into_iter().chain(lens.tips().into_iter().filter(|_| lens.has_tips()));
    let distinct = &ends[..if ends[0] == ends[1] { 1 } else { 2 }];
    let directions = features.flat_map(|feature| distinct.iter().map(move |&end| (end - feature).polar().0));
    let better = |best: Separation, next: Separation| if next.distance > best.distance { next } else { best };
    directions.chain([-square]).map(along).fold(along(square), better)
}

/// The share of the way along an edge at which it is nearest to a point.
pub fn nearest_share([from, to]: [Vec3; 2], point: Vec3) -> f64 {
    let square = (to - from).square();
    if square > 0.0 { ((point - from).dot(to - from) / square).clamp(0.0, 1.0) } else { 0.5 }
}

pub fn nearest_point(ends @ [from, to]: [Vec3; 2], point: Vec3) -> Vec3 {
    from + (to - from) * nearest_share(ends, point)
}

/// A bead in the tangent plane at its own middle.
#[derive(Clone, Copy, Debug)]
pub struct EdgeTest {
    surface: Surface,
    pub bead: SpatialBead,
    frame: Frame,
    flat: FlatBead,
}

impl EdgeTest {
    pub fn new(surface: Surface, bead: SpatialBead) -> Self {
        let frame = surface.frame(bead.middle());
        Self { surface, bead, flat: FlatBead::new(&bead, &frame), frame }
    }

    /// How far an edge is from each fix, never overstated. Beside a bead of days, the curve of the Earth counts.
    fn apart(&self, edge: [Vec3; 2]) -> [f64; 2] {
        self.bead.centre.map(|centre| {
            let nearest = nearest_point(edge, centre);
            if self.bead.is_vast(self.surface) {
                self.surface.distance(centre, nearest)
            } else {
                (centre - nearest).length()
            }
        })
    }

    /// The part of a span outside which the bead cannot come `within` a distance of an edge. It costs little.
    pub fn window(&self, edge: [Vec3; 2], [from, to]: [f64; 2], within: f64) -> Option<[f64; 2]> {
        let (SpatialBead { time, accuracy, speed, .. }, apart) = (self.bead, self.apart(edge));
        let travel = [0, 1].map(|fix| match apart[fix] - accuracy[fix] - within - 1e-6 {
            way if way > 0.0 => way / speed,
            _ => 0.0,
        });
        Some([from.max(time[0] + travel[0]), to.min(time[1] - travel[1])]).filter(|[from, to]| from <= to)
    }

    /// No moment of the bead is nearer to an edge.
    pub fn least_distance(&self, edge: [Vec3; 2]) -> f64 {
        let [first, second] = self.apart(edge);
        0.5 * (first + second) - self.bead.reach()
    }

    fn tangent(&self, edge: [Vec3; 2]) -> impl Fn(f64) -> convex::Tangent {
        let ends = edge.map(|end| self.frame.project(end));
        move |time| {
            let Separation { distance, slope, .. } = separation(&self.flat.lens(time), ends);
            (distance, slope)
        }
    }

    /// When in a [window](Self::window) the bead is `within` a distance of an edge.
    pub fn contact(&self, edge: [Vec3; 2], window: [f64; 2], within: f64) -> Option<[f64; 2]> {
        convex::interval(self.tangent(edge), window, within)
    }

    /// The time in a span at which the bead is closest to an edge, and that distance.
    pub fn closest(&self, edge: [Vec3; 2], span: [f64; 2]) -> (f64, f64) {
        let (time, in_plane) = convex::minimum(self.tangent(edge), span);
        let apart = self.apart(edge);
        let by_discs = [0, 1].map(|fix| apart[fix] - self.bead.radius_at(fix, span[1 - fix]));
        (time, in_plane.max(self.least_distance(edge)).max(by_discs[0]).max(by_discs[1]))
    }

    /// A place where the object can be at a time: the one on the line between the fixes that is nearest to a steady course.
    pub fn inner_place(&self, time: f64) -> Vec3 {
        let (bead, radius) = (&self.flat, self.flat.radii(time));
        let steady = (bead.on_line(time) - bead.centre[0]).length();
        self.frame.lift(bead.centre[0] + bead.axis * steady.min(radius[0]).max(2.0 * bead.focal - radius[1]))
    }
}
