//! What every handler has to work with.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use metrics_exporter_prometheus::PrometheusHandle;
use parking_lot::Mutex;
use serde_json::Value;
use smol_str::SmolStr;

use super::lane::Lanes;
use super::problem::Problem;
use crate::engine::Event;
use crate::feed;
use crate::monitor::{Control, MarkStore, SharedState};
use crate::output::Annotated;

/// It has no `Debug`, because of the token.
pub struct Settings {
    /// The first of these addresses that is free is taken.
    pub listen: Vec<String>,
    pub token: Option<String>,
    /// With `{z}`, `{x}` and `{y}`.
    pub tile_url: Option<String>,
    pub tile_credit: Option<String>,
    pub feed: feed::Options,
    /// The JSON of the zones and the backdrop.
    pub map: Bytes,
    /// Without it, marks last as long as the process.
    pub mark_store: Option<Arc<dyn MarkStore>>,
}

pub struct App {
    pub settings: Settings,
    pub is_loopback: bool,
    pub shared: Arc<SharedState>,
    /// Absent where files are shown.
    pub control: Option<Arc<dyn Control>>,
    pub lanes: Lanes,
    /// Held while a mark is stored, so that the store and the memory agree on which came last.
    pub marking: Mutex<()>,
    pub metrics: PrometheusHandle,
}

pub type AppState = State<Arc<App>>;

impl App {
    /// Fails where files are shown.
    pub fn control(&self) -> Result<Arc<dyn Control>, Problem> {
        let cause = "this route needs a live feed, and `alibi view` shows files: use `alibi run`";
        self.control.clone().ok_or_else(|| Problem::new(StatusCode::CONFLICT, cause))
    }

    pub fn name(&self, id: &str) -> Option<SmolStr> {
        self.settings.feed.names.as_ref()?.get(id)
    }

    /// An object of the names that there are, by id.
    pub fn names<'a>(&self, ids: impl IntoIterator<Item = &'a str>) -> Value {
        Value::Object(
            ids.into_iter().filter_map(|id| Some((id.into(), self.name(id)?.as_str().into()))).collect(),
        )
    }

    /// A test of whether an object's id or name has some text in it, in any case. Every object passes without one.
    pub fn search(self: &Arc<Self>, text: Option<&str>) -> impl Fn(&str) -> bool + Send + use<> {
        let (app, part) = (self.clone(), feed::composed(text.unwrap_or_default().trim()).to_lowercase());
        move |id| {
            let has = |text: &str| text.to_lowercase().contains(&part);
            part.is_empty() || has(id) || app.name(id).is_some_and(|name| has(&name))
        }
    }

    pub fn annotate(&self, event: &Event) -> Annotated {
        let names = event.subject.objects.each_ref().map(|id| self.name(id));
        Annotated { event: event.clone(), names, mark: self.shared.marks.get(event.id) }
    }

    pub fn encounter(&self, id: &str) -> Result<Arc<Event>, Problem> {
        u64::from_str_radix(id, 16).ok().and_then(|id| self.shared.encounter(id)).ok_or_else(|| {
            let place = match (self.shared.findings.get(), self.shared.has_all_encounters()) {
                (Some(_), _) => "is in these files under these settings",
                (None, true) => "is open or closed lately",
                (None, false) => {
                    "is open or closed lately; this answer is partial, and another instance may hold it"
                }
            };
            Problem::new(StatusCode::NOT_FOUND, format!("no encounter {} {place}", feed::quoted(id)))
        })
    }
}
