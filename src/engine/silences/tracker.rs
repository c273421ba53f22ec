//! Follows each silence of a watched object from `silent` to `heard` or `lost`.
//!
//! Every engine follows the silence, to find the suspects among its own objects. Only the object's home publishes
//! the other events. Where the work is shared by place, a copy can end while its object goes on, so there the home
//! tells the others of each silence.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use smol_str::SmolStr;

use super::activity::Activity;
use super::event::{SilenceChange, SilenceEvent, SilenceState, Suspect, Waypoint};
use super::lingering::{Cone, spells};
use crate::engine::fix::StoredFix;
use crate::engine::output::Output;
use crate::engine::settings::model::Model;
use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::tracks::objects::{Object, ObjectNumber, Objects};
use crate::engine::tracks::role::members;

/// Suspects are looked for this many times in the shortest time that they must linger.
const SEARCHES: Time = 16;

#[derive(Debug)]
struct Followed {
    /// Its last event other than a suspect.
    event: SilenceEvent,
    suspects: BTreeMap<SmolStr, SilenceEvent>,
}

#[derive(Debug)]
pub struct SilenceTracker {
    after: Time,
    pub activity: Activity,
    /// By object and the time of its last fix. An ended one stays for as long as it could be found again.
    followed: BTreeMap<(SmolStr, Time), Followed>,
    /// The silences that their homes have told of since the last publication.
    pub announced: Vec<(SmolStr, Time)>,
}

/// How time has moved since the last publication.
#[derive(Clone, Copy, Debug)]
pub struct Advance {
    /// The horizon then, and now.
    pub horizons: [Time; 2],
    /// How far event time is ahead of the horizon.
    pub lead: Time,
    /// Every object must be looked at, even if the horizon stands still.
    pub is_thorough: bool,
}

/// A silence whose suspects are being looked for.
struct Search {
    key: (SmolStr, Time),
    number: ObjectNumber,
    cones: Vec<Cone>,
    until: Time,
    /// Where to look from, if that is not the same as for all.
    from: Option<Time>,
}

impl SilenceTracker {
    pub fn new(after: Time) -> Self {
        Self { after, activity: Activity::new(after), followed: BTreeMap::new(), announced: Vec::new() }
    }

    /// Takes in a stored event. A silence's own must come before those of its suspects.
    pub fn restore(&mut self, event: SilenceEvent) {
        let key = (event.object.clone(), event.last_fix.time);
        match (&event.change, self.followed.get_mut(&key)) {
            (SilenceChange::Suspect(suspect), Some(followed)) => {
                followed.suspects.insert(suspect.counterpart.clone(), event);
            }
            (SilenceChange::Suspect(_), None) => {}
            _ => drop(self.followed.insert(key, Followed { event, suspects: BTreeMap::new() })),
        }
    }

    /// The events that this engine has published of the silences that go on.
    pub fn open(&self, is_home: impl Fn(&str) -> bool) -> Vec<SilenceEvent> {
        let open = self.followed.values().filter(|followed| followed.event.change == SilenceChange::Silent);
        open.flat_map(|Followed { event, suspects }| {
            is_home(&event.object).then_some(event).into_iter().chain(suspects.values())
        })
        .cloned()
        .collect()
    }

    pub fn follows(&self, id: &SmolStr) -> bool {
        self.followed.range((id.clone(), MIN_TIME)..=(id.clone(), MAX_TIME)).next().is_some()
    }

    /// Whether an object that was last heard at `start` has been reported as lost, by a publication at `horizon`.
    pub fn has_lost(&self, start: Time, horizon: Time, model: &Model) -> bool {
        start < horizon - model.max_gap && self.activity.counted([start, horizon]) >= self.after
    }

    /// Publishes what has happened. `is_home` tells whose silences this engine reports. Gives those that have begun.
    pub fn publish(
        &mut self,
        objects: &Objects,
        advance: Advance,
        (model, is_home): (&Model, &dyn Fn(&str) -> bool),
        output: &mut Output,
    ) -> Vec<(SmolStr, Time)> {
        let Advance { horizons: [before, horizon], lead, is_thorough } = advance;
        let (now, mut begun) = (horizon + lead, Vec::new());
        let tell = |event: &SilenceEvent, output: &mut Output| {
            output.silences.extend(is_home(&event.object).then(|| event.clone()));
            output.silence_states.extend(output.states.is_some().then(|| SilenceState::Kept(event.clone())));
        };
        let mut starts: Vec<(&Object, StoredFix)> = Vec::new();
        for (id, start) in std::mem::take(&mut self.announced) {
            let Some(object) = objects.find(&id).map(|number| &objects[number]) else { continue };
            let last = object.necklace.fixes()[..object.necklace.count_before(start + 1)].last();
            starts.extend(last.filter(|last| last.time == start).map(|last| (object, *last)));
        }
        if horizon > before || is_thorough {
            for object in objects.numbers().into_iter().map(|number| &objects[number]) {
                starts.extend(
                    self.falls_silent_at(object, before, now, model).into_iter().map(|fix| (object, fix)),
                );
            }
        }
        for (object, fix) in starts {
            if let Entry::Vacant(entry) = self.followed.entry((object.id.clone(), fix.time)) {
                begun.push(entry.key().clone());
                let event = silent(object, &fix, model);
                tell(&event, output);
                entry.insert(Followed { event, suspects: BTreeMap::new() });
            }
        }
        begun.sort_unstable();
        self.find_suspects(objects, advance, &begun, model, output);

        let forget = |event: SilenceEvent, output: &mut Output| {
            output.silence_states.extend(output.states.is_some().then_some(SilenceState::Forgotten(event)));
        };
        for ((id, start), Followed { event, suspects }) in &mut self.followed {
            let next = objects.find(id).and_then(|number| next_fix(&objects[number], *start));
            let change = match (&event.change, next) {
                (SilenceChange::Heard(_), _) => continue,
                (_, Some(next)) if next.time - start <= model.max_gap => {
                    SilenceChange::Heard(waypoint(next, model))
                }
                (SilenceChange::Silent, next) if next.is_some() || now - start > model.max_gap => {
                    SilenceChange::Lost
                }
                _ => continue,
            };
            event.change = change;
            tell(event, output);
            std::mem::take(suspects).into_values().for_each(|suspect| forget(suspect, output));
        }
        let is_over = |&(&(_, start), followed): &(&(SmolStr, Time), &Followed)| match followed.event.change {
            SilenceChange::Heard(end) => end.time < horizon,
            SilenceChange::Lost => self.has_lost(start, horizon, model),
            _ => false,
        };
        let over: Vec<(SmolStr, Time)> =
            self.followed.iter().filter(is_over).map(|(key, _)| key.clone()).collect();
        over.iter()
            .filter_map(|key| self.followed.remove(key))
            .for_each(|followed| forget(followed.event, output));
        begun
    }

    /// The fixes after which a watched object has been unheard for long enough by `now`, and that are not yet
    /// followed. A silence that ended before the last horizon has been looked at in its final form.
    fn falls_silent_at(&self, object: &Object, before: Time, now: Time, model: &Model) -> Vec<StoredFix> {
        if !object.role.is_of_interest() || model.cells.is_some() && !object.role.local {
            return Vec::new();
        }
        let fixes = &object.necklace.fixes()[object.necklace.count_before(before).saturating_sub(1)..];
        let ends = fixes.iter().skip(1).map(|next| next.time).chain([MAX_TIME]);
        let is_new = |&(fix, end): &(&StoredFix, Time)| {
            end.min(now) - fix.time >= self.after
                && !self.followed.contains_key(&(object.id.clone(), fix.time))
                && self.activity.counted([fix.time, end.min(now)]) >= self.after
                && !self.has_lost(fix.time, before, model)
        };
        fixes.iter().zip(ends).filter(is_new).map(|(fix, _)| *fix).collect()
    }

    /// Looks for lingering counterparts: since its start for a silence that has just `begun`, and since the last
    /// search for the others.
    fn find_suspects(
        &mut self,
        objects: &Objects,
        Advance { horizons: [before, horizon], lead, is_thorough }: Advance,
        begun: &[(SmolStr, Time)],
        model: &Model,
        output: &mut Output,
    ) {
        let times = || model.rules.iter().map(|rule| rule.min_lingering());
        let (now, interval) = (horizon + lead, (times().min().unwrap_or(0) / SEARCHES).max(1));
        let is_due = is_thorough || horizon.div_euclid(interval) > before.div_euclid(interval);
        let recent = (before - interval - times().max().unwrap_or(0) - model.merge_gap).max(MIN_TIME);
        let open =
            self.followed.iter().filter(|(_, followed)| followed.event.change == SilenceChange::Silent);
        let searches: Vec<Search> = open
            .filter_map(|(key @ (id, start), _)| {
                let number = objects.find(id)?;
                let end = next_fix(&objects[number], *start).map(|next| next.time);
                let from = match begun.binary_search(key) {
                    Ok(_) => Some(*start),
                    Err(_) if is_due => None,
                    Err(_) => Some(end.map(|_| recent.max(*start))?),
                };
                let (cones, until) = (Cone::all_at(&objects[number].necklace, *start), end.unwrap_or(now));
                Some(Search {
                    key: key.clone(),
                    number,
                    cones,
                    until: until.min(start + model.max_gap),
                    from,
                })
            })
            .collect();
        let Some(latest) = searches.iter().map(|search| search.until).max() else { return };
        let others = objects.numbers().into_iter().map(|number| &objects[number]);
        for other in others.filter(|other| other.role.local || model.cells.is_none()) {
            for index in members(other.role.counterpart) {
                let (rule, mut recent_spells) = (&model.rules[index], None);
                for Search { key, number, cones, until, from } in &searches {
                    let object = &objects[*number];
                    let is_matched = (object.role.watched & object.rules_with(other)) >> index & 1 == 1;
                    let span = [from.unwrap_or(recent), *until];
                    if !is_matched
                        || object.id == other.id
                        || from.is_none() && recent_spells.as_ref().is_some_and(Vec::is_empty)
                        || !cones.iter().any(|cone| cone.may_hold(&other.necklace, span, model))
                    {
                        continue;
                    }
                    let Some(followed) = self
                        .followed
                        .get_mut(key)
                        .filter(|followed| !followed.suspects.contains_key(&other.id))
                    else {
                        continue;
                    };
                    let spells = match from {
                        Some(_) => &spells(&other.necklace, span, rule, model),
                        None => &*recent_spells
                            .get_or_insert_with(|| spells(&other.necklace, [recent, latest], rule, model)),
                    };
                    let mut tries =
                        spells.iter().flat_map(|spell| cones.iter().map(move |cone| (spell, cone)));
                    let found =
                        tries.find_map(|(spell, cone)| spell.inside(cone, [key.1, *until], rule, model));
                    let Some((lingered, place)) = found else { continue };
                    let position = model.surface.coordinates(place);
                    let suspect = Suspect {
                        rule: rule.name.clone(),
                        counterpart: other.id.clone(),
                        lingered,
                        position,
                    };
                    let event =
                        SilenceEvent { change: SilenceChange::Suspect(suspect), ..followed.event.clone() };
                    output
                        .silence_states
                        .extend(output.states.is_some().then(|| SilenceState::Kept(event.clone())));
                    output.silences.push(event.clone());
                    followed.suspects.insert(other.id.clone(), event);
                }
            }
        }
    }
}

fn next_fix(object: &Object, time: Time) -> Option<&StoredFix> {
    object.necklace.fixes().get(object.necklace.count_before(time + 1))
}

fn waypoint(fix: &StoredFix, model: &Model) -> Waypoint {
    Waypoint { time: fix.time, position: model.surface.coordinates(fix.point()) }
}

fn silent(object: &Object, fix: &StoredFix, model: &Model) -> SilenceEvent {
    let defaults = object.necklace.defaults;
    SilenceEvent {
        change: SilenceChange::Silent,
        object: object.id.clone(),
        last_fix: waypoint(fix, model),
        accuracy: defaults.accuracy(fix),
        max_speed: defaults.max_speed(fix),
        is_routine: model.habits.as_ref().is_some_and(|habits| habits.routine.is_usual_silence(fix.point())),
    }
}
