//! A list as a table, JSON lines, CSV or GeoJSON.

use std::io::{self, Write};
use std::marker::PhantomData;

use unicode_width::UnicodeWidthStr;

use crate::engine::time::Time;
use crate::geometry::Surface;
use crate::output::precision::{east_north, position_decimals};
use crate::output::text::{self, printable, push_decimal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Table,
    JsonLines,
    Csv,
    GeoJson,
}

/// Something that can be listed.
pub trait Listed {
    /// What a table says in place of no rows.
    const NOTHING: &str;
    /// Each column's heading in a table, and whether it is aligned to the right.
    const COLUMNS: &[(&str, bool)];

    fn table_row(&self, surface: Surface) -> Vec<String>;
    fn csv_header(surface: Surface) -> String;
    fn write_csv(&self, out: &mut impl Write, surface: Surface) -> io::Result<()>;
    fn push_json(&self, out: &mut Vec<u8>, surface: Surface);
    /// Where it is on a map, if anywhere.
    fn position(&self) -> Option<[f64; 2]>;
}

/// Prints a listing a block at a time.
pub struct Printer<W, T> {
    out: W,
    listing: Listing,
    surface: Surface,
    pub count: usize,
    listed: PhantomData<T>,
}

impl<W: Write, T: Listed> Printer<W, T> {
    pub fn new(mut out: W, listing: Listing, surface: Surface) -> io::Result<Self> {
        match listing {
            Listing::Csv => writeln!(out, "{}", T::csv_header(surface))?,
            Listing::GeoJson => out.write_all(br#"{"type":"FeatureCollection","features":["#)?,
            Listing::Table | Listing::JsonLines => {}
        }
        Ok(Self { out, listing, surface, count: 0, listed: PhantomData })
    }

    pub fn print(&mut self, items: &[&T]) -> io::Result<()> {
        let Self { out, surface, .. } = self;
        match self.listing {
            Listing::Table if items.is_empty() => Ok(()),
            Listing::Table => table(out, items, *surface),
            Listing::JsonLines => json_lines(out, items, *surface),
            Listing::Csv => items.iter().try_for_each(|item| item.write_csv(out, *surface)),
            Listing::GeoJson => geojson(out, items, *surface, self.count > 0),
        }?;
        self.count += items.len();
        Ok(())
    }

    /// Where it prints to.
    pub fn out(&mut self) -> &mut W {
        &mut self.out
    }

    pub fn finish(&mut self) -> io::Result<()> {
        match self.listing {
            Listing::Table if self.count == 0 => writeln!(self.out, "{}", T::NOTHING)?,
            Listing::GeoJson => self.out.write_all(b"\n]}\n")?,
            _ => {}
        }
        self.out.flush()
    }
}

fn json_lines(out: &mut impl Write, items: &[&impl Listed], surface: Surface) -> io::Result<()> {
    let mut lines = Vec::new();
    for chunk in items.chunks(256) {
        lines.clear();
        for item in chunk {
            item.push_json(&mut lines, surface);
            lines.push(b'\n');
        }
        out.write_all(&lines)?;
    }
    Ok(())
}

fn geojson(
    out: &mut impl Write,
    items: &[&impl Listed],
    surface: Surface,
    continues: bool,
) -> io::Result<()> {
    let mut feature = Vec::from_iter(continues.then_some(b','));
    for item in items {
        feature.extend_from_slice(b"\n{\"type\":\"Feature\",\"geometry\":");
        if let Some([east, north]) = item.position().map(|position| east_north(position, surface)) {
            feature.extend_from_slice(br#"{"type":"Point","coordinates":["#);
            push_decimal(&mut feature, east, position_decimals(surface));
            feature.push(b',');
            push_decimal(&mut feature, north, position_decimals(surface));
            feature.extend_from_slice(b"]}");
        } else {
            feature.extend_from_slice(b"null");
        }
        feature.extend_from_slice(br#","properties":"#);
        item.push_json(&mut feature, surface);
        feature.push(b'}');
        out.write_all(&feature)?;
        feature.splice(.., [b',']);
    }
    Ok(())
}

fn table<T: Listed>(out: &mut impl Write, items: &[&T], surface: Surface) -> io::Result<()> {
    let header: Vec<String> = T::COLUMNS.iter().map(|&(heading, _)| heading.into()).collect();
    let rows = || std::iter::once(header.clone()).chain(items.iter().map(|item| item.table_row(surface)));
    let mut widths = vec![0; header.len()];
    for row in rows() {
        widths.iter_mut().zip(row).for_each(|(width, cell)| *width = cell.width().max(*width));
    }
    for mut cells in rows() {
        let last = cells.pop().unwrap_or_default();
        for (column, cell) in cells.iter().enumerate() {
            let padding = " ".repeat(widths[column] - cell.width());
            let (left, right) = if T::COLUMNS[column].1 { (&padding, cell) } else { (cell, &padding) };
            write!(out, "{left}{right}  ")?;
        }
        writeln!(out, "{last}")?;
    }
    Ok(())
}

/// Users' text in CSV. What a spreadsheet would run as a formula gets an apostrophe in front.
pub(super) fn cell(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let cell = format!("{guard}{}", printable(text));
    // Some spreadsheets split at semicolons too, which would let a formula start inside an id.
    if cell.contains([',', ';', '"', ' ']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// A time in a table, to the second.
pub(super) fn moment(time: Time) -> String {
    format!("{}Z", &text::time(time)[..19])
}

pub fn place([first, second]: [f64; 2], surface: Surface) -> String {
    let decimals = if surface == Surface::Globe { 5 } else { 1 };
    format!("{first:.decimals$}, {second:.decimals$}")
}
