//! What an instance reports of itself, in its metrics and over HTTP.

use super::counts::RecordCounts;
use crate::engine::Sizes;
use crate::engine::time::Time;

/// This instance's totals since it started, and what it holds.
#[derive(Clone, Debug, Default)]
pub struct Status {
    pub counts: RecordCounts,
    pub coverage_gaps: u64,
    pub events: u64,
    pub last_heard: Option<Time>,
    /// The share of the recent fixes that were late.
    pub late_ratio: f64,
    /// The objects' time with a bead, and without.
    pub object_seconds: [f64; 2],
    pub sizes: Sizes,
    pub open_silences: usize,
    pub lag: i64,
    pub partitions: usize,
    pub event_time: Option<Time>,
    /// Up to this time, something was given up.
    pub unknown_until: Option<Time>,
}
