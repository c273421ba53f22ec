//! The public geometry, against the paper, an independent conic solver and its own symmetries.

mod conic;
mod degenerate;
mod globe;
mod groups;
mod paper;
mod properties;
mod random;

use alibi::geometry::{Bead, Fix, Point, Witness};

/// A bead in the paper's notation: `(t1, x1, y1, t2, x2, y2, v)`.
fn bead([t1, x1, y1, t2, x2, y2, v]: [f64; 7]) -> Bead<Point> {
    Bead::new(Fix::new(t1, Point { x: x1, y: y1 }), Fix::new(t2, Point { x: x2, y: y2 }), v).unwrap()
}

/// How far outside the bead's discs the witness lies.
fn excess(bead: &Bead<Point>, speed: f64, witness: Witness<Point>) -> f64 {
    let [from, to] = bead.fixes();
    assert!(from.time - 1e-9 <= witness.time && witness.time <= to.time + 1e-9);
    let outside = |fix: Fix<Point>| {
        let distance = (witness.position.x - fix.position.x).hypot(witness.position.y - fix.position.y);
        distance - fix.accuracy - speed * (witness.time - fix.time).abs()
    };
    outside(from).max(outside(to))
}
