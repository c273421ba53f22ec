//! Events as `alibi.v1.Event`, with the same values as in JSON.

use super::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS, position_decimals};
use super::text::rounded;
use crate::engine::time::{SECOND, Time, seconds};
use crate::engine::{Change, Encounter, Event, Grade, MeetingPoint, Reasons, Subject, Unheard};
use crate::geometry::Surface;
use crate::proto::v1::{self, event};
use crate::proto::{position, time, timestamp};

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
    let place = encounter.witness.position.map(|value| rounded(value, position_decimals(surface)));
    let [lat, lon, x, y] = position(place, surface);
    let silence = |&Unheard { time: [start, end], side }: &Unheard| event::Silence {
        object: subject.objects[side].to_string(),
        start: Some(timestamp(start)),
        end: Some(timestamp(end)),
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
        together_s: rounded(seconds(encounter.together), 3),
        silences: encounter.silences.iter().map(silence).collect(),
        priority: rounded(encounter.priority.into(), SCORE_DECIMALS),
        reasons: encounter.reasons.names().map(String::from).collect(),
        follows: follows.map(|id| format!("{id:016x}")),
    }
}

/// The inverse of [`event`].
pub fn parse_event(bytes: &[u8]) -> Option<Event> {
    let message = <v1::Event as prost::Message>::decode(bytes).ok()?;
    let witness = message.witness?;
    let silence = |silence: &event::Silence| {
        let side = message.objects.iter().take(2).position(|object| *object == silence.object)?;
        Some(Unheard { time: [time(silence.start?), time(silence.end?)], side })
    };
    let encounter = Encounter {
        coarse: false,
        start: time(message.start?),
        end: time(message.end?),
        witness: MeetingPoint {
            time: time(witness.time?),
            position: [witness.lat.or(witness.x)?, witness.lon.or(witness.y)?],
        },
        grade: *Grade::ALL.get(usize::try_from(message.grade).ok()?.checked_sub(1)?)?,
        score: message.score as f32,
        line_distance: message.line_distance_m as f32,
        speed_exceeded: message.speed_exceeded,
        cut_short: message.cut_short,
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
