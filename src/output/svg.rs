//! Evidence as a picture: a plan view, and under it the distance over time.

use std::fmt::{self, Write};

use geo::{BoundingRect, Coord, Geometry, LineString, MultiLineString, Polygon};

use super::evidence::{Evidence, Sample};
use super::text::{duration, printable, time};
use super::verdict;
use crate::engine::AlibiQuery;
use crate::engine::time::Time;
use crate::geometry::Surface;

const WIDTH: f64 = 900.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 30.0;
/// The top and the bottom of each panel.
const PLAN: [f64; 2] = [90.0, 590.0];
const CHART: [f64; 2] = [640.0, 790.0];
const COLOURS: [&str; AlibiQuery::MOST_OBJECTS] =
    ["#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#332288", "#999933"];
const REGION: &str = "#009e73";
const METRES_PER_DEGREE: f64 = 111_320.0;

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    quick_xml::escape::escape(text.as_str()).into_owned()
}

/// The largest of 1, 2 and 5 times a power of ten that is no more than `value`.
fn round_down(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    power * [5.0, 2.0].into_iter().find(|step| step * power <= value).unwrap_or(1.0)
}

fn length(metres: f64) -> String {
    if metres >= 1000.0 { format!("{} km", metres / 1000.0) } else { format!("{metres} m") }
}

fn path(points: impl Iterator<Item = [f64; 2]>) -> String {
    points
        .enumerate()
        .map(|(index, [x, y])| format!("{}{x:.1} {y:.1}", if index == 0 { 'M' } else { 'L' }))
        .collect()
}

/// From east and north to the plan's pixels.
struct View {
    centre: Coord,
    metres_per_unit: [f64; 2],
    pixels_per_metre: f64,
}

impl View {
    fn around(lines: MultiLineString, surface: Surface) -> Option<Self> {
        let bounds = lines.bounding_rect()?;
        let metres_per_unit = match surface {
            Surface::Globe => [METRES_PER_DEGREE * bounds.center().y.to_radians().cos(), METRES_PER_DEGREE],
            Surface::Plane => [1.0; 2],
        };
        let across = (RIGHT - LEFT) / (bounds.width() * metres_per_unit[0]).max(10.0);
        let down = (PLAN[1] - PLAN[0]) / (bounds.height() * metres_per_unit[1]).max(10.0);
        Some(Self { centre: bounds.center(), metres_per_unit, pixels_per_metre: 0.92 * across.min(down) })
    }

    fn pixel(&self, point: Coord) -> [f64; 2] {
        let offset = (point - self.centre) * self.pixels_per_metre;
        [
            0.5 * (LEFT + RIGHT) + offset.x * self.metres_per_unit[0],
            0.5 * (PLAN[0] + PLAN[1]) - offset.y * self.metres_per_unit[1],
        ]
    }

    fn line(&self, line: &LineString) -> String {
        path(line.coords().map(|&point| self.pixel(point)))
    }

    fn shape(&self, shape: &Polygon) -> String {
        std::iter::once(shape.exterior()).chain(shape.interiors()).map(|ring| self.line(ring) + "Z").collect()
    }
}

impl Evidence<'_> {
    pub fn to_svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg).expect("writing to memory cannot fail");
        svg
    }

    fn draw(&self, svg: &mut String) -> fmt::Result {
        let (ids, [from, to]) = (|| self.objects.iter().map(|id| escaped(id)), self.answer.span.map(time));
        let (verdict, within) = (verdict::name(self.answer.verdict()), length(self.answer.within));
        let coloured = verdict::listed(
            ids().zip(COLOURS).map(|(id, colour)| format!(r#"<tspan fill="{colour}">{id}</tspan>"#)),
        );
        let asked = match (self.places.first(), self.answer.delay) {
            (Some((name, _)), _) => format!(" of {}", escaped(name)),
            (None, 0) => String::new(),
            (None, delay) => format!(", up to {} apart", duration(delay)),
        };
        let ids = verdict::listed(ids());
        writeln!(
            svg,
            r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} 830" font-family="sans-serif" font-size="13" fill="#222">"##
        )?;
        writeln!(svg, r#"<title>{ids}: {verdict}</title><rect width="100%" height="100%" fill="white"/>"#)?;
        writeln!(
            svg,
            r#"<text x="{LEFT}" y="34" font-size="19">{coloured} within {within}{asked}: <tspan font-weight="bold">{verdict}</tspan></text>"#
        )?;
        let coarse =
            if self.answer.coarse { format!(". Coarse: {}.", verdict::COARSE) } else { String::new() };
        writeln!(svg, r#"<text x="{LEFT}" y="56">{from} to {to}{coarse}</text>"#)?;
        write!(svg, r#"<text x="{LEFT}" y="78">Dots are fixes, and tints are where each could have been. "#)?;
        let green = match (self.places.is_empty(), self.region.0.is_empty()) {
            (false, _) => format!(r#"<tspan fill="{REGION}">Green</tspan> is the place. "#),
            (true, false) => {
                format!(r#"<tspan fill="{REGION}">Green</tspan> is where they could have met. "#)
            }
            (true, true) => String::new(),
        };
        writeln!(svg, "{green}North is up.</text>")?;
        for [top, bottom] in [PLAN, CHART] {
            let (width, height) = (RIGHT - LEFT, bottom - top);
            writeln!(
                svg,
                r##"<rect x="{LEFT}" y="{top}" width="{width}" height="{height}" fill="#fafafa" stroke="#ccc"/>"##
            )?;
        }
        self.draw_plan(svg)?;
        self.draw_chart(svg)?;
        writeln!(svg, "</svg>")
    }

    fn draw_plan(&self, svg: &mut String) -> fmt::Result {
        let outlines =
            (0..self.objects.len()).map(|side| self.outlines(side).map(|(.., shape)| shape).collect());
        let outlines: Vec<Vec<Polygon>> = outlines.collect();
        let shapes = outlines.iter().flatten().chain(&self.region).map(|shape| shape.exterior().clone());
        let lines = self.tracks.iter().flatten().map(|track| self.line(track));
        let Some(view) = View::around(shapes.chain(lines).collect(), self.surface) else {
            return Ok(());
        };
        let mut area = |shapes: &[Polygon], colour: &str, opacity: f64| {
            let d: String = shapes.iter().map(|shape| view.shape(shape)).collect();
            writeln!(
                svg,
                r#"<path d="{d}" fill="{colour}" fill-opacity="{opacity}" stroke="{colour}" stroke-opacity="0.4"/>"#
            )
        };
        outlines.iter().zip(COLOURS).try_for_each(|(outlines, colour)| area(outlines, colour, 0.1))?;
        area(&self.region.0, REGION, 0.35)?;
        self.draw_places(svg, &view)?;
        for (side, (tracks, colour)) in self.tracks.iter().zip(COLOURS).enumerate() {
            for (bridges, dashes) in [(false, "none"), (true, "6 4")] {
                let lines = tracks.iter().filter(|track| track.is_bridge == bridges);
                let d: String = lines.map(|track| view.line(&self.line(track))).collect();
                writeln!(
                    svg,
                    r#"<path d="{d}" fill="none" stroke="{colour}" stroke-width="1.5" stroke-dasharray="{dashes}"/>"#
                )?;
            }
            let fixes = tracks.iter().flat_map(|track| self.line(track));
            let d: String = fixes.map(|fix| path([view.pixel(fix)].into_iter()) + "h0").collect();
            writeln!(svg, r#"<path d="{d}" stroke="{colour}" stroke-width="6" stroke-linecap="round"/>"#)?;
            // A stray fix can be hundreds of kilometres off, so it is drawn at the edge that it lies beyond.
            for (_, fix) in self.doubtful_fixes(side) {
                let [x, y] = view.pixel(fix);
                let (x, y) = (x.clamp(LEFT, RIGHT), y.clamp(PLAN[0], PLAN[1]));
                writeln!(
                    svg,
                    r#"<path class="doubtful" d="M{x:.1} {y:.1}m-6 -6l12 12m0 -12l-12 12" stroke="{colour}" stroke-width="2.5"/>"#
                )?;
            }
        }
        if self.answer.broken.iter().any(|legs| !legs.is_empty()) {
            let legend = "Crosses are doubtful fixes, on the frame if they lie beyond it. Dashed lines are bridges past them.";
            writeln!(svg, r#"<text x="{LEFT}" y="{}">{legend}</text>"#, PLAN[1] + 18.0)?;
        }
        let label = if self.answer.meetings.is_empty() { "closest approach" } else { "witness" };
        for (index, witness) in self.witnesses().iter().enumerate() {
            let [x, y] = view.pixel(self.point(witness.position));
            writeln!(
                svg,
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="white" stroke="black" stroke-width="2"/>"#
            )?;
            if index == 0 {
                writeln!(svg, r#"<text x="{:.1}" y="{:.1}">{label}</text>"#, x + 10.0, y + 4.0)?;
            }
        }
        let (bar, x, y) = (round_down(160.0 / view.pixels_per_metre), LEFT + 14.0, PLAN[1] - 14.0);
        writeln!(
            svg,
            r#"<path d="M{x} {y}h{:.1}" stroke="black" stroke-width="2"/>"#,
            bar * view.pixels_per_metre
        )?;
        writeln!(svg, r#"<text x="{x}" y="{}">{}</text>"#, y - 7.0, length(bar))
    }

    /// A place can be far larger than the tracks, so it is cut off at the frame.
    fn draw_places(&self, svg: &mut String, view: &View) -> fmt::Result {
        let (top, width, height) = (PLAN[0], RIGHT - LEFT, PLAN[1] - PLAN[0]);
        writeln!(
            svg,
            r#"<clipPath id="plan"><rect x="{LEFT}" y="{top}" width="{width}" height="{height}"/></clipPath>"#
        )?;
        for (_, shape) in &self.places {
            let (d, fill, width) = match shape {
                Geometry::Polygon(area) => (view.shape(area), 0.2, 2),
                Geometry::LineString(line) => (view.line(line), 0.0, 3),
                Geometry::Point(point) => (path([view.pixel(point.0)].into_iter()) + "h0", 0.0, 16),
                _ => continue,
            };
            writeln!(
                svg,
                r#"<path clip-path="url(#plan)" d="{d}" fill="{REGION}" fill-rule="evenodd" fill-opacity="{fill}" stroke="{REGION}" stroke-width="{width}" stroke-linecap="round"/>"#
            )?;
        }
        Ok(())
    }

    fn draw_chart(&self, svg: &mut String) -> fmt::Result {
        let ([from, to], within) = (self.answer.span, self.answer.within);
        let top =
            1.1 * self.samples.iter().flatten().fold(within.max(1.0), |top, sample| top.max(sample.on_lines));
        let x = |time: Time| LEFT + (RIGHT - LEFT) * (time - from) as f64 / (to - from).max(1) as f64;
        let y = |distance: f64| CHART[1] - (CHART[1] - CHART[0]) * distance / top;
        write!(
            svg,
            r#"<text x="{LEFT}" y="{}">Distance: the least possible (solid), between the straight "#,
            CHART[0] - 12.0
        )?;
        writeln!(svg, r#"lines (dashed), and <tspan fill="{REGION}">the meeting distance</tspan></text>"#)?;
        for meeting in &self.answer.meetings {
            let (left, width, height) =
                (x(meeting.start), (x(meeting.end) - x(meeting.start)).max(1.0), CHART[1] - CHART[0]);
            writeln!(
                svg,
                r#"<rect x="{left:.1}" y="{}" width="{width:.1}" height="{height}" fill="{REGION}" opacity="0.15"/>"#,
                CHART[0]
            )?;
        }
        writeln!(svg, r#"<path d="M{LEFT} {:.1}H{RIGHT}" stroke="{REGION}"/>"#, y(within))?;
        let curve = |distance: fn(&Sample) -> f64| -> String {
            let runs = self.samples.split(Option::is_none).filter(|run| !run.is_empty());
            runs.map(|run| {
                path(run.iter().flatten().map(|sample| [x(sample.time), y(distance(sample))])) + "h0"
            })
            .collect()
        };
        writeln!(
            svg,
            r##"<path d="{}" fill="none" stroke="#777" stroke-dasharray="5 4"/>"##,
            curve(|sample| sample.on_lines)
        )?;
        writeln!(
            svg,
            r#"<path d="{}" fill="none" stroke="black" stroke-width="2" stroke-linecap="round"/>"#,
            curve(|sample| sample.least)
        )?;
        for tick in [0.0, round_down(top)] {
            writeln!(
                svg,
                r#"<text x="{}" y="{:.1}" text-anchor="end">{}</text>"#,
                LEFT - 6.0,
                y(tick) + 4.0,
                length(tick)
            )?;
        }
        for (at, moment, anchor) in [(LEFT, from, "start"), (RIGHT, to, "end")] {
            writeln!(
                svg,
                r#"<text x="{at}" y="{}" text-anchor="{anchor}">{}Z</text>"#,
                CHART[1] + 18.0,
                &time(moment)[..19]
            )?;
        }
        Ok(())
    }
}
