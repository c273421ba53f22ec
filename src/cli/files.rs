//! Reads the files of `scan`, `check` and `send`.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::summary::Summary;
use crate::engine::{Fix, Model, Refusal};
use crate::feed::{self, Dropped, FeedError, Options, Sink};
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

/// The `wanted` fixes in order of time, and the summary for the end of the command.
pub fn load(
    paths: &[PathBuf],
    options: &Options,
    model: &Model,
    wanted: impl Fn(&Fix) -> bool,
) -> anyhow::Result<(Rows, Summary)> {
    let bar = progress(
        "reading",
        paths.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum(),
    );
    let (mut rows, mut summary) = (Rows::default(), Summary::new(model.surface));
    for path in paths {
        let (name, before) = (
            if path == Path::new("-") { "stdin".into() } else { path.display().to_string() },
            summary.clone(),
        );
        let remarks = read(path, &name, options, &bar, &mut |place, outcome| {
            summary.count(place, &outcome);
            let fix = outcome.as_ref().map_or_else(Dropped::remnant, |fix| Some(*fix));
            fix.iter().filter(|fix| wanted(fix)).for_each(|fix| rows.push(fix));
        });
        summary.remarks.extend(remarks.with_context(|| format!("cannot read {name}"))?);
        if summary.usable == before.usable {
            bail!("{name} has no usable row: {}", summary.why_nothing_since(&before));
        }
    }
    rows.sort();
    summary.survey = Survey::new(&rows, model);
    Ok((rows, summary))
}

fn read(
    path: &Path,
    name: &str,
    options: &Options,
    bar: &ProgressBar,
    sink: Sink,
) -> Result<Vec<String>, FeedError> {
    if path == Path::new("-") {
        return feed::read(io::stdin().lock(), name, options, sink);
    }
    let (mut file, mut start) = (File::open(path)?, Vec::new());
    if file.metadata()?.is_file() {
        (&file).take(4).read_to_end(&mut start)?;
        file.rewind()?;
    }
    if feed::is_zip(&start) {
        return feed::read_archive(BufReader::new(bar.wrap_read(file)), name, options, sink);
    }
    feed::read(bar.wrap_read(file), name, options, sink)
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
