//! Listing the objects that are silent now.

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::app::{AppState, blocking};
use super::problem::Problem;
use crate::engine::time::seconds;
use crate::output::{json, text};

const MOST_LISTED: usize = 1000;

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Page {
    object: Option<String>,
    offset: Option<usize>,
    limit: Option<usize>,
}

pub async fn list(
    State(app): AppState,
    page: Result<Query<Page>, QueryRejection>,
) -> Result<Json<Value>, Problem> {
    let Query(Page { object, offset, limit }) = page?;
    if app.shared.model.silence_after.is_none() {
        // An empty list would say that nobody is silent.
        return Err(Problem::new(
            StatusCode::NOT_FOUND,
            "this monitor does not look for silences: start it with --silence-after",
        ));
    }
    blocking(move || {
        let (shared, surface) = (&app.shared, app.shared.model.surface);
        let limit = limit.unwrap_or(100).min(MOST_LISTED);
        let (total, silences) = shared.silences.list(object.as_deref(), offset.unwrap_or(0), limit);
        let event_time = shared.status().event_time;
        let silences = silences.iter().map(|open| {
            let silence = &open.silence;
            let length = event_time.map(|now| seconds(now - silence.last_fix.time).max(0.0));
            let suspects = open
                .suspects
                .iter()
                .map(|suspect| json::object(|out| json::push_suspect_fields(out, suspect, surface)));
            let mut row = json::object(|out| json::push_silence_fields(out, silence, surface));
            row["length_s"] = length.into();
            row["reach_m"] =
                length.map(|length| (silence.accuracy + silence.max_speed * length).ceil()).into();
            row["suspect_count"] = open.suspect_count.into();
            row["suspects"] = suspects.collect();
            row
        });
        Ok(Json(json!({
            "partial": shared.is_partial(),
            "event_time": event_time.map(text::time),
            "total": total,
            "silences": silences.collect::<Value>(),
        })))
    })
    .await
}
