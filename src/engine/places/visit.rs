//! One bead against one place.
//!
//! The contact with each edge is one interval. Between those, the lens touches no edge, so it is wholly inside a
//! polygon or wholly outside, and one of its points tells which.

use super::edges::{Edge, array};
use super::place::Place;
use crate::geometry::{
    BeadPair, EdgeTest, Pairing, SpatialBead, Surface, Vec3, minimum_by_values, nearest_point, nearest_share,
};

/// Metres. A straight line is compared with the edges in pieces of at most this length.
const LONGEST_PIECE: f64 = 5_000.0;

pub struct Visit<'a> {
    surface: Surface,
    place: &'a Place,
    test: EdgeTest,
    /// The distance that counts as being there.
    within: f64,
}

impl<'a> Visit<'a> {
    pub fn new(surface: Surface, bead: SpatialBead, place: &'a Place, within: f64) -> Self {
        Self { surface, place, test: EdgeTest::new(surface, bead), within: within + place.slack() }
    }

    fn edges_near(&self, point: Vec3, distance: f64) -> impl Iterator<Item = &'a Edge> {
        self.place.edges.locate_within_distance(array(point), (distance + 1e-3).powi(2))
    }

    /// The parts of a span in which the object could have been there, in order.
    pub fn spans(&self, span: [f64; 2]) -> Vec<[f64; 2]> {
        let (test, mut spans) = (&self.test, Vec::<[f64; 2]>::new());
        for &Edge(edge) in self.edges_near(test.bead.middle(), test.bead.reach() + self.within) {
            let is_news =
                |[from, to]: &[f64; 2]| !spans.iter().any(|[start, end]| start <= from && to <= end);
            let window = test.window(edge, span, self.within).filter(is_news);
            if let Some(found) = window.and_then(|window| test.contact(edge, window, self.within)) {
                join(&mut spans, found);
            }
        }
        let ends = std::iter::once(span[0]).chain(spans.iter().map(|span| span[1]));
        let gaps = ends.zip(spans.iter().map(|span| span[0]).chain([span[1]]));
        let is_inside = |&(from, to): &(f64, f64)| self.place.holds(test.inner_place(0.5 * (from + to)));
        let inside: Vec<(f64, f64)> = gaps.filter(is_inside).collect();
        inside.into_iter().for_each(|gap| join(&mut spans, gap.into()));
        spans
    }

    /// The time in a span at which the object could have been closest, and that distance, if it is less than `to_beat`.
    pub fn closest(&self, span: [f64; 2], to_beat: f64) -> Option<(f64, f64)> {
        let (test, middle) = (&self.test, 0.5 * (span[0] + span[1]));
        if self.place.holds(test.inner_place(middle)) {
            return (to_beat > 0.0).then_some((middle, 0.0));
        }
        let mut best = None::<(f64, f64)>;
        for (&Edge(edge), square) in
            self.place.edges.nearest_neighbor_iter_with_distance_2(array(test.bead.middle()))
        {
            let least = best.map_or(to_beat, |best| best.1);
            if least <= 0.0 || square.sqrt() - test.bead.reach() >= least {
                break;
            }
            if test.window(edge, span, least).is_some() && test.least_distance(edge) < least {
                best = Some(test.closest(edge, span)).filter(|found| found.1 < least).or(best);
            }
        }
        best.map(|(time, distance)| (time, (distance - self.place.slack()).max(0.0)))
    }

    fn on_line(&self, time: f64) -> Vec3 {
        self.test.bead.on_line(self.surface, time)
    }

    /// Gives `take` the short pieces of the straight line during a span that may be nearer than a limit, which it
    /// can lower. Each is a bead that is no more than the line.
    fn pieces(
        &self,
        span @ [from, to]: [f64; 2],
        limit: &mut f64,
        take: &mut impl FnMut(SpatialBead, &mut f64),
    ) {
        let (centre, middle) = (span.map(|time| self.on_line(time)), 0.5 * (from + to));
        let length = self.surface.longest_way(centre[0], centre[1]);
        let depth = self.place.depth(self.on_line(middle));
        if depth - 0.5 * length > *limit {
            return;
        }
        if length <= LONGEST_PIECE || self.surface == Surface::Plane || to - from < 1e-3 {
            let speed = if from < to { (centre[1] - centre[0]).length() / (to - from) } else { 0.0 };
            return take(SpatialBead { time: span, centre, accuracy: [0.0; 2], speed }, limit);
        }
        let mut halves = [[from, middle], [middle, to]];
        halves.sort_by_cached_key(|[from, to]| self.place.depth(self.on_line(0.5 * (from + to))) as i64);
        halves.into_iter().for_each(|half| self.pieces(half, limit, take));
    }

    /// The parts of a span in which the straight line is `within` a distance.
    fn spans_on_line(&self, span: [f64; 2], within: f64) -> Vec<[f64; 2]> {
        let mut spans = Vec::new();
        self.pieces(span, &mut (within + 1.0), &mut |line, _| {
            let found = Self::new(self.surface, line, self.place, within).spans(line.time);
            found.into_iter().for_each(|found| join(&mut spans, found));
        });
        spans
    }

    /// A point of the place that the object can be near at a time, or else the nearest that it can be to one.
    fn goal(&self, time: f64) -> Vec3 {
        let (inner, mut best) = (self.test.inner_place(time), (f64::INFINITY, Vec3::default()));
        let edges = self.place.edges.nearest_neighbor_iter(array(inner));
        let reach = self.test.bead.radius_at(0, time).min(self.test.bead.radius_at(1, time));
        for &Edge(edge) in edges {
            let nearest = nearest_point(edge, inner);
            if best.0 <= self.within || (nearest - inner).length() - 2.0 * reach > best.0 {
                break;
            }
            if self.test.least_distance(edge) < best.0 && self.test.window(edge, [time; 2], best.0).is_some()
            {
                let along = |share: f64| edge[0] + (edge[1] - edge[0]) * share;
                let distance = |point: Vec3| self.with(point).distance(time);
                let (point, found) = Some((nearest, distance(nearest)))
                    .filter(|&(_, found)| found <= self.within)
                    .unwrap_or_else(|| {
                        let (share, found) =
                            minimum_by_values(|share| distance(along(share)), [0.0, 1.0], 0.0);
                        (along(share), found)
                    });
                best = if found < best.0 { (found, point) } else { best };
            }
        }
        best.1
    }

    /// The bead and an object that stands at a point.
    fn with(&self, point: Vec3) -> BeadPair {
        BeadPair::new(
            self.surface,
            &self.test.bead,
            &SpatialBead { time: self.test.bead.time, ..SpatialBead::disc(point, 0.0) },
        )
    }
}

impl Pairing for Visit<'_> {
    fn closest_on_lines(&self, span: [f64; 2]) -> (f64, f64) {
        let longest =
            self.spans_on_line(span, 0.0).into_iter().max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
        if let Some([from, to]) = longest {
            return (0.5 * (from + to), 0.0);
        }
        // Two edges that do not cross are nearest at an end of one of them.
        let mut best = 0.5 * (span[0] + span[1]);
        let mut least = self.line_distance(best);
        self.pieces(span, &mut least, &mut |line, least| {
            let at = |share: f64| line.time[0] + share * (line.time[1] - line.time[0]);
            let reach = *least + 0.5 * (line.centre[1] - line.centre[0]).length();
            let corners = self.edges_near(line.middle(), reach).flat_map(|edge| edge.0).map(|corner| {
                (
                    at(nearest_share(line.centre, corner)),
                    self.surface.distance(nearest_point(line.centre, corner), corner),
                )
            });
            for (time, distance) in
                line.time.map(|time| (time, self.line_distance(time))).into_iter().chain(corners)
            {
                if distance < *least - 1e-3 {
                    (best, *least) = (time, distance);
                }
            }
        });
        (best, least)
    }

    fn time_near_on_lines(&self, span: [f64; 2], within: f64) -> f64 {
        self.spans_on_line(span, within).iter().map(|[from, to]| to - from).sum()
    }

    fn line_distance(&self, time: f64) -> f64 {
        self.place.distance(self.on_line(time))
    }

    fn guesses_apart(&self, time: f64) -> [f64; 9] {
        let [first, second] = self.test.bead.centre;
        let squares = [first, self.on_line(time), second].map(|guess| self.place.distance(guess).powi(2));
        std::array::from_fn(|index| squares[index / 3])
    }

    fn distance(&self, time: f64) -> f64 {
        self.closest([time; 2], f64::INFINITY).map_or(f64::INFINITY, |(_, distance)| distance)
    }

    fn greatest_distance(&self, time: f64) -> f64 {
        let through =
            |fix: usize| self.place.depth(self.test.bead.centre[fix]) + self.test.bead.radius_at(fix, time);
        through(0).min(through(1)).max(0.0)
    }

    fn meeting_place(&self, time: f64) -> Vec3 {
        let inner = self.test.inner_place(time);
        if self.place.holds(inner) { inner } else { self.with(self.goal(time)).meeting_place(time) }
    }

    fn meeting_regions(&self, _: [f64; 2], _: f64) -> Option<[Vec<Vec3>; 2]> {
        None
    }
}

/// Adds a span to some that are in order and apart.
fn join(spans: &mut Vec<[f64; 2]>, [from, to]: [f64; 2]) {
    let touched = spans.partition_point(|span| span[1] < from)..spans.partition_point(|span| span[0] <= to);
    let whole = spans[touched.clone()]
        .iter()
        .fold([from, to], |[from, to], span| [from.min(span[0]), to.max(span[1])]);
    spans.splice(touched, [whole]);
}
