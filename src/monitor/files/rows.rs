//! The fixes of whole files, held compactly so that they can be put in order of time.

use hashbrown::HashMap;
use smol_str::SmolStr;

use crate::engine::time::Time;
use crate::engine::{Changes, InputFix, Model, OptionalSize, StoredFix, StoredNecklace};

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
    own: Vec<[OptionalSize; 2]>,
    /// The id, time and speed limit of each dropped row, until [`Self::sort`] adds those that can matter.
    dropped: Vec<(SmolStr, Time, Option<f64>)>,
}

impl Rows {
    pub fn push(&mut self, fix: &InputFix) {
        if fix.has_position() {
            self.push_row(fix);
        } else {
            self.dropped.push((fix.id.into(), fix.time, fix.max_speed));
        }
    }

    fn push_row(&mut self, fix: &InputFix) {
        let object = self.numbers.get(fix.id).copied().unwrap_or_else(|| {
            self.ids.push(fix.id.into());
            *self.numbers.entry(fix.id.into()).or_insert(self.ids.len() as u32 - 1)
        });
        let own = [fix.accuracy, fix.max_speed].map(OptionalSize::new);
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
        let has_own_limits = self.own.iter().any(|[_, max_speed]| max_speed.get().is_some());
        for (id, time, max_speed) in std::mem::take(&mut self.dropped) {
            if (has_own_limits || max_speed.is_some()) && self.numbers.contains_key(&id) {
                self.push_row(&InputFix::dropped(&id, time, max_speed));
            }
        }
        self.rows.sort_unstable_by_key(|row| (row.time, row.object));
    }

    /// An object's place in [`Self::ids`].
    pub fn number(&self, id: &str) -> Option<u32> {
        self.numbers.get(id).copied()
    }

    pub fn fix(&self, row: &Row) -> InputFix<'_> {
        let [accuracy, max_speed] = self.own[row.own as usize].map(OptionalSize::get);
        InputFix {
            id: &self.ids[row.object as usize],
            time: row.time,
            position: row.position,
            accuracy,
            max_speed,
        }
    }

    /// Gives `take` each object's id and its rows, in their order.
    pub fn by_object(&self, mut take: impl FnMut(&SmolStr, &[Row])) {
        let mut next = vec![0; self.ids.len() + 1];
        self.rows.iter().for_each(|row| next[row.object as usize + 1] += 1);
        (1..next.len()).for_each(|object| next[object] += next[object - 1]);
        let mut order = vec![0u32; self.rows.len()];
        for (index, row) in self.rows.iter().enumerate() {
            order[next[row.object as usize]] = index as u32;
            next[row.object as usize] += 1;
        }
        let (mut start, mut own) = (0, Vec::new());
        for (id, &end) in self.ids.iter().zip(&next) {
            own.clear();
            own.extend(order[start..end].iter().map(|&index| self.rows[index as usize]));
            take(id, &own);
            start = end;
        }
    }

    /// Gives `take` each object's id, its rows and its whole necklace, one object at a time.
    pub fn each_necklace(&self, model: &Model, mut take: impl FnMut(&SmolStr, &[Row], &StoredNecklace)) {
        let mut changes = Changes::default();
        self.by_object(|id, own| {
            let mut necklace = StoredNecklace::new(model.defaults(id));
            for row in own {
                necklace.insert(StoredFix::new(&self.fix(row), model.surface), model, &mut changes);
            }
            take(id, own, &necklace);
        });
    }

    /// The whole necklaces of those objects that there are fixes of.
    pub fn necklaces<'a>(
        &self,
        ids: impl IntoIterator<Item = &'a str>,
        model: &Model,
    ) -> HashMap<&str, StoredNecklace> {
        let numbers = ids
            .into_iter()
            .filter_map(|id| Some((*self.numbers.get(id)?, StoredNecklace::new(model.defaults(id)))));
        let mut necklaces: HashMap<u32, StoredNecklace> = numbers.collect();
        let mut changes = Changes::default();
        for row in &self.rows {
            if let Some(necklace) = necklaces.get_mut(&row.object) {
                necklace.insert(StoredFix::new(&self.fix(row), model.surface), model, &mut changes);
            }
        }
        necklaces
            .into_iter()
            .map(|(number, necklace)| (self.ids[number as usize].as_str(), necklace))
            .collect()
    }
}
