//! The alibi query, and an encounter's evidence, from the kept beads.

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

use crate::engine::time::Time;
use crate::engine::{AlibiQuery, Question};
use crate::feed::{quantity, quoted, timestamp};
use crate::output::{Evidence, verdict};
use crate::server::app::{App, AppState};
use crate::server::problem::{Problem, parameter};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Json,
    GeoJson,
    Svg,
}

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    a: String,
    b: String,
    from: Option<String>,
    to: Option<String>,
    at: Option<String>,
    within: Option<String>,
    delay: Option<String>,
    format: Option<Format>,
}

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    format: Option<Format>,
}

pub fn respond(
    app: &App,
    case: &AlibiQuery,
    objects: &[&str],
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

/// Reads the parameters `from`, `to` and `at`.
pub fn span(app: &App, [from, to, at]: [&Option<String>; 3]) -> Result<[Option<Time>; 2], Problem> {
    let moment = |name: &str, text: &Option<String>| {
        parameter(name, text.as_deref(), |text| timestamp::moment(text, &app.settings.feed.times))
    };
    AlibiQuery::span(moment("from", from)?, moment("to", to)?, moment("at", at)?).map_err(Problem::bad)
}

pub async fn check(State(app): AppState, uri: Uri) -> Result<Response, Problem> {
    // `with` may be repeated, which no field of a struct can be.
    let Query(all): Query<Vec<(String, String)>> = Query::try_from_uri(&uri)?;
    let others: Vec<&str> =
        uri.query().unwrap_or_default().split('&').filter(|part| !part.starts_with("with=")).collect();
    let others =
        format!("/?{}", others.join("&")).parse().map_err(|_| Problem::bad("the query cannot be read"))?;
    let Query(Asked { a, b, from, to, at, within, delay, format }) = Query::try_from_uri(&others)?;
    let ids: Vec<String> = [a, b]
        .into_iter()
        .chain(all.into_iter().filter(|(key, _)| key == "with").map(|(_, id)| id))
        .collect();
    let span = span(&app, [&from, &to, &at])?;
    let within =
        parameter("within", within.as_deref(), quantity::distance)?.unwrap_or(app.shared.model.widest());
    let delay = parameter("delay", delay.as_deref(), quantity::duration)?.unwrap_or(0);
    let question = Question::about(&ids, delay).map_err(Problem::bad)?;
    let (format, its_app) = (format.unwrap_or(Format::Json), app.clone());
    let is_quick = format == Format::Json && ids.len() == 2 && delay == 0;
    let lane = if is_quick { &its_app.lanes.quick } else { &its_app.lanes.slow };
    lane.run(move || {
        let (necklaces, are_whole): (Vec<_>, Vec<bool>) =
            ids.iter().map(|id| app.shared.necklace(id)).unzip();
        let case = AlibiQuery::new(
            Vec::from_iter(necklaces.iter().map(|necklace| &**necklace)),
            span,
            &app.shared.model,
        );
        let objects: Vec<&str> = ids.iter().map(String::as_str).collect();
        Ok(respond(&app, &case.asking(question), &objects, within, format, are_whole.contains(&false)))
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
                (&*app.shared.model, Vec::from_iter(event.objects().iter().map(|id| id.as_str())));
            let held: Vec<_> = objects.iter().map(|id| app.shared.necklace(id)).collect();
            if let Some(side) =
                held.iter().position(|(necklace, is_whole)| !is_whole && necklace.fixes().is_empty())
            {
                let cause = format!(
                    "the beads of {} are held by another instance, which can give the evidence",
                    quoted(objects[side])
                );
                return Err(Problem::new(StatusCode::NOT_FOUND, cause));
            }
            let necklaces: Vec<_> = held.iter().map(|(necklace, _)| &**necklace).collect();
            let Some(case) = AlibiQuery::of_event(&event, &necklaces, model) else {
                return Err(Problem::new(
                    StatusCode::GONE,
                    "the encounter's beads are no longer kept; `alibi check` can draw it from files",
                ));
            };
            let has_lost_its_start = case.span[0] > event.encounter.start + crate::engine::time::MILLISECOND;
            Ok(respond(&app, &case, &objects, model.within(&event.subject.rule), format, has_lost_its_start))
        })
        .await
}
