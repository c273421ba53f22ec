//! Which rules apply to an object, and which engine matches a pair when several share the work.

use crate::engine::settings::model::Model;
use crate::engine::settings::rules::Rule;
use crate::engine::settings::selector::Selector;
use crate::engine::settings::watch_list::WatchList;

/// An object's part in the rules, and in the sharing of work between engines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Role {
    /// The rules that watch it against other objects.
    pub watched: u64,
    /// Those that watch it against places. No other engine needs its fixes for that.
    visiting: u64,
    /// The rules under which it is a counterpart.
    pub counterpart: u64,
    /// Whether this engine is its home. Other engines see it only if it is forwarded to them.
    pub local: bool,
    /// The work is shared by place, so this engine matches it with every object that it holds.
    is_by_place: bool,
    /// Whether the watch list has an entry for it.
    pub is_listed: bool,
    /// When it came to be watched: zero by a rule, later by the watch list, or never.
    since: u32,
    hash: u32,
}

impl Role {
    pub fn new(id: &str, model: &Model, list: &WatchList, local: bool) -> Self {
        let rules = &model.rules;
        let mask = |selector: fn(&Rule) -> &Selector| {
            rules
                .iter()
                .enumerate()
                .fold(0, |mask, (bit, rule)| mask | u64::from(selector(rule).matches(id)) << bit)
        };
        let hash = xxhash_rust::xxh3::xxh3_64(id.as_bytes()) as u32;
        let has_places =
            rules.iter().rev().fold(0, |mask, rule| mask << 1 | u64::from(rule.places.is_some()));
        let (watched, visiting) =
            (mask(|rule| &rule.watch) & !has_places, mask(|rule| &rule.watch) & has_places);
        let since = if watched == 0 { u32::MAX } else { 0 };
        let by_rules = Self {
            watched,
            visiting,
            counterpart: mask(|rule| &rule.counterparts) & !has_places,
            local,
            is_by_place: model.cells.is_some(),
            is_listed: false,
            since,
            hash,
        };
        list.entries_for(id).fold(by_rules, |role, entry| match entry.mask(rules) {
            0 => role,
            mask => Self {
                watched: role.watched | mask & !has_places,
                visiting: role.visiting | mask & has_places,
                is_listed: true,
                since: if mask & !has_places == 0 { role.since } else { role.since.min(entry.serial) },
                ..role
            },
        })
    }

    pub fn is_watched(&self) -> bool {
        self.watched != 0
    }

    /// The rules under which this engine matches it with places.
    pub fn place_rules(&self) -> u64 {
        if self.local { self.visiting } else { 0 }
    }

    /// Whether this engine follows its silences.
    pub fn is_of_interest(&self) -> bool {
        self.is_watched() || self.place_rules() != 0
    }

    /// The rules under which this engine matches the two objects.
    ///
    /// Where the work is shared by id, a pair belongs to the home of its unwatched object, the only engine that sees both. If that
    /// object comes to be watched, the pair stays there. Between equals a hash spreads the pairs evenly.
    pub fn rules_with(&self, other: &Self, first_by_id: impl FnOnce() -> bool) -> u64 {
        let ours = match (self.local, other.local) {
            _ if self.is_by_place => true,
            (true, true) => true,
            (false, false) => false,
            _ if self.since != other.since => (self.since > other.since) == self.local,
            _ => (first_by_id() == ((self.hash ^ other.hash) & 1 == 0)) == self.local,
        };
        if ours { self.watched & other.counterpart | other.watched & self.counterpart } else { 0 }
    }
}

/// The numbers of the rules in a mask.
pub fn members(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let rule = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(rule)
    })
}
