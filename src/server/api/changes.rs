//! Posting fixes, and editing the watch list.

use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde_json::{Value, json};
use smol_str::SmolStr;

use crate::engine::InputFix;
use crate::feed::{self, Dropped, MAX_ID_BYTES, Options, composed};
use crate::monitor::{Rows, WatchRequest};
use crate::server::app::{App, AppState};
use crate::server::body::Body;
use crate::server::problem::Problem;

const MOST_CAUSES: usize = 20;
/// A compressed body could hold many more.
const MOST_FIXES: usize = 100_000;
/// How long an answer waits for a change of the watch list to come back through its topic.
const PATIENCE: Duration = Duration::from_secs(3);

pub async fn post_fixes(
    State(app): AppState,
    Body(body): Body,
) -> Result<(StatusCode, Json<Value>), Problem> {
    let control = app.control()?;
    app.clone()
        .lanes
        .writing
        .run(move || {
            let (mut rows, mut lines, mut causes, mut read) = (Rows::default(), Vec::new(), Vec::new(), 0);
            let mut note = |line: u64, Dropped { reason, cause, .. }: Dropped| {
                if causes.len() < MOST_CAUSES {
                    causes.push(json!({"line": line, "reason": reason.name(), "cause": cause}));
                }
            };
            let Options { surface, times, names, .. } = app.settings.feed.clone();
            let outcome = feed::read(
                &body[..],
                "",
                &Options { surface, times, names, ..Options::default() },
                &mut |place, outcome| {
                    read += 1;
                    match outcome {
                        Ok(fix) if read <= MOST_FIXES => {
                            rows.push(&fix);
                            lines.push(place.line);
                        }
                        Ok(_) => {}
                        Err(dropped) => note(place.line, dropped),
                    }
                },
            );
            outcome.map_err(|error| Problem::bad(error.to_string()))?;
            if read > MOST_FIXES {
                return Err(Problem::new(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    format!("a request may hold {MOST_FIXES} records"),
                ));
            }
            let fixes: Vec<InputFix> = rows.rows.iter().map(|row| rows.fix(row)).collect();
            let refused = control.post(&fixes).map_err(Problem::unavailable)?;
            let accepted = fixes.len() - refused.len();
            refused.into_iter().for_each(|(index, dropped)| note(lines[index], dropped));
            let mut answer = json!({"accepted": accepted, "dropped": read - accepted, "causes": causes});
            if fixes.is_empty() {
                answer["error"] = "the body holds no usable fix".into();
            }
            Ok((if fixes.is_empty() { StatusCode::BAD_REQUEST } else { StatusCode::ACCEPTED }, Json(answer)))
        })
        .await
}

pub async fn watch_list(State(app): AppState) -> Result<Json<Value>, Problem> {
    app.control()?;
    app.clone().lanes.quick.run(move || {
        let list = app.shared.engines().first().map(|engine| engine.lock().watch_list().clone());
        let entries = list.iter().flat_map(|list| list.iter()).map(|(pattern, watch)| {
            json!({"id": pattern.as_str(), "rules": watch.rules.iter().map(SmolStr::as_str).collect::<Value>()})
        });
        Ok(Json(json!({"partial": list.is_none(), "watch": entries.collect::<Value>()})))
    })
    .await
}

pub async fn add_watch(
    State(app): AppState,
    pattern: Result<Path<String>, PathRejection>,
    Body(body): Body,
) -> Result<StatusCode, Problem> {
    let (Path(pattern), rules) =
        (pattern?, WatchRequest::parse(&body, &app.shared.model).map_err(Problem::bad)?);
    app.clone().lanes.writing.run(move || set_watch(&app, &composed(pattern.trim()), Some(&rules))).await
}

pub async fn remove_watch(
    State(app): AppState,
    pattern: Result<Path<String>, PathRejection>,
) -> Result<StatusCode, Problem> {
    let Path(pattern) = pattern?;
    app.clone().lanes.writing.run(move || set_watch(&app, &composed(pattern.trim()), None)).await
}

fn set_watch(app: &App, pattern: &str, rules: Option<&[SmolStr]>) -> Result<StatusCode, Problem> {
    let control = app.control()?;
    if !(1..=MAX_ID_BYTES).contains(&pattern.len()) {
        return Err(Problem::bad(format!("an id has 1 to {MAX_ID_BYTES} bytes")));
    }
    let holds = || {
        let engines = app.shared.engines();
        !engines.is_empty()
            && engines
                .iter()
                .all(|engine| engine.lock().watch_list().get(pattern).map(|watch| &watch.rules[..]) == rules)
    };
    // Writing an entry again would make it the newest, which can move its pairs to other partitions.
    if rules.is_none() || !holds() {
        control.watch(pattern, rules).map_err(Problem::unavailable)?;
    }
    let deadline = Instant::now() + PATIENCE;
    while !holds() && Instant::now() < deadline && app.shared.wait(Duration::from_millis(20)) {}
    Ok(if holds() { StatusCode::NO_CONTENT } else { StatusCode::ACCEPTED })
}
