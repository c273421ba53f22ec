//! What people call the objects. A name is only ever shown, and has no part in matching.

use hashbrown::HashMap;
use parking_lot::RwLock;
use smol_str::SmolStr;

use crate::feed::values::ids::normal_id;

/// The feed's names are kept in two generations of this size, so those that keep coming stay.
const GENERATION: usize = 500_000;
const LONGEST_NAME: usize = 128;

type ById = HashMap<SmolStr, SmolStr>;

#[derive(Debug, Default)]
pub struct NameBook {
    /// The feed's column or JSON path, if the user gave one.
    pub field: Option<String>,
    /// From the user's file. These beat the feed's.
    given: ById,
    /// The recent generation, and the one before.
    heard: RwLock<[ById; 2]>,
}

/// AIS pads a name with `@`, and fixed-width exports with NUL.
fn tidy(name: &str) -> Option<SmolStr> {
    let name = normal_id(name.trim_end().trim_end_matches(['@', '\0']));
    (!name.is_empty()).then(|| name[..name.floor_char_boundary(LONGEST_NAME)].into())
}

impl NameBook {
    pub fn new(field: Option<String>, given: Vec<(SmolStr, String)>) -> Self {
        let given = given.into_iter().filter_map(|(id, name)| Some((id, tidy(&name)?))).collect();
        Self { field, given, heard: RwLock::default() }
    }

    /// Takes a name from the feed. The last one that is not empty stands.
    pub fn note(&self, id: &str, name: &str) {
        let Some(name) = tidy(name).filter(|name| name != id) else { return };
        if self.heard.read()[0].get(id) == Some(&name) {
            return;
        }
        let [recent, older] = &mut *self.heard.write();
        if recent.len() >= GENERATION {
            *older = std::mem::take(recent);
        }
        recent.insert(id.into(), name);
    }

    pub fn get(&self, id: &str) -> Option<SmolStr> {
        let heard = || self.heard.read().iter().find_map(|names| names.get(id).cloned());
        self.given.get(id).cloned().or_else(heard)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_bounded_in_length_and_in_number_and_one_that_keeps_coming_stays() {
        let book = NameBook::default();
        book.note("long", &"é".repeat(500));
        assert_eq!(book.get("long").unwrap().len(), LONGEST_NAME);
        for number in 0..=2 * GENERATION {
            book.note(itoa::Buffer::new().format(number), "x");
            if number % 1000 == 0 {
                book.note("ferry", "ALICE AUSTEN@@@ ");
            }
        }
        book.note("ferry", "");
        assert_eq!([book.get("long"), book.get("ferry")], [None, Some("ALICE AUSTEN".into())]);
    }
}
