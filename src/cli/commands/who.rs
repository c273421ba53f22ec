//! `alibi who`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;

use super::check;
use super::scan::{self, counted};
use crate::cli::files;
use crate::cli::listing::LISTINGS;
use crate::cli::options::config::Config;
use crate::cli::options::{input, model, shapes};
use crate::cli::terminal::say;
use crate::engine::{AlibiQuery, Places, Question, Verdict};
use crate::feed;
use crate::output::{Evidence, Listing, Printer, Visitor};

pub fn run(config: &mut Config, paths: &[PathBuf]) -> anyhow::Result<()> {
    let model = model::read(config);
    let options = input::read(config, model.surface);
    let listing = config.choice("output", &LISTINGS).unwrap_or(Listing::Table);
    let ([from, to], folder) = (check::span(config, &options), config.path("evidence"));
    let near = config.get("near", |text| {
        Places::new(model.surface, [feed::shapes::point(text, model.surface)?], 1).map(Arc::new)
    });
    let places = near.or(shapes::places(config, "place", model.surface));
    if config.has("near") == config.has("place") {
        config.problem("pass either --near LAT,LON or --place FILE.geojson");
    }
    config.check()?;
    let (places, within) = (places.context("there is no place")?, model.widest());

    let (rows, summary) = files::load(paths, &options, &model, |_| true)?;
    files::require_speed_limits(&rows, &model)?;
    let times = rows.rows.first().zip(rows.rows.last()).map(|(first, last)| [first.time, last.time]);
    let span = AlibiQuery::fill_span([from, to], times).map(Some);
    let (bar, mut visitors) = (files::progress("asking", rows.ids.len() as u64), Vec::new());
    let mut written = folder.as_deref().map_or(Ok(()), scan::create);
    rows.each_necklace(&model, |id, _, necklace| {
        let case = AlibiQuery::new([necklace], span, &model).asking(Question::Visit(places.clone()));
        let visitor = Visitor { object: id.clone(), answer: case.answer([id.as_str()], within, &model) };
        if let Some(folder) =
            folder.as_ref().filter(|_| written.is_ok() && visitor.answer.verdict() == Verdict::Possible)
        {
            written = scan::save_evidence(
                folder,
                &file_name(id),
                &Evidence::new(&case, [id.as_str()], within, &model),
            );
        }
        visitors.push(visitor);
        bar.inc(1);
    });
    bar.finish_and_clear();
    written?;

    visitors.sort_by(Visitor::compare);
    let mut printer = Printer::new(scan::stdout(), listing, model.surface)?;
    printer.print(&Vec::from_iter(&visitors))?;
    printer.finish()?;
    if listing == Listing::Table {
        say(
            "FROM and UNTIL bound the times at which it could have been there, and LONGEST is the longest that it could have stayed.",
        );
    }
    summary.print();
    let [possible, unknown, alibi] = [Verdict::Possible, Verdict::Unknown, Verdict::Alibi]
        .map(|verdict| visitors.iter().filter(|visitor| visitor.answer.verdict() == verdict).count());
    say(&format!(
        "of {}, {possible} could have been within {within} m, {alibi} could not, and for {unknown} it is unknown",
        counted(visitors.len(), "object")
    ));
    Ok(())
}

/// An id as the name of a file. One that is not safe as it stands gets a hash, so that no two are alike on any system.
fn file_name(id: &str) -> String {
    let is_safe = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-' || c == '_';
    if id.chars().all(is_safe) && id.len() <= 100 {
        return id.into();
    }
    let readable: String =
        id.chars().take(100).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    format!("{readable}.{:08x}", xxhash_rust::xxh3::xxh3_64(id.as_bytes()) as u32)
}
