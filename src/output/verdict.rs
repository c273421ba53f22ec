//! The answer to an alibi query, for people and as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::json;
use super::listing::printer::place;
use super::precision::DISTANCE_DECIMALS;
use super::text::{self, duration, printable, rounded, time};
use crate::engine::time::seconds;
use crate::engine::{Answer, BrokenLeg, Verdict};
use crate::geometry::Surface;

/// For people, each list is cut to this many lines.
const MOST_LINES: usize = 10;
pub(super) const COARSE: &str = "this rests on thinned history, which errs toward \"possible\"";

pub(super) fn name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Possible => "possible",
        Verdict::Alibi => "alibi",
        Verdict::Unknown => "unknown",
    }
}

pub fn to_json(answer: &Answer, objects: &[&str], surface: Surface) -> Value {
    let meetings = answer
        .meetings
        .iter()
        .map(|meeting| json::object(|out| json::push_encounter_fields(out, meeting, objects, surface)));
    let closest = answer.closest.map(|closest| {
        let witness = json::value(|out| json::push_witness(out, &closest.witness, surface));
        json!({"distance_m": rounded(closest.distance, DISTANCE_DECIMALS), "witness": witness})
    });
    let uncovered = answer.uncovered.iter().map(
        |gap| json!({"object": objects[gap.side], "start": time(gap.span[0]), "end": time(gap.span[1])}),
    );
    let doubtful = broken_legs(answer, objects).map(|(object, leg)| {
        let [start, end] = leg.time().map(time);
        let needed = leg.breach.needed_speed().map(|speed| rounded(speed, 3));
        json!({"object": object, "start": start, "end": end, "cause": leg.breach.name(), "needed_speed_m_s": needed})
    });
    json!({
        "verdict": name(answer.verdict()),
        "objects": objects,
        "from": time(answer.span[0]),
        "to": time(answer.span[1]),
        "within_m": answer.within,
        "delay_s": seconds(answer.delay),
        "meetings": meetings.collect::<Value>(),
        "closest": closest,
        "speed_to_meet_m_s": answer.speed_to_meet.map(|speed| rounded(speed, 3)),
        "uncovered": uncovered.collect::<Value>(),
        "speed_exceeded": answer.speed_exceeded(),
        "coarse": answer.coarse,
        "doubtful": doubtful.collect::<Value>(),
    })
}

fn broken_legs<'a>(
    answer: &'a Answer,
    objects: &'a [&'a str],
) -> impl Iterator<Item = (&'a str, &'a BrokenLeg)> {
    objects
        .iter()
        .copied()
        .zip(&answer.broken)
        .flat_map(|(object, legs)| legs.iter().map(move |leg| (object, leg)))
}

pub fn write_text(
    out: &mut impl Write,
    answer: &Answer,
    objects: &[&str],
    surface: Surface,
) -> io::Result<()> {
    let (all, within, verdict) =
        (listed(objects.iter().map(|id| printable(id).into())), answer.within, answer.verdict());
    let (every, whole) = if objects.len() == 2 { ("both", "both are") } else { ("all of", "all are") };
    let when = match answer.span {
        [from, to] if from == to => format!("at {}", time(from)),
        [from, to] if verdict == Verdict::Possible => {
            format!("at some time between {} and {}", time(from), time(to))
        }
        [from, to] if verdict == Verdict::Alibi => {
            format!("at any time between {} and {}", time(from), time(to))
        }
        [from, to] => format!("for all the time between {} and {}", time(from), time(to)),
    };
    let deed = match answer.delay {
        0 if objects.len() > 2 => format!("have been within {} m of one point", 0.5 * within),
        0 => format!("have come within {within} m"),
        delay => {
            format!("have come within {within} m of where the other was up to {} before,", duration(delay))
        }
    };
    let claim = match verdict {
        Verdict::Possible => format!("{all} could {deed}"),
        Verdict::Alibi => format!("{all} could not {deed}"),
        Verdict::Unknown => format!("the fixes do not cover {every} {all}"),
    };
    writeln!(out, "{}: {claim} {when}", name(verdict))?;
    if answer.speed_exceeded() {
        writeln!(out, "  this leans on a bead that was widened, because its fixes break the speed limit")?;
    }
    if answer.coarse {
        writeln!(out, "  coarse: {COARSE}")?;
    }
    let meetings = answer.meetings.iter().map(|meeting| {
        let (start, length) = (time(meeting.start), duration(meeting.end - meeting.start));
        let (place, witnessed) = (place(meeting.witness.position, surface), time(meeting.witness.time));
        let after = meeting.lead().map_or_else(String::new, |(first, lag)| {
            format!(", {} after {}", duration(lag), printable(objects[first]))
        });
        format!(
            "from {start} for up to {length}, {}{}: for instance at {place} at {witnessed}{after}",
            meeting.grade.name(),
            if meeting.coarse { ", coarse" } else { "" }
        )
    });
    write_list(out, meetings)?;
    if let Some(closest) = answer.closest.filter(|_| verdict != Verdict::Possible) {
        let scope =
            if verdict == Verdict::Unknown { format!(" while {whole} covered") } else { String::new() };
        let (distance, at) = (closest.distance, time(closest.witness.time));
        let what =
            if objects.len() > 2 { "narrowest circle around them all" } else { "closest possible approach" };
        writeln!(out, "  {what}{scope}: {distance:.1} m at {at}")?;
    }
    if let Some(speed) = answer.speed_to_meet {
        writeln!(out, "  to meet, they would have had to go at {}", text::speed(speed))?;
    }
    let uncovered = answer.uncovered.iter().map(|gap| {
        format!(
            "{} is not covered from {} to {}",
            printable(objects[gap.side]),
            time(gap.span[0]),
            time(gap.span[1])
        )
    });
    write_list(out, uncovered)?;
    let doubtful = broken_legs(answer, objects).map(|(object, leg)| {
        let (object, [from, to]) = (printable(object), leg.time().map(time));
        match leg.breach.needed_speed() {
            Some(speed) => format!(
                "doubtful: from {from} to {to}, {object} would have had to go at {}",
                text::speed(speed)
            ),
            None => format!("doubtful: at {from}, {object} is in two places"),
        }
    });
    write_list(out, doubtful.collect::<Vec<String>>().into_iter())
}

/// Such as "a, b and c".
pub(super) fn listed(items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<String> = items.collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

fn write_list(out: &mut impl Write, lines: impl ExactSizeIterator<Item = String>) -> io::Result<()> {
    let left_out = lines.len().saturating_sub(MOST_LINES);
    lines.take(MOST_LINES).try_for_each(|line| writeln!(out, "  {line}"))?;
    if left_out > 0 {
        writeln!(out, "  and {left_out} more, which --output json lists")?;
    }
    Ok(())
}
