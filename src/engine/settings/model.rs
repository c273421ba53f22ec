//! The settings that decide which encounters exist.

use std::sync::Arc;

use super::cells::Cells;
use super::rules::Rule;
use super::selector::Selector;
use crate::engine::fix::{Defaults, InputFix, OptionalSize};
use crate::engine::habits::Habits;
use crate::engine::time::{HOUR, MINUTE, SECOND, Time};
use crate::geometry::Surface;

#[derive(Clone, Debug)]
pub struct Model {
    pub surface: Surface,
    /// m/s, for fixes without their own. A guess that is too low gives false alibis.
    pub max_speed: Option<f64>,
    /// Metres, for fixes without their own.
    pub accuracy: f64,
    /// The longest silence that a bead spans. More covers more, and keeps beads for longer.
    pub max_gap: Time,
    /// A longer bead is matched against thinned necklaces, so that older fixes need not all be kept. It is
    /// less than `max_gap`.
    pub detail: Option<Time>,
    /// A watched object that goes unheard for this long is reported. It is less than `max_gap`.
    pub silence_after: Option<Time>,
    /// Contacts this close in time belong to one encounter.
    pub merge_gap: Time,
    /// How long after newer fixes a fix still counts. Encounters close this much later.
    pub lateness: Time,
    pub groups: Vec<Group>,
    /// At most [`MAX_RULES`](super::rules::MAX_RULES).
    pub rules: Vec<Rule>,
    pub caps: Caps,
    /// They change scores, and so which encounters exist only where a rule has a threshold on those.
    pub habits: Option<Arc<Habits>>,
    /// Present if this is one of several engines that share their work by place.
    pub cells: Option<Cells>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            surface: Surface::Globe,
            max_speed: None,
            accuracy: 10.0,
            max_gap: 6 * HOUR,
            detail: None,
            silence_after: None,
            merge_gap: 5 * MINUTE,
            lateness: HOUR,
            groups: Vec::new(),
            rules: vec![Rule::default()],
            caps: Caps::default(),
            habits: None,
            cells: None,
        }
    }
}

impl Model {
    /// An object in several groups takes the largest of their values, which cannot give a false alibi.
    pub fn defaults(&self, id: &str) -> Defaults {
        let groups = || self.groups.iter().filter(|group| group.members.matches(id));
        Defaults {
            accuracy: groups().filter_map(|group| group.accuracy).reduce(f64::max).unwrap_or(self.accuracy),
            max_speed: OptionalSize::new(
                groups().filter_map(|group| group.max_speed).reduce(f64::max).or(self.max_speed),
            ),
        }
    }

    pub fn has_speed_limit(&self, fix: &InputFix) -> bool {
        fix.max_speed.or(self.max_speed).is_some() || self.defaults(fix.id).max_speed.get().is_some()
    }

    /// The longest bead that is matched against every fix of the others.
    pub fn detailed_gap(&self) -> Time {
        self.detail.unwrap_or(self.max_gap)
    }

    /// How long a bead is kept in full detail after its second fix.
    pub fn retention(&self) -> Time {
        self.detailed_gap() + self.lateness
    }

    /// The least advance of the horizon that is worth acting on.
    pub fn step(&self) -> Time {
        (self.lateness / 32).max(SECOND)
    }

    /// The meeting distance of the rule with this name.
    pub fn within(&self, rule: &str) -> f64 {
        self.rules.iter().find(|known| known.name == rule).map_or_else(|| self.widest(), |rule| rule.within)
    }

    /// The longest delay of any rule.
    pub fn delay(&self) -> Time {
        self.rules.iter().map(|rule| rule.delay).max().unwrap_or(0)
    }

    /// The greatest meeting distance of any rule.
    pub fn widest(&self) -> f64 {
        self.rules.iter().fold(0.0, |widest, rule| rule.within.max(widest))
    }
}

/// Objects with a speed limit or an accuracy of their own.
#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    pub members: Selector,
    pub max_speed: Option<f64>,
    pub accuracy: Option<f64>,
}

/// What one engine holds at most. Past a limit it gives something up, and says so.
#[derive(Clone, Copy, Debug)]
pub struct Caps {
    pub objects: usize,
    pub beads: usize,
    pub open_encounters: usize,
    pub contacts: usize,
}

impl Default for Caps {
    fn default() -> Self {
        Self { objects: 10_000_000, beads: 200_000_000, open_encounters: 5_000_000, contacts: 100_000_000 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    Objects,
    Beads,
    OpenEncounters,
    Contacts,
}

impl Cap {
    pub const ALL: [Self; 4] = [Self::Objects, Self::Beads, Self::OpenEncounters, Self::Contacts];

    pub fn name(self) -> &'static str {
        match self {
            Self::Objects => "max-objects",
            Self::Beads => "max-beads",
            Self::OpenEncounters => "max-open-encounters",
            Self::Contacts => "max-contacts",
        }
    }
}
