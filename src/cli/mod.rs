//! The command line, one file a command.

mod check;
mod config;
mod connection;
mod demo;
mod files;
mod help;
mod input;
mod logging;
mod model;
mod pacing;
mod run;
mod scan;
mod send;
mod settings;
mod simulate;
mod summary;
mod zones;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, ArgAction, ArgMatches, value_parser};

use crate::output::text::printable;
use config::{Config, Problems};
use settings::{Command, Kind, SECTIONS};

/// Runs the command that the arguments name.
pub fn main() -> ExitCode {
    let matches = parser().get_matches();
    let Some((command, arguments)) = Command::ALL
        .into_iter()
        .find_map(|command| Some((command, matches.subcommand_matches(command.name())?)))
    else {
        return ExitCode::from(2);
    };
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
        Command::Check => check::run(
            config,
            ["a", "b"]
                .map(|name| crate::feed::normal_id(arguments.get_one::<String>(name).map_or("", |id| id)))
                .each_ref()
                .map(|id| &**id),
            &files(),
        ),
        Command::Send => send::run(config, &files()),
        Command::Simulate => simulate::run(config),
    }
}

/// Writes to stderr. Unlike `eprintln!`, it does not panic if that is closed.
fn say(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}

fn parser() -> clap::Command {
    let subcommand = |command: Command| {
        let (about, examples) = help::of(command);
        let object = |name: &'static str, value: &'static str| {
            Arg::new(name).value_name(value).required(true).help("An object's id")
        };
        let objects = [object("a", "A"), object("b", "B")].into_iter().filter(|_| command == Command::Check);
        let files = Arg::new("files")
            .value_name("FILE")
            .num_args(1..)
            .required(true)
            .value_parser(value_parser!(PathBuf));
        let files = files.help("Fixes in any known format, plain or in gzip, zstd or zip; - is stdin");
        let files = matches!(command, Command::Scan | Command::Check | Command::Send).then_some(files);
        clap::Command::new(command.name())
            .about(about)
            .after_help(examples)
            .args_override_self(true)
            .args(objects)
            .args(files)
            .args(flags(command))
    };
    clap::Command::new("alibi")
        .version(env!("CARGO_PKG_VERSION"))
        .about(help::ABOUT)
        .after_help(help::OVERVIEW)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .max_term_width(120)
        .subcommands(Command::ALL.map(subcommand))
}

/// Defaults are left to [`Config`], since variables and the file come between.
fn flags(command: Command) -> impl Iterator<Item = Arg> {
    let sections = SECTIONS.iter().filter(move |section| section.commands.contains(&command));
    sections.flat_map(|section| section.settings.iter().map(|setting| (section.heading, setting))).filter_map(
        move |(heading, setting)| {
            let default = if setting.default.is_empty() {
                String::new()
            } else {
                format!(" [default: {}]", setting.default)
            };
            let flag = Arg::new(setting.key)
                .long(setting.key)
                .help(format!("{}{default}", setting.help))
                .help_heading(heading);
            let flag = if setting.key == "input-topic" && command != Command::Run {
                flag.visible_alias("topic")
            } else {
                flag
            };
            match setting.kind {
                Kind::Switch => Some(
                    flag.num_args(0..=1)
                        .require_equals(true)
                        .value_name("BOOL")
                        .default_missing_value("true"),
                ),
                Kind::One(value) => Some(flag.value_name(value).allow_negative_numbers(true)),
                Kind::Many(value) => Some(flag.value_name(value).action(ArgAction::Append)),
                Kind::Secret => None,
            }
        },
    )
}
