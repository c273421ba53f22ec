//! Searches along a convex function of time, such as the distance between two lenses.

use crate::geometry::space::vector::TOLERANCE;

/// A value of the function, and a slope. The line that they make never lies above the function.
pub type Tangent = (f64, f64);

/// The first time on the way `from` one time `to` another at which the function is at most `level`, by
/// Newton's method. Every step stays outside that interval, so stopping early only lengthens it.
pub fn approach(function: impl Fn(f64) -> Tangent, from: f64, to: f64, level: f64) -> Option<f64> {
    let (way, mut time) = (1f64.copysign(to - from), from);
    for _ in 0..64 {
        let (value, slope) = function(time);
        let excess = value - level;
        if excess <= TOLERANCE {
            break;
        }
        let closing = -way * slope;
        let step = (excess - 0.5 * TOLERANCE) / closing;
        if closing <= 0.0 || step > way * (to - time) {
            return None;
        }
        time += way * step;
        if step < 1e-4 && excess < 1e-4 {
            break;
        }
    }
    Some(time)
}

/// The part of a span in which the function is at most `level`.
pub fn interval(function: impl Fn(f64) -> Tangent, [from, to]: [f64; 2], level: f64) -> Option<[f64; 2]> {
    let start = approach(&function, from, to, level)?;
    let end = if start < to { approach(&function, to, start, level) } else { None };
    Some([start, end.unwrap_or(start)])
}

/// The time in a span at which a distance is least, and that distance.
pub fn minimum(function: impl Fn(f64) -> Tangent, [mut from, mut to]: [f64; 2]) -> (f64, f64) {
    for _ in 0..60 {
        let time = 0.5 * (from + to);
        let (value, slope) = function(time);
        if value <= 0.0 {
            return (time, 0.0);
        }
        *(if slope > 0.0 { &mut to } else { &mut from }) = time;
    }
    (from, function(from).0.max(0.0))
}

/// As [`minimum`] for a function without slopes, by golden sections. It stops at a value that is low `enough`.
pub fn minimum_by_values(
    function: impl Fn(f64) -> f64,
    [mut from, mut to]: [f64; 2],
    enough: f64,
) -> (f64, f64) {
    const SHARE: f64 = 0.381_966_011_250_105;
    let at = |time: f64| (time, function(time));
    let mut best = at(0.5 * (from + to));
    while best.1 > enough && to - from > 1e-7 * (1.0 + 1e-4 * to.abs()) {
        let far = if best.0 - from > to - best.0 { from } else { to };
        let probe = at(best.0 + SHARE * (far - best.0));
        let (better, worse) = if probe.1 < best.1 { (probe, best) } else { (best, probe) };
        *(if worse.0 < better.0 { &mut from } else { &mut to }) = worse.0;
        best = better;
    }
    best
}

/// As [`interval`] for a function without slopes. Its ends err outward, by less than a tenth of a millisecond.
pub fn interval_by_values(function: impl Fn(f64) -> f64, span: [f64; 2], level: f64) -> Option<[f64; 2]> {
    let holds = span.map(|time| function(time) <= level);
    let inside = match holds.iter().position(|&holds| holds) {
        Some(end) => span[end],
        None => Some(minimum_by_values(&function, span, level)).filter(|&(_, least)| least <= level)?.0,
    };
    Some([0, 1].map(|end| {
        let (mut outside, mut inside) = (span[end], inside);
        while !holds[end] && (outside - inside).abs() > 1e-4 {
            let middle = 0.5 * (outside + inside);
            *(if function(middle) <= level { &mut inside } else { &mut outside }) = middle;
        }
        outside
    }))
}
