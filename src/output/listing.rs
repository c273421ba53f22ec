//! A list of encounters, as `scan` prints it.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::json;
use super::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS, position_decimals};
use super::text::{self, printable, push_decimal, rounded};
use crate::engine::{Event, MeetingPoint};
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
                "id,rule,object_a,object_b,start,end,witness_time,witness_{first},witness_{second},grade,score,line_distance_m,speed_exceeded"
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
        writeln!(
            out,
            "{id:016x},{rule},{a},{b},{start},{end},{witnessed},{first},{second},{grade},{score},{line},{exceeded}"
        )?;
    }
    Ok(())
}

pub fn place(witness: &MeetingPoint, surface: Surface) -> String {
    let ([first, second], decimals) = (witness.position, if surface == Surface::Globe { 5 } else { 1 });
    format!("{first:.decimals$}, {second:.decimals$}")
}

fn table(out: &mut impl Write, events: &[&Event], surface: Surface) -> io::Result<()> {
    const RIGHT_ALIGNED: [usize; 3] = [1, 6, 7];
    let header = ["START", "LENGTH", "RULE", "OBJECT", "OBJECT", "GRADE", "SCORE", "LINES", "WITNESS"]
        .map(String::from);
    let row = |Event { subject, encounter, .. }: &Event| {
        [
            format!("{}Z", &text::time(encounter.start)[..19]),
            text::duration(encounter.end - encounter.start),
            printable(&subject.rule).into(),
            printable(&subject.objects[0]).into(),
            printable(&subject.objects[1]).into(),
            encounter.grade.name().into(),
            format!("{:.3}", encounter.score),
            format!("{:.0} m", encounter.line_distance),
            place(&encounter.witness, surface)
                + if encounter.speed_exceeded { "  (speed exceeded)" } else { "" },
        ]
    };
    let rows = || std::iter::once(header.clone()).chain(events.iter().copied().map(row));
    let widths =
        rows().fold([0; 9], |widths: [usize; 9], row| std::array::from_fn(|i| widths[i].max(row[i].width())));
    for row in rows() {
        for (column, cell) in row[..8].iter().enumerate() {
            let padding = " ".repeat(widths[column] - cell.width());
            let (left, right) =
                if RIGHT_ALIGNED.contains(&column) { (&padding, cell) } else { (cell, &padding) };
            write!(out, "{left}{right}  ")?;
        }
        writeln!(out, "{}", row[8])?;
    }
    Ok(())
}
