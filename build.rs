//! Compiles `proto/` with protox, so that no `protoc` is needed, and lists the files of the page.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

const PAGE: &str = "src/server/page";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    #[cfg(feature = "cli")]
    compile_protos()?;

    println!("cargo::rerun-if-changed={PAGE}");
    let list = format!("&[{}]", entries(Path::new(PAGE), "")?.join(",\n"));
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("page_files.rs"), list)?)
}

#[cfg(feature = "cli")]
fn compile_protos() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let files = [
        "alibi/v1/fix.proto",
        "alibi/v1/event.proto",
        "alibi/v1/silence.proto",
        "alibi/state/v1/state.proto",
        "alibi/habits/v1/habits.proto",
    ];
    Ok(prost_build::compile_fds(protox::compile(files, ["proto"])?)?)
}

/// The Rust for the route and the content of each file under a folder. Hidden files are left out.
fn entries(folder: &Path, route: &str) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let route = format!("{route}/{}", entry.file_name().display());
        if route.contains("/.") {
            continue;
        }
        if entry.path().is_dir() {
            found.extend(entries(&entry.path(), &route)?);
        } else {
            found.push(format!("({route:?}, include_bytes!({:?}))", std::path::absolute(entry.path())?));
        }
    }
    found.sort();
    Ok(found)
}
