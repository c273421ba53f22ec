//! The live watch list: objects that are watched beside those that the rules name.

use std::collections::BTreeMap;

use smol_str::SmolStr;
use wildmatch::WildMatch;

use super::rules::Rule;
use super::selector::is_glob;

/// An entry of the list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watch {
    /// The names of the rules that it is for; none means all.
    pub rules: Vec<SmolStr>,
    /// Above zero, higher for a later entry, and the same in every engine.
    pub serial: u32,
}

impl Watch {
    pub fn mask(&self, rules: &[Rule]) -> u64 {
        let applies = |rule: &Rule| self.rules.is_empty() || self.rules.contains(&rule.name);
        rules.iter().enumerate().fold(0, |mask, (bit, rule)| mask | u64::from(applies(rule)) << bit)
    }
}

#[derive(Clone, Debug, Default)]
pub struct WatchList {
    ids: BTreeMap<SmolStr, Watch>,
    globs: BTreeMap<SmolStr, (WildMatch, Watch)>,
}

impl WatchList {
    /// Adds, replaces or removes the entry for an id or a glob.
    pub fn set(&mut self, pattern: &str, watch: Option<Watch>) {
        match (watch, is_glob(pattern)) {
            (Some(watch), true) => drop(self.globs.insert(pattern.into(), (WildMatch::new(pattern), watch))),
            (Some(watch), false) => drop(self.ids.insert(pattern.into(), watch)),
            (None, true) => drop(self.globs.remove(pattern)),
            (None, false) => drop(self.ids.remove(pattern)),
        }
    }

    pub fn get(&self, pattern: &str) -> Option<&Watch> {
        self.ids.get(pattern).or_else(|| self.globs.get(pattern).map(|(_, watch)| watch))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&SmolStr, &Watch)> {
        self.ids.iter().chain(self.globs.iter().map(|(pattern, (_, watch))| (pattern, watch)))
    }

    pub fn entries_for<'a>(&'a self, id: &'a str) -> impl Iterator<Item = &'a Watch> {
        let by_glob = self.globs.values().filter(move |(glob, _)| glob.matches(id)).map(|(_, watch)| watch);
        self.ids.get(id).into_iter().chain(by_glob)
    }
}
