//! The shape of `src`: imports point one way, and no folder is too full to take in at a glance.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Each may import only from those before it.
const LAYERS: [&str; 11] = [
    "geometry", "engine", "library", "proto", "feed", "output", "simulate", "monitor", "kafka", "server",
    "cli",
];
const MOST_FILES: usize = 12;

type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// The code of each module under a folder, without its comments and its tests.
fn read(folder: &Path, parent: &[String], modules: &mut BTreeMap<Module, String>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let module = if name == "mod" { parent.to_vec() } else { [parent, &[name]].concat() };
        if path.is_dir() {
            read(&path, &module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            modules.insert(
                module,
                code.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n"),
            );
        }
    }
}

fn sources() -> BTreeMap<Module, String> {
    let mut modules = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    modules
}

/// Every path in some code. `a::{b, c::d}` gives `a::b` and `a::c::d`.
fn paths(code: &str) -> Vec<Vec<&str>> {
    let (mut found, mut prefixes, mut path, mut rest) = (Vec::new(), vec![Vec::new()], Vec::new(), code);
    while let Some(next) = rest.chars().next() {
        let length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        if length > 0 {
            path.push(&rest[..length]);
            rest = &rest[length..];
        } else if let Some(after) = rest.strip_prefix("::") {
            if after.starts_with('{') {
                prefixes.push([prefixes.last().unwrap().clone(), std::mem::take(&mut path)].concat());
            }
            rest = after;
        } else {
            if !path.is_empty() {
                found.push([prefixes.last().unwrap().clone(), std::mem::take(&mut path)].concat());
            }
            if next == '}' && prefixes.len() > 1 {
                prefixes.pop();
            }
            rest = &rest[next.len_utf8()..];
        }
    }
    found.retain(|path| path.len() > 1);
    found
}

/// For each module, the other modules that its paths lead to.
fn imports(modules: &BTreeMap<Module, String>) -> Imports {
    let target = |module: &Module, path: Vec<&str>| {
        let ups = path.iter().take_while(|&&part| part == "super").count();
        let (base, rest) = if path[0] == "crate" {
            (&[][..], &path[1..])
        } else {
            (&module[..module.len() - ups], &path[ups..])
        };
        let whole: Module = base.iter().cloned().chain(rest.iter().map(ToString::to_string)).collect();
        (1..=whole.len())
            .rev()
            .map(|length| whole[..length].to_vec())
            .find(|found| modules.contains_key(found))
    };
    let of = |(module, code): (&Module, &String)| {
        let targets = paths(code).into_iter().filter_map(|path| target(module, path));
        (module.clone(), targets.filter(|found| found != module).collect())
    };
    modules.iter().map(of).collect()
}

/// The modules that lie on a circle of imports, or between two.
fn circles(mut imports: Imports) -> Vec<String> {
    loop {
        let (left, imported): (BTreeSet<Module>, BTreeSet<Module>) =
            (imports.keys().cloned().collect(), imports.values().flatten().cloned().collect());
        imports.retain(|module, targets| imported.contains(module) && !targets.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.iter().map(|module| module.join("::")).collect();
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(circles(imports(&sources())), [""; 0]);
}

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    let modules = [
        ("a", "pub use b::Thing;"),
        ("a/b", "use super::{c::{Other, self}, d};"),
        ("a/c", "fn make() { crate::a::Thing::new(); }"),
        ("a/d", "use std::io;"),
    ];
    let modules = modules.map(|(name, code)| (name.split('/').map(String::from).collect(), code.into()));
    assert_eq!(circles(imports(&modules.into())), ["a", "a::b", "a::c"]);
}

#[test]
fn each_layer_imports_only_from_those_before_it() {
    let layer = |module: &Module| LAYERS.iter().position(|layer| *layer == module[0]);
    for (module, targets) in imports(&sources()) {
        assert!(
            layer(&module).is_some() || ["lib", "main"].contains(&&*module[0]),
            "{module:?} is in no layer"
        );
        for target in targets.iter().filter(|_| layer(&module).is_some()) {
            assert!(layer(target) <= layer(&module), "{module:?} imports {target:?}");
        }
    }
}

#[test]
fn no_folder_has_more_than_twelve_source_files() {
    let modules = sources();
    let is_folder =
        |module: &Module| modules.keys().any(|other| other.len() > module.len() && other.starts_with(module));
    for folder in modules.keys().filter(|module| is_folder(module)) {
        let is_inside = |module: &&Module| module[..module.len() - 1] == **folder && !is_folder(module);
        let files = 1 + modules.keys().filter(is_inside).count();
        assert!(files <= MOST_FILES, "{folder:?} has {files} source files");
    }
}
