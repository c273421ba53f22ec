//! The model, its groups and its rules, from the settings.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::config::{Config, Scope};
use super::{shapes, zones};
use crate::engine::habits::Habits;
use crate::engine::time::{DAY, SECOND};
use crate::engine::{Cap, Caps, Grade, Group, MAX_RULES, Model, Rule, Selector, Zones};
use crate::feed::shapes::Feature;
use crate::feed::{composed, quantity, quoted};
use crate::geometry::Surface;
use crate::monitor::habits::file::{self, ReadError};
use crate::output::text;

/// Each group's objects, by its name.
type Members = BTreeMap<String, Selector>;

/// The zones of each rule that has any, as their files have them.
pub type ZoneShapes = BTreeMap<String, Vec<Feature>>;

pub fn read(config: &mut Config) -> Arc<Model> {
    read_with_zones(config).0
}

pub fn read_with_zones(config: &mut Config) -> (Arc<Model>, ZoneShapes) {
    let mut shapes = ZoneShapes::new();
    let surface = if config.switch("planar") { Surface::Plane } else { Surface::Globe };
    let (mut members, mut groups) = (Members::new(), Vec::new());
    for (name, scope) in std::mem::take(&mut config.groups) {
        config.in_group(scope, |config| {
            if !config.has("members") {
                config.problem(format!("groups.{name} has no members"));
            }
            let selector = selector(config, "members", None);
            let (max_speed, accuracy) =
                (config.get("max-speed", quantity::speed), config.get("accuracy", quantity::distance));
            groups.push(Group { name: name.clone(), members: selector.clone(), max_speed, accuracy });
            members.insert(name, selector);
        });
    }

    let mut scopes = std::mem::take(&mut config.rules);
    if scopes.is_empty() {
        scopes.insert("default".into(), Scope::default());
    } else if scopes.len() > MAX_RULES {
        config.problem(format!("there are {} rules, and at most {MAX_RULES} are allowed", scopes.len()));
    }
    let rules = scopes
        .into_iter()
        .map(|(name, scope)| {
            config.in_rule(scope, |config| rule(config, &name, &members, surface, &mut shapes))
        })
        .collect();

    let (usual, mut limit) = (Caps::default(), |limit: Cap| config.number(limit.name(), 1..=4_000_000_000));
    let caps = Caps {
        objects: limit(Cap::Objects).unwrap_or(usual.objects),
        beads: limit(Cap::Beads).unwrap_or(usual.beads),
        open_encounters: limit(Cap::OpenEncounters).unwrap_or(usual.open_encounters),
        contacts: limit(Cap::Contacts).unwrap_or(usual.contacts),
    };
    let max_gap = config.get("max-gap", |text| {
        quantity::duration(text).and_then(|gap| {
            if gap > 0 { Ok(gap) } else { Err("it must be above zero, or there would be no beads".into()) }
        })
    });
    let max_gap = max_gap.unwrap_or(SECOND);
    let [detail, silence_after] = ["detail", "silence-after"].map(|key| {
        config.get(key, |text| match quantity::duration(text)? {
            ..SECOND => Err("it must be at least a second".into()),
            span if key == "silence-after" && span >= max_gap => {
                Err("it must be less than --max-gap, after which a silent object is lost".into())
            }
            span => Ok(span),
        })
    });
    let model = Arc::new(Model {
        surface,
        max_speed: config.get("max-speed", quantity::speed),
        accuracy: config.get("accuracy", quantity::distance).unwrap_or_default(),
        max_gap,
        detail: detail.filter(|&detail| detail < max_gap),
        silence_after,
        merge_gap: config.get("merge-gap", quantity::duration).unwrap_or_default(),
        lateness: config.get("lateness", quantity::duration).unwrap_or_default(),
        groups,
        rules,
        caps,
        habits: config.each("habits", |path, folder| habits(&folder.join(path), surface)).pop(),
        cells: None,
    });
    (model, shapes)
}

/// Settings that work, but probably cost more than was meant.
pub fn hints(config: &Config, model: &Model) -> Vec<String> {
    let memory = (model.max_gap > DAY && !config.has("detail")).then(|| {
        let gap = text::duration(model.max_gap);
        format!("a --max-gap of {gap} keeps every fix for that long. With --detail 6h, older tracks are thinned, which takes far less memory and misses no meeting")
    });
    let is_loose = |rule: &&Rule| {
        model.silence_after.is_some()
            && rule.places.is_none()
            && rule.min_together == 0
            && rule.slower_than.is_none()
    };
    let suspects = model.rules.iter().filter(is_loose).map(|rule| {
        format!(
            "the rule {} has neither min-together nor slower-than, so everyone within a silent object's reach is a suspect. Try --min-together 2h --slower-than 2kn",
            rule.name
        )
    });
    memory.into_iter().chain(suspects).collect()
}

fn habits(path: &Path, surface: Surface) -> Result<Arc<Habits>, String> {
    let habits = File::open(path).map_err(ReadError::from).and_then(file::read);
    let habits = habits.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    if habits.surface != surface {
        let planar = if habits.surface == Surface::Plane { "with" } else { "without" };
        return Err(format!(
            "{} was learned {planar} --planar, and can only be used that way",
            path.display()
        ));
    }
    Ok(Arc::new(habits))
}

fn rule(
    config: &mut Config,
    name: &str,
    members: &Members,
    surface: Surface,
    shapes: &mut ZoneShapes,
) -> Rule {
    // It becomes a label of metrics.
    if !(1..=64).contains(&name.len()) || !name.chars().all(|c| c.is_alphanumeric() || "-_. ".contains(c)) {
        config.problem(format!(
            "the rule's name {} must be 1 to 64 letters, digits, spaces, dots, hyphens or underscores",
            quoted(name)
        ));
    }
    let files = config.each("exclude-zones", |path, folder| zones::read(&folder.join(path), surface));
    let features: Vec<Feature> = files.into_iter().flatten().collect();
    let polygons: Vec<_> = features.iter().flat_map(zones::polygons).cloned().collect();
    shapes.extend((!features.is_empty()).then(|| (name.into(), features)));
    let delay = config.get("delay", quantity::duration).unwrap_or_default();
    if config.has("places") && delay > 0 {
        config.problem(format!("the rule {name} has places, which never move, so it cannot have a delay"));
    }
    Rule {
        name: name.into(),
        places: shapes::places(config, "places", surface),
        delay,
        watch: selector(config, "watch", Some(members)),
        counterparts: selector(config, "counterparts", Some(members)),
        within: config.get("within", quantity::distance).unwrap_or_default(),
        min_duration: config.get("min-duration", quantity::duration).unwrap_or_default(),
        min_grade: config
            .choice("min-grade", &Grade::ALL.map(|grade| (grade.name(), grade)))
            .unwrap_or(Grade::Possible),
        min_score: config.number("min-score", 0.0..=1.0).unwrap_or_default(),
        min_priority: config.number("min-priority", 0.0..=1.0).unwrap_or_default(),
        min_together: config.get("min-together", quantity::duration).unwrap_or_default(),
        slower_than: config.get("slower-than", quantity::speed),
        min_silence: config.get("min-silence", quantity::duration).unwrap_or_default(),
        zones: (!polygons.is_empty()).then(|| Arc::new(Zones::new(surface, polygons))),
    }
}

/// Each pattern is an id, a glob or `group:NAME`. With `!` in front, it leaves those objects out.
fn selector(config: &mut Config, key: &str, groups: Option<&Members>) -> Selector {
    let parts = config.each(key, |text, _| {
        let left_out = text.trim().strip_prefix('!');
        let pattern = left_out.unwrap_or(text).trim();
        let set = match (pattern.strip_prefix("group:"), groups) {
            (Some(name), Some(groups)) => {
                groups.get(name).cloned().ok_or_else(|| format!("there is no group {}", quoted(name)))
            }
            (Some(_), None) => Err("a group cannot hold another".into()),
            (None, Some(groups)) if groups.contains_key(pattern) => Err(format!(
                "{} is also a group's name: write group:{pattern}, or rename the group",
                quoted(pattern)
            )),
            (None, _) if pattern.is_empty() && left_out.is_some() => {
                Err("! must be followed by a pattern".into())
            }
            (None, _) => Ok(Selector::new(Some(&*composed(pattern)).filter(|id| !id.is_empty()))),
        };
        set.map(|set| (left_out.is_some(), set))
    });
    let sets =
        |left_out: bool| parts.iter().filter(|part| part.0 == left_out).map(|(_, set)| set.clone()).collect();
    Selector::combine(sets(false), sets(true))
}
