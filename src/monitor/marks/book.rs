//! The marks that an instance knows of, and where a new one goes.

use dashmap::DashMap;

use crate::output::Mark;

/// By encounter.
#[derive(Debug, Default)]
pub struct Marks(DashMap<u64, Mark, rustc_hash::FxBuildHasher>);

impl Marks {
    pub fn get(&self, id: u64) -> Option<Mark> {
        self.0.get(&id).map(|mark| mark.clone())
    }

    pub fn set(&self, id: u64, mark: Option<Mark>) {
        match mark {
            Some(mark) => drop(self.0.insert(id, mark)),
            None => drop(self.0.remove(&id)),
        }
    }
}

/// Where marks outlive the process.
pub trait MarkStore: Send + Sync {
    /// What `/v1/status` calls it.
    fn kind(&self) -> &'static str;
    /// Returns once the mark is safe. `None` removes it.
    fn store(&self, id: u64, mark: Option<&Mark>) -> anyhow::Result<()>;
}
