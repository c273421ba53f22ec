//! `alibi check`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;

use crate::cli::files;
use crate::cli::options::config::Config;
use crate::cli::options::input;
use crate::cli::options::model;
use crate::engine::time::Time;
use crate::engine::{AlibiQuery, Question};
use crate::feed::{Options, normal_id, quoted, timestamp};
use crate::output::{Evidence, verdict};

#[derive(Clone, Copy, Debug)]
enum Form {
    Text,
    Json,
    GeoJson,
    Svg,
}

pub fn run(config: &mut Config, objects: [&str; 2], paths: &[PathBuf]) -> anyhow::Result<()> {
    let model = model::read(config);
    let options = input::read(config, model.surface);
    // `scan`'s names are allowed, so that one config file can serve both.
    let forms = [
        ("text", Form::Text),
        ("json", Form::Json),
        ("geojson", Form::GeoJson),
        ("svg", Form::Svg),
        ("table", Form::Text),
        ("jsonl", Form::Json),
    ];
    let form = config.choice("output", &forms).unwrap_or(Form::Text);
    let (span, with) = (span(config, &options), config.each("with", |id, _| Ok(normal_id(id).into_owned())));
    let objects: Vec<&str> = objects.into_iter().chain(with.iter().map(String::as_str)).collect();
    let question = Question::about(&objects, model.delay()).map_err(|problem| config.problem(problem));
    config.check()?;

    let (rows, summary) = files::load(paths, &options, &model, |fix| objects.contains(&fix.id))?;
    files::require_speed_limits(&rows, &model)?;
    let necklaces = rows.necklaces(objects.iter().copied(), &model);
    let own = objects.iter().map(|id| {
        necklaces.get(id).with_context(|| format!("the files have no usable fix of {}", quoted(id)))
    });
    let case = AlibiQuery::new(own.collect::<anyhow::Result<Vec<_>>>()?, span, &model)
        .asking(question.unwrap_or(Question::Meeting));
    let (within, out) = (model.widest(), &mut io::stdout().lock());
    match form {
        Form::Text => {
            verdict::write_text(out, &case.answer(&objects, within, &model), &objects, model.surface)
        }
        Form::Json => writeln!(
            out,
            "{}",
            verdict::to_json(&case.answer(&objects, within, &model), &objects, model.surface)
        ),
        Form::GeoJson => writeln!(out, "{}", Evidence::new(&case, objects, within, &model).to_geojson()),
        Form::Svg => write!(out, "{}", Evidence::new(&case, objects, within, &model).to_svg()),
    }?;
    summary.print();
    Ok(())
}

/// The bounds that `from`, `to` and `at` give.
pub fn span(config: &mut Config, options: &Options) -> [Option<Time>; 2] {
    let [from, to, at] =
        ["from", "to", "at"].map(|key| config.get(key, |text| timestamp::moment(text, &options.times)));
    AlibiQuery::span(from, to, at).map_err(|problem| config.problem(problem)).unwrap_or_default()
}
