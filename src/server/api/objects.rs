//! Finding an object, and its own track.

use std::cmp::Reverse;

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::engine::time::{MAX_TIME, MIN_TIME, Time};
use crate::engine::{Leg, Model, StoredFix, StoredNecklace, Waypoint, silence_id};
use crate::feed::{normal_id, quoted};
use crate::geometry::Surface;
use crate::output::{features, json, text};
use crate::server::app::{App, AppState};
use crate::server::problem::Problem;

const MOST_LISTED: usize = 1000;
const MOST_SILENCES: usize = 200;
/// A track has this many evenly spread fixes, and the ends of its longest legs.
const SPREAD_FIXES: usize = 1500;
const LONGEST_LEGS: usize = 250;

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Search {
    q: Option<String>,
    limit: Option<usize>,
}

fn waypoint(fix: &StoredFix, surface: Surface) -> Value {
    let waypoint = Waypoint { time: fix.time, position: surface.coordinates(fix.point()) };
    json::value(|out| json::push_waypoint(out, &waypoint, surface))
}

fn heading(app: &App, id: &str, last: &StoredFix) -> Value {
    let last_fix = waypoint(last, app.shared.model.surface);
    json!({"id": id, "name": app.name(id).as_deref(), "watched": app.shared.is_watched(id), "last_fix": last_fix})
}

pub async fn list(
    State(app): AppState,
    search: Result<Query<Search>, QueryRejection>,
) -> Result<Json<Value>, Problem> {
    let Query(Search { q, limit }) = search?;
    app.clone().lanes.quick.run(move || {
        let (is_sought, ids) = (app.search(q.as_deref()), app.shared.ids());
        let mut held = ids.iter().filter(|id| is_sought(id)).filter_map(|id| {
            Some((id, app.shared.with_necklace(id, |necklace| necklace.fixes().last().copied()).0??))
        });
        let listed = held.by_ref().take(limit.unwrap_or(100).min(MOST_LISTED));
        let objects: Vec<Value> = listed.map(|(id, last)| heading(&app, id, &last)).collect();
        Ok(Json(json!({"total": objects.len() + held.count(), "partial": app.shared.is_partial(), "objects": objects})))
    })
    .await
}

pub async fn one(
    State(app): AppState,
    id: Result<Path<String>, PathRejection>,
) -> Result<Json<Value>, Problem> {
    let id = normal_id(&id?).into_owned();
    app.clone().lanes.quick.run(move || {
        let (model, (necklace, is_whole)) = (&*app.shared.model, app.shared.necklace(&id));
        let fixes = necklace.fixes();
        let Some((first, last)) = fixes.first().zip(fixes.last()) else {
            let elsewhere = if is_whole { "" } else { " here; another instance may hold it" };
            return Err(Problem::new(StatusCode::NOT_FOUND, format!("no fix of {} is held{elsewhere}", quoted(&id))));
        };
        let silences = silences(&necklace, model).into_iter().map(|[start, end]| {
            json!({"id": format!("{:016x}", silence_id(&id, start)), "start": text::time(start), "end": text::time(end)})
        });
        let mut answer = heading(&app, &id, last);
        answer["partial"] = (!is_whole).into();
        answer["fixes"] = fixes.len().into();
        answer["first_fix"] = waypoint(first, model.surface);
        answer["max_speed_m_s"] = text::rounded(necklace.defaults.max_speed(last), 3).into();
        answer["track"] = track(fixes, model.surface);
        answer["silences"] = silences.collect();
        Ok(Json(answer))
    })
    .await
}

/// The longest, in order of time.
fn silences(necklace: &StoredNecklace, model: &Model) -> Vec<[Time; 2]> {
    let thinned_until = necklace.thinned_until(model);
    let is_silence = |leg: &Leg| {
        // A thinned leg is long because fixes were left out.
        leg.silence.is_some() && leg.time[0] >= thinned_until
            || leg.duration() > model.detailed_gap()
            || model
                .silence_after
                .is_some_and(|least| leg.duration() >= least && leg.time[0] >= thinned_until)
    };
    let mut spans: Vec<[Time; 2]> =
        necklace.during([MIN_TIME, MAX_TIME], model).filter(is_silence).map(|leg| leg.time).collect();
    spans.sort_by_key(|[start, end]| Reverse(end - start));
    spans.truncate(MOST_SILENCES);
    spans.sort_unstable();
    spans
}

/// There must be a fix. A single one comes twice, since a line has two ends.
fn track(fixes: &[StoredFix], surface: Surface) -> Value {
    let mut legs: Vec<usize> = (1..fixes.len()).collect();
    legs.sort_by_key(|&end| Reverse(fixes[end].time - fixes[end - 1].time));
    let ends = legs.iter().take(LONGEST_LEGS).flat_map(|&end| [end - 1, end]);
    let spread = (0..fixes.len()).step_by(fixes.len().div_ceil(SPREAD_FIXES));
    let mut kept: Vec<usize> = spread.chain(ends).chain([fixes.len() - 1]).collect();
    kept.sort_unstable();
    kept.dedup();
    kept.resize(kept.len().max(2), 0);
    let (line, times): (Vec<[f64; 2]>, Vec<String>) = kept
        .iter()
        .map(|&index| (features::coordinates(fixes[index].point(), surface), text::time(fixes[index].time)))
        .unzip();
    json!({
        "type": "Feature",
        "geometry": {"type": "LineString", "coordinates": line},
        "properties": {"coordinateProperties": {"times": times}},
    })
}
