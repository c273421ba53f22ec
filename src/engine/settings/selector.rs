//! Sets of objects, named by ids and globs.

use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use wildmatch::WildMatch;

pub fn is_glob(pattern: &str) -> bool {
    pattern.contains(['*', '?'])
}

/// The objects that match any of its ids, globs (`*` and `?`) and subsets, less those left out.
#[derive(Clone, Debug, Default)]
pub struct Selector {
    ids: FxHashSet<SmolStr>,
    globs: Vec<WildMatch>,
    /// Groups that leave out objects of their own, which must not affect the rest.
    subsets: Vec<Self>,
    left_out: Option<Box<Self>>,
}

impl Selector {
    pub fn everyone() -> Self {
        Self::new(["*"])
    }

    /// Of ids and globs as they stand. A leading `!` means nothing here.
    pub fn new(patterns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut selector = Self::default();
        for pattern in patterns {
            let pattern = pattern.as_ref();
            if is_glob(pattern) {
                selector.globs.push(WildMatch::new(pattern));
            } else {
                selector.ids.insert(pattern.into());
            }
        }
        selector
    }

    /// The objects in any of the `wanted` sets and none of the `unwanted`. If sets are only left out,
    /// everyone else is wanted.
    pub fn combine(wanted: Vec<Self>, unwanted: Vec<Self>) -> Self {
        if unwanted.is_empty() {
            return Self::union(wanted);
        }
        let wanted = if wanted.is_empty() { Self::everyone() } else { Self::union(wanted) };
        Self { left_out: Some(Box::new(Self::union(unwanted))), ..wanted }
    }

    fn union(parts: Vec<Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            if part.left_out.is_some() {
                all.subsets.push(part);
            } else {
                all.ids.extend(part.ids);
                all.globs.extend(part.globs);
                all.subsets.extend(part.subsets);
            }
        }
        all
    }

    pub fn matches(&self, id: &str) -> bool {
        let is_named = self.ids.contains(id)
            || self.globs.iter().any(|glob| glob.matches(id))
            || self.subsets.iter().any(|subset| subset.matches(id));
        is_named && !self.left_out.as_ref().is_some_and(|left_out| left_out.matches(id))
    }

    /// What it is made of, sorted. Two selectors that were written alike give the same.
    pub fn patterns(&self) -> Vec<String> {
        let subsets = self.subsets.iter().map(|subset| format!("({})", subset.patterns().join(" ")));
        let left_out =
            self.left_out.iter().flat_map(|set| set.patterns()).map(|pattern| format!("!{pattern}"));
        let mut patterns: Vec<String> = self.own_patterns().chain(subsets).chain(left_out).collect();
        patterns.sort();
        patterns
    }

    /// Every id and glob in it, whether it takes objects in or leaves them out.
    pub fn ids_and_globs(&self) -> Vec<String> {
        let inner = self.subsets.iter().chain(self.left_out.as_deref()).flat_map(Self::ids_and_globs);
        self.own_patterns().chain(inner).collect()
    }

    fn own_patterns(&self) -> impl Iterator<Item = String> {
        self.ids.iter().map(SmolStr::to_string).chain(self.globs.iter().map(WildMatch::to_string))
    }
}
