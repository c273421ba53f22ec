//! The HTTP side: metrics, health, the API and the page.

mod body;
mod changes;
mod connections;
mod encounters;
mod guard;
mod problem;
mod queries;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::extract::State;
use axum::http::{Method, StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post, put};
use axum::{Json, Router, middleware};
use metrics_exporter_prometheus::PrometheusHandle;
use serde_json::{Value, json};

use crate::engine::time::seconds;
use crate::feed::{self, Reason};
use crate::geometry::Surface;
use crate::monitor::{Control, Hub, now, telemetry};
use crate::output::text;
use problem::Problem;

/// It has no `Debug`, because of the token.
pub struct Settings {
    pub listen: String,
    pub token: Option<String>,
    /// With `{z}`, `{x}` and `{y}`.
    pub tile_url: Option<String>,
    pub tile_credit: Option<String>,
    pub feed: feed::Options,
}

struct App {
    settings: Settings,
    is_loopback: bool,
    hub: Arc<Hub>,
    control: Arc<dyn Control>,
    metrics: PrometheusHandle,
}

type Shared = State<Arc<App>>;

/// Serves on a thread of its own for as long as the process lives, and gives the address.
pub fn start(settings: Settings, hub: Arc<Hub>, control: Arc<dyn Control>) -> anyhow::Result<SocketAddr> {
    let listener = TcpListener::bind(&settings.listen)
        .with_context(|| format!("cannot listen on {}", settings.listen))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    let is_loopback = address.ip().is_loopback();
    if !is_loopback && settings.token.is_none() {
        tracing::warn!(
            "{address} is not loopback and there is no --token-file, so only health and metrics are served"
        );
    }
    let metrics = telemetry::install(&hub.model)?;
    let app = Arc::new(App { settings, is_loopback, hub, control, metrics: metrics.clone() });

    // Queries run on the blocking threads, so that few can compete with the workers.
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(4).build()?;
    runtime.spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            metrics.run_upkeep();
        }
    });
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    let server = connections::serve(listener, routes(app), connections::cap()?);
    std::thread::Builder::new().name("http".into()).spawn(move || runtime.block_on(server))?;
    Ok(address)
}

fn routes(app: Arc<App>) -> Router {
    let file = |kind: &'static str, content: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], content) })
    };
    const SCRIPT: &str = "text/javascript; charset=utf-8";
    Router::new()
        .route("/", file("text/html; charset=utf-8", include_str!("page/index.html")))
        .route("/page.css", file("text/css; charset=utf-8", include_str!("page/page.css")))
        .route("/page.js", file(SCRIPT, include_str!("page/page.js")))
        .route("/map.js", file(SCRIPT, include_str!("page/map.js")))
        .route("/openapi.json", file("application/json", include_str!("openapi.json")))
        .route("/v1/status", get(status))
        .route("/v1/fixes", post(changes::post_fixes))
        .route("/v1/watch", get(changes::watch_list))
        .route("/v1/watch/{*pattern}", put(changes::add_watch).delete(changes::remove_watch))
        .route("/v1/encounters", get(encounters::list))
        .route("/v1/encounters/{id}", get(encounters::one))
        .route("/v1/encounters/{id}/evidence", get(queries::evidence))
        .route("/v1/events", get(encounters::follow))
        .route("/v1/check", get(queries::check))
        .fallback(async || {
            Problem::new(StatusCode::NOT_FOUND, "there is no such route; /openapi.json lists them")
        })
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn(connections::reserve))
        .layer(middleware::from_fn_with_state(app.clone(), guard::require_token))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        .route("/metrics", get(metrics))
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn_with_state(app.clone(), guard::keep_other_sites_out))
        .with_state(app)
}

async fn wrong_method(method: Method) -> Problem {
    let cause = format!("this route does not take {method}; the Allow header lists what it takes");
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, cause)
}

/// Runs work that locks an engine or waits for the broker.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|_| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "the request failed"))?
}

async fn ready(State(app): Shared) -> impl IntoResponse {
    app.hub.hindrance().map_or_else(
        || (StatusCode::OK, "ready\n".into()),
        |why| (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
    )
}

async fn metrics(State(app): Shared) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        telemetry::render(&app.metrics, &app.hub),
    )
}

async fn status(State(app): Shared) -> Json<Value> {
    let (hub, status) = (&app.hub, app.hub.status());
    let hindrance = hub.hindrance();
    let dropped = Reason::ALL.iter().zip(status.tally.dropped).filter(|(_, count)| *count > 0);
    Json(json!({
        "ready": hindrance.is_none(),
        "not_ready_because": hindrance,
        "partial": hub.is_partial(),
        "planar": hub.model.surface == Surface::Plane,
        "rules": hub.model.rules.iter().map(|rule| json!({"name": rule.name.as_str(), "within_m": rule.within})).collect::<Value>(),
        "event_time": status.event_time.map(text::time),
        "silence_s": status.last_heard.map(|heard| text::rounded(seconds(now() - heard), 1)),
        "unknown_until": status.unknown_until.map(text::time),
        "fixes": status.tally.read,
        "dropped": dropped.map(|(reason, count)| (reason.name(), count)).collect::<Value>(),
        "coverage_gaps": status.coverage_gaps,
        "events": status.events,
        "objects": status.sizes.objects,
        "beads": status.sizes.beads,
        "open_encounters": status.sizes.open_encounters,
        "lag": status.lag,
        "tile_url": app.settings.tile_url,
        "tile_credit": app.settings.tile_credit,
    }))
}
