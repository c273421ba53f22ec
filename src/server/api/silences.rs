//! Listing silences: those that go on in a live feed, or all that are in the files.

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::engine::SilenceEvent;
use crate::engine::time::{Time, seconds};
use crate::feed::{choice, quoted};
use crate::geometry::Surface;
use crate::monitor::OpenSilence;
use crate::output::{Listed, Outcome, json, text};
use crate::server::app::AppState;
use crate::server::problem::{Problem, parameter};

const MOST_LISTED: usize = 1000;

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Page {
    id: Option<String>,
    object: Option<String>,
    q: Option<String>,
    state: Option<String>,
    offset: Option<usize>,
    limit: Option<usize>,
}

pub async fn list(
    State(app): AppState,
    page: Result<Query<Page>, QueryRejection>,
) -> Result<Json<Value>, Problem> {
    let Query(Page { id, object, q, state, offset, limit }) = page?;
    if app.shared.model.silence_after.is_none() {
        // An empty list would say that nobody is silent.
        return Err(Problem::new(
            StatusCode::NOT_FOUND,
            "this monitor does not look for silences: start it with --silence-after",
        ));
    }
    let id = parameter("id", id.as_deref(), |text| {
        u64::from_str_radix(text, 16).map_err(|_| format!("{} is not a silence's id", quoted(text)))
    })?;
    let state = parameter("state", state.as_deref(), |text| {
        choice(text, &Outcome::ALL.map(|state| (state.name(), state)))
    })?;
    app.clone()
        .lanes
        .quick
        .run(move || {
            let (shared, surface, is_sought) =
                (&app.shared, app.shared.model.surface, app.search(q.as_deref()));
            let (offset, limit) = (offset.unwrap_or(0), limit.unwrap_or(100).min(MOST_LISTED));
            let is_wanted = |silence: &SilenceEvent, outcome: Outcome| {
                id.is_none_or(|id| silence.id() == id)
                    && object.as_ref().is_none_or(|object| silence.object == *object)
                    && state.is_none_or(|state| state == outcome)
                    && is_sought(&silence.object)
            };
            let event_time = shared.status().event_time;
            let (total, rows): (usize, Vec<Value>) = if let Some(findings) = shared.findings.get() {
                let wanted =
                    findings.silences.iter().filter(|listed| is_wanted(&listed.silence, listed.outcome));
                let rows = wanted.clone().skip(offset).take(limit).map(|listed| {
                    let mut row = json::value(|out| listed.push_json(out, surface));
                    row["reach_m"] = reach(&listed.silence, seconds(listed.length)).into();
                    row
                });
                (wanted.count(), rows.collect())
            } else {
                let is_wanted = |open: &OpenSilence| is_wanted(&open.silence, Outcome::Silent);
                let overview =
                    shared.overview.lock().clone().filter(|all| all.is_whole && shared.is_partial());
                let (total, open) = match overview {
                    // On the topic, a suspect can come after its silence has ended.
                    Some(all) => all.silences.list(|open| open.is_home && is_wanted(open), offset, limit),
                    None => shared.silences.list(is_wanted, offset, limit),
                };
                (total, open.iter().map(|open| open_row(open, event_time, surface)).collect())
            };
            let suspects = rows.iter().filter_map(|row| row["suspects"].as_array()).flatten();
            let ids =
                rows.iter().map(|row| &row["object"]).chain(suspects.map(|suspect| &suspect["counterpart"]));
            Ok(Json(json!({
                "partial": shared.is_partial(),
                "has_all_silences": shared.has_all_encounters(),
                "event_time": event_time.map(text::time),
                "total": total,
                "offset": offset,
                "names": app.names(ids.filter_map(Value::as_str)),
                "silences": rows,
            })))
        })
        .await
}

/// In metres, after so many seconds.
fn reach(silence: &SilenceEvent, length: f64) -> f64 {
    (silence.accuracy + silence.max_speed * length).ceil()
}

fn open_row(open: &OpenSilence, event_time: Option<Time>, surface: Surface) -> Value {
    let silence = &open.silence;
    let length = event_time.map(|now| seconds(now - silence.last_fix.time).max(0.0));
    let suspects = open
        .suspects
        .iter()
        .map(|suspect| json::object(|out| json::push_suspect_fields(out, suspect, surface)));
    let mut row = json::object(|out| json::push_silence_fields(out, silence, surface));
    row["state"] = Outcome::Silent.name().into();
    row["length_s"] = length.into();
    row["reach_m"] = length.map(|length| reach(silence, length)).into();
    row["suspect_count"] = open.suspect_count.into();
    row["suspects"] = suspects.collect();
    row
}
