//! Finds the files in folders.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, ensure};

/// How the files start that Spark, Hadoop and Dask leave beside their data.
const MARKERS: [&str; 5] = ["_SUCCESS", "_metadata", "_common_metadata", "_started_", "_committed_"];

#[derive(Default)]
pub struct Found {
    pub files: Vec<PathBuf>,
    /// About whatever was passed over that could have held fixes.
    pub remarks: Vec<String>,
    /// A link may lead to a folder a second time.
    seen: HashSet<PathBuf>,
}

/// `paths`, with each folder replaced by all the files under it, in order of name.
pub fn expand(paths: &[PathBuf]) -> anyhow::Result<Found> {
    let mut found = Found::default();
    for path in paths {
        if path == Path::new("-") || !path.is_dir() {
            found.files.push(path.clone());
            continue;
        }
        let before = found.files.len();
        found.seen.clear();
        found.add(path)?;
        ensure!(found.files.len() > before, "the folder {} has no files to read", path.display());
    }
    Ok(found)
}

impl Found {
    fn add(&mut self, folder: &Path) -> anyhow::Result<()> {
        let context = || format!("cannot read {}", folder.display());
        if !self.seen.insert(folder.canonicalize().with_context(context)?) {
            return Ok(());
        }
        for path in entries(folder).with_context(context)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_marker = MARKERS.iter().any(|marker| name.starts_with(marker));
            // `view` keeps its marks beside its input.
            if name.starts_with('.') || is_marker || name.ends_with(".marks.json") {
                continue;
            }
            // A name with `=` is a partition's.
            if name.starts_with('_') && !name.contains('=') {
                self.remarks
                    .push(format!("{} was passed over, because its name starts with _", path.display()));
            } else if path.is_dir() {
                self.add(&path)?;
            } else if path.metadata().is_ok_and(|entry| !entry.is_file()) {
                self.remarks
                    .push(format!("{} was passed over, because it is not a regular file", path.display()));
            } else {
                self.files.push(path);
            }
        }
        Ok(())
    }
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}
