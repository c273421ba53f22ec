//! Reads GeoJSON files of shapes, and of places.

use std::path::Path;
use std::sync::Arc;

use super::config::{Config, read_text};
use crate::engine::Places;
use crate::feed::shapes::{self, Feature};
use crate::geometry::Surface;

/// Of all of one setting's places together.
const MOST_EDGES: usize = 20_000_000;

pub fn read(path: &Path, surface: Surface) -> Result<Vec<Feature>, String> {
    shapes::parse(&read_text(path)?, surface).map_err(|problem| format!("{}: {problem}", path.display()))
}

/// The places in a setting's files, if it has any. One without a name is called after its file.
pub fn places(config: &mut Config, key: &str, surface: Surface) -> Option<Arc<Places>> {
    let files = config.each(key, |path, folder| {
        let stem = Path::new(path).file_stem().unwrap_or_default().to_string_lossy();
        shapes::named(read(&folder.join(path), surface)?, &stem)
            .map_err(|problem| format!("{path}: {problem}"))
    });
    let places = (!files.is_empty()).then(|| Places::new(surface, files.concat(), MOST_EDGES))?;
    places.map(Arc::new).map_err(|problem| config.problem(format!("{key}: {problem}"))).ok()
}
