//! `alibi scan`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::run;
use crate::cli::files;
use crate::cli::options::config::Config;
use crate::cli::options::input;
use crate::cli::options::model;
use crate::cli::terminal::say;
use crate::engine::{AlibiQuery, Event, Model, Order, Unmatched};
use crate::monitor::{self, Rows, blind_spots};
use crate::output::{Evidence, Listing, Printer};

/// Without an order for the whole, this many encounters are sorted and printed at a time.
const BLOCK: usize = 1_000_000;
const LISTINGS: [(&str, Listing); 4] = [
    ("table", Listing::Table),
    ("jsonl", Listing::JsonLines),
    ("csv", Listing::Csv),
    ("geojson", Listing::GeoJson),
];

pub fn run(config: &mut Config, paths: &[PathBuf]) -> anyhow::Result<()> {
    let model = model::read(config);
    let options = input::read(config, model.surface);
    let listing = config.choice("output", &LISTINGS).unwrap_or(Listing::Table);
    let top = config.number("top", 1..=usize::MAX / 4);
    let order = config.choice("sort", &Order::NAMED).or(top.map(|_| Order::Score));
    let (folder, threads) = (config.path("evidence"), run::threads(config));
    config.check()?;

    let (rows, mut summary) = files::load(paths, &options, &model, |_| true)?;
    files::require_speed_limits(&rows, &model)?;
    let mut unmatched = Unmatched::new(&model);
    rows.ids.iter().for_each(|id| unmatched.see(id));
    summary.remarks.extend(blind_spots::rules_that_cannot_fire(&model));
    summary.remarks.extend(blind_spots::unmatched(&unmatched));

    let mut printer =
        Printer::new(BufWriter::with_capacity(1 << 16, io::stdout().lock()), listing, model.surface)?;
    let (bar, mut held, mut found) = (files::progress("matching", rows.rows.len() as u64), Vec::new(), 0);
    let mut print = |held: &[Event]| {
        let mut events: Vec<&Event> = held.iter().collect();
        events.sort_unstable_by(|a, b| order.unwrap_or(Order::Start).compare(a, b));
        events.truncate(top.unwrap_or(usize::MAX));
        bar.suspend(|| printer.print(&events))?;
        folder.as_ref().map_or(Ok(()), |folder| write_evidence(folder, &events, &rows, &model))
    };
    monitor::scan(&rows, &model, threads, |mut events, progress| {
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
    if listing == Listing::Table && found > 0 {
        say(
            "TOGETHER is how long the two probably were within the distance. LINES is how near the two come if each moves in a straight line from fix to fix.\nWITNESS is a place where they could have met.",
        );
    }
    summary.print();
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    say(&format!("{} among {}", counted(found, "encounter"), counted(rows.ids.len(), "object")));
    Ok(())
}

fn write_evidence(folder: &Path, events: &[&Event], rows: &Rows, model: &Model) -> anyhow::Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let necklaces =
        rows.necklaces(events.iter().flat_map(|event| &event.subject.objects).map(|id| id.as_str()), model);
    for Event { id, subject, encounter, .. } in events {
        let objects = subject.objects.each_ref().map(|id| id.as_str());
        let case = AlibiQuery::around(encounter, objects.map(|id| &necklaces[id]), model);
        let evidence = Evidence::new(&case, objects, model.within(&subject.rule), model);
        for (extension, content) in
            [("svg", evidence.to_svg()), ("geojson", evidence.to_geojson().to_string())]
        {
            let path = folder.join(format!("{id:016x}.{extension}"));
            let written =
                std::fs::File::create(&path).and_then(|mut file| file.write_all(content.as_bytes()));
            written.with_context(|| format!("cannot write {}", path.display()))?;
        }
    }
    Ok(())
}
