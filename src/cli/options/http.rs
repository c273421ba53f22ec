//! The HTTP side, from the settings.

use std::net::ToSocketAddrs;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::config::{Config, read_text_in};
use super::model::ZoneShapes;
use super::shapes;
use crate::engine::{Model, Rule};
use crate::feed::shapes::Feature;
use crate::feed::{self, NameBook, name_table, quoted};
use crate::monitor::{MarkFile, MarkStore, SharedState};
use crate::output::features;
use crate::server;

/// `usual` has the addresses to try without `--listen`. If there is an HTTP side, `feed` gets a book for its names.
pub fn read(
    config: &mut Config,
    feed: &mut feed::Options,
    (model, zones): (&Model, ZoneShapes),
    usual: &[&str],
) -> Option<server::Settings> {
    let tile_url = config.get("tile-url", |url| {
        let is_valid = url.starts_with("http")
            && ["{z}", "{x}", "{y}"].iter().all(|part| url.contains(part))
            && !url.contains([' ', ';']);
        is_valid
            .then(|| url.into())
            .ok_or_else(|| "expected an http or https URL with {z}, {x} and {y}".into())
    });
    let listen = config.get("listen", |address| {
        address
            .to_socket_addrs()
            .map(|_| address.into())
            .map_err(|_| format!("{} is not an address, such as 127.0.0.1:8080", quoted(address)))
    });
    let (token, tile_credit) = (config.secret("token"), config.text("tile-credit"));
    let listen: Vec<String> =
        listen.map_or_else(|| usual.iter().map(ToString::to_string).collect(), |given| vec![given]);
    if listen.is_empty() {
        return None;
    }
    feed.names = Some(Arc::new(names(config, feed)));
    let backdrop =
        config.each("backdrop", |path, folder| match shapes::read(&folder.join(path), feed.surface)? {
            features if features.is_empty() => Err(format!("{path} holds no shape")),
            features => Ok(collection(features)),
        });
    let zones: Map<String, Value> =
        zones.into_iter().map(|(rule, features)| (rule, collection(features))).collect();
    let places: Map<String, Value> =
        model.rules.iter().filter_map(|rule| Some((rule.name.to_string(), places(rule)?))).collect();
    let map = json!({"zones": zones, "places": places, "backdrop": backdrop.last()}).to_string().into();
    Some(server::Settings { listen, token, tile_url, tile_credit, feed: feed.clone(), map, mark_store: None })
}

fn collection(shapes: Vec<Feature>) -> Value {
    features::collection(shapes.into_iter().map(|feature| (feature.geometry, feature.properties.into())))
}

fn places(rule: &Rule) -> Option<Value> {
    let shapes = rule.places.as_ref()?.all.iter().flat_map(|place| {
        place.shapes.iter().map(|shape| (shape.clone(), json!({"name": place.name.as_str()})))
    });
    Some(features::collection(shapes))
}

fn names(config: &mut Config, feed: &feed::Options) -> NameBook {
    let field = config.text("name-field");
    let tables = config.each("names", |path, folder| {
        let text = read_text_in(&folder.join(path), feed.encoding)?;
        name_table::read(&text, feed, field.as_deref()).map_err(|problem| format!("{path}: {problem}"))
    });
    NameBook::new(field, tables.concat())
}

/// Reads the marks in a file, if there is one, and gives the store for further ones.
pub fn mark_file(path: Option<PathBuf>, shared: &SharedState) -> anyhow::Result<Option<Arc<dyn MarkStore>>> {
    let Some(file) = path.map(MarkFile) else { return Ok(None) };
    file.read()?.into_iter().for_each(|(id, mark)| shared.marks.set(id, Some(mark)));
    Ok(Some(Arc::new(file)))
}
