//! An encounter as a row, with its objects' names and its mark.

use std::io::{self, Write};

use serde_json::{Value, json};
use smol_str::SmolStr;

use super::printer::{Listed, cell};
use crate::engine::Event;
use crate::geometry::Surface;
use crate::output::json::bytes;
use crate::output::mark::Mark;

pub struct Annotated {
    pub event: Event,
    pub names: [Option<SmolStr>; 2],
    pub mark: Option<Mark>,
}

impl Listed for Annotated {
    const NOTHING: &str = Event::NOTHING;
    const COLUMNS: &[(&str, bool)] = Event::COLUMNS;

    fn table_row(&self, surface: Surface) -> Vec<String> {
        self.event.table_row(surface)
    }

    fn csv_header(surface: Surface) -> String {
        Event::csv_header(surface) + ",name_a,name_b,mark,note,marked_at"
    }

    fn write_csv(&self, out: &mut impl Write, surface: Surface) -> io::Result<()> {
        let mut row = Vec::new();
        self.event.write_csv(&mut row, surface)?;
        out.write_all(row.trim_ascii_end())?;
        let names = self.names.iter().map(|name| name.as_deref().unwrap_or_default());
        let mark = self.mark.as_ref().map_or([""; 3], |mark| [mark.verdict.name(), &mark.note, &mark.time]);
        names.chain(mark).try_for_each(|text| write!(out, ",{}", cell(text)))?;
        writeln!(out)
    }

    fn push_json(&self, out: &mut Vec<u8>, surface: Surface) {
        let event = bytes(|out| self.event.push_json(out, surface));
        let names = self.event.subject.objects.iter().zip(&self.names);
        let names = names.filter_map(|(id, name)| Some((id.to_string(), name.as_deref()?.into())));
        out.extend_from_slice(event.strip_suffix(b"}").unwrap_or(&event));
        out.extend_from_slice(format!(r#","names":{}"#, Value::Object(names.collect())).as_bytes());
        if let Some(mark) = &self.mark {
            out.extend_from_slice(format!(r#","mark":{}"#, json!(mark)).as_bytes());
        }
        out.push(b'}');
    }

    fn position(&self) -> Option<[f64; 2]> {
        self.event.position()
    }
}
