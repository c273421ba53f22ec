//! What all the threads of an instance know.

use std::sync::Arc;

use super::settings::Settings;
use super::topics::Topics;
use crate::monitor::SharedState;

pub struct Context {
    pub settings: Settings,
    pub topics: Topics,
    pub shared: Arc<SharedState>,
}
