//! The alibi query, and an encounter's evidence, from the kept beads.

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::engine::AlibiQuery;
use crate::feed::{quantity, quoted, timestamp};
use crate::output::{Evidence, verdict};
use crate::server::app::{App, AppState};
use crate::server::problem::{Problem, parameter};

#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    Json,
    GeoJson,
    Svg,
}

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    a: String,
    b: String,
    from: Option<String>,
    to: Option<String>,
    at: Option<String>,
    within: Option<String>,
    format: Option<Format>,
}

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    format: Option<Format>,
}

fn respond(
    app: &App,
    case: &AlibiQuery,
    objects: [&str; 2],
    within: f64,
    format: Format,
    partial: bool,
) -> Response {
    let (model, flag) = (&*app.shared.model, ("alibi-partial", if partial { "true" } else { "false" }));
    let (kind, mut value) = match format {
        Format::Json => (
            "application/json",
            verdict::to_json(&case.answer(objects, within, model), objects, model.surface),
        ),
        Format::GeoJson => ("application/geo+json", Evidence::new(case, objects, within, model).to_geojson()),
        Format::Svg => {
            return (
                [("content-type", "image/svg+xml"), flag],
                Evidence::new(case, objects, within, model).to_svg(),
            )
                .into_response();
        }
    };
    value["partial"] = partial.into();
    ([(header::CONTENT_TYPE.as_str(), kind), flag], Json(value)).into_response()
}

pub async fn check(
    State(app): AppState,
    question: Result<Query<Question>, QueryRejection>,
) -> Result<Response, Problem> {
    let Query(Question { a, b, from, to, at, within, format }) = question?;
    let moment = |name: &str, text: Option<String>| {
        parameter(name, text.as_deref(), |text| timestamp::moment(text, &app.settings.feed.times))
    };
    let span = AlibiQuery::span(moment("from", from)?, moment("to", to)?, moment("at", at)?)
        .map_err(Problem::bad)?;
    let within =
        parameter("within", within.as_deref(), quantity::distance)?.unwrap_or(app.shared.model.widest());
    if a == b {
        return Err(Problem::bad("a and b are the same object"));
    }
    let (format, its_app) = (format.unwrap_or(Format::Json), app.clone());
    let lane = if matches!(format, Format::Json) { &its_app.lanes.quick } else { &its_app.lanes.slow };
    lane.run(move || {
        let [(first, has_first), (second, has_second)] = [&a, &b].map(|id| app.shared.necklace(id));
        let case = AlibiQuery::new([&first, &second], span, &app.shared.model);
        Ok(respond(&app, &case, [&a, &b], within, format, !(has_first && has_second)))
    })
    .await
}

pub async fn evidence(
    State(app): AppState,
    id: Result<Path<String>, PathRejection>,
    shape: Result<Query<Shape>, QueryRejection>,
) -> Result<Response, Problem> {
    let (event, format) = (app.encounter(&id?)?, shape?.format.unwrap_or(Format::GeoJson));
    app.clone()
        .lanes
        .slow
        .run(move || {
            let (model, objects) =
                (&*app.shared.model, event.subject.objects.each_ref().map(|id| id.as_str()));
            let held = objects.map(|id| app.shared.necklace(id));
            if let Some(side) =
                held.iter().position(|(necklace, is_whole)| !is_whole && necklace.fixes().is_empty())
            {
                let cause = format!(
                    "the beads of {} are held by another instance, which can give the evidence",
                    quoted(objects[side])
                );
                return Err(Problem::new(StatusCode::NOT_FOUND, cause));
            }
            let [(first, _), (second, _)] = held;
            let case = AlibiQuery::around(&event.encounter, [&first, &second], model);
            if case.pairs().next().is_none() {
                return Err(Problem::new(
                    StatusCode::GONE,
                    "the encounter's beads are no longer kept; `alibi check` can draw it from files",
                ));
            }
            let has_lost_its_start = case.span[0] > event.encounter.start + crate::engine::time::MILLISECOND;
            Ok(respond(&app, &case, objects, model.within(&event.subject.rule), format, has_lost_its_start))
        })
        .await
}
