//! The fixes of whole files, held compactly so that they can be put in order of time.

use hashbrown::HashMap;
use smol_str::SmolStr;

use crate::engine::time::Time;
use crate::engine::{Fix, Knot, Model, Necklace, Own};

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub time: Time,
    pub position: [f64; 2],
    /// An index into [`Rows::ids`].
    pub object: u32,
    /// An index into [`Rows::own`].
    own: u32,
}

#[derive(Debug, Default)]
pub struct Rows {
    pub ids: Vec<SmolStr>,
    numbers: HashMap<SmolStr, u32>,
    pub rows: Vec<Row>,
    /// Accuracies and speed limits. Most rows have none, or those of the row before.
    own: Vec<[Own; 2]>,
}

impl Rows {
    pub fn push(&mut self, fix: &Fix) {
        let object = self.numbers.get(fix.id).copied().unwrap_or_else(|| {
            self.ids.push(fix.id.into());
            *self.numbers.entry(fix.id.into()).or_insert(self.ids.len() as u32 - 1)
        });
        let own = [fix.accuracy, fix.max_speed].map(Own::new);
        if self.own.last() != Some(&own) {
            self.own.push(own);
        }
        self.rows.push(Row {
            time: fix.time,
            position: fix.position,
            object,
            own: self.own.len() as u32 - 1,
        });
    }

    /// By time, and then by object.
    pub fn sort(&mut self) {
        self.rows.sort_unstable_by_key(|row| (row.time, row.object));
    }

    pub fn fix(&self, row: &Row) -> Fix<'_> {
        let [accuracy, max_speed] = self.own[row.own as usize].map(Own::get);
        Fix {
            id: &self.ids[row.object as usize],
            time: row.time,
            position: row.position,
            accuracy,
            max_speed,
        }
    }

    /// The whole necklaces of those objects that there are fixes of.
    pub fn necklaces<'a>(
        &self,
        ids: impl IntoIterator<Item = &'a str>,
        model: &Model,
    ) -> HashMap<&str, Necklace> {
        let numbers = ids
            .into_iter()
            .filter_map(|id| Some((*self.numbers.get(id)?, Necklace::new(model.defaults(id)))));
        let mut necklaces: HashMap<u32, Necklace> = numbers.collect();
        for row in &self.rows {
            if let Some(necklace) = necklaces.get_mut(&row.object) {
                let knot = Knot::new(&self.fix(row), model.surface);
                necklace.put(necklace.slot(&knot, model), knot);
            }
        }
        necklaces
            .into_iter()
            .map(|(number, necklace)| (self.ids[number as usize].as_str(), necklace))
            .collect()
    }
}
