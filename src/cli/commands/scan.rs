//! `alibi scan`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;

use super::run;
use crate::cli::files;
use crate::cli::listing::{Form, Lister};
use crate::cli::options::config::Config;
use crate::cli::options::input;
use crate::cli::options::model;
use crate::cli::summary::Summary;
use crate::cli::terminal::say;
use crate::engine::time::Time;
use crate::engine::{AlibiQuery, Event, Model, Order, Unmatched};
use crate::feed::Options;
use crate::monitor::{self, Round, Rows, SilenceTally, blind_spots};
use crate::output::{Evidence, ListedSilence, Outcome};

/// Without an order for the whole, this many encounters are sorted and printed at a time.
const BLOCK: usize = 1_000_000;
/// Further outages are only counted.
const MOST_OUTAGES: usize = 5;

/// The fixes, and how to list what is found in them.
struct Job {
    rows: Rows,
    model: Arc<Model>,
    threads: usize,
    form: Form,
    order: Option<Order>,
    top: Option<usize>,
    folder: Option<PathBuf>,
}

pub fn run(config: &mut Config, paths: &[PathBuf]) -> anyhow::Result<()> {
    let mut model = model::read(config);
    let options = input::read(config, model.surface);
    let form = Form::read(config);
    let (top, order) = (config.number("top", 1..=usize::MAX / 4), config.choice("sort", &Order::NAMED));
    let (folder, threads) = (config.path("evidence"), run::threads(config));
    let lists_silences = config.choice("list", &[("encounters", false), ("silences", true)]);
    if lists_silences == Some(true) && !config.has("silence-after") {
        config.problem("--list silences needs --silence-after, such as 12h");
    }
    config.check()?;

    let (rows, mut summary) = load(paths, &options, &model)?;
    if lists_silences == Some(false) {
        Arc::make_mut(&mut model).silence_after = None;
    }
    summary.remarks.extend(model::hints(config, &model));

    let job = Job { rows, model, threads, form, order, top, folder };
    let found = match job.model.silence_after {
        Some(silence_after) => counted(job.list_silences(silence_after, &mut summary.remarks)?, "silence"),
        None => counted(job.list_encounters()?, "encounter"),
    };
    summary.print();
    say(&format!("{found} among {}", counted(job.rows.ids.len(), "object")));
    Ok(())
}

/// All the fixes, and a summary that says which rules cannot find anything in them.
pub fn load(paths: &[PathBuf], options: &Options, model: &Model) -> anyhow::Result<(Rows, Summary)> {
    let (rows, mut summary) = files::load(paths, options, model, |_| true)?;
    files::require_speed_limits(&rows, model)?;
    let mut unmatched = Unmatched::new(model);
    rows.ids.iter().for_each(|id| unmatched.see(id));
    summary.remarks.extend(blind_spots::rules_that_cannot_fire(model));
    summary.remarks.extend(blind_spots::unmatched(&unmatched));
    Ok((rows, summary))
}

pub fn describe_outages(outages: &[[Time; 2]]) -> Vec<String> {
    let mut remarks = Vec::new();
    remarks.extend(outages.iter().take(MOST_OUTAGES).map(|&outage| blind_spots::outage(outage)));
    if outages.len() > MOST_OUTAGES {
        remarks.push(format!(
                "the whole feed stopped {} times in all. If it is just sparse, raise --silence-after to over twice its usual gap",
                outages.len()
            ));
    }
    remarks
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn stdout() -> impl Write {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

impl Job {
    /// Tells how many were found.
    fn list_encounters(&self) -> anyhow::Result<usize> {
        let Self { rows, model, folder, .. } = self;
        let (top, order) = (self.top, self.order.or(self.top.map(|_| Order::Score)));
        let mut printer = Lister::new(stdout(), self.form, model.surface)?;
        let (bar, mut held, mut found) = (files::progress("matching", rows.rows.len() as u64), Vec::new(), 0);
        let mut has_coarse = false;
        let mut print = |held: &[Event]| {
            let mut events: Vec<&Event> = held.iter().collect();
            events.sort_unstable_by(|a, b| order.unwrap_or(Order::Start).compare(a, b));
            events.truncate(top.unwrap_or(usize::MAX));
            has_coarse |= events.iter().any(|event| event.encounter.coarse);
            bar.suspend(|| printer.print(&events))?;
            folder.as_ref().map_or(Ok(()), |folder| write_evidence(folder, &events, rows, model))
        };
        monitor::scan(rows, model, self.threads, |Round { events, progress, .. }| {
            let mut events = events.encounters;
            bar.inc(progress as u64);
            found += events.len();
            // The last lot can be most of them, and is too large to copy.
            if events.len() > held.len() {
                std::mem::swap(&mut events, &mut held);
            }
            held.append(&mut events);
            match (order, top) {
                (Some(order), Some(top)) if held.len() > 2 * top => order.keep_first(&mut held, top),
                (None, _) if held.len() >= BLOCK => print(&std::mem::take(&mut held))?,
                _ => {}
            }
            Ok(())
        })?;
        bar.finish_and_clear();
        print(&held)?;
        printer.finish()?;
        if self.form == Form::TABLE && found > 0 {
            say(
                "TOGETHER is how long the two probably were within the distance. LINES is how near the two come if each moves in a straight line from fix to fix.\nWITNESS is a place where they could have met.",
            );
            if has_coarse {
                say("A coarse encounter rests on thinned history, which errs toward \"possible\".");
            }
        }
        Ok(found)
    }

    /// Tells how many were found, and adds the outages to `remarks`.
    fn list_silences(&self, silence_after: Time, remarks: &mut Vec<String>) -> anyhow::Result<usize> {
        let Self { rows, model, .. } = self;
        let bar = files::progress("matching", rows.rows.len() as u64);
        let (mut tally, mut outages) = (SilenceTally::new(rows, model, silence_after), Vec::new());
        monitor::scan(rows, model, self.threads, |round| {
            bar.inc(round.progress as u64);
            tally.add(&round.events);
            outages.extend(round.outages);
            Ok(())
        })?;
        bar.finish_and_clear();
        remarks.extend(describe_outages(&outages));

        let (silences, order) = (tally.finish(), self.order.or(self.top.map(|_| Order::Priority)));
        let mut listed: Vec<&ListedSilence> = silences.iter().collect();
        listed.sort_unstable_by(|a, b| a.compare(b, order.unwrap_or(Order::Start)));
        listed.truncate(self.top.unwrap_or(usize::MAX));
        let mut printer = Lister::new(stdout(), self.form, model.surface)?;
        printer.print(&listed)?;
        printer.finish()?;
        if let Some(folder) = &self.folder {
            let events: Vec<&Event> = listed.iter().flat_map(|silence| &silence.encounters).collect();
            write_evidence(folder, &events, rows, model)?;
        }
        if self.form == Form::TABLE && !listed.is_empty() {
            say(
                "COULD MEET counts the objects that have an encounter with it in the silence, under the rules. SUSPECTS are the best, with their priorities.",
            );
            if listed.iter().any(|silence| silence.encounters.is_empty() && silence.outcome != Outcome::Heard)
            {
                say(
                    "If it is still silent, or lost after --max-gap, its suspects are those that first lingered within its reach. A + means that it was not heard again.",
                );
            }
        }
        Ok(silences.len())
    }
}

fn write_evidence(folder: &Path, events: &[&Event], rows: &Rows, model: &Model) -> anyhow::Result<()> {
    create(folder)?;
    let necklaces =
        rows.necklaces(events.iter().flat_map(|event| event.objects()).map(|id| id.as_str()), model);
    for event in events {
        let objects: Vec<&str> = event.objects().iter().map(|id| id.as_str()).collect();
        let own: Vec<_> = objects.iter().map(|id| &necklaces[id]).collect();
        let case = AlibiQuery::of_event(event, &own, model).context("an encounter has no beads")?;
        let evidence = Evidence::new(&case, objects, model.within(&event.subject.rule), model);
        save_evidence(folder, &format!("{:016x}", event.id), &evidence)?;
    }
    Ok(())
}

pub fn create(folder: &Path) -> anyhow::Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

pub fn save_evidence(folder: &Path, name: &str, evidence: &Evidence) -> anyhow::Result<()> {
    for (extension, content) in [("svg", evidence.to_svg()), ("geojson", evidence.to_geojson().to_string())] {
        let path = folder.join(format!("{name}.{extension}"));
        std::fs::write(&path, content).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}
