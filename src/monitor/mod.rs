//! What it takes to run engines, with or without a broker: clocks, threads, counts and logs.

mod admission;
mod backlog;
pub mod blind_spots;
mod board;
mod control;
mod delivery;
mod health;
mod hub;
mod local;
mod pacer;
mod rows;
mod scan;
mod share;
mod survey;
pub mod telemetry;
mod webhook;

pub use admission::{Tally, admit, is_plausible, limit_left_by, now};
pub use backlog::Backlog;
pub use board::Board;
pub use control::{Control, WatchRequest};
pub use delivery::Delivery;
pub use hub::{Hub, SharedEngine};
pub use local::Local;
pub use pacer::{Pace, Pacer};
pub use rows::Rows;
pub use scan::scan;
pub use survey::Survey;
pub use webhook::{Post, Webhook};
