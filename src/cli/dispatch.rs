//! From the arguments to a command, and from its outcome to an exit status.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgMatches;

use super::commands::check;
use super::commands::demo;
use super::commands::learn;
use super::commands::run;
use super::commands::scan;
use super::commands::send;
use super::commands::simulate;
use super::commands::view;
use super::commands::who;
use super::logging;
use super::options::arguments::parser;
use super::options::config::{Config, Problems};
use super::options::settings::Command;
use super::terminal::say;
use crate::output::text::printable;

/// Runs the command that the arguments name.
pub fn main() -> ExitCode {
    let matches = parser().get_matches();
    let Some((command, arguments)) = Command::ALL
        .into_iter()
        .find_map(|command| Some((command, matches.subcommand_matches(command.name())?)))
    else {
        return ExitCode::from(2);
    };
    logging::mute_caught_panics();
    match dispatch(command, arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) if error.is::<Problems>() => {
            say(&format!("error: {error}"));
            ExitCode::from(2)
        }
        Err(error) => {
            logging::fatal(&printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}

fn dispatch(command: Command, arguments: &ArgMatches) -> anyhow::Result<()> {
    let config = &mut Config::load(command, arguments)?;
    logging::start(config);
    let files = || -> Vec<PathBuf> { arguments.get_many("files").into_iter().flatten().cloned().collect() };
    match command {
        Command::Demo => demo::run(config),
        Command::Run => run::run(config),
        Command::Scan => scan::run(config, &files()),
        Command::View => view::run(config, &files()),
        Command::Check => check::run(
            config,
            ["a", "b"]
                .map(|name| crate::feed::normal_id(arguments.get_one::<String>(name).map_or("", |id| id)))
                .each_ref()
                .map(|id| &**id),
            &files(),
        ),
        Command::Who => who::run(config, &files()),
        Command::Learn => learn::run(config, &files()),
        Command::Send => send::run(config, &files()),
        Command::Simulate => simulate::run(config),
    }
}
