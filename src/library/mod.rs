//! The monitor for use inside another program: [settings] and fixes go in, and [events](event) come out.

mod event;
mod settings;

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::sync::Arc;

pub use event::Event;
pub use settings::Settings;

use crate::engine::time::{CALENDAR, SECOND, Time, seconds};
use crate::engine::{AlibiQuery, Engine, InputFix, MAX_ACCURACY, Model, Output, Publish, StoredFix, Verdict};
use crate::geometry::{Fix, Position};

/// Why a setting, a fix or a time was refused. The monitor goes on as if it had not been given.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The value with this name is not a number, or is out of range.
    #[error("{0} is out of range")]
    OutOfRange(&'static str),
    /// The fix is more than [`Settings::lateness`] behind the feed.
    #[error("the fix is late: the monitor takes fixes from {horizon} s")]
    Late {
        /// The oldest time that is still accepted.
        horizon: f64,
    },
    /// The monitor holds as many objects or fixes as it can, so meetings may be missed.
    #[error("the monitor is full")]
    Full,
}

/// Takes fixes in any order, and gives an [`Event`] whenever a possible meeting opens, changes or closes.
///
/// It is the engine of the `alibi` command. It starts no thread and reads no clock: you say how far
/// the feed has got. Times are in seconds from any origin, such as Unix time.
///
/// ```
/// use alibi::geometry::{Fix, LatLon};
/// use alibi::{Change, Monitor, Settings, Verdict};
///
/// // Two ships lie 8.4 km apart, go unheard for an hour, and turn up where they were.
/// let mut monitor = Monitor::new(&Settings::new(5.0))?;
/// for time in [0.0, 3600.0] {
///     monitor.push("a", Fix::new(time, LatLon { lat: 40.5, lon: -73.9 }))?;
///     monitor.push("b", Fix::new(time, LatLon { lat: 40.5, lon: -73.8 }))?;
/// }
///
/// let events = monitor.advance(3600.0)?;
/// assert_eq!((events[0].change, events[0].start.round()), (Change::Opened, 836.0));
/// assert_eq!(monitor.check("a", "b", 0.0..=600.0)?, Verdict::Alibi);
/// assert_eq!(monitor.check("a", "b", 3000.0..=4000.0)?, Verdict::Unknown);
/// # Ok::<(), alibi::Error>(())
/// ```
pub struct Monitor<P> {
    model: Arc<Model>,
    engine: Engine,
    positions: PhantomData<P>,
}

impl<P: Position> Monitor<P> {
    /// A monitor that has seen nothing yet.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let model = Arc::new(settings.model(P::SURFACE).map_err(Error::OutOfRange)?);
        Ok(Self { engine: Engine::alone(model.clone()), model, positions: PhantomData })
    }

    /// Adds a fix to an object's necklace. If its accuracy is zero, [`Settings::accuracy`] applies.
    pub fn push(&mut self, id: &str, fix: Fix<P>) -> Result<(), Error> {
        let (time, position, horizon) =
            (instant(fix.time)?, fix.position.coordinates(), self.engine.horizon());
        if !P::SURFACE.contains(position) {
            return Err(Error::OutOfRange("position"));
        } else if !(0.0..=MAX_ACCURACY).contains(&fix.accuracy) {
            return Err(Error::OutOfRange("accuracy"));
        } else if time < horizon {
            return Err(Error::Late { horizon: seconds(horizon) });
        }
        let accuracy = Some(fix.accuracy).filter(|&radius| radius > 0.0);
        let fix = InputFix { id, time, position, accuracy, max_speed: None };
        self.engine.insert(id, StoredFix::new(&fix, P::SURFACE)).map(drop).map_err(|_| Error::Full)
    }

    /// Says that the feed has reached `time`, and gives what has changed since the last call.
    ///
    /// Fixes more than [`Settings::lateness`] older are refused from then on, and old beads are freed.
    /// So pass a time that you trust, such as your own clock's, and not one tracker's. Each call visits
    /// every open encounter, so about one a second is enough.
    pub fn advance(&mut self, time: f64) -> Result<Vec<Event<P>>, Error> {
        let mut output = Output::default();
        self.engine.publish(instant(time)? - self.model.lateness, Publish::Everything, &mut output);
        Ok(output.events.iter().map(Event::new).collect())
    }

    /// Ends the feed. It gives the last changes, and closes every encounter.
    pub fn finish(mut self) -> Vec<Event<P>> {
        let mut output = Output::default();
        self.engine.publish(self.engine.horizon(), Publish::Everything, &mut output);
        self.engine.finish(Publish::Everything, &mut output);
        output.events.iter().map(Event::new).collect()
    }

    /// Could two objects have met during a span?
    ///
    /// The lack of an event is no alibi, since an object may have gone unheard for longer than
    /// [`Settings::max_gap`]. This tells the two apart. A time whose beads have been freed is unknown.
    pub fn check(&self, a: &str, b: &str, during: RangeInclusive<f64>) -> Result<Verdict, Error> {
        let span = [instant(*during.start())?, instant(*during.end())?];
        if during.is_empty() {
            return Err(Error::OutOfRange("span"));
        }
        let (Some(first), Some(second)) = (self.engine.necklace(a), self.engine.necklace(b)) else {
            return Ok(Verdict::Unknown);
        };
        let query = AlibiQuery::new([first, second], span.map(Some), &self.model);
        Ok(query.answer([a, b], self.model.widest(), &self.model).verdict())
    }
}

fn instant(seconds: f64) -> Result<Time, Error> {
    let time = (seconds * SECOND as f64).round() as Time;
    (!seconds.is_nan() && CALENDAR.contains(&time)).then_some(time).ok_or(Error::OutOfRange("time"))
}
