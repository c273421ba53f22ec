//! The flags and arguments of each command, made from the list of settings.

use std::path::PathBuf;

use clap::{Arg, ArgAction, value_parser};

use super::config::default_for;
use super::help;
use super::settings::{Command, Kind, SECTIONS};

pub fn parser() -> clap::Command {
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
        let files = files.help(
            "Fixes in any known format, plain or in gzip, zstd or zip, or a folder of such files; - is stdin",
        );
        let files = matches!(
            command,
            Command::Scan | Command::View | Command::Check | Command::Who | Command::Learn | Command::Send
        )
        .then_some(files);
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
            let default =
                default_for(command, setting).map(|value| format!(" [default: {value}]")).unwrap_or_default();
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
                Kind::One(value) => Some(
                    flag.value_name(value)
                        .allow_negative_numbers(true)
                        .allow_hyphen_values(setting.key == "near"),
                ),
                Kind::Many(value) => Some(flag.value_name(value).action(ArgAction::Append)),
                Kind::Secret => None,
            }
        },
    )
}
