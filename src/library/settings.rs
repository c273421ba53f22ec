//! The settings of a monitor in another program.

use std::time::Duration;

use crate::engine::time::{CENTURY, MILLISECOND, SECOND, Time};
use crate::engine::{MAX_DISTANCE, MAX_SPEED, Model, Rule, Selector};
use crate::geometry::Surface;

/// What a [`Monitor`](crate::Monitor) looks for. Each field has the meaning and the default of the command's
/// flag of that name. Distances are in metres, and speeds in m/s.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The speed limit. If it is too low, real meetings are missed.
    pub max_speed: f64,
    /// The error radius of a fix that has none of its own.
    pub accuracy: f64,
    /// The meeting distance.
    pub within: f64,
    /// The ids or globs of the objects to watch. A leading `!` leaves objects out.
    pub watch: Vec<String>,
    /// The objects that the watched ones are matched against, in the same form.
    pub counterparts: Vec<String>,
    /// The longest silence to examine. Whom an object met in a longer one is unknown.
    pub max_gap: Duration,
    /// A silence longer than this is matched against thinned tracks, which saves memory.
    pub detail: Option<Duration>,
    /// A pair's possible meetings are one encounter if they are at most this far apart.
    pub merge_gap: Duration,
    /// How far behind the feed a fix may be. Encounters close this much later.
    pub lateness: Duration,
    /// Shorter encounters are left out.
    pub min_duration: Duration,
    /// Encounters in which the two were probably together for less than this are left out.
    pub min_together: Duration,
    /// Only the time in which both were slower than this counts as time together.
    pub slower_than: Option<f64>,
    /// Encounters below this priority, from 0 to 1, are left out.
    pub min_priority: f32,
}

impl Settings {
    /// The defaults, with a speed limit in m/s.
    pub fn new(max_speed: f64) -> Self {
        let (model, rule) = (Model::default(), Rule::default());
        let duration = |time: Time| Duration::from_micros(time.unsigned_abs());
        Self {
            max_speed,
            accuracy: model.accuracy,
            within: rule.within,
            watch: vec!["*".into()],
            counterparts: vec!["*".into()],
            max_gap: duration(model.max_gap),
            detail: model.detail.map(duration),
            merge_gap: duration(model.merge_gap),
            lateness: duration(model.lateness),
            min_duration: duration(rule.min_duration),
            min_together: duration(rule.min_together),
            slower_than: rule.slower_than,
            min_priority: rule.min_priority,
        }
    }

    /// The error is the name of a field that is out of range.
    pub(super) fn model(&self, surface: Surface) -> Result<Model, &'static str> {
        let size = |name: &'static str, value: f64, most: f64| {
            (0.0..=most).contains(&value).then_some(value).ok_or(name)
        };
        let time = |name: &'static str, value: Duration, least: Time| {
            Time::try_from(value.as_micros()).ok().filter(|time| (least..=CENTURY).contains(time)).ok_or(name)
        };
        let rule = Rule {
            watch: Selector::new(&self.watch),
            counterparts: Selector::new(&self.counterparts),
            within: size("within", self.within, MAX_DISTANCE)?,
            min_duration: time("min_duration", self.min_duration, 0)?,
            min_together: time("min_together", self.min_together, 0)?,
            slower_than: self.slower_than.map(|speed| size("slower_than", speed, MAX_SPEED)).transpose()?,
            min_priority: size("min_priority", self.min_priority.into(), 1.0)? as f32,
            ..Rule::default()
        };
        let max_gap = time("max_gap", self.max_gap, MILLISECOND)?;
        let detail = self.detail.map(|detail| time("detail", detail, SECOND)).transpose()?;
        Ok(Model {
            surface,
            max_speed: Some(size("max_speed", self.max_speed, MAX_SPEED)?),
            accuracy: size("accuracy", self.accuracy, MAX_DISTANCE)?,
            max_gap,
            detail: detail.filter(|&detail| detail < max_gap),
            merge_gap: time("merge_gap", self.merge_gap, 0)?,
            lateness: time("lateness", self.lateness, 0)?,
            rules: vec![rule],
            ..Model::default()
        })
    }
}
