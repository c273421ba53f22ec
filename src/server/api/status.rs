//! Readiness, metrics and the status.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde_json::{Value, json};

use crate::engine::time::seconds;
use crate::feed::Reason;
use crate::geometry::Surface;
use crate::monitor::{now, telemetry};
use crate::output::text;
use crate::server::app::AppState;

pub async fn ready(State(app): AppState) -> impl IntoResponse {
    app.shared.why_not_ready().map_or_else(
        || (StatusCode::OK, "ready\n".into()),
        |why| (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
    )
}

pub async fn metrics(State(app): AppState) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        telemetry::render(&app.metrics, &app.shared.status(), app.shared.why_not_ready().is_none()),
    )
}

pub async fn status(State(app): AppState) -> Json<Value> {
    let (shared, status) = (&app.shared, app.shared.status());
    let why_not_ready = shared.why_not_ready();
    let dropped = Reason::ALL.iter().zip(status.counts.dropped).filter(|(_, count)| *count > 0);
    Json(json!({
        "mode": if shared.findings.get().is_some() { "view" } else { "live" },
        "files": shared.findings.get().map_or(&[][..], |findings| &findings.files),
        "silence_after_s": shared.model.silence_after.map(seconds),
        "can_watch": app.control.is_some(),
        "marks_kept_in": app.settings.mark_store.as_ref().map_or("memory", |store| store.kind()),
        "has_all_encounters": shared.has_all_encounters(),
        "warnings": shared.warnings(),
        "ready": why_not_ready.is_none(),
        "not_ready_because": why_not_ready,
        "partial": shared.is_partial(),
        "planar": shared.model.surface == Surface::Plane,
        "rules": shared.model.rules.iter().map(|rule| json!({"name": rule.name.as_str(), "within_m": rule.within})).collect::<Value>(),
        "event_time": status.event_time.map(text::time),
        "silence_s": status.last_heard.map(|heard| text::rounded(seconds(now() - heard), 1)),
        "unknown_until": status.unknown_until.map(text::time),
        "fixes": status.counts.read,
        "dropped": dropped.map(|(reason, count)| (reason.name(), count)).collect::<Value>(),
        "coverage_gaps": status.coverage_gaps,
        "events": status.events,
        "objects": status.sizes.objects,
        "beads": status.sizes.beads,
        "open_encounters": status.sizes.open_encounters,
        "open_silences": status.open_silences,
        "lag": status.lag,
        "tile_url": app.settings.tile_url,
        "tile_credit": app.settings.tile_credit,
    }))
}
