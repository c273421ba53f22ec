//! Where all the held objects have been, as lines for the map.
//!
//! A grid is laid over the box, and a step from one cell to another is drawn only once. So a busy lane
//! takes no more points than a quiet one. The grid gets coarser until the points are few enough.

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use crate::engine::time::{MAX_TIME, MIN_TIME};
use crate::geometry::Surface;
use crate::output::features;
use crate::server::app::AppState;
use crate::server::problem::Problem;

const MOST_POINTS: usize = 30_000;
/// Along each side of the box, at first.
const CELLS: f64 = 400.0;

type Point = [f64; 2];
type Cell = [i32; 2];

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    bbox: String,
}

#[derive(Clone, Copy)]
struct Frame {
    middle: Point,
    size: Point,
    wraps: bool,
}

impl Frame {
    fn parse(text: &str, surface: Surface) -> Option<Self> {
        let number = |part: &str| part.trim().parse().ok().filter(|number: &f64| number.abs() < 1e15);
        let numbers: Vec<f64> = text.split(',').map(number).collect::<Option<_>>()?;
        let ([west, south, east, north], wraps) =
            (<[f64; 4]>::try_from(numbers).ok()?, surface == Surface::Globe);
        let size = [east - west + if wraps && west > east { 360.0 } else { 0.0 }, north - south];
        let middle = [west + size[0] / 2.0, south + size[1] / 2.0];
        size.iter().all(|&side| side > 0.0).then_some(Self { middle, size, wraps })
    }

    /// From the middle, in sides of the box.
    fn offset(&self, [east, north]: Point) -> Point {
        let east = east - self.middle[0];
        let east = if self.wraps { (east + 180.0).rem_euclid(360.0) - 180.0 } else { east };
        [east / self.size[0], (north - self.middle[1]) / self.size[1]]
    }

    /// A step across the far side of the globe does not.
    fn may_show(&self, step: [Point; 2]) -> bool {
        let [from, to] = step.map(|point| self.offset(point));
        (0..2).all(|axis| from[axis].min(to[axis]) <= 0.5 && from[axis].max(to[axis]) >= -0.5)
            && !(self.wraps && (from[0] - to[0]).abs() * self.size[0] > 180.0)
    }
}

struct Sketch {
    frame: Frame,
    cells: f64,
    drawn: FxHashSet<[Cell; 2]>,
    lines: Vec<Vec<Point>>,
    points: usize,
}

impl Sketch {
    fn new(frame: Frame, cells: f64) -> Self {
        Self { frame, cells, drawn: FxHashSet::default(), lines: Vec::new(), points: 0 }
    }

    /// What lies far outside the box falls into the cells of a margin around it.
    fn cell(&self, point: Point) -> Cell {
        self.frame.offset(point).map(|offset| (offset.clamp(-1.0, 1.0) * self.cells).floor() as i32)
    }

    fn draw(&mut self, step: [Point; 2]) {
        let [from, to] = step.map(|point| self.cell(point));
        if from == to || !self.drawn.insert([from.min(to), from.max(to)]) {
            return;
        }
        let goes_on =
            self.lines.last().and_then(|line| line.last()).is_some_and(|&end| self.cell(end) == from);
        match self.lines.last_mut() {
            Some(line) if goes_on => line.push(step[1]),
            _ => self.lines.push(step.into()),
        }
        self.points += if goes_on { 1 } else { 2 };
    }

    fn coarsen_to(&mut self, most_points: usize) {
        while self.points > most_points {
            let finer = std::mem::replace(self, Self::new(self.frame, self.cells * 0.8));
            finer.lines.iter().flat_map(|line| line.array_windows()).for_each(|&step| self.draw(step));
        }
    }
}

pub async fn lines(
    State(app): AppState,
    request: Result<Query<Request>, QueryRejection>,
) -> Result<Json<Value>, Problem> {
    let frame = Frame::parse(&request?.bbox, app.shared.model.surface)
        .ok_or_else(|| Problem::bad("bbox: expected west,south,east,north, which enclose some area"))?;
    app.clone()
        .lanes
        .slow
        .run(move || {
            let (model, mut sketch) = (&*app.shared.model, Sketch::new(frame, CELLS));
            for id in app.shared.ids() {
                let (necklace, _) = app.shared.necklace(&id);
                let heard = necklace.during([MIN_TIME, MAX_TIME], model).filter(|leg| leg.silence.is_none());
                let beads = heard
                    .filter_map(|leg| leg.own.ok())
                    .filter(|bead| !bead.widened && bead.centre[0] != bead.centre[1]);
                let steps =
                    beads.map(|bead| bead.centre.map(|point| features::coordinates(point, model.surface)));
                steps.filter(|&step| frame.may_show(step)).for_each(|step| sketch.draw(step));
                sketch.coarsen_to(10 * MOST_POINTS);
            }
            sketch.coarsen_to(MOST_POINTS);
            Ok(Json(json!({"partial": app.shared.is_partial(), "lines": sketch.lines})))
        })
        .await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_is_thinned_and_a_lone_track_across_the_antimeridian_stays() {
        let frame = Frame::parse("179,0,-179,2", Surface::Globe).unwrap();
        let (mut sketch, mut random) = (Sketch::new(frame, CELLS), fastrand::Rng::with_seed(1));
        for _ in 0..50_000 {
            sketch.draw([(); 2].map(|()| [179.0 + random.f64() / 2.0, random.f64()]));
        }
        let lone = [[179.8, 1.5], [-179.5, 1.9]];
        assert!(frame.may_show(lone) && !frame.may_show([[-1.0, 1.0], [1.0, 1.0]]));
        sketch.draw(lone);
        sketch.coarsen_to(MOST_POINTS);
        assert!((MOST_POINTS / 4..=MOST_POINTS).contains(&sketch.lines.concat().len()));
        assert!(sketch.lines.contains(&lone.into()));
    }
}
