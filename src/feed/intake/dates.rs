//! Reads the times of one input, and learns from each how the others are written.

use super::receiver::FeedError;
use super::short_years::{Doubt, ShortYears};
use crate::engine::time::Time;
use crate::feed::dropped::{Dropped, quoted};
use crate::feed::fields::options::Options;
use crate::feed::values::date_digits::{self, DateDigits, Likelihood};
use crate::feed::values::timestamp::{self, DateOrder, TimeError, Zone};

pub struct Dates<'a> {
    options: &'a Options,
    /// The order that this dialect's dates have, unless they show otherwise.
    pub usual_order: Option<DateOrder>,
    /// Whether something was learnt that may settle the times that had to wait.
    pub has_news: bool,
    order: Option<DateOrder>,
    /// A bit for each number of digits that a time has had which could only be a Unix time.
    unix_lengths: u32,
    /// What bare digits are taken for if they could be either, or `None` while they can wait to see.
    digits_from: Option<Likelihood>,
    short_years: Option<Box<ShortYears>>,
    /// For a live input, which cannot keep its doubts until the end.
    pub warning: Option<String>,
}

impl<'a> Dates<'a> {
    pub fn new(options: &'a Options, is_batch: bool) -> Self {
        Self {
            options,
            usual_order: None,
            has_news: false,
            order: options.times.order,
            unix_lengths: 0,
            digits_from: (!is_batch).then_some(Likelihood::Likely),
            short_years: None,
            warning: None,
        }
    }

    /// A time in the standard form, which leaves nothing to learn.
    #[inline]
    pub fn read_standard(&self, text: &str, zone: &Zone) -> Option<Time> {
        let (time, names_utc) = timestamp::standard(text)?;
        (names_utc || matches!(zone, Zone::Unsaid) && self.options.times.zone.is_none()).then_some(time)
    }

    /// A time, or `None` if it has to wait for a later one to show how it is read. `line` is absent for
    /// a record that is at fault: it may have anything in the place of its time, so it teaches nothing.
    pub fn read(
        &mut self,
        text: &str,
        zone: &Zone,
        line: Option<u64>,
    ) -> Result<Option<Result<Time, Dropped>>, FeedError> {
        let digits = match (self.date_in_digits(text, line.is_some()), self.digits_from) {
            (Some(date), _) if date.likelihood == Likelihood::Certain => Some(date),
            (Some(_), None) => return Ok(None),
            (date, least) => date.filter(|date| Some(date.likelihood) >= least),
        };
        let is_order_open = self.options.times.order.is_none();
        if is_order_open && digits.as_ref().is_some_and(|date| date.needs_order) {
            return Ok(Some(Err(TimeError::YearOrDay.about(text))));
        }
        let date = digits.as_ref().map_or(text, |date| &date.spelled);
        if let Some(line) = line.filter(|_| is_order_open) {
            self.learn(date, text, line)?;
        }
        let parse = |order| timestamp::parse_in(date, zone, self.options.times.zone.as_ref(), order);
        let mut time = parse(self.order);
        if time == Err(TimeError::DayOrMonth) && self.usual_order.is_some() {
            time = parse(self.usual_order);
            self.order = self.usual_order;
        }
        let waits = time == Err(TimeError::DayOrMonth) && !self.options.live && is_order_open;
        Ok((!waits).then(|| time.map_err(|error| error.about(text))))
    }

    /// A few Unix times look like dates by chance, but then others of their length do not.
    fn date_in_digits(&mut self, text: &str, teaches: bool) -> Option<DateDigits> {
        let length = text.bytes().take(31).take_while(u8::is_ascii_digit).count();
        if length < 8 || !matches!(text.as_bytes().get(length), None | Some(b'.')) {
            return None;
        }
        let (date, is_like_unix_times) = (date_digits::read(text), self.unix_lengths >> length & 1 == 1);
        if date.is_none() && teaches && !is_like_unix_times {
            (self.unix_lengths, self.has_news) = (self.unix_lengths | 1 << length, true);
        }
        date.filter(|date| date.likelihood == Likelihood::Certain || !is_like_unix_times)
    }

    /// Learns what `date` shows of the order of day, month and year. `text` is how it was written.
    fn learn(&mut self, date: &str, text: &str, line: u64) -> Result<(), FeedError> {
        if let Some(numbers) = timestamp::short_date(date) {
            let is_first = self.short_years.is_none();
            self.short_years.get_or_insert_default().note(line, text, numbers);
            if is_first && self.options.live {
                self.warning = self.doubt().map(|doubt| doubt.cause);
            }
        }
        match (self.order, timestamp::evident_order(date)) {
            (Some(known), Some(order)) if known != order && !self.options.live => {
                Err(FeedError::Refused(format!(
                    "line {line}: {} has the day and the month the other way round from earlier rows: choose with --date-order",
                    quoted(text)
                )))
            }
            (None, order @ Some(_)) => {
                (self.order, self.has_news) = (order, true);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// From now on, bare digits that no Unix time has explained are dates.
    pub fn stop_waiting(&mut self) {
        self.digits_from = Some(Likelihood::Possible);
    }

    /// Whether years of two digits may have been taken from the wrong end.
    pub fn doubt(&self) -> Option<Doubt> {
        self.short_years.as_ref().filter(|_| self.order != Some(DateOrder::MonthFirst))?.doubt()
    }
}
