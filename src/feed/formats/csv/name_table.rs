//! A table of ids and names.

use smol_str::SmolStr;

use super::cells::Cells;
use super::columns::DELIMITERS;
use crate::feed::dropped::quoted;
use crate::feed::fields::names::{Field, Name, name_column, plain};
use crate::feed::fields::options::Options;
use crate::feed::values::ids;

/// How many lines of titles may come before the header.
const LONGEST_PREAMBLE: usize = 100;
/// A quoted cell may run over this many lines.
const MOST_LINES: usize = 32;

struct Header {
    cells: Cells,
    id: usize,
    name: usize,
    is_mmsi: bool,
}

impl Header {
    /// The columns that the user gave for the feed count here too, if the table has them.
    fn find(line: &str, delimiter: u8, options: &Options, name_field: Option<&str>) -> Option<Self> {
        let mut cells = Cells::new(delimiter);
        cells.split(line.as_bytes());
        let names: Vec<Name> =
            (0..cells.len()).map(|column| Name::new(&String::from_utf8_lossy(cells.get(column)))).collect();
        let plains: Vec<String> = names.iter().map(|name| plain(&name.written)).collect();
        let given =
            |field: Option<&str>| plains.iter().position(|name| Some(name) == field.map(plain).as_ref());
        let name = given(name_field).or_else(|| name_column(&names, &plains))?;
        let mut claims = Field::Id.claims(&names, &plains, options.surface);
        // Beside `mmsi`, an `id` numbers the rows.
        claims.sort_by_key(|claim| (claim.order, plains[claim.index] == "id"));
        let usual = claims.iter().map(|claim| claim.index);
        let id = given(options.name_of(Field::Id)).into_iter().chain(usual).find(|&id| id != name)?;
        Some(Self { cells, id, name, is_mmsi: plains[id] == "mmsi" })
    }
}

/// Each id, spelled as the feed's are, with its name. Rows that lack either are passed over.
pub fn read(
    text: &str,
    options: &Options,
    name_field: Option<&str>,
) -> Result<Vec<(SmolStr, String)>, String> {
    let mut lines = (1..).zip(text.lines());
    let header = lines.by_ref().take(LONGEST_PREAMBLE).find_map(|(_, line)| {
        DELIMITERS.into_iter().find_map(|delimiter| Header::find(line, delimiter, options, name_field))
    });
    let Header { mut cells, id, name, is_mmsi } = header.ok_or_else(|| {
        let first = quoted(text.trim_start().lines().next().unwrap_or_default());
        format!("no header has columns for an id and a name, such as mmsi,name; the first line is {first}")
    })?;
    let mut found = Vec::new();
    while let Some((number, line)) = lines.next() {
        let (mut row, mut further) = (line.to_owned(), lines.by_ref().take(MOST_LINES));
        while !cells.split(row.as_bytes()) {
            let (_, next) = further.next().ok_or_else(|| format!("line {number}: a quote is not closed"))?;
            row = format!("{row} {next}");
        }
        let [id, name] = [id, name].map(|column| String::from_utf8_lossy(cells.get(column)));
        let id = ids::from_cell(id).map_err(|fault| format!("line {number}: {}", fault.cause))?;
        let id = if is_mmsi { ids::mmsi(id) } else { id };
        let id = ids::normal_id(&id);
        if !id.is_empty() && !name.is_empty() {
            found.push((SmolStr::from(&*id), name.into_owned()));
        }
    }
    if found.is_empty() { Err("no row has both an id and a name".into()) } else { Ok(found) }
}
