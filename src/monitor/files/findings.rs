//! What is kept of a scan, beside its encounters, so that the HTTP side can answer as it does for a live feed.

use std::collections::BTreeMap;
use std::sync::Arc;

use smol_str::SmolStr;

use crate::engine::StoredNecklace;
use crate::monitor::status::totals::Status;
use crate::output::ListedSilence;

pub struct Findings {
    pub files: Vec<String>,
    pub status: Status,
    pub necklaces: BTreeMap<SmolStr, Arc<StoredNecklace>>,
    /// In order of their best suspects' priority.
    pub silences: Vec<ListedSilence>,
}
