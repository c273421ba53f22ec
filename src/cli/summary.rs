//! What a file command says at its end about the rows that it read.

use crate::engine::InputFix;
use crate::engine::time::{DAY, SECOND};
use crate::feed::{Dropped, Place, Reason, SWAPPED_HINT};
use crate::geometry::Surface;
use crate::monitor::{Status, Survey};
use crate::output::text::{self, printable};

#[derive(Clone, Debug, Default)]
struct Drops {
    count: u64,
    /// Where and why, for the first of all and for the first in the latest file.
    first: String,
    latest: (String, String),
}

#[derive(Clone, Debug, Default)]
pub struct Summary {
    surface: Surface,
    usable: u64,
    /// In the order of [`Reason::ALL`].
    drops: [Drops; Reason::ALL.len()],
    /// Rows that would make more sense with latitude and longitude exchanged.
    swapped: u64,
    /// Rows whose times would make more sense as a spreadsheet's day numbers.
    day_numbers: u64,
    /// Rows whose accuracy is 0, is 1, and is anything else.
    accuracies: [u64; 3],
    /// Planar rows that would make more sense as degrees.
    like_degrees: u64,
    /// What was taken for each field.
    pub sources: String,
    /// Why the ids make no tracks, if they do not.
    pub no_tracks: Option<String>,
    pub remarks: Vec<String>,
    pub survey: Survey,
}

impl Summary {
    pub fn new(surface: Surface) -> Self {
        Self { surface, ..Self::default() }
    }

    pub fn count(&mut self, Place { file, line }: Place, outcome: &Result<InputFix, Dropped>) {
        match outcome {
            Ok(InputFix { position: [lat, lon], time, accuracy, .. }) => {
                self.usable += 1;
                if let Some(radius) = accuracy {
                    self.accuracies[[0.0, 1.0].iter().position(|flag| flag == radius).unwrap_or(2)] += 1;
                }
                if self.surface == Surface::Globe {
                    self.swapped += u64::from(!(-66.0..82.0).contains(lat) && lon.abs() < 72.0);
                    self.day_numbers += u64::from((35_000 * SECOND..DAY * 2 / 3).contains(time));
                } else {
                    let is_finer_than_mm =
                        |metres: &f64| (metres * 1e3 - (metres * 1e3).round()).abs() > 1e-6;
                    let is_in_range = lat.abs() <= 180.0 && lon.abs() <= 90.0;
                    self.like_degrees +=
                        u64::from(is_in_range && [lat, lon].into_iter().any(is_finer_than_mm));
                }
            }
            Err(Dropped { reason, cause, .. }) => {
                let drops = &mut self.drops[*reason as usize];
                if drops.count == 0 || drops.latest.0 != file {
                    drops.latest = (file.into(), format!("line {line}: {cause}"));
                }
                if drops.count == 0 {
                    drops.first = format!("{file} {}", drops.latest.1);
                }
                drops.count += 1;
                self.swapped += u64::from(cause.ends_with(SWAPPED_HINT));
            }
        }
    }

    pub fn why_nothing_since(&self, before: &Self) -> String {
        let new = Reason::ALL
            .iter()
            .zip(&self.drops)
            .zip(&before.drops)
            .filter(|((_, now), before)| now.count > before.count);
        let drops = new.map(|((reason, now), before)| {
            format!("{} dropped as {}, first at {}", now.count - before.count, reason.name(), now.latest.1)
        });
        let causes: Vec<String> = drops.chain(self.remarks[before.remarks.len()..].iter().cloned()).collect();
        if causes.is_empty() { "it holds no records".into() } else { causes.join("; ") }
    }

    /// Whether a file that gave no fix may have been misread. If not, it had no positions to give.
    pub fn may_be_misread_since(&self, before: &Self) -> bool {
        let is_plain = |reason: Reason| {
            reason.is_routine()
                || matches!(reason, Reason::Unavailable | Reason::NullIsland | Reason::Flagged)
        };
        let has_grown =
            |reason: Reason| self.drops[reason as usize].count > before.drops[reason as usize].count;
        self.remarks.len() > before.remarks.len()
            || Reason::ALL.iter().any(|&reason| has_grown(reason) && !is_plain(reason))
    }

    pub fn print(&self) {
        let Survey { repeats, conflicts, .. } = &self.survey;
        let (dropped, used) =
            (self.drops.iter().map(|drops| drops.count).sum::<u64>() + repeats, self.usable - repeats);
        let mut lines = vec![
            format!("took {}", self.sources),
            format!("{} rows read, {used} used, {dropped} dropped", used + dropped),
        ];
        for (reason, drops) in Reason::ALL.iter().zip(&self.drops).filter(|(_, drops)| drops.count > 0) {
            lines.push(format!("  {} {}, first at {}", drops.count, reason.name(), drops.first));
        }
        if let Some((id, time)) = &self.survey.first_repeat {
            let (id, time) = (crate::feed::quoted(id), text::time(*time));
            lines.push(format!(
                "  {repeats} repeat ({conflicts} with another position), first {id} at {time}"
            ));
        }
        lines.extend(self.survey.describe_legs());
        lines.extend(self.warnings().iter().map(|warning| format!("warning: {warning}")));
        lines.iter().for_each(|line| super::terminal::say(&printable(line)));
    }

    /// The counts, as a live monitor has them.
    pub fn status(&self) -> Status {
        let mut status = Status { coverage_gaps: self.survey.coverage_gaps(), ..Status::default() };
        status.counts.dropped = self.drops.each_ref().map(|drops| drops.count);
        status.counts.read = self.usable + status.counts.dropped.iter().sum::<u64>();
        status.counts.dropped[Reason::Repeat as usize] += self.survey.repeats;
        status
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.survey.warnings();
        if self.swapped > self.usable / 2 {
            let cause = "most positions are out of range or deep in the polar ice";
            warnings.push(format!(
                "latitude and longitude look swapped: {cause}. --lat-field and --lon-field can exchange them"
            ));
        }
        if self.accuracies.map(|count| count > 0) == [true, true, false] {
            warnings.push(
                "every accuracy is 0 or 1, and was read as metres: if it is a flag, leave that column out"
                    .into(),
            );
        }
        if self.like_degrees > self.usable / 2 {
            warnings.push("x and y were read as metres, but look like degrees: if they are, pass --lon-field x --lat-field y in place of --planar".into());
        }
        warnings.extend(self.no_tracks.clone());
        if self.day_numbers == self.usable {
            warnings.push("the times were read as Unix seconds in 1970, but look like a spreadsheet's day numbers: save them as dates".into());
        }
        warnings.extend(self.remarks.iter().cloned());
        warnings
    }
}
