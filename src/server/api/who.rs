//! The alibi query against a place, for every object that is held.

use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::queries::{Format, respond, span};
use crate::engine::time::Time;
use crate::engine::{AlibiQuery, Places, Question, Verdict};
use crate::feed::{normal_id, quantity, quoted, shapes};
use crate::output::{Visitor, text};
use crate::server::app::{App, AppState};
use crate::server::body::Body;
use crate::server::problem::{Problem, parameter};

const MOST_LISTED: usize = 1000;
/// Of the places in one request.
const MOST_EDGES: usize = 500_000;

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Asked {
    near: Option<String>,
    place: Option<String>,
    geojson: Option<String>,
    from: Option<String>,
    to: Option<String>,
    at: Option<String>,
    within: Option<String>,
    object: Option<String>,
    format: Option<Format>,
    offset: Option<usize>,
    limit: Option<usize>,
}

impl Asked {
    fn places(&self, body: &[u8], app: &App) -> Result<Places, String> {
        let (model, body) = (&*app.shared.model, (!body.is_empty()).then(|| String::from_utf8_lossy(body)));
        match (&self.near, &self.place, self.geojson.as_deref().xor(body.as_deref())) {
            (Some(text), None, None) => Places::new(model.surface, [shapes::point(text, model.surface)?], 1),
            (None, Some(name), None) => {
                let found = model.rules.iter().find_map(|rule| rule.places.as_ref()?.only(name));
                found.ok_or_else(|| format!("no rule has a place named {}", quoted(name)))
            }
            (None, None, Some(text)) => {
                let features = shapes::parse(text.trim_start_matches('\u{feff}'), model.surface)?;
                Places::new(model.surface, shapes::named(features, "place")?, MOST_EDGES)
            }
            _ => Err("give exactly one of near, place, geojson, or GeoJSON as the body of a POST".into()),
        }
    }
}

pub async fn ask(
    State(app): AppState,
    asked: Result<Query<Asked>, QueryRejection>,
    Body(body): Body,
) -> Result<Response, Problem> {
    let Query(asked) = asked?;
    let span = span(&app, [&asked.from, &asked.to, &asked.at])?;
    let within = parameter("within", asked.within.as_deref(), quantity::distance)?
        .unwrap_or(app.shared.model.widest());
    if asked.object.is_none() && asked.format.is_some_and(|format| format != Format::Json) {
        return Err(Problem::bad("evidence is of one object, so this format needs `object`"));
    }
    app.clone().lanes.slow.run(move || {
        let (model, ids) = (&*app.shared.model, app.shared.ids());
        let question = Question::Visit(Arc::new(asked.places(&body, &app).map_err(Problem::bad)?));
        let span = AlibiQuery::fill_span(span, kept_span(&app, &ids));
        let case = |id: &str| {
            let (necklace, is_whole) = app.shared.necklace(id);
            (AlibiQuery::new([&*necklace], span.map(Some), model).asking(question.clone()), is_whole)
        };
        if let Some(id) = asked.object.as_deref().map(normal_id) {
            let (case, is_whole) = case(&id);
            return Ok(respond(&app, &case, &[&id], within, asked.format.unwrap_or(Format::Json), !is_whole));
        }
        let visitor = |object: smol_str::SmolStr| Visitor { answer: case(&object).0.answer([object.as_str()], within, model), object };
        let mut visitors: Vec<Visitor> = ids.into_iter().map(visitor).collect();
        visitors.sort_by(Visitor::compare);
        let count = |verdict: Verdict| visitors.iter().filter(|visitor| visitor.answer.verdict() == verdict).count();
        let page = || visitors.iter().skip(asked.offset.unwrap_or(0)).take(asked.limit.unwrap_or(100).min(MOST_LISTED));
        let answer = json!({
            "partial": app.shared.is_partial(),
            "from": text::time(span[0]),
            "to": text::time(span[1]),
            "within_m": within,
            "total": visitors.len(),
            "counts": {"possible": count(Verdict::Possible), "unknown": count(Verdict::Unknown), "alibi": count(Verdict::Alibi)},
            "objects": page().map(|visitor| visitor.to_json(model.surface)).collect::<Value>(),
            "names": app.names(page().map(|visitor| visitor.object.as_str())),
        });
        Ok(Json(answer).into_response())
    })
    .await
}

/// From the first fix that is held of any object to the last.
fn kept_span(app: &App, ids: &[smol_str::SmolStr]) -> Option<[Time; 2]> {
    let spans = ids.iter().filter_map(|id| app.shared.with_necklace(id, |necklace| necklace.span()).0?);
    spans.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}
