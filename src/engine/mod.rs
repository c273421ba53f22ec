//! Fixes in, events out. There is no I/O and no wall clock here: the caller says how far time has got.
//!
//! Start with [fix] and [event], which are what goes in and what comes out, with its [reasons]. [settings] say which encounters
//! are wanted. A fix extends its object's necklace in [tracks]. The [search] finds the other objects' legs
//! near the new ones, and each contact between two legs is added up in [encounters]. [pipeline] has the
//! `Engine` that does these steps, and [queries] answer questions about kept
//! beads. A counterpart can also be one of some [places].
//!
//! [habits], if they are given, weigh the contacts that lie in a silence. [silences] reports an object while it
//! is still unheard. All that is published goes into an [output], and [stats] count the work.
//!
//! The *horizon* is the caller's promise that no older fix will come. What lies well before it settles,
//! closes and is evicted. [clock] works the horizon out from a live feed.

mod clock;
mod encounters;
mod event;
mod fix;
pub mod habits;
mod output;
mod pipeline;
mod places;
mod queries;
mod reasons;
pub mod search;
mod settings;
mod silences;
mod stats;
#[cfg(test)]
mod tests;
pub mod time;
pub mod tracks;

pub use clock::{Ballot, Clock, MAX_AHEAD, Majority, Untimely, Votes, median};
pub use encounters::ledger::{Published, Settled};
pub use encounters::ownership::{Claim, Ownership};
pub use encounters::pairs::Publish;
pub use encounters::priority::{Hidden, Silences};
pub use encounters::state::PairState;
pub use encounters::summary::ContactSummary;
pub use event::Unheard;
pub use event::{Change, Encounter, Event, Grade, MeetingPoint, Order, Particulars, Subject};
pub use fix::{InputFix, MAX_ACCURACY, MAX_DISTANCE, MAX_SPEED, OptionalSize, StoredFix};
pub use output::{Events, Forward, Output};
pub use pipeline::engine::{Engine, Refusal, Taken, WARMED};
pub use pipeline::restore::Restoring;
pub use places::place::{Place, Places};
pub use queries::answer::{Answer, Verdict};
pub use queries::query::{AlibiQuery, Question};
pub use reasons::Reasons;
pub use settings::cells::Cells;
pub use settings::model::{Cap, Caps, Group, Model};
pub use settings::rules::{MAX_RULES, Rule};
pub use settings::selector::Selector;
pub use settings::unmatched::Unmatched;
pub use settings::watch_list::Watch;
pub use settings::zones::{Zones, outline};
pub use silences::activity::Activity;
pub use silences::event::{SilenceChange, SilenceEvent, SilenceState, Suspect, Waypoint, silence_id};
pub use stats::{Sizes, Stats};
pub use tracks::bead::{Breach, LegBead};
pub use tracks::copies::Copies;
pub use tracks::leg::Leg;
pub use tracks::necklace::{Changes, StoredNecklace};
pub use tracks::progress::{EngineCheckpoint, Progress};
pub use tracks::repairs::BrokenLeg;
pub use tracks::silence::Silence;
