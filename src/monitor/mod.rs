//! What it takes to run engines, with or without a broker: threads, the wall clock, counts and logs.
//!
//! [files] runs engines over whole files. [local] runs one on a live feed, and shows the parts that the
//! Kafka side also uses: [admission] decides which fixes count, and the [pacer] when to publish. Workers
//! report to the [shared] state, from which the HTTP side reads the [status], the [encounter_cache] and
//! the [silence_cache], or the [overview] of all instances. [holdings] looks things up in those.
//! The HTTP side changes things through [control], and keeps [marks].
//! Events can also go to a [webhook].
//! [habits] are learned from whole files.

mod admission;
mod control;
mod encounter_cache;
mod files;
pub mod habits;
mod holdings;
mod local;
mod marks;
mod overview;
mod pacer;
mod shared;
mod silence_cache;
mod status;
mod wall_clock;
mod webhook;

pub use admission::{admit, is_plausible, limit_left_by};
pub use control::{Control, WatchRequest};
pub use files::findings::Findings;
pub use files::rows::Rows;
pub use files::scan::{Round, scan};
pub use files::silences::SilenceTally;
pub use files::survey::Survey;
pub use local::LocalMonitor;
pub use marks::book::MarkStore;
pub use marks::file::MarkFile;
#[cfg(any(test, fuzzing))]
pub use marks::file::parse as parse_marks;
pub use overview::Overview;
pub use pacer::{Pace, Pacer};
pub use shared::{SharedEngine, SharedState};
pub use silence_cache::OpenSilence;
pub use status::blind_spots;
pub use status::counts::RecordCounts;
pub use status::telemetry;
pub use status::totals::Status;
pub use wall_clock::now;
pub use webhook::backlog::Backlog;
pub use webhook::client::{EventTypes, Post, Webhook};
pub use webhook::delivery::Delivery;
