//! Marking an encounter as confirmed or dismissed.

use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::StatusCode;

use crate::engine::time::floor_ms;
use crate::monitor::now;
use crate::output::{Judgement, Mark, text};
use crate::server::app::{App, AppState};
use crate::server::body::Body;
use crate::server::problem::Problem;

/// In characters.
const LONGEST_NOTE: usize = 2000;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    verdict: Judgement,
    note: Option<String>,
}

async fn store(app: Arc<App>, id: u64, mark: Option<Mark>) -> Result<(), Problem> {
    app.clone()
        .lanes
        .writing
        .run(move || {
            let _marking = app.marking.lock();
            if let Some(store) = &app.settings.mark_store {
                store.store(id, mark.as_ref()).map_err(Problem::unavailable)?;
            }
            app.shared.marks.set(id, mark);
            Ok(())
        })
        .await
}

pub async fn set(
    State(app): AppState,
    id: Result<Path<String>, PathRejection>,
    Body(body): Body,
) -> Result<Json<Mark>, Problem> {
    let id = app.encounter(&id?)?.id;
    let Request { verdict, note } = serde_json::from_slice(&body).map_err(|error| {
        Problem::bad(format!(
            r#"expected {{"verdict": "confirmed" or "dismissed", "note": "text"}}: {error}"#
        ))
    })?;
    let mark = Mark { verdict, note: note.unwrap_or_default(), time: text::time(floor_ms(now())) };
    if mark.note.chars().count() > LONGEST_NOTE {
        return Err(Problem::bad(format!("a note has at most {LONGEST_NOTE} characters")));
    }
    store(app, id, Some(mark.clone())).await.map(|()| Json(mark))
}

/// A mark can be removed after its encounter has been forgotten.
pub async fn remove(
    State(app): AppState,
    id: Result<Path<String>, PathRejection>,
) -> Result<StatusCode, Problem> {
    let Path(id) = id?;
    let marked = u64::from_str_radix(&id, 16).ok().filter(|&id| app.shared.marks.get(id).is_some());
    let id = marked.map_or_else(|| app.encounter(&id).map(|event| event.id), Ok)?;
    store(app, id, None).await.map(|()| StatusCode::NO_CONTENT)
}
