//! `alibi view`: what `scan` finds, on the page.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::run;
use super::scan::{self, counted};
use crate::cli::files;
use crate::cli::options::config::Config;
use crate::cli::options::{http, input, model};
use crate::cli::terminal::say;
use crate::engine::{Event, Model, Order};
use crate::monitor::{self, Findings, Rows, SharedState, SilenceTally};
use crate::output::ListedSilence;
use crate::server;

/// Port 0 is any that is free.
const USUAL_ADDRESSES: [&str; 2] = ["127.0.0.1:8080", "127.0.0.1:0"];

pub fn run(config: &mut Config, paths: &[PathBuf]) -> anyhow::Result<()> {
    let (model, zones) = model::read_with_zones(config);
    let mut options = input::read(config, model.surface);
    let http = http::read(config, &mut options, (&model, zones), &USUAL_ADDRESSES);
    let (top, order) = (config.number("top", 1..=usize::MAX / 4), config.choice("sort", &Order::NAMED));
    let (marks, threads) =
        (config.path("marks").unwrap_or_else(|| usual_marks(&paths[0])), run::threads(config));
    config.check()?;
    let mut http = http.expect("there are usual addresses");
    let shared = Arc::new(SharedState::new(model.clone(), true));
    http.mark_store = http::mark_file(Some(marks.clone()), &shared)?;

    let (rows, mut summary) = scan::load(paths, &options, &model)?;
    let top = top.map(|count| (order.unwrap_or(Order::Score), count));
    let (encounters, silences) = find(&rows, &model, threads, top, &mut summary.remarks)?;
    if let Some(field) = config.text("name-field")
        && options.names.as_ref().is_some_and(|names| rows.ids.iter().all(|id| names.get(id).is_none()))
    {
        summary.remarks.push(format!("--name-field {field:?} gave no object a name"));
    }
    shared.set_warnings("files", summary.warnings());
    summary.remarks.extend(model::hints(config, &model));
    summary.print();
    say(&format!("{} among {}", counted(encounters.len(), "encounter"), counted(rows.ids.len(), "object")));

    let mut status = summary.status();
    (status.sizes.objects, status.sizes.beads) = (rows.ids.len(), rows.rows.len());
    (status.events, status.event_time) = (encounters.len() as u64, rows.rows.last().map(|row| row.time));
    let necklaces = rows.necklaces(rows.ids.iter().map(|id| id.as_str()), &model);
    let necklaces = necklaces.into_iter().map(|(id, necklace)| (id.into(), Arc::new(necklace))).collect();
    drop(rows);
    let files =
        paths.iter().map(|path| path.file_name().unwrap_or(path.as_os_str()).display().to_string()).collect();
    shared.findings.get_or_init(|| Findings { files, status, necklaces, silences });
    shared.cache.as_ref().expect("a monitor that serves HTTP has a cache").keep(encounters);
    shared.set_not_ready(0, None);

    run::stop_on_signals(&shared)?;
    let address = server::start(http, shared.clone(), None)?;
    writeln!(
        io::stdout(),
        "The page is at http://{address}/ until Ctrl-C. Marks are kept in {}.",
        marks.display()
    )?;
    while shared.wait(Duration::from_secs(60)) {}
    Ok(())
}

/// Beside the first input, or in the working folder if that is a pipe.
fn usual_marks(first: &Path) -> PathBuf {
    if first.is_file() && !first.starts_with("/dev") {
        first.with_added_extension("marks.json")
    } else {
        "alibi.marks.json".into()
    }
}

/// The encounters and the silences. What the lists lack goes into `remarks`.
fn find(
    rows: &Rows,
    model: &Arc<Model>,
    threads: usize,
    top: Option<(Order, usize)>,
    remarks: &mut Vec<String>,
) -> anyhow::Result<(Vec<Event>, Vec<ListedSilence>)> {
    let bar = files::progress("matching", rows.rows.len() as u64);
    let mut tally = model.silence_after.map(|silence_after| SilenceTally::new(rows, model, silence_after));
    let (mut encounters, mut outages, mut found) = (Vec::new(), Vec::new(), 0);
    monitor::scan(rows, model, threads, |mut round| {
        bar.inc(round.progress as u64);
        tally.iter_mut().for_each(|tally| tally.add(&round.events));
        found += round.events.encounters.len();
        encounters.append(&mut round.events.encounters);
        outages.append(&mut round.outages);
        if let Some((order, count)) = top.filter(|(_, count)| encounters.len() > 2 * count) {
            order.keep_first(&mut encounters, count);
        }
        Ok(())
    })?;
    if let Some((order, count)) = top.filter(|&(_, count)| found > count) {
        order.keep_first(&mut encounters, count);
        remarks.push(format!(
            "--top keeps {count} of the {found} encounters, so a missing encounter is no alibi"
        ));
    }
    remarks.extend(scan::describe_outages(&outages));
    let mut silences = tally.map(SilenceTally::finish).unwrap_or_default();
    silences.sort_unstable_by(|a, b| a.compare(b, Order::Priority));
    Ok((encounters, silences))
}
