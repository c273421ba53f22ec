//! The patterns and rules that no object has matched so far. A mistyped id gives an empty result,
//! which must not pass for an alibi.

use std::collections::BTreeSet;

use wildmatch::WildMatch;

use super::model::Model;
use super::selector::{Selector, is_glob};

#[derive(Clone, Debug)]
pub struct Unmatched {
    ids: BTreeSet<String>,
    globs: Vec<WildMatch>,
    /// What to say of a rule's set of objects while it has none, and the set.
    sets: Vec<(String, Selector)>,
}

impl Unmatched {
    pub fn new(model: &Model) -> Self {
        let sets: Vec<(String, Selector)> = (model.rules.iter())
            .flat_map(|rule| {
                [("watches none of", &rule.watch), ("has no counterpart among", &rule.counterparts)]
                    .map(|(lack, set)| (format!("the rule {} {lack} the objects", rule.name), set.clone()))
            })
            .collect();
        let selectors =
            sets.iter().map(|(_, set)| set).chain(model.groups.iter().map(|group| &group.members));
        let (globs, ids): (BTreeSet<String>, BTreeSet<String>) =
            selectors.flat_map(Selector::ids_and_globs).partition(|pattern| is_glob(pattern));
        Self { ids, globs: globs.iter().map(|glob| WildMatch::new(glob)).collect(), sets }
    }

    pub fn see(&mut self, id: &str) {
        self.ids.remove(id);
        self.globs.retain(|glob| !glob.matches(id));
        self.sets.retain(|(_, set)| !set.matches(id));
    }

    /// Keeps only what has not been matched in another engine either.
    pub fn intersect(&mut self, other: &Self) {
        self.ids.retain(|id| other.ids.contains(id));
        self.globs.retain(|glob| other.globs.contains(glob));
        self.sets.retain(|(lack, _)| other.sets.iter().any(|(theirs, _)| theirs == lack));
    }

    pub fn patterns(&self) -> Vec<String> {
        self.globs.iter().map(WildMatch::to_string).chain(self.ids.iter().cloned()).collect()
    }

    /// A sentence for each rule that lacks watched objects or counterparts.
    pub fn rules(&self) -> impl Iterator<Item = &str> {
        self.sets.iter().map(|(lack, _)| lack.as_str())
    }
}
