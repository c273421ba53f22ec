//! A list of encounters, as `scan` prints it.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::json;
use super::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS, position_decimals};
use super::text::{self, printable, push_decimal, rounded};
use crate::engine::time::{Time, seconds};
use crate::engine::{Encounter, Event, MeetingPoint};
use crate::feed::coordinate_names;
use crate::geometry::Surface;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Table,
    JsonLines,
    Csv,
    GeoJson,
}

/// Prints a listing a block at a time.
pub struct Printer<W> {
    out: W,
    listing: Listing,
    surface: Surface,
    pub count: usize,
}

impl<W: Write> Printer<W> {
    pub fn new(mut out: W, listing: Listing, surface: Surface) -> io::Result<Self> {
        let [first, second] = coordinate_names(surface);
        match listing {
            Listing::Csv => writeln!(
                out,
                "id,rule,object_a,object_b,start,end,witness_time,witness_{first},witness_{second},grade,score,line_distance_m,speed_exceeded,together_s,priority,reasons,silent_a_s,silent_b_s"
            )?,
            Listing::GeoJson => out.write_all(br#"{"type":"FeatureCollection","features":["#)?,
            Listing::Table | Listing::JsonLines => {}
        }
        Ok(Self { out, listing, surface, count: 0 })
    }

    pub fn print(&mut self, events: &[&Event]) -> io::Result<()> {
        let Self { out, surface, .. } = self;
        match self.listing {
            Listing::Table if events.is_empty() => Ok(()),
            Listing::Table => table(out, events, *surface),
            Listing::JsonLines => json_lines(out, events, *surface),
            Listing::Csv => csv(out, events, *surface),
            Listing::GeoJson => geojson(out, events, *surface, self.count > 0),
        }?;
        self.count += events.len();
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        match self.listing {
            Listing::Table if self.count == 0 => writeln!(self.out, "No encounters.")?,
            Listing::GeoJson => self.out.write_all(b"\n]}\n")?,
            _ => {}
        }
        self.out.flush()
    }
}

fn json_lines(out: &mut impl Write, events: &[&Event], surface: Surface) -> io::Result<()> {
    let mut lines = Vec::new();
    for chunk in events.chunks(256) {
        lines.clear();
        for event in chunk {
            json::push_event(&mut lines, event, surface);
            lines.push(b'\n');
        }
        out.write_all(&lines)?;
    }
    Ok(())
}

fn geojson(out: &mut impl Write, events: &[&Event], surface: Surface, continues: bool) -> io::Result<()> {
    let mut feature = Vec::from_iter(continues.then_some(b','));
    for event in events {
        feature
            .extend_from_slice(b"\n{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[");
        let [east, north] = super::precision::east_north(event.encounter.witness.position, surface);
        push_decimal(&mut feature, east, position_decimals(surface));
        feature.push(b',');
        push_decimal(&mut feature, north, position_decimals(surface));
        feature.extend_from_slice(b"]},\"properties\":");
        json::push_event(&mut feature, event, surface);
        feature.push(b'}');
        out.write_all(&feature)?;
        feature.splice(.., [b',']);
    }
    Ok(())
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
fn cell(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", printable(text))
}

fn csv(out: &mut impl Write, events: &[&Event], surface: Surface) -> io::Result<()> {
    // Some spreadsheets split at semicolons too, which would let a formula start inside an id.
    let quoted = |text: &str| match cell(text) {
        cell if cell.contains([',', ';', '"', ' ']) => format!("\"{}\"", cell.replace('"', "\"\"")),
        cell => cell,
    };
    for Event { id, subject, encounter, .. } in events {
        let [rule, a, b] = [&subject.rule, &subject.objects[0], &subject.objects[1]].map(|text| quoted(text));
        let [start, end, witnessed] =
            [encounter.start, encounter.end, encounter.witness.time].map(text::time);
        let [first, second] =
            encounter.witness.position.map(|value| rounded(value, position_decimals(surface)));
        let score = rounded(encounter.score.into(), SCORE_DECIMALS);
        let line = rounded(encounter.line_distance.into(), DISTANCE_DECIMALS);
        let (grade, exceeded) = (encounter.grade.name(), encounter.speed_exceeded);
        let priority = rounded(encounter.priority.into(), SCORE_DECIMALS);
        let (together, reasons) =
            (seconds(encounter.together), encounter.reasons.names().collect::<Vec<&str>>().join(" "));
        let [silent_a, silent_b] = longest_silences(encounter).map(|length| seconds(length.unwrap_or(0)));
        writeln!(
            out,
            "{id:016x},{rule},{a},{b},{start},{end},{witnessed},{first},{second},{grade},{score},{line},{exceeded},{together},{priority},{reasons},{silent_a},{silent_b}"
        )?;
    }
    Ok(())
}

pub fn place(witness: &MeetingPoint, surface: Surface) -> String {
    let ([first, second], decimals) = (witness.position, if surface == Surface::Globe { 5 } else { 1 });
    format!("{first:.decimals$}, {second:.decimals$}")
}

/// The length of each object's longest silence.
fn longest_silences(encounter: &Encounter) -> [Option<Time>; 2] {
    let of = |side: usize| encounter.silences.iter().filter(move |silence| silence.side == side);
    [0, 1].map(|side| of(side).map(|silence| silence.time[1] - silence.time[0]).max())
}

/// Each column's heading, and whether it is aligned to the right.
const COLUMNS: [(&str, bool); 14] = [
    ("OBJECT", false),
    ("SILENT", true),
    ("OTHER", false),
    ("SILENT", true),
    ("PRIORITY", true),
    ("WHY", false),
    ("START", false),
    ("LENGTH", true),
    ("TOGETHER", true),
    ("RULE", false),
    ("GRADE", false),
    ("SCORE", true),
    ("LINES", true),
    ("WITNESS", false),
];

/// The object with the longer silence comes first.
fn table_row(Event { subject, encounter, .. }: &Event, surface: Surface) -> [String; COLUMNS.len()] {
    let silences = longest_silences(encounter);
    let [first, second] = if silences[1] > silences[0] { [1, 0] } else { [0, 1] };
    let length = |length: Option<Time>| length.map_or_else(|| "-".into(), text::duration);
    let why = encounter.reasons.names().collect::<Vec<&str>>().join(", ").replace('_', " ");
    [
        printable(&subject.objects[first]).into(),
        length(silences[first]),
        printable(&subject.objects[second]).into(),
        length(silences[second]),
        format!("{:.2}", encounter.priority),
        if why.is_empty() { "-".into() } else { why },
        format!("{}Z", &text::time(encounter.start)[..19]),
        text::duration(encounter.end - encounter.start),
        length(Some(encounter.together).filter(|&time| time > 0)),
        printable(&subject.rule).into(),
        encounter.grade.name().into(),
        format!("{:.3}", encounter.score),
        format!("{:.0} m", encounter.line_distance),
        place(&encounter.witness, surface) + if encounter.speed_exceeded { "  (speed exceeded)" } else { "" },
    ]
}

fn table(out: &mut impl Write, events: &[&Event], surface: Surface) -> io::Result<()> {
    let header = COLUMNS.map(|(heading, _)| heading.to_owned());
    let rows = || std::iter::once(header.clone()).chain(events.iter().map(|event| table_row(event, surface)));
    let widths =
        rows().fold([0; COLUMNS.len()], |widths, row| std::array::from_fn(|i| widths[i].max(row[i].width())));
    for [cells @ .., last] in rows() {
        for (column, cell) in cells.iter().enumerate() {
            let padding = " ".repeat(widths[column] - cell.width());
            let (left, right) = if COLUMNS[column].1 { (&padding, cell) } else { (cell, &padding) };
            write!(out, "{left}{right}  ")?;
        }
        writeln!(out, "{last}")?;
    }
    Ok(())
}
