//! The silences that go on, for the HTTP side to list.

use std::collections::BTreeMap;

use dashmap::DashMap;
use smol_str::SmolStr;

use crate::engine::time::Time;
use crate::engine::{SilenceChange, SilenceEvent, Suspect};

const MOST_SUSPECTS: usize = 20;

/// A silence's start and its object.
type Key = (Time, SmolStr);

#[derive(Clone, Debug)]
pub struct OpenSilence {
    /// Its `silent` event.
    pub silence: SilenceEvent,
    /// The partition is the object's home. Any other knows of the silence only by its own suspects.
    pub is_home: bool,
    pub suspect_count: usize,
    /// The first that were named.
    pub suspects: Vec<Suspect>,
}

/// By partition, since a silence's suspects are named by the owners of their pairs.
#[derive(Debug, Default)]
pub struct SilenceCache(DashMap<u32, BTreeMap<Key, OpenSilence>>);

/// Keeps the suspects that had lingered first, in that order.
pub fn keep_earliest(suspects: &mut Vec<Suspect>, suspect: Suspect, most: usize) {
    let is_earlier =
        |kept: &Suspect| (kept.lingered, &kept.counterpart) < (suspect.lingered, &suspect.counterpart);
    suspects.insert(suspects.partition_point(is_earlier), suspect);
    suspects.truncate(most);
}

impl SilenceCache {
    /// Takes in a partition's events. Only an object's home says that a silence is over, and that may be
    /// on another instance, so `goes_on` is asked about the silences of other partitions' objects.
    pub fn update(&self, partition: u32, events: &[SilenceEvent], goes_on: impl Fn(&SilenceEvent) -> bool) {
        let mut open = self.0.entry(partition).or_default();
        for event in events {
            let key = (event.last_fix.time, event.object.clone());
            let begin = || OpenSilence {
                silence: SilenceEvent { change: SilenceChange::Silent, ..event.clone() },
                is_home: false,
                suspect_count: 0,
                suspects: Vec::new(),
            };
            match &event.change {
                SilenceChange::Silent => open.entry(key).or_insert_with(begin).is_home = true,
                SilenceChange::Suspect(suspect) => {
                    let known = open.entry(key).or_insert_with(begin);
                    known.suspect_count += 1;
                    keep_earliest(&mut known.suspects, suspect.clone(), MOST_SUSPECTS);
                }
                SilenceChange::Heard(_) | SilenceChange::Lost => drop(open.remove(&key)),
            }
        }
        open.retain(|_, known| known.is_home || goes_on(&known.silence));
    }

    pub fn forget(&self, partition: u32) {
        self.0.remove(&partition);
    }

    /// How many objects of this instance's partitions are silent, so that instances add up.
    pub fn count(&self) -> usize {
        self.0.iter().map(|open| open.values().filter(|known| known.is_home).count()).sum()
    }

    /// How many silences there are that are wanted, and a page of them with the oldest first.
    pub fn list(
        &self,
        is_wanted: impl Fn(&OpenSilence) -> bool,
        offset: usize,
        limit: usize,
    ) -> (usize, Vec<OpenSilence>) {
        let mut keys: Vec<Key> = Vec::new();
        for open in &self.0 {
            keys.extend(open.iter().filter(|(_, known)| is_wanted(known)).map(|(key, _)| key.clone()));
        }
        keys.sort_unstable();
        keys.dedup();
        let whole = |key: &Key| {
            self.0.iter().filter_map(|open| open.get(key).cloned()).reduce(|mut whole, part| {
                whole.suspect_count += part.suspect_count;
                part.suspects
                    .into_iter()
                    .for_each(|suspect| keep_earliest(&mut whole.suspects, suspect, MOST_SUSPECTS));
                whole
            })
        };
        (keys.len(), keys.iter().skip(offset).take(limit).filter_map(whole).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Waypoint;

    fn event(change: SilenceChange) -> SilenceEvent {
        let last_fix = Waypoint { time: 0, position: [0.0; 2] };
        SilenceEvent {
            change,
            object: "a".into(),
            last_fix,
            accuracy: 0.0,
            max_speed: 1.0,
            is_routine: false,
        }
    }

    fn suspect(number: Time) -> SilenceEvent {
        let counterpart = number.to_string().into();
        event(SilenceChange::Suspect(Suspect {
            rule: "r".into(),
            counterpart,
            lingered: [number, 99],
            position: [0.0; 2],
        }))
    }

    #[test]
    fn the_suspects_of_all_partitions_are_counted_and_the_first_are_listed_until_their_partition_moves() {
        let cache = SilenceCache::default();
        cache.update(1, &Vec::from_iter((0..30).rev().map(|number| suspect(2 * number))), |_| true);
        cache.update(0, &[suspect(1), event(SilenceChange::Silent)], |_| false);
        let (total, listed) = cache.list(|_| true, 0, 10);
        assert_eq!(
            [total, cache.count(), listed[0].suspect_count, listed[0].suspects.len()],
            [1, 1, 31, MOST_SUSPECTS]
        );
        assert_eq!(
            Vec::from_iter(listed[0].suspects[..4].iter().map(|suspect| suspect.lingered[0])),
            [0, 1, 2, 4]
        );
        cache.forget(1);
        assert_eq!(cache.list(|open| open.silence.object == "a", 0, 10).1[0].suspect_count, 1);
        assert_eq!(
            (cache.list(|open| open.silence.object == "b", 0, 10).0, cache.list(|_| true, 1, 10).1.len()),
            (0, 0)
        );
    }

    #[test]
    fn a_suspect_that_comes_after_the_end_does_not_keep_a_silence_open() {
        let cache = SilenceCache::default();
        cache.update(0, &[event(SilenceChange::Silent), event(SilenceChange::Lost)], |_| true);
        cache.update(1, &[suspect(1)], |_| true);
        assert_eq!((cache.count(), cache.list(|_| true, 0, 10).0), (0, 1));
        cache.update(1, &[], |_| false);
        assert_eq!(cache.list(|_| true, 0, 10).0, 0);
    }
}
