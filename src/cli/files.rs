//! Reads the files of `scan`, `check`, `learn` and `send`.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::folders::{self, Found};
use super::summary::Summary;
use crate::engine::{InputFix, Model, Refusal};
use crate::feed::{self, Batch, Dropped, FeedError, Options, Place, Sink};
use crate::monitor::{Rows, Survey};

/// It is drawn only on a terminal, and leaves no trace.
pub fn progress(verb: &'static str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{bar:40}] {percent}%, {eta} left")
        .expect("the template is valid");
    ProgressBar::new(length)
        .with_style(style.progress_chars("=> "))
        .with_message(verb)
        .with_finish(ProgressFinish::AndClear)
}

/// As [`load_fixes`], for a command that needs tracks: without any, its result would be empty.
pub fn load(
    paths: &[PathBuf],
    options: &Options,
    model: &Model,
    wanted: impl Fn(&InputFix) -> bool,
) -> anyhow::Result<(Rows, Summary)> {
    let (rows, summary) = load_fixes(paths, options, model, wanted)?;
    match &summary.no_tracks {
        Some(cause) => bail!("{cause}"),
        None => Ok((rows, summary)),
    }
}

/// The `wanted` fixes in order of time, and the summary for the end of the command.
pub fn load_fixes(
    paths: &[PathBuf],
    options: &Options,
    model: &Model,
    wanted: impl Fn(&InputFix) -> bool,
) -> anyhow::Result<(Rows, Summary)> {
    let Found { files: paths, remarks, .. } = folders::expand(paths)?;
    let bar = progress(
        "reading",
        paths.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum(),
    );
    let (mut rows, mut summary) = (Rows::default(), Summary::new(model.surface));
    summary.remarks.extend(remarks);
    let mut take = |summary: &mut Summary, place: Place, outcome: Result<InputFix, Dropped>| {
        summary.count(place, &outcome);
        let fix = outcome.as_ref().map_or_else(Dropped::remnant, |fix| Some(*fix));
        fix.iter().filter(|fix| wanted(fix)).for_each(|fix| rows.push(fix));
    };
    let mut batch = Batch::new(options);
    for (index, path) in paths.iter().enumerate() {
        let name = if path == Path::new("-") { "stdin".into() } else { path.display().to_string() };
        let (before, usable) = (summary.clone(), batch.usable);
        read(path, &name, &mut batch, &bar, &mut |place, outcome| take(&mut summary, place, outcome))
            .with_context(|| format!("cannot read {name}"))?;
        summary.remarks.append(&mut batch.warnings);
        if batch.usable == usable {
            let cause = format!("{name} has no usable row: {}", summary.why_nothing_since(&before));
            if summary.may_be_misread_since(&before) || batch.usable == 0 && index + 1 == paths.len() {
                bail!(cause);
            }
            summary.remarks.push(cause);
        }
    }
    let report = batch.finish(&mut |place, outcome| take(&mut summary, place, outcome));
    summary.remarks.extend(report.warnings);
    (summary.sources, summary.no_tracks) = (report.sources, report.no_tracks);
    rows.sort();
    summary.survey = Survey::new(&rows, model);
    Ok((rows, summary))
}

fn read(path: &Path, name: &str, batch: &mut Batch, bar: &ProgressBar, sink: Sink) -> Result<(), FeedError> {
    if path == Path::new("-") {
        return batch.read(io::stdin().lock(), name, sink);
    }
    let (mut file, mut start) = (File::open(path)?, Vec::new());
    let metadata = file.metadata()?;
    if metadata.is_file() {
        (&file).take(8).read_to_end(&mut start)?;
        file.rewind()?;
        // Even a Parquet file without rows has a footer, so an empty one was cut short.
        let is_cut = start.is_empty() && path.extension().is_some_and(|extension| extension == "parquet");
        if is_cut || batch.is_parquet(&start) {
            return batch.read_parquet(file, name, sink).map(|()| bar.inc(metadata.len()));
        }
    }
    if feed::is_zip(&start) {
        return batch.read_archive(BufReader::new(bar.wrap_read(file)), name, sink);
    }
    batch.read(bar.wrap_read(file), name, sink)
}

/// A guessed limit would give false alibis, and so would leaving those fixes out.
pub fn require_speed_limits(rows: &Rows, model: &Model) -> anyhow::Result<()> {
    match rows
        .rows
        .iter()
        .map(|row| rows.fix(row))
        .find(|fix| fix.has_position() && !model.has_speed_limit(fix))
    {
        Some(fix) => bail!("{}", Refusal::NoSpeedLimit.about(fix.id).cause),
        None => Ok(()),
    }
}
