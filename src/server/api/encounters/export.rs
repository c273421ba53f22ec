//! A list of encounters as a download.

use std::io;
use std::sync::Arc;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use futures_util::stream;

use crate::engine::Event;
use crate::output::{Annotated, Listing, Printer};
use crate::server::app::App;
use crate::server::connections::Reservation;
use crate::server::problem::Problem;

/// So many rows are written at a time, so that a slow client holds neither a thread nor the whole file.
const BLOCK: usize = 2000;

/// A listing, its file's extension and its content type.
type Format = (Listing, &'static str, &'static str);

pub const FORMATS: [(&str, Option<Format>); 4] = [
    ("json", None),
    ("csv", Some((Listing::Csv, "csv", "text/csv; charset=utf-8"))),
    ("jsonl", Some((Listing::JsonLines, "jsonl", "application/x-ndjson"))),
    ("geojson", Some((Listing::GeoJson, "geojson", "application/geo+json"))),
];

struct Export {
    app: Arc<App>,
    events: std::vec::IntoIter<Arc<Event>>,
    printer: Printer<Vec<u8>, Annotated>,
    _reservation: Arc<Reservation>,
}

impl Export {
    /// The next bytes, and what remains to be done.
    fn step(mut self) -> io::Result<(Vec<u8>, Option<Self>)> {
        let rows: Vec<Annotated> =
            self.events.by_ref().take(BLOCK).map(|event| self.app.annotate(&event)).collect();
        self.printer.print(&Vec::from_iter(&rows))?;
        let is_done = self.events.len() == 0;
        if is_done {
            self.printer.finish()?;
        }
        Ok((std::mem::take(self.printer.out()), (!is_done).then_some(self)))
    }
}

pub fn download(
    app: Arc<App>,
    events: Vec<Arc<Event>>,
    (listing, extension, kind): Format,
    _reservation: Arc<Reservation>,
) -> Result<Response, Problem> {
    let headers = [
        ("content-type", kind.to_owned()),
        ("content-disposition", format!("attachment; filename=\"encounters.{extension}\"")),
        ("alibi-partial", (!app.shared.has_all_encounters()).to_string()),
    ];
    let printer = Printer::new(Vec::new(), listing, app.shared.model.surface)
        .map_err(|error| Problem::unavailable(error.into()))?;
    let export = Export { app, events: events.into_iter(), printer, _reservation };
    let blocks = stream::try_unfold(Some(export), |export| async move {
        let Some(export) = export else { return Ok(None) };
        let step = export.app.clone().lanes.slow.resume(move || Ok(export.step())).await;
        step.map_err(|_| io::Error::other("the export failed"))?.map(Some)
    });
    Ok((headers, Body::from_stream(blocks)).into_response())
}
