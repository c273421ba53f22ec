//! What every handler has to work with.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use metrics_exporter_prometheus::PrometheusHandle;

use super::problem::Problem;
use crate::feed;
use crate::monitor::{Control, SharedState};

/// It has no `Debug`, because of the token.
pub struct Settings {
    pub listen: String,
    pub token: Option<String>,
    /// With `{z}`, `{x}` and `{y}`.
    pub tile_url: Option<String>,
    pub tile_credit: Option<String>,
    pub feed: feed::Options,
}

pub struct App {
    pub settings: Settings,
    pub is_loopback: bool,
    pub shared: Arc<SharedState>,
    pub control: Arc<dyn Control>,
    pub metrics: PrometheusHandle,
}

pub type AppState = State<Arc<App>>;

/// Runs work that locks an engine or waits for the broker.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|_| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "the request failed"))?
}
