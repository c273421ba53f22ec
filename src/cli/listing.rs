//! Where `scan` lists what it finds: as text or as Parquet, on stdout.

use std::io::{self, IsTerminal, Write};

use super::options::config::Config;
use crate::geometry::Surface;
use crate::output::{Listing, ParquetPrinter, Printer, Tabular};

pub const LISTINGS: [(&str, Listing); 4] = [
    ("table", Listing::Table),
    ("jsonl", Listing::JsonLines),
    ("csv", Listing::Csv),
    ("geojson", Listing::GeoJson),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Text(Listing),
    Parquet,
}

impl Form {
    pub const TABLE: Self = Self::Text(Listing::Table);

    pub fn read(config: &mut Config) -> Self {
        let texts = LISTINGS.map(|(name, listing)| (name, Self::Text(listing)));
        let form = config.choice("output", &[&texts[..], &[("parquet", Self::Parquet)]].concat());
        if form == Some(Self::Parquet) && io::stdout().is_terminal() {
            config
                .problem("--output parquet is not for a terminal: send it to a file, as in > found.parquet");
        }
        form.unwrap_or(Self::TABLE)
    }
}

pub enum Lister<W, T> {
    Text(Printer<W, T>),
    Parquet(Box<ParquetPrinter<W, T>>),
}

impl<W: Write, T: Tabular> Lister<W, T> {
    pub fn new(out: W, form: Form, surface: Surface) -> io::Result<Self> {
        match form {
            Form::Text(listing) => Printer::new(out, listing, surface).map(Self::Text),
            Form::Parquet => ParquetPrinter::new(out, surface).map(Box::new).map(Self::Parquet),
        }
    }

    pub fn print(&mut self, items: &[&T]) -> io::Result<()> {
        match self {
            Self::Text(printer) => printer.print(items),
            Self::Parquet(printer) => printer.print(items),
        }
    }

    pub fn finish(&mut self) -> io::Result<()> {
        match self {
            Self::Text(printer) => printer.finish(),
            Self::Parquet(printer) => printer.finish(),
        }
    }
}
