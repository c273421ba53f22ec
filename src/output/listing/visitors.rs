//! An object's verdict against a place, as a row.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::io::{self, Write};

use serde_json::Value;
use smol_str::SmolStr;

use super::printer::{Listed, cell, moment, place};
use crate::engine::time::{Time, seconds};
use crate::engine::{Answer, Encounter, Verdict};
use crate::geometry::Surface;
use crate::output::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS};
use crate::output::text::{self, printable, rounded};
use crate::output::verdict;

#[derive(Debug)]
pub struct Visitor {
    pub object: SmolStr,
    pub answer: Answer,
}

impl Visitor {
    /// The visit with the highest grade, and of those the highest priority.
    fn best(&self) -> Option<&Encounter> {
        self.answer
            .meetings
            .iter()
            .max_by(|a, b| a.grade.cmp(&b.grade).then(a.priority.total_cmp(&b.priority)))
    }

    /// The first and the last moment at which it could have been there.
    fn bounds(&self) -> Option<[Time; 2]> {
        let visits = &self.answer.meetings;
        Some([visits.iter().map(|visit| visit.start).min()?, visits.iter().map(|visit| visit.end).max()?])
    }

    fn distance(&self) -> Option<f64> {
        self.answer.closest.map(|closest| closest.distance)
    }

    fn uncovered(&self) -> Time {
        self.answer.uncovered.iter().map(|gap| gap.span[1] - gap.span[0]).sum()
    }

    /// The possible ones come first, by their best visits. Then come the unknown ones and the alibis, each the nearest first.
    pub fn compare(&self, other: &Self) -> Ordering {
        let rank = |visitor: &Self| {
            let best = visitor.best().map(|visit| (visit.grade, visit.priority));
            (best, visitor.answer.verdict() == Verdict::Unknown, -visitor.distance().unwrap_or(f64::INFINITY))
        };
        rank(other)
            .partial_cmp(&rank(self))
            .unwrap_or(Ordering::Equal)
            .then_with(|| self.object.cmp(&other.object))
    }

    pub fn to_json(&self, surface: Surface) -> Value {
        let mut json = verdict::to_json(&self.answer, &[&self.object], surface);
        let [first, last] = [0, 1].map(|end| self.bounds().map(|bounds| text::time(bounds[end])));
        json["object"] = self.object.as_str().into();
        (json["earliest"], json["latest"]) = (first.into(), last.into());
        json["longest_s"] = self.answer.longest().map(seconds).into();
        json["grade"] = self.best().map(|visit| visit.grade.name()).into();
        json["priority"] = self.best().map(|visit| rounded(visit.priority.into(), SCORE_DECIMALS)).into();
        json
    }
}

fn longest_silence(visit: &Encounter) -> Option<Time> {
    visit.silences.iter().map(|silence| silence.time[1] - silence.time[0]).max()
}

impl Listed for Visitor {
    const NOTHING: &str = "No objects.";
    const COLUMNS: &[(&str, bool)] = &[
        ("OBJECT", false),
        ("VERDICT", false),
        ("FROM", false),
        ("UNTIL", false),
        ("LONGEST", true),
        ("GRADE", false),
        ("PRIORITY", true),
        ("WHY", false),
    ];

    fn table_row(&self, surface: Surface) -> Vec<String> {
        let (best, mut why) = (self.best(), Vec::new());
        if let Some(visit) = best {
            let silence = longest_silence(visit);
            why.extend(silence.map(|length| format!("unheard for {}", text::duration(length))));
            let places: BTreeSet<&str> = self.answer.meetings.iter().filter_map(Encounter::place).collect();
            let (name, witness) =
                (printable(visit.place().unwrap_or_default()), place(visit.witness.position, surface));
            let others =
                if places.len() > 1 { format!(" and {} more", places.len() - 1) } else { String::new() };
            why.push(format!("at {name}{others}, for instance {witness} at {}", moment(visit.witness.time)));
            let longer = self
                .answer
                .meetings
                .iter()
                .filter_map(longest_silence)
                .max()
                .filter(|&length| Some(length) > silence);
            why.extend(
                longer.map(|length| format!("unheard for {} on another visit", text::duration(length))),
            );
        } else {
            why.extend(
                (!self.answer.uncovered.is_empty())
                    .then(|| format!("{} not covered", text::duration(self.uncovered()))),
            );
            let scope = if why.is_empty() { "" } else { "otherwise " };
            why.extend(
                self.distance().map(|distance| format!("{scope}no nearer than {:.0} m", distance.floor())),
            );
        }
        why.extend(self.answer.speed_exceeded().then(|| "speed exceeded".into()));
        let cells = [
            self.bounds().map(|[first, _]| moment(first)),
            self.bounds().map(|[_, last]| moment(last)),
            self.answer.longest().map(text::duration),
            best.map(|visit| visit.grade.name().into()),
            best.map(|visit| format!("{:.2}", visit.priority)),
        ];
        let heading = [printable(&self.object).into(), verdict::name(self.answer.verdict()).into()];
        heading
            .into_iter()
            .chain(cells.map(|cell| cell.unwrap_or_else(|| "-".into())))
            .chain([why.join("; ")])
            .collect()
    }

    fn csv_header(_: Surface) -> String {
        "object,verdict,earliest,latest,longest_s,grade,priority,place,closest_m,uncovered_s".into()
    }

    fn write_csv(&self, out: &mut impl Write, _: Surface) -> io::Result<()> {
        let best = self.best();
        let cells = [
            self.bounds().map(|[first, _]| text::time(first)),
            self.bounds().map(|[_, last]| text::time(last)),
            self.answer.longest().map(|length| seconds(length).to_string()),
            best.map(|visit| visit.grade.name().into()),
            best.map(|visit| rounded(visit.priority.into(), SCORE_DECIMALS).to_string()),
            best.and_then(Encounter::place).map(cell),
            self.distance().map(|distance| rounded(distance, DISTANCE_DECIMALS).to_string()),
        ];
        let (object, verdict) = (cell(&self.object), verdict::name(self.answer.verdict()));
        writeln!(
            out,
            "{object},{verdict},{},{}",
            cells.map(Option::unwrap_or_default).join(","),
            seconds(self.uncovered())
        )
    }

    fn push_json(&self, out: &mut Vec<u8>, surface: Surface) {
        out.extend(self.to_json(surface).to_string().bytes());
    }

    fn position(&self) -> Option<[f64; 2]> {
        self.best()
            .map(|visit| visit.witness)
            .or(self.answer.closest.map(|closest| closest.witness))
            .map(|witness| witness.position)
    }
}
