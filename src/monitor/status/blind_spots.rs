//! Warnings about what the monitor could not look at, so that an empty result does not pass for an alibi.

use crate::engine::time::Time;
use crate::engine::{Grade, Model, Rule, Stats, Unmatched};
use crate::feed::quoted;
use crate::output::text;

/// The share of the objects' time that may lack a bead before there is a warning.
const MOST_UNCOVERED: f64 = 0.1;
const MOST_LISTED: usize = 10;

/// If much of the objects' time has no bead: how much, whose, and what mends it.
pub fn uncovered_time(stats: &Stats) -> Option<String> {
    let share = stats.uncovered / (stats.covered + stats.uncovered);
    let (id, [from, to]) = stats.longest_gap.as_ref().filter(|_| share >= MOST_UNCOVERED)?;
    let remedy = if stats.jumps > stats.silences {
        "Most gaps are jumps, which a higher --max-speed covers, and --max-gap covers silences"
    } else {
        "A longer --max-gap covers longer silences"
    };
    Some(format!(
        "{:.0}% of the objects' time has no bead, so whom they met then is unknown. The longest gap is {}, of {} from {}. {remedy}",
        100.0 * share.min(1.0),
        text::duration(to - from),
        quoted(id),
        text::time(*from),
    ))
}

pub fn outage([from, to]: [Time; 2]) -> String {
    format!(
        "the whole feed stopped for {} from {}. That is one outage, and not a silence of every object",
        text::duration(to - from),
        text::time(from)
    )
}

/// `objects` describes each id that jumps all the time.
pub fn shared_ids(objects: Vec<String>) -> Option<String> {
    (!objects.is_empty()).then(|| {
        format!(
            "these ids jump between places again and again, as if shared by two objects or spoofed: {}",
            list(objects)
        )
    })
}

/// The rules that cannot fire, whatever the fixes.
pub fn rules_that_cannot_fire(model: &Model) -> Vec<String> {
    let accuracy = model.groups.iter().filter_map(|group| group.accuracy).fold(model.accuracy, f64::min);
    let causes = model.rules.iter().filter_map(|rule| {
        let cause = if rule.min_silence > model.max_gap {
            let [silence, gap] = [rule.min_silence, model.max_gap].map(text::duration);
            format!("its min-silence of {silence} is above the max-gap of {gap}, so no bead is long enough. Raise --max-gap")
        } else if rule.min_score >= 1.0 {
            "every score is below its min-score of 1".into()
        } else if rule.min_priority >= 1.0 {
            "every priority is below its min-priority of 1".into()
        } else if rule.min_grade == Grade::Certain && rule.places.is_none() && rule.within < 2.0 * accuracy {
            format!(
                "its min-grade is certain, but two error radii of {accuracy} m do not fit within {} m. Only fixes with a better accuracy of their own can meet it",
                rule.within
            )
        } else {
            return None;
        };
        Some(format!("the rule {} cannot fire: {cause}", rule.name))
    });
    // With silence events, it decides who is a suspect.
    let is_idle =
        |rule: &&Rule| rule.slower_than.is_some() && rule.min_together == 0 && model.silence_after.is_none();
    let idle = model.rules.iter().filter(is_idle);
    causes
        .chain(idle.map(|rule| {
            format!(
                "the rule {} has slower-than, which leaves nothing out unless it also has min-together",
                rule.name
            )
        }))
        .collect()
}

/// The rules and patterns that matched nobody.
pub fn unmatched(unmatched: &Unmatched) -> Vec<String> {
    let patterns: Vec<String> = unmatched.patterns().iter().map(|pattern| quoted(pattern)).collect();
    let patterns = (!patterns.is_empty()).then(|| format!("no object's id matched {}", list(patterns)));
    unmatched.rules().map(String::from).chain(patterns).collect()
}

fn list(mut items: Vec<String>) -> String {
    if let Some(more) = items.len().checked_sub(MOST_LISTED).filter(|&more| more > 0) {
        items.splice(MOST_LISTED.., [format!("and {more} more")]);
    }
    items.join(", ")
}
