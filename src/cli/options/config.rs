//! Settings' values: from flags, variables, the file or defaults, with every problem noted.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::ArgMatches;

use super::settings::{self, Command, Kind, SECTIONS, Setting};
use crate::feed::{choice, decode_text, quoted};
use crate::output::text::printable;

/// What `demo` runs with, under anything else that is given.
const DEMO: &str = include_str!("../../../config/demo.toml");
const LARGEST_FILE: u64 = 256 << 20;

#[derive(Debug, Default, thiserror::Error)]
pub struct Problems(Vec<String>);

impl Display for Problems {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0[..] {
            [only] => write!(out, "{}", printable(only)),
            all => {
                write!(out, "the settings have {} problems:", all.len())?;
                all.iter().try_for_each(|problem| write!(out, "\n  - {}", printable(problem)))
            }
        }
    }
}

#[derive(Clone, Debug)]
struct Given {
    values: Vec<String>,
    /// How a message refers to it.
    origin: String,
    /// The folder that its paths start from, if it is from the file.
    folder: Option<PathBuf>,
}

/// The settings of the top level, or of one rule or group.
#[derive(Clone, Debug, Default)]
pub struct Scope(BTreeMap<&'static str, Given>);

pub struct Config {
    /// Flags and variables, which beat everything in the file.
    outer: Scope,
    /// The rule or group being read, which beats the rest of the file.
    inner: Scope,
    /// The file's top level, over the defaults.
    file: Scope,
    pub rules: BTreeMap<String, Scope>,
    pub groups: BTreeMap<String, Scope>,
    problems: Problems,
}

/// The value that a command uses where none is given. `demo` has its own, and rules that differ.
pub fn default_for(command: Command, setting: &Setting) -> Option<String> {
    let usual = Some(setting.default.to_owned()).filter(|value| !value.is_empty());
    let demo: toml::Table = if command == Command::Demo { DEMO.parse().ok()? } else { return usual };
    let mut rules = demo.get("rules")?.as_table()?.values();
    if rules.any(|rule| rule.get(setting.key).is_some()) {
        return Some("as each of the demo's rules says".into());
    }
    demo.get(setting.key).and_then(scalar).or(usual)
}

/// A small file as text, however it was saved.
pub fn read_text(path: &Path) -> Result<String, String> {
    read_text_in(path, None)
}

/// As [`read_text`], with the code page to take if the file is not Unicode.
pub fn read_text_in(
    path: &Path,
    code_page: Option<&'static encoding_rs::Encoding>,
) -> Result<String, String> {
    use std::io::Read;
    let mut bytes = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 == LARGEST_FILE => {
            Err(format!("{} is larger than {LARGEST_FILE} bytes", path.display()))
        }
        Ok(_) => {
            let (text, is_guessed) = decode_text(&bytes, code_page);
            if is_guessed {
                crate::cli::terminal::say(&printable(&format!(
                    "warning: {} is not UTF-8, and was read as Windows-1252",
                    path.display()
                )));
            }
            Ok(text)
        }
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}

impl Config {
    pub fn load(command: Command, arguments: &ArgMatches) -> Result<Self, Problems> {
        let (outer, inner, file, rules, groups, problems) = Default::default();
        let mut config = Self { outer, inner, file, rules, groups, problems };
        let sections = SECTIONS.iter().filter(|section| section.commands.contains(&command));
        let own: Vec<&Setting> = sections.flat_map(|section| section.settings).collect();
        for setting in &own {
            let given = |values: Vec<String>, origin: String| Given { values, origin, folder: None };
            let flag = arguments.try_get_many::<String>(setting.key).ok().flatten();
            let flag = flag.map(|values| given(values.cloned().collect(), format!("--{}", setting.key)));
            let name = format!("ALIBI_{}", setting.key.to_uppercase().replace('-', "_"));
            let variable = std::env::var_os(&name).filter(|value| !value.is_empty()).map(|value| {
                match (setting.kind, value.to_string_lossy()) {
                    (Kind::Many(_), list) => given(list.split(',').map(str::to_owned).collect(), name),
                    (_, value) => given(vec![value.into()], name),
                }
            });
            config.outer.0.extend(flag.or(variable).map(|given| (setting.key, given)));
            if !setting.default.is_empty() {
                config
                    .file
                    .0
                    .insert(setting.key, given(vec![setting.default.into()], format!("--{}", setting.key)));
            }
        }
        if command == Command::Demo {
            config.read_file(DEMO, Path::new("demo.toml"))?;
        }
        if let Some(path) = config.path("config") {
            (config.rules, config.groups) = Default::default();
            config.read_file(&read_text(&path).map_err(|problem| Problems(vec![problem]))?, &path)?;
        }
        // One file can serve every command, so another command's keys are no mistake.
        config.file.0.retain(|key, _| own.iter().any(|setting| setting.key == *key));
        Ok(config)
    }

    /// The settings of `run` with this text as its file, less those that would have another file read.
    #[cfg(any(test, fuzzing))]
    pub fn without_files(text: &str) -> Result<Self, Problems> {
        let mut config = Self::load(Command::Run, &ArgMatches::default())?;
        config.read_file(text, Path::new("alibi.toml"))?;
        for setting in settings::all().filter(|it| matches!(it.kind, Kind::One("FILE") | Kind::Many("FILE")))
        {
            for scope in config.rules.values_mut().chain([&mut config.outer, &mut config.file]) {
                scope.0.remove(setting.key);
            }
        }
        Ok(config)
    }

    fn read_file(&mut self, text: &str, path: &Path) -> Result<(), Problems> {
        // Text pasted from a web page has no-break spaces.
        let parsed = text.parse().or_else(|_| text.replace('\u{a0}', "  ").parse());
        // The parser's own message shows the line, which may hold a secret.
        let table: toml::Table = parsed.map_err(|error: toml::de::Error| {
            let line = error
                .span()
                .map_or(1, |span| 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
            Problems(vec![format!("{} line {line}: {}", path.display(), error.message())])
        })?;
        let mut top = toml::Table::new();
        for (key, value) in table {
            let (kind, known) = match key.to_lowercase().as_str() {
                "rules" => ("rules", settings::RULE),
                "groups" => ("groups", settings::GROUP),
                _ => {
                    top.insert(key, value);
                    continue;
                }
            };
            let tables = value.as_table().filter(|tables| tables.values().all(toml::Value::is_table));
            if tables.is_none() {
                self.problem(format!(
                    "{}: each of the {kind} is a table with a name, as in [{kind}.NAME]",
                    path.display()
                ));
            }
            for (name, table) in
                tables.into_iter().flatten().filter_map(|(name, table)| Some((name, table.as_table()?)))
            {
                let scope = self.read_table(
                    table,
                    &known.iter().collect::<Vec<&Setting>>(),
                    &format!("{kind}.{name}."),
                    path,
                );
                if kind == "rules" { &mut self.rules } else { &mut self.groups }.insert(name.clone(), scope);
            }
        }
        let known: Vec<&Setting> = settings::all().filter(|setting| setting.key != "config").collect();
        let scope = self.read_table(&top, &known, "", path);
        self.file.0.extend(scope.0);
        Ok(())
    }

    fn read_table(&mut self, table: &toml::Table, known: &[&Setting], prefix: &str, path: &Path) -> Scope {
        let mut scope = Scope::default();
        for (written, value) in table {
            let (key, origin) = (
                written.trim().to_lowercase().replace(['_', ' '], "-"),
                format!("{}: {prefix}{written}", path.display()),
            );
            let Some(setting) = known.iter().find(|setting| setting.key == key) else {
                let nearest = known
                    .iter()
                    .map(|setting| (strsim::damerau_levenshtein(&key, setting.key), setting.key))
                    .min();
                let hint = match nearest.filter(|(distance, _)| *distance <= 2) {
                    _ if settings::all().any(|setting| setting.key == key) && !prefix.is_empty() => {
                        "; it belongs above the first table".into()
                    }
                    Some((_, nearest)) => format!("; did you mean {nearest}?"),
                    None => String::new(),
                };
                self.problem(format!("{origin}: unknown key{hint}"));
                continue;
            };
            let values = match (value, setting.kind) {
                (toml::Value::Array(items), Kind::Many(_)) => items.iter().map(scalar).collect(),
                (toml::Value::Table(pairs), Kind::Many("KEY=VALUE")) => {
                    pairs.iter().map(|(key, value)| Some(format!("{key}={}", scalar(value)?))).collect()
                }
                (value, _) => scalar(value).map(|value| vec![value]),
            };
            match values {
                None => self.problem(format!("{origin}: expected text, a number or a boolean")),
                Some(_) if scope.0.contains_key(setting.key) => {
                    self.problem(format!("{origin}: given twice"))
                }
                Some(values) => drop(scope.0.insert(
                    setting.key,
                    Given { values, origin, folder: path.parent().map(Path::to_owned) },
                )),
            }
        }
        scope
    }

    /// Reads a rule's settings: its own over the file's, but under flags and variables.
    pub fn in_rule<T>(&mut self, rule: Scope, read: impl FnOnce(&mut Self) -> T) -> T {
        self.inner = rule;
        let value = read(self);
        self.inner = Scope::default();
        value
    }

    /// Reads a group's settings, which are only its own.
    pub fn in_group<T>(&mut self, group: Scope, read: impl FnOnce(&mut Self) -> T) -> T {
        let around = (std::mem::take(&mut self.outer), std::mem::take(&mut self.file));
        let value = self.in_rule(group, read);
        (self.outer, self.file) = around;
        value
    }

    fn given(&self, key: &str) -> Option<&Given> {
        [&self.outer, &self.inner, &self.file].into_iter().find_map(|scope| scope.0.get(key))
    }

    pub fn has(&self, key: &str) -> bool {
        self.given(key).is_some()
    }

    pub fn problem(&mut self, problem: impl Into<String>) {
        let problem = problem.into();
        if !self.problems.0.contains(&problem) {
            self.problems.0.push(problem);
        }
    }

    /// Fails with all the problems so far. What was read is meaningful only if it does not.
    pub fn check(&mut self) -> Result<(), Problems> {
        if self.problems.0.is_empty() { Ok(()) } else { Err(std::mem::take(&mut self.problems)) }
    }

    /// Each of a setting's values that parses. `parse` also gets the folder for relative paths.
    pub fn each<T>(&mut self, key: &str, mut parse: impl FnMut(&str, &Path) -> Result<T, String>) -> Vec<T> {
        let Some(Given { values, origin, folder }) = self.given(key).cloned() else { return Vec::new() };
        let parsed = values.iter().map(|value| parse(value, folder.as_deref().unwrap_or(Path::new(""))));
        parsed
            .filter_map(|parsed| parsed.map_err(|problem| self.problem(format!("{origin}: {problem}"))).ok())
            .collect()
    }

    /// As [`Self::each`], but the file's values come first in place of being overridden.
    pub fn merged<T>(&mut self, key: &str, parse: impl Fn(&str, &Path) -> Result<T, String>) -> Vec<T> {
        let outer = self.outer.0.remove_entry(key);
        let mut values = self.each(key, &parse);
        if let Some((key, given)) = outer {
            self.outer.0.insert(key, given);
            values.extend(self.each(key, &parse));
        }
        values
    }

    pub fn get<T>(&mut self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Option<T> {
        self.each(key, |value, _| parse(value.trim())).pop()
    }

    pub fn text(&mut self, key: &str) -> Option<String> {
        self.get(key, |text| if text.is_empty() { Err("it is empty".into()) } else { Ok(text.into()) })
    }

    pub fn path(&mut self, key: &str) -> Option<PathBuf> {
        self.each(key, |path, folder| Ok(folder.join(path))).pop()
    }

    pub fn choice<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Option<T> {
        self.get(key, |text| choice(text, choices))
    }

    pub fn switch(&mut self, key: &str) -> bool {
        self.choice(
            key,
            &[("true", true), ("false", false), ("yes", true), ("no", false), ("1", true), ("0", false)],
        )
        .unwrap_or(false)
    }

    pub fn number<T: FromStr + PartialOrd + Display>(
        &mut self,
        key: &str,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        self.get(key, |text| {
            let number = text.replace('_', "").parse().ok().filter(|number| range.contains(number));
            number.ok_or_else(|| {
                format!("{} is not a number from {} to {}", quoted(text), range.start(), range.end())
            })
        })
    }

    /// From a variable or the file, or from the file that `KEY-file` names.
    pub fn secret(&mut self, key: &str) -> Option<String> {
        let file = format!("{key}-file");
        let is_direct =
            self.outer.0.contains_key(key) && !self.outer.0.contains_key(&*file) || !self.has(&file);
        let whole = |text: &str| {
            Some(text.trim_end_matches(['\r', '\n']).to_owned())
                .filter(|text| !text.is_empty())
                .ok_or("it is empty".into())
        };
        if is_direct {
            self.each(key, |text, _| whole(text))
        } else {
            self.each(&file, |path, folder| whole(&read_text(&folder.join(path))?))
        }
        .pop()
    }
}

fn scalar(value: &toml::Value) -> Option<String> {
    match value {
        toml::Value::String(text) => Some(text.clone()),
        toml::Value::Array(_) | toml::Value::Table(_) => None,
        other => Some(other.to_string()),
    }
}
