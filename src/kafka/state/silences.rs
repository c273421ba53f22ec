//! The stored form of a silence that is being followed, and of each of its suspects.

use anyhow::Context;

use super::format::{self, SILENCE};
use crate::engine::{SilenceChange, SilenceEvent, SilenceState, Suspect, Waypoint};
use crate::proto::state::{StoredSilence, stored_silence};

/// A record's key, and its value unless it is to be deleted.
pub fn record(state: &SilenceState) -> (Vec<u8>, Option<Vec<u8>>) {
    let (SilenceState::Kept(event) | SilenceState::Forgotten(event)) = state;
    let mut key = format::key(SILENCE, [&event.object, event.counterpart().unwrap_or_default()]);
    key.extend(event.last_fix.time.to_be_bytes());
    (key, matches!(state, SilenceState::Kept(_)).then(|| encode(event)))
}

fn store_waypoint(
    Waypoint { time, position: [first_coordinate, second_coordinate] }: Waypoint,
) -> stored_silence::Waypoint {
    stored_silence::Waypoint { time, first_coordinate, second_coordinate }
}

fn load_waypoint(stored: stored_silence::Waypoint) -> Waypoint {
    Waypoint { time: stored.time, position: [stored.first_coordinate, stored.second_coordinate] }
}

fn encode(event: &SilenceEvent) -> Vec<u8> {
    let change = match &event.change {
        SilenceChange::Silent => None,
        SilenceChange::Suspect(Suspect { rule, counterpart, lingered: [since, time], position }) => {
            Some(stored_silence::Change::Suspect(stored_silence::Suspect {
                rule: rule.to_string(),
                counterpart: counterpart.to_string(),
                since: *since,
                until: Some(store_waypoint(Waypoint { time: *time, position: *position })),
            }))
        }
        SilenceChange::Heard(end) => Some(stored_silence::Change::Heard(store_waypoint(*end))),
        SilenceChange::Lost => Some(stored_silence::Change::Lost(true)),
    };
    format::encode(&StoredSilence {
        object: event.object.to_string(),
        last_fix: Some(store_waypoint(event.last_fix)),
        accuracy: event.accuracy,
        max_speed: event.max_speed,
        is_routine: event.is_routine,
        change,
    })
}

pub fn decode(bytes: &[u8]) -> anyhow::Result<SilenceEvent> {
    let StoredSilence { object, last_fix, accuracy, max_speed, is_routine, change } = format::decode(bytes)?;
    let waypoint = |stored: Option<stored_silence::Waypoint>| {
        stored.map(load_waypoint).context("a silence's record is damaged")
    };
    let change = match change {
        None => SilenceChange::Silent,
        Some(stored_silence::Change::Suspect(stored_silence::Suspect {
            rule,
            counterpart,
            since,
            until,
        })) => {
            let Waypoint { time, position } = waypoint(until)?;
            let (rule, counterpart) = (rule.into(), counterpart.into());
            SilenceChange::Suspect(Suspect { rule, counterpart, lingered: [since, time], position })
        }
        Some(stored_silence::Change::Heard(end)) => SilenceChange::Heard(load_waypoint(end)),
        Some(stored_silence::Change::Lost(_)) => SilenceChange::Lost,
    };
    Ok(SilenceEvent {
        change,
        object: object.into(),
        last_fix: waypoint(last_fix)?,
        accuracy,
        max_speed,
        is_routine,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_is_read_as_it_was_written_and_only_a_suspect_has_a_key_of_its_own() {
        let suspect =
            Suspect { rule: "r".into(), counterpart: "b".into(), lingered: [5, 6], position: [7.0, 8.0] };
        let heard = SilenceChange::Heard(Waypoint { time: 9, position: [10.0, 11.0] });
        let keys = [SilenceChange::Silent, SilenceChange::Suspect(suspect), heard, SilenceChange::Lost].map(
            |change| {
                let last_fix = Waypoint { time: 1, position: [2.0, 3.0] };
                let event = SilenceEvent {
                    change,
                    object: "a".into(),
                    last_fix,
                    accuracy: 4.0,
                    max_speed: 4.5,
                    is_routine: true,
                };
                let (key, value) = record(&SilenceState::Kept(event.clone()));
                assert_eq!(decode(&value.unwrap()).unwrap(), event);
                assert_eq!(record(&SilenceState::Forgotten(event)), (key.clone(), None));
                key
            },
        );
        let (own, suspects) = (&b"d\x01a\0\0\0\0\0\0\0\0\x01"[..], &b"d\x01a\x01b\0\0\0\0\0\0\0\x01"[..]);
        assert_eq!(keys, [own, suspects, own, own]);
    }
}
