//! `alibi send`.

use std::path::PathBuf;

use crate::cli::files;
use crate::cli::options::config::Config;
use crate::cli::options::connection::{self, ENCODINGS};
use crate::cli::options::input;
use crate::cli::options::model;
use crate::cli::options::pacing::Pacing;
use crate::cli::terminal::say;
use crate::output::Encoding;

pub fn run(config: &mut Config, paths: &[PathBuf]) -> anyhow::Result<()> {
    let model = model::read(config);
    let options = input::read(config, model.surface);
    let (encoding, mut pacing) =
        (config.choice("output-format", &ENCODINGS).unwrap_or(Encoding::Json), Pacing::read(config));
    let Some(connect) = connection::sender(config) else {
        config.problem("send needs --brokers, such as localhost:9092");
        return Ok(config.check()?);
    };
    config.check()?;

    let (rows, summary) = files::load_fixes(paths, &options, &model, |_| true)?;
    let (sender, bar) = (connect()?, files::progress("sending", rows.rows.len() as u64));
    for fix in bar.wrap_iter(rows.rows.iter()).map(|row| rows.fix(row)) {
        pacing.delay(fix.time).into_iter().for_each(std::thread::sleep);
        sender.send(fix.id, &encoding.fix(&fix, model.surface))?;
    }
    sender.finish()?;
    summary.print();
    say(&format!("{} fixes sent", rows.rows.len()));
    Ok(())
}
