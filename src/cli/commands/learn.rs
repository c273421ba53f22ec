//! `alibi learn`.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::run;
use crate::cli::files;
use crate::cli::options::config::Config;
use crate::cli::options::input;
use crate::cli::options::model;
use crate::engine::Model;
use crate::engine::habits::Habits;
use crate::feed::quoted;
use crate::monitor::habits::learn::Fixes;
use crate::monitor::habits::speeds::TopSpeeds;
use crate::monitor::habits::trial::{self, SHORTEST_MEETING, Trial};
use crate::monitor::habits::{berths, file};
use crate::output::text;

/// With fewer hidden meetings, the figures of a trial would mostly be chance.
const FEWEST_MEETINGS: usize = 20;
const MOST_NAMED: usize = 5;

pub fn run(config: &mut Config, paths: &[PathBuf]) -> anyhow::Result<()> {
    let model = model::read(config);
    let options = input::read(config, model.surface);
    let (into, threads) = (config.path("into"), run::threads(config));
    match &into {
        None => config.problem("--into is needed: the file to write the habits to"),
        Some(into) if !is_replaceable(into) => {
            config.problem(format!("--into: {} exists, and is not a habits file", into.display()));
        }
        Some(_) => {}
    }
    // People edit their zones, and a file of fixes can be GeoJSON too.
    let berths_into = config.path("berths-into");
    if let Some(path) = berths_into.as_ref().filter(|path| path.exists() || into.as_ref() == Some(path)) {
        config.problem(format!("--berths-into: {} is in use; name a new file", path.display()));
    }
    config.check()?;
    let into = into.unwrap_or_default();

    let (rows, summary) = files::load(paths, &options, &model, |_| true)?;
    summary.print();
    let fixes = Fixes::new(&rows, &model);
    let habits = fixes.learn(&model);
    ensure!(!habits.ids.is_empty(), "there is nothing to learn: no object kept reporting for long enough");
    let bytes = file::encode(&habits);
    write(&into, &bytes).with_context(|| format!("cannot write {}", into.display()))?;
    let out = &mut io::stdout().lock();
    let zones = berths::zones(&habits);
    describe(out, &habits, zones.0.len())?;
    writeln!(out, "Wrote {} ({} kB). It holds personal data.", into.display(), bytes.len().div_ceil(1000))?;
    match berths_into {
        Some(path) if zones.0.is_empty() => {
            writeln!(out, "There is no berth to write to {}.", path.display())?
        }
        Some(path) => {
            let written = write(&path, berths::to_geojson(&zones).to_string().as_bytes());
            written.with_context(|| format!("cannot write {}", path.display()))?;
            writeln!(
                out,
                "Wrote the berths to {}. Look at them on a map before you exclude them.",
                path.display()
            )?;
        }
        None => {}
    }
    drop((habits, bytes));

    let speeds = TopSpeeds::new(&fixes, &model);
    speeds.iter().try_for_each(|speeds| suggest_limits(out, speeds))?;
    // A limit that is set by one aircraft would make every ship a suspect.
    let suggested =
        speeds.map(|speeds| speeds.limit_for_most().map_or(speeds.limit_for_all(), |most| most.0));
    let max_speed = model.max_speed.or(suggested);
    let model = Model { max_speed, ..Model::clone(&model) };
    match max_speed.map_or(Ok(None), |_| trial::run(&rows, &fixes, &model, threads)) {
        Ok(trial) => report(out, trial, model.widest())?,
        Err(error) => writeln!(out, "\nThe habits could not be tested: {error}.")?,
    }
    Ok(())
}

/// A slip on the command line must not cost the user a file of fixes.
fn is_replaceable(path: &Path) -> bool {
    let Ok(metadata) = path.metadata() else { return true };
    let is_habits = |opened| file::has_magic(opened).unwrap_or(false);
    metadata.is_file() && (metadata.len() == 0 || std::fs::File::open(path).is_ok_and(is_habits))
}

/// Replaces the file in one step, so that a monitor that starts meanwhile never reads half of it.
fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let partial = path.with_added_extension(format!("{}.partial", std::process::id()));
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(&partial)?;
    let kept_access = path.metadata().map_or(Ok(()), |old| file.set_permissions(old.permissions()));
    let written = kept_access.and_then(|()| file.write_all(bytes)).and_then(|()| file.sync_all());
    written
        .and_then(|()| std::fs::rename(&partial, path))
        .inspect_err(|_| drop(std::fs::remove_file(&partial)))
}

fn describe(out: &mut impl Write, habits: &Habits, berths: usize) -> io::Result<()> {
    let [start, end] = habits.history.span().map(text::time);
    writeln!(out, "Learned the tracks of {} objects from {start} to {end}.", habits.ids.len())?;
    let silence = text::duration(habits.history.shortest_silence());
    writeln!(out, "They will rank meetings in silences of {silence} or more.")?;
    writeln!(
        out,
        "Zones of berths and anchorages: {berths}. Pairs that often lie together: {}.",
        habits.routine.usual_pairs()
    )
}

fn suggest_limits(out: &mut impl Write, speeds: &TopSpeeds) -> io::Result<()> {
    let (top, id) = speeds.fastest();
    writeln!(out, "\nThe fastest object, {}, kept up {}.", text::printable(&quoted(id)), text::speed(*top))?;
    writeln!(out, "--max-speed {}m/s covers every object, with room to spare.", speeds.limit_for_all())?;
    if let Some((limit, faster)) = speeds.limit_for_most() {
        let mut names: Vec<String> = faster.iter().take(MOST_NAMED).map(|id| quoted(id)).collect();
        names.extend((faster.len() > MOST_NAMED).then(|| format!("and {} more", faster.len() - MOST_NAMED)));
        let names = names.join(", ");
        writeln!(
            out,
            "--max-speed {limit}m/s would do if these had a group of their own: {}.",
            text::printable(&names)
        )?;
    }
    Ok(())
}

fn report(out: &mut impl Write, trial: Option<Trial>, within: f64) -> io::Result<()> {
    let Some(Trial { split, gap_length, gaps, hidden, without, with }) = trial else {
        return writeln!(
            out,
            "\nThere is too little to test on: the last third of the fixes has no room for a gap."
        );
    };
    let [gap_length, meeting] = [gap_length, SHORTEST_MEETING].map(text::duration);
    writeln!(out, "\nAs a test, habits were learned from the fixes before {} alone.", text::time(split))?;
    writeln!(
        out,
        "Gaps of {gap_length} cut into the rest: {gaps}. Meetings of {meeting} within {within}m that they hid: {hidden}."
    )?;
    if hidden < FEWEST_MEETINGS {
        return writeln!(out, "That is too little to test on: it takes {FEWEST_MEETINGS} hidden meetings.");
    }
    writeln!(out, "\n                average precision  true partner in the top three")?;
    for (name, ranking) in [("without habits", without), ("with habits", with)] {
        writeln!(out, "{name:14}  {:17.3}  {:28.0}%", ranking.average_precision, 100.0 * ranking.top_three)?;
    }
    Ok(())
}
