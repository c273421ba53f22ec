//! Whether dates such as `24/06/15`, which are read with the year last, may have it first.

use smol_str::SmolStr;

use crate::feed::dropped::quoted;

#[derive(Debug, Default)]
pub struct ShortYears {
    /// The first such date, with its line and its three numbers.
    example: Option<(u64, SmolStr, [u32; 3])>,
    /// A bit for each value that the first number has had, and the same for the last.
    values: [u128; 2],
    is_year_last: bool,
}

pub struct Doubt {
    pub cause: String,
    /// The year is more likely to be first than last.
    pub is_grave: bool,
}

impl ShortYears {
    /// `numbers` are the date's three, as written.
    pub fn note(&mut self, line: u64, text: &str, numbers: [u32; 3]) {
        let [first @ ..=31, middle, last] = numbers else { return };
        self.is_year_last |= middle > 12 || !(1..=31).contains(&last);
        self.values = [self.values[0] | 1 << first, self.values[1] | 1 << last];
        self.example.get_or_insert_with(|| (line, text.into(), numbers));
    }

    pub fn doubt(&self) -> Option<Doubt> {
        let (line, text, [first, _, last]) = self.example.as_ref().filter(|_| !self.is_year_last)?;
        // Days change more often than years. Failing that, a recent year is likelier than an old one.
        let [firsts, lasts] = self.values.map(u128::count_ones);
        let this_year = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).year() as u32 % 100;
        let is_likelier = *first <= this_year && (first > last || *last > this_year);
        let cause = format!(
            "line {line}: {} may have the year first or last: say which with --date-order ymd, dmy or mdy",
            quoted(text)
        );
        (firsts <= lasts).then_some(Doubt { cause, is_grave: firsts < lasts || is_likelier })
    }
}
