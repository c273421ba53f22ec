//! Events as `alibi.v1.Event` and `alibi.v1.SilenceEvent`, with the same values as in JSON.

use super::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS, SPEED_DECIMALS, position_decimals};
use super::text::rounded;
use crate::engine::time::{CALENDAR, SECOND, Time, seconds};
use crate::engine::{
    Change, Encounter, Event, Grade, MeetingPoint, Particulars, Reasons, SilenceChange, SilenceEvent,
    Subject, Suspect, Unheard, Waypoint, silence_id,
};
use crate::geometry::Surface;
use crate::proto::v1::{self, event, silence_event};
use crate::proto::{self, position, timestamp};

fn place(place: [f64; 2], surface: Surface) -> [Option<f64>; 4] {
    position(place.map(|value| rounded(value, position_decimals(surface))), surface)
}

/// Anyone can write to a topic, and a time outside the calendar could not be written again.
fn time(timestamp: Option<prost_types::Timestamp>) -> Option<Time> {
    timestamp.map(proto::time).filter(|time| (CALENDAR.start..=CALENDAR.end).contains(time))
}

pub fn event(
    Event { change, id, revision, follows, subject, encounter }: &Event,
    surface: Surface,
) -> v1::Event {
    let change = match change {
        Change::Opened => event::Type::Opened,
        Change::Updated => event::Type::Updated,
        Change::Closed => event::Type::Closed,
        Change::Retracted => event::Type::Retracted,
    };
    let grade = match encounter.grade {
        Grade::Possible => event::Grade::Possible,
        Grade::Likely => event::Grade::Likely,
        Grade::Certain => event::Grade::Certain,
    };
    let [lat, lon, x, y] = place(encounter.witness.position, surface);
    let silence = |&Unheard { time: [start, end], side }: &Unheard| event::Silence {
        object: subject.objects[side].to_string(),
        start: Some(timestamp(start)),
        end: Some(timestamp(end)),
        id: format!("{:016x}", silence_id(&subject.objects[side], start)),
    };
    v1::Event {
        r#type: change.into(),
        id: format!("{id:016x}"),
        revision: *revision,
        rule: subject.rule.to_string(),
        objects: subject.objects.iter().map(ToString::to_string).collect(),
        start: Some(timestamp(encounter.start)),
        end: Some(timestamp(encounter.end)),
        witness: Some(event::Witness { time: Some(timestamp(encounter.witness.time)), lat, lon, x, y }),
        grade: grade.into(),
        score: rounded(encounter.score.into(), SCORE_DECIMALS),
        line_distance_m: rounded(encounter.line_distance.into(), DISTANCE_DECIMALS),
        speed_exceeded: encounter.speed_exceeded,
        cut_short: encounter.cut_short,
        coarse: encounter.coarse,
        together_s: rounded(seconds(encounter.together), 3),
        silences: encounter.silences.iter().map(silence).collect(),
        priority: rounded(encounter.priority.into(), SCORE_DECIMALS),
        reasons: encounter.reasons.names().map(String::from).collect(),
        place: encounter.place().map(String::from),
        first: encounter.lead().map(|(side, _)| subject.objects[side].to_string()),
        delay_s: encounter.lead().map(|(_, lag)| rounded(seconds(lag), 3)),
        follows: follows.map(|id| format!("{id:016x}")),
    }
}

/// The inverse of [`event`].
pub fn parse_event(bytes: &[u8]) -> Option<Event> {
    event_from(prost::Message::decode(bytes).ok()?)
}

pub(super) fn event_from(message: v1::Event) -> Option<Event> {
    let witness = message.witness?;
    let silence = |silence: &event::Silence| {
        let side = message.objects.iter().take(2).position(|object| *object == silence.object)?;
        Some(Unheard { time: [time(silence.start)?, time(silence.end)?], side })
    };
    let followed = message.first.as_ref().zip(message.delay_s).and_then(|(first, delay)| {
        let first = message.objects.iter().take(2).position(|object| object == first)?;
        Some(Particulars::Followed {
            first,
            lag: ((delay * SECOND as f64).round() as Time).clamp(0, CALENDAR.end),
        })
    });
    let encounter = Encounter {
        particulars: message.place.map(|name| Particulars::Place(name.into())).or(followed).map(Box::new),
        start: time(message.start)?,
        end: time(message.end)?,
        witness: MeetingPoint {
            time: time(witness.time)?,
            position: [witness.lat.or(witness.x)?, witness.lon.or(witness.y)?],
        },
        grade: *Grade::ALL.get(usize::try_from(message.grade).ok()?.checked_sub(1)?)?,
        score: message.score as f32,
        line_distance: message.line_distance_m as f32,
        speed_exceeded: message.speed_exceeded,
        cut_short: message.cut_short,
        coarse: message.coarse,
        together: (message.together_s * SECOND as f64).round() as Time,
        silences: message.silences.iter().map(silence).collect::<Option<_>>()?,
        priority: message.priority as f32,
        reasons: Reasons::from_names(&message.reasons),
    };
    let [first, second] = &message.objects[..] else { return None };
    Some(Event {
        change: *Change::ALL.get(usize::try_from(message.r#type).ok()?.checked_sub(1)?)?,
        id: u64::from_str_radix(&message.id, 16).ok()?,
        revision: message.revision,
        follows: message.follows.and_then(|id| u64::from_str_radix(&id, 16).ok()),
        subject: Subject { rule: message.rule.into(), objects: [first.into(), second.into()] },
        encounter,
    })
}

pub fn silence(event: &SilenceEvent, surface: Surface) -> v1::SilenceEvent {
    let waypoint = |fix: &Waypoint| {
        let [lat, lon, x, y] = place(fix.position, surface);
        Some(silence_event::Waypoint { time: Some(timestamp(fix.time)), lat, lon, x, y })
    };
    let mut message = v1::SilenceEvent {
        id: format!("{:016x}", event.id()),
        object: event.object.to_string(),
        last_fix: waypoint(&event.last_fix),
        accuracy_m: rounded(event.accuracy, DISTANCE_DECIMALS),
        max_speed_m_s: rounded(event.max_speed, SPEED_DECIMALS),
        routine: event.is_routine,
        ..Default::default()
    };
    let change = match &event.change {
        SilenceChange::Silent => silence_event::Type::Silent,
        SilenceChange::Suspect(Suspect { rule, counterpart, lingered, position }) => {
            let ([start, end], [lat, lon, x, y]) =
                (lingered.map(|time| Some(timestamp(time))), place(*position, surface));
            (message.rule, message.counterpart) = (Some(rule.to_string()), Some(counterpart.to_string()));
            message.lingered = Some(silence_event::Lingered { start, end, lat, lon, x, y });
            silence_event::Type::Suspect
        }
        SilenceChange::Heard(fix) => {
            message.next_fix = waypoint(fix);
            silence_event::Type::Heard
        }
        SilenceChange::Lost => silence_event::Type::Lost,
    };
    message.set_type(change);
    message
}

/// The inverse of [`silence`].
pub fn parse_silence(bytes: &[u8]) -> Option<SilenceEvent> {
    silence_from(prost::Message::decode(bytes).ok()?)
}

pub(super) fn silence_from(message: v1::SilenceEvent) -> Option<SilenceEvent> {
    let waypoint = |fix: silence_event::Waypoint| {
        Some(Waypoint { time: time(fix.time)?, position: [fix.lat.or(fix.x)?, fix.lon.or(fix.y)?] })
    };
    let change = match message.r#type() {
        silence_event::Type::Unspecified => return None,
        silence_event::Type::Silent => SilenceChange::Silent,
        silence_event::Type::Suspect => {
            let silence_event::Lingered { start, end, lat, lon, x, y } = message.lingered?;
            SilenceChange::Suspect(Suspect {
                rule: message.rule?.into(),
                counterpart: message.counterpart?.into(),
                lingered: [time(start)?, time(end)?],
                position: [lat.or(x)?, lon.or(y)?],
            })
        }
        silence_event::Type::Heard => SilenceChange::Heard(waypoint(message.next_fix?)?),
        silence_event::Type::Lost => SilenceChange::Lost,
    };
    Some(SilenceEvent {
        change,
        object: message.object.into(),
        last_fix: waypoint(message.last_fix?)?,
        accuracy: message.accuracy_m,
        max_speed: message.max_speed_m_s,
        is_routine: message.routine,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::{Encoding, published};

    #[test]
    fn each_silence_event_comes_back_whole_and_is_never_taken_for_an_encounter() {
        let fix = |time| Waypoint { time, position: [40.5, -70.25] };
        let suspect =
            Suspect { rule: "r".into(), counterpart: "b".into(), lingered: [7, 9], position: [1.5, 2.5] };
        for change in [
            SilenceChange::Silent,
            SilenceChange::Suspect(suspect),
            SilenceChange::Heard(fix(11)),
            SilenceChange::Lost,
        ] {
            let event = SilenceEvent {
                change,
                object: "a".into(),
                last_fix: fix(-5),
                accuracy: 10.0,
                max_speed: 7.5,
                is_routine: true,
            };
            for surface in [Surface::Globe, Surface::Plane] {
                let bytes = Encoding::Protobuf.silence(&event, surface);
                assert_eq!(parse_silence(&bytes).as_ref(), Some(&event));
                assert_eq!(parse_event(&bytes), None);
                for bytes in [&bytes, &Encoding::Json.silence(&event, surface)] {
                    assert_eq!(published::silence(bytes).as_ref(), Some(&event));
                    assert_eq!(published::encounter(bytes), None);
                }
                assert!(<v1::Event as prost::Message>::decode(&bytes[..]).unwrap().r#type > 4);
                assert_eq!(parse_silence(&Encoding::Json.silence(&event, surface)), None);
            }
        }
    }
}
