//! The live watch list: objects that are watched beside those that the rules name.

use std::collections::BTreeMap;

use smol_str::SmolStr;
use wildmatch::WildMatch;

use super::Engine;
use super::encounters::Output;
use super::envelope::Envelope;
use super::matcher::Known;
use super::rules::{Role, Rule};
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
    pub(super) fn mask(&self, rules: &[Rule]) -> u64 {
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

    pub(super) fn entries_for<'a>(&'a self, id: &'a str) -> impl Iterator<Item = &'a Watch> {
        let by_glob = self.globs.values().filter(move |(glob, _)| glob.matches(id)).map(|(_, watch)| watch);
        self.ids.get(id).into_iter().chain(by_glob)
    }
}

impl Engine {
    /// Changes the watch list. New pairs are matched back over the kept beads, and pairs that are
    /// no longer matched close. Gives the local objects that other engines now need the past of.
    pub fn watch(&mut self, changes: &[(SmolStr, Option<Watch>)], output: &mut Output) -> Vec<SmolStr> {
        changes.iter().for_each(|(pattern, watch)| self.watch_list.set(pattern, watch.clone()));
        let mut numbers = if changes.iter().any(|(pattern, _)| is_glob(pattern)) {
            self.objects.numbers()
        } else {
            changes.iter().filter_map(|(id, _)| self.objects.find(id)).collect()
        };
        numbers.sort_unstable();

        let (mut known, mut changed, mut newly_watched) = (Known::nothing(), Vec::new(), Vec::new());
        for number in numbers {
            let object = &mut self.objects[number];
            let role = Role::new(&object.id, &self.model.rules, &self.watch_list, object.role.local);
            if role == object.role {
                continue;
            }
            if role.local && role.is_watched() && !object.role.is_watched() {
                newly_watched.push(object.id.clone());
            }
            known.former_roles.insert(number, std::mem::replace(&mut object.role, role));
            changed.push(number);
        }
        if !changed.is_empty() {
            self.encounters.release(&self.objects, &self.model, output);
        }
        let counted = self.stats.clone();
        for number in changed {
            self.objects[number].envelope = Envelope::NOWHERE;
            self.match_necklace(number, &known);
            self.has_unsettled_past = true;
        }
        self.stats = super::Stats { given_up: self.stats.given_up, ..counted };
        newly_watched
    }

    pub fn watch_list(&self) -> &WatchList {
        &self.watch_list
    }

    /// The local objects that are watched.
    pub fn watched(&self) -> Vec<SmolStr> {
        let objects = self.objects.numbers().into_iter().map(|number| &self.objects[number]);
        objects
            .filter(|object| object.role.local && object.role.is_watched())
            .map(|object| object.id.clone())
            .collect()
    }
}
