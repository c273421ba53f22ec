//! A silence as a row, with whom its object could have met.

use std::cmp::Ordering;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::parquet::{Cell, Kind, Tabular};
use super::printer::{Listed, cell, moment, place};
use crate::engine::time::{Time, seconds};
use crate::engine::{Encounter, Event, Order, SilenceEvent, Suspect};
use crate::feed::coordinate_names;
use crate::geometry::Surface;
use crate::output::json;
use crate::output::precision::{SCORE_DECIMALS, position_decimals};
use crate::output::text::{self, printable, rounded};

/// How a silence stands at the end of the files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It ended within `max_gap`.
    Heard,
    /// It goes on, and `max_gap` has not passed.
    Silent,
    Lost,
}

impl Outcome {
    pub const ALL: [Self; 3] = [Self::Heard, Self::Silent, Self::Lost];

    pub fn name(self) -> &'static str {
        match self {
            Self::Heard => "heard",
            Self::Silent => "silent",
            Self::Lost => "lost",
        }
    }
}

#[derive(Clone, Debug)]
pub struct ListedSilence {
    /// Its `silent` event.
    pub silence: SilenceEvent,
    pub outcome: Outcome,
    /// When the object was next heard.
    pub end: Option<Time>,
    /// Up to that time, or else to the last fix of the files.
    pub length: Time,
    /// How many objects could have met it, unless that is unknown.
    pub could_have_met: Option<usize>,
    /// If a bead spans it: the best encounters by priority, each with another counterpart.
    pub encounters: Vec<Event>,
    /// If none does: those who lingered within its reach first.
    pub lingerers: Vec<Suspect>,
}

impl ListedSilence {
    pub const MOST_SUSPECTS: usize = 3;

    /// The other object of one of its encounters.
    fn counterpart<'a>(&self, event: &'a Event) -> &'a str {
        let [first, second] = &event.subject.objects;
        if *first == self.silence.object { second } else { first }
    }

    /// The best first, each with its priority if it has one.
    fn suspects(&self) -> impl Iterator<Item = (&str, Option<f32>)> {
        let met =
            self.encounters.iter().map(|event| (self.counterpart(event), Some(event.encounter.priority)));
        met.chain(self.lingerers.iter().map(|suspect| (suspect.counterpart.as_str(), None)))
    }

    fn highest(&self, value: fn(&Encounter) -> f32) -> Option<f32> {
        self.encounters.iter().map(|event| value(&event.encounter)).reduce(f32::max)
    }

    /// A silence ranks as its suspects do. Those without an encounter come last, the longest first.
    pub fn compare(&self, other: &Self, order: Order) -> Ordering {
        let by = |value: fn(&Encounter) -> f32| {
            let [own, others] = [self, other].map(|silence| silence.highest(value).unwrap_or(-1.0));
            others.total_cmp(&own).then(other.length.cmp(&self.length))
        };
        let by_rank = match order {
            Order::Start => Ordering::Equal,
            Order::Score => by(|encounter| encounter.score),
            Order::Priority => by(|encounter| encounter.priority),
        };
        let [own, others] =
            [self, other].map(|listed| (listed.silence.last_fix.time, &listed.silence.object));
        by_rank.then(own.cmp(&others))
    }
}

impl Listed for ListedSilence {
    const NOTHING: &str = "No silences.";
    const COLUMNS: &[(&str, bool)] = &[
        ("OBJECT", false),
        ("LAST HEARD", false),
        ("SILENT", true),
        ("STATE", false),
        ("LAST PLACE", false),
        ("COULD MEET", true),
        ("SUSPECTS", false),
    ];

    fn table_row(&self, surface: Surface) -> Vec<String> {
        let SilenceEvent { object, last_fix, is_routine, .. } = &self.silence;
        let suspects = self.suspects().map(|(id, priority)| match priority {
            Some(priority) => format!("{} ({priority:.2})", printable(id)),
            None => printable(id).into(),
        });
        let suspects = suspects.collect::<Vec<String>>().join(", ");
        vec![
            printable(object).into(),
            moment(last_fix.time),
            text::duration(self.length) + if self.end.is_none() { "+" } else { "" },
            format!("{}{}", self.outcome.name(), if *is_routine { ", routine" } else { "" }),
            place(last_fix.position, surface),
            match self.could_have_met {
                None => "unknown".into(),
                Some(count) if self.outcome == Outcome::Silent => format!("{count} so far"),
                Some(count) => count.to_string(),
            },
            if suspects.is_empty() { "-".into() } else { suspects },
        ]
    }

    fn csv_header(surface: Surface) -> String {
        let [first, second] = coordinate_names(surface);
        let suspects: String =
            (1..=Self::MOST_SUSPECTS).map(|rank| format!(",suspect_{rank},priority_{rank}")).collect();
        format!(
            "id,object,start,end,length_s,state,last_{first},last_{second},routine,could_have_met{suspects}"
        )
    }

    fn write_csv(&self, out: &mut impl Write, surface: Surface) -> io::Result<()> {
        let SilenceEvent { object, last_fix, is_routine, .. } = &self.silence;
        let (id, object, state) = (self.silence.id(), cell(object), self.outcome.name());
        let (start, end) = (text::time(last_fix.time), self.end.map(text::time).unwrap_or_default());
        let [first, second] = last_fix.position.map(|value| rounded(value, position_decimals(surface)));
        let count = self.could_have_met.map_or_else(|| "unknown".into(), |count| count.to_string());
        let length = seconds(self.length);
        write!(
            out,
            "{id:016x},{object},{start},{end},{length},{state},{first},{second},{is_routine},{count}"
        )?;
        for (id, priority) in self.suspects().chain(std::iter::repeat(("", None))).take(Self::MOST_SUSPECTS) {
            let priority = priority.map(|priority| rounded(priority.into(), SCORE_DECIMALS).to_string());
            write!(out, ",{},{}", cell(id), priority.unwrap_or_default())?;
        }
        writeln!(out)
    }

    fn push_json(&self, out: &mut Vec<u8>, surface: Surface) {
        let met = self.encounters.iter().map(|event| {
            json!({
                "rule": event.subject.rule.as_str(),
                "counterpart": self.counterpart(event),
                "encounter": json::value(|out| json::push_event(out, event, surface)),
            })
        });
        let lingered = self
            .lingerers
            .iter()
            .map(|suspect| json::object(|out| json::push_suspect_fields(out, suspect, surface)));
        let mut row = json::object(|out| json::push_silence_fields(out, &self.silence, surface));
        row["state"] = self.outcome.name().into();
        row["end"] = self.end.map(text::time).into();
        row["length_s"] = seconds(self.length).into();
        row["could_have_met"] = self.could_have_met.into();
        row["suspects"] = met.chain(lingered).collect::<Value>();
        out.extend_from_slice(row.to_string().as_bytes());
    }

    fn position(&self) -> Option<[f64; 2]> {
        Some(self.silence.last_fix.position)
    }
}

impl Tabular for ListedSilence {
    fn kinds() -> Vec<Kind> {
        use Kind::{Count, Flag, Number, Text, Time};
        let own = [Text, Text, Time, Time, Number, Text, Number, Number, Flag, Count];
        [&own[..], &[Text, Number].repeat(Self::MOST_SUSPECTS)].concat()
    }

    fn cells(&self, surface: Surface, take: &mut impl FnMut(&[Cell])) {
        let SilenceEvent { object, last_fix, is_routine, .. } = &self.silence;
        take(&[
            Cell::Text(&format!("{:016x}", self.silence.id())),
            Cell::Text(object),
            Cell::Time(last_fix.time),
            self.end.map_or(Cell::Null, Cell::Time),
            Cell::Number(seconds(self.length)),
            Cell::Text(self.outcome.name()),
        ]);
        take(&last_fix.position.map(|value| Cell::Number(rounded(value, position_decimals(surface)))));
        take(&[Cell::Flag(*is_routine), self.could_have_met.map_or(Cell::Null, Cell::Count)]);
        let number = |priority: f32| Cell::Number(rounded(priority.into(), SCORE_DECIMALS));
        let suspects =
            self.suspects().map(|(id, priority)| [Cell::Text(id), priority.map_or(Cell::Null, number)]);
        suspects
            .chain(std::iter::repeat([Cell::Null; 2]))
            .take(Self::MOST_SUSPECTS)
            .for_each(|cells| take(&cells));
    }
}
