//! What all the threads of an instance know.

use std::sync::Arc;

use super::settings::{Settings, ShareBy};
use super::topics::Topics;
use crate::engine::{Cells, Model};
use crate::monitor::SharedState;

pub struct Context {
    pub settings: Settings,
    pub topics: Topics,
    pub shared: Arc<SharedState>,
}

impl Context {
    pub fn is_by_place(&self) -> bool {
        self.topics.share_by == ShareBy::Place
    }

    /// The model of a shard's engine.
    pub fn model_of(&self, partition: u32) -> Arc<Model> {
        if !self.is_by_place() {
            return self.shared.model.clone();
        }
        let cells = Cells { size: self.settings.cell_size, engines: self.topics.partitions, own: partition };
        Arc::new(Model { cells: Some(cells), ..Model::clone(&self.shared.model) })
    }
}
