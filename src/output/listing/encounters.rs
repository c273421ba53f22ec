//! An encounter as a row.

use std::io::{self, Write};

use super::parquet::{Cell, Kind, Tabular};
use super::printer::{Listed, cell, moment, place};
use crate::engine::time::{Time, seconds};
use crate::engine::{Encounter, Event};
use crate::feed::coordinate_names;
use crate::geometry::Surface;
use crate::output::json;
use crate::output::precision::{DISTANCE_DECIMALS, SCORE_DECIMALS, position_decimals};
use crate::output::text::{self, printable, rounded};

/// The length of each object's longest silence.
fn longest_silences(encounter: &Encounter) -> [Option<Time>; 2] {
    let of = |side: usize| encounter.silences.iter().filter(move |silence| silence.side == side);
    [0, 1].map(|side| of(side).map(|silence| silence.time[1] - silence.time[0]).max())
}

impl Listed for Event {
    const NOTHING: &str = "No encounters.";
    const COLUMNS: &[(&str, bool)] = &[
        ("OBJECT", false),
        ("SILENT", true),
        ("OTHER", false),
        ("SILENT", true),
        ("PRIORITY", true),
        ("WHY", false),
        ("START", false),
        ("LENGTH", true),
        ("TOGETHER", true),
        ("RULE", false),
        ("GRADE", false),
        ("SCORE", true),
        ("LINES", true),
        ("WITNESS", false),
    ];

    /// The object with the longer silence comes first.
    fn table_row(&self, surface: Surface) -> Vec<String> {
        let Self { subject, encounter, .. } = self;
        let silences = longest_silences(encounter);
        let [first, second] = if silences[1] > silences[0] { [1, 0] } else { [0, 1] };
        let length = |length: Option<Time>| length.map_or_else(|| "-".into(), text::duration);
        let why = encounter.reasons.names().collect::<Vec<&str>>().join(", ").replace('_', " ");
        vec![
            printable(&subject.objects[first]).into(),
            length(silences[first]),
            printable(&subject.objects[second]).into(),
            length(silences[second]),
            format!("{:.2}", encounter.priority),
            if why.is_empty() { "-".into() } else { why },
            moment(encounter.start),
            text::duration(encounter.end - encounter.start),
            length(Some(encounter.together).filter(|&time| time > 0)),
            printable(&subject.rule).into(),
            encounter.grade.name().into(),
            format!("{:.3}", encounter.score),
            format!("{:.0} m", encounter.line_distance),
            place(encounter.witness.position, surface)
                + if encounter.speed_exceeded { "  (speed exceeded)" } else { "" }
                + if encounter.coarse { "  (coarse)" } else { "" }
                + &encounter.lead().map_or_else(String::new, |(first, lag)| {
                    format!("  ({} first, by {})", printable(&subject.objects[first]), text::duration(lag))
                }),
        ]
    }

    fn csv_header(surface: Surface) -> String {
        let [first, second] = coordinate_names(surface);
        format!(
            "id,rule,object_a,object_b,start,end,witness_time,witness_{first},witness_{second},grade,score,line_distance_m,speed_exceeded,together_s,priority,reasons,silent_a_s,silent_b_s,coarse,place,first,delay_s"
        )
    }

    fn write_csv(&self, out: &mut impl Write, surface: Surface) -> io::Result<()> {
        let Self { id, subject, encounter, .. } = self;
        let [rule, a, b] = [&subject.rule, &subject.objects[0], &subject.objects[1]].map(|text| cell(text));
        let [start, end, witnessed] =
            [encounter.start, encounter.end, encounter.witness.time].map(text::time);
        let [first, second] =
            encounter.witness.position.map(|value| rounded(value, position_decimals(surface)));
        let score = rounded(encounter.score.into(), SCORE_DECIMALS);
        let line = rounded(encounter.line_distance.into(), DISTANCE_DECIMALS);
        let (grade, exceeded, coarse) = (encounter.grade.name(), encounter.speed_exceeded, encounter.coarse);
        let priority = rounded(encounter.priority.into(), SCORE_DECIMALS);
        let (together, reasons) =
            (seconds(encounter.together), encounter.reasons.names().collect::<Vec<&str>>().join(" "));
        let [silent_a, silent_b] = longest_silences(encounter).map(|length| seconds(length.unwrap_or(0)));
        let place = encounter.place().map(cell).unwrap_or_default();
        let lead =
            encounter.lead().map(|(first, lag)| (cell(&subject.objects[first]), seconds(lag).to_string()));
        let (leader, delay) = lead.unwrap_or_default();
        writeln!(
            out,
            "{id:016x},{rule},{a},{b},{start},{end},{witnessed},{first},{second},{grade},{score},{line},{exceeded},{together},{priority},{reasons},{silent_a},{silent_b},{coarse},{place},{leader},{delay}"
        )
    }

    fn push_json(&self, out: &mut Vec<u8>, surface: Surface) {
        json::push_event(out, self, surface);
    }

    fn position(&self) -> Option<[f64; 2]> {
        Some(self.encounter.witness.position)
    }
}

impl Tabular for Event {
    fn kinds() -> Vec<Kind> {
        use Kind::{Flag, Number, Text, Time};
        vec![
            Text, Text, Text, Text, Time, Time, Time, Number, Number, Text, Number, Number, Flag, Number,
            Number, Text, Number, Number, Flag, Text, Text, Number,
        ]
    }

    fn cells(&self, surface: Surface, take: &mut impl FnMut(&[Cell])) {
        let Self { id, subject, encounter, .. } = self;
        let (length, lead) = (|time: Time| Cell::Number(seconds(time)), encounter.lead());
        take(
            &[&format!("{id:016x}"), &*subject.rule, &*subject.objects[0], &*subject.objects[1]]
                .map(Cell::Text),
        );
        take(&[encounter.start, encounter.end, encounter.witness.time].map(Cell::Time));
        take(
            &encounter.witness.position.map(|value| Cell::Number(rounded(value, position_decimals(surface)))),
        );
        take(&[
            Cell::Text(encounter.grade.name()),
            Cell::Number(rounded(encounter.score.into(), SCORE_DECIMALS)),
            Cell::Number(rounded(encounter.line_distance.into(), DISTANCE_DECIMALS)),
            Cell::Flag(encounter.speed_exceeded),
            length(encounter.together),
            Cell::Number(rounded(encounter.priority.into(), SCORE_DECIMALS)),
            Cell::Text(&encounter.reasons.names().collect::<Vec<&str>>().join(" ")),
        ]);
        take(&longest_silences(encounter).map(|silence| length(silence.unwrap_or(0))));
        take(&[
            Cell::Flag(encounter.coarse),
            encounter.place().map_or(Cell::Null, Cell::Text),
            lead.map_or(Cell::Null, |(first, _)| Cell::Text(&subject.objects[first])),
            lead.map_or(Cell::Null, |(_, lag)| length(lag)),
        ]);
    }
}
