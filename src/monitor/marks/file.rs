//! Marks in a JSON file.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::{Value, json};

use super::book::MarkStore;
use crate::feed::{decode_text, quoted};
use crate::output::Mark;

const VERSION_KEY: &str = "alibi_marks";
const VERSION: u64 = 1;

/// The file is made when the first mark is.
pub struct MarkFile(pub PathBuf);

impl MarkFile {
    pub fn read(&self) -> anyhow::Result<BTreeMap<u64, Mark>> {
        let marks = match fs::read(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(BTreeMap::new()),
            Err(error) => Err(error.into()),
            Ok(bytes) => parse(&decode_text(&bytes, None).0),
        };
        marks.with_context(|| {
            format!(
                "cannot read the marks in {}, which is left as it is; --marks names another file",
                self.0.display()
            )
        })
    }

    /// Writes a new file beside the old one, and then puts it in the old one's place.
    fn replace(&self, id: u64, mark: Option<&Mark>) -> anyhow::Result<()> {
        let path = fs::canonicalize(&self.0).unwrap_or_else(|_| self.0.clone());
        let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        // Another process may use the same file, so it is read again under a lock, where the file system has locks.
        let folder = File::open(folder)?;
        folder.lock().ok();
        let mut marks = self.read()?;
        marks.remove(&id);
        marks.extend(mark.map(|mark| (id, mark.clone())));
        let marks: BTreeMap<String, Mark> =
            marks.into_iter().map(|(id, mark)| (format!("{id:016x}"), mark)).collect();
        let draft = path.with_added_extension(format!("{}.new", std::process::id()));
        let written = File::create(&draft).and_then(|mut file| {
            if let Ok(old) = path.metadata() {
                file.set_permissions(old.permissions())?;
            }
            file.write_all(format!("{:#}\n", json!({VERSION_KEY: VERSION, "marks": marks})).as_bytes())?;
            file.sync_all()?;
            fs::rename(&draft, &path)
        });
        written.inspect_err(|_| drop(fs::remove_file(&draft)))?;
        // Not every file system can sync a folder.
        folder.sync_all().ok();
        Ok(())
    }
}

pub fn parse(text: &str) -> anyhow::Result<BTreeMap<u64, Mark>> {
    let mut whole: Value = serde_json::from_str(text).context("it is damaged, or is not JSON")?;
    let version = whole[VERSION_KEY].as_u64().context("it is not a file of marks")?;
    ensure!(
        version <= VERSION,
        "a newer alibi wrote it in version {version}, and this one reads version {VERSION}"
    );
    let marks: BTreeMap<String, Mark> =
        serde_json::from_value(whole["marks"].take()).context("it is damaged")?;
    let entry = |(id, mark): (String, Mark)| {
        let id = u64::from_str_radix(&id, 16)
            .ok()
            .with_context(|| format!("{} is not an encounter's id", quoted(&id)))?;
        Ok((id, mark))
    };
    marks.into_iter().map(entry).collect()
}

impl MarkStore for MarkFile {
    fn kind(&self) -> &'static str {
        "file"
    }

    fn store(&self, id: u64, mark: Option<&Mark>) -> anyhow::Result<()> {
        self.replace(id, mark).with_context(|| format!("cannot write {}", self.0.display()))
    }
}
