//! What a change of the watch list means for the objects that an engine holds.

use smol_str::SmolStr;

use super::tester::AlreadyMatched;
use crate::engine::settings::model::Model;
use crate::engine::settings::selector::is_glob;
use crate::engine::settings::watch_list::{Watch, WatchList};
use crate::engine::tracks::objects::{ObjectNumber, Objects};
use crate::engine::tracks::role::Role;

pub struct Reassigned {
    /// The objects with a new role, in order of number. They must be matched again.
    pub changed: Vec<ObjectNumber>,
    /// The contacts that were found under their former roles.
    pub known: AlreadyMatched<'static>,
    /// The local objects among them that were not watched before, if only watched ones are forwarded.
    pub newly_watched: Vec<SmolStr>,
}

/// Gives each object that the `changes` concern the role that it has under `list`.
pub fn reassign(
    objects: &mut Objects,
    changes: &[(SmolStr, Option<Watch>)],
    list: &WatchList,
    model: &Model,
) -> Reassigned {
    let mut numbers = if changes.iter().any(|(pattern, _)| is_glob(pattern)) {
        objects.numbers()
    } else {
        changes.iter().filter_map(|(id, _)| objects.find(id)).collect()
    };
    numbers.sort_unstable();

    let (mut known, mut changed, mut newly_watched) = (AlreadyMatched::default(), Vec::new(), Vec::new());
    for number in numbers {
        let object = &mut objects[number];
        let role = Role::new(&object.id, model, list, object.role.local);
        if role == object.role {
            continue;
        }
        if model.cells.is_none() && role.local && role.is_watched() && !object.role.is_watched() {
            newly_watched.push(object.id.clone());
        }
        known.former_roles.insert(number, std::mem::replace(&mut object.role, role));
        changed.push(number);
    }
    Reassigned { changed, known, newly_watched }
}
