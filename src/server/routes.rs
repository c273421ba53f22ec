//! Starts the server, and says which handler has which route.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use axum::http::{Method, StatusCode, header};
use axum::routing::{get, post, put};
use axum::{Router, middleware};

use super::api::encounters::{events, listing, marks};
use super::api::{changes, objects, queries, silences, status, traffic, who};
use super::app::{App, AppState, Settings};
use super::lane::{self, Lanes};
use super::problem::Problem;
use super::{connections, guard, page_files};
use crate::monitor::{Control, SharedState, telemetry};

/// Serves on a thread of its own for as long as the process lives, and gives the address.
pub fn start(
    settings: Settings,
    shared: Arc<SharedState>,
    control: Option<Arc<dyn Control>>,
) -> anyhow::Result<SocketAddr> {
    let mut listener = Err(anyhow!("there is no address to listen on"));
    for address in &settings.listen {
        listener = listener
            .or_else(|_| TcpListener::bind(address).with_context(|| format!("cannot listen on {address}")));
    }
    let listener = listener?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    let is_loopback = address.ip().is_loopback();
    if !is_loopback && settings.token.is_none() {
        tracing::warn!(
            "{address} is not loopback and there is no --token-file, so only health and metrics are served"
        );
    }
    let metrics = telemetry::install(&shared.model)?;
    let (lanes, marking) = (Lanes::new(), Default::default());
    let app =
        Arc::new(App { settings, is_loopback, shared, control, lanes, marking, metrics: metrics.clone() });

    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(lane::THREADS)
        .build()?;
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
    const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];
    page_files::routes()
        .route("/openapi.json", get(async || (JSON, include_str!("openapi.json"))))
        .route("/v1/map", get(async |app: AppState| (JSON, app.settings.map.clone())))
        .route("/v1/traffic", get(traffic::lines))
        .route("/v1/objects", get(objects::list))
        .route("/v1/objects/{*id}", get(objects::one))
        .route("/v1/status", get(status::status))
        .route("/v1/fixes", post(changes::post_fixes))
        .route("/v1/watch", get(changes::watch_list))
        .route("/v1/watch/{*pattern}", put(changes::add_watch).delete(changes::remove_watch))
        .route("/v1/encounters", get(listing::list))
        .route("/v1/encounters/{id}", get(listing::one))
        .route("/v1/encounters/{id}/evidence", get(queries::evidence))
        .route("/v1/encounters/{id}/mark", put(marks::set).delete(marks::remove))
        .route("/v1/events", get(events::follow))
        .route("/v1/silences", get(silences::list))
        .route("/v1/check", get(queries::check))
        .route("/v1/who", get(who::ask).post(who::ask))
        .fallback(async || {
            Problem::new(StatusCode::NOT_FOUND, "there is no such route; /openapi.json lists them")
        })
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn(connections::reserve))
        .layer(middleware::from_fn_with_state(app.clone(), guard::require_token))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(status::ready))
        .route("/metrics", get(status::metrics))
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn_with_state(app.clone(), guard::keep_other_sites_out))
        .with_state(app)
}

async fn wrong_method(method: Method) -> Problem {
    let cause = format!("this route does not take {method}; the Allow header lists what it takes");
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, cause)
}
