//! Listing encounters.

use std::sync::Arc;

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::export;
use super::filter::Filter;
use crate::engine::{Event, Order};
use crate::feed::choice;
use crate::output::{Listed, json};
use crate::server::app::{App, AppState};
use crate::server::connections::Reservation;
use crate::server::problem::{Problem, parameter};

const MOST_LISTED: usize = 10_000;

/// How many encounters pass a test, and a page of them.
fn select(
    app: &App,
    test: impl Fn(&Event) -> bool,
    order: Order,
    offset: usize,
    limit: usize,
) -> (usize, Vec<Arc<Event>>) {
    let mut events = app.shared.encounters();
    events.retain(|event| test(event));
    let (total, end) = (events.len(), offset.saturating_add(limit));
    let compare = |a: &Arc<Event>, b: &Arc<Event>| order.compare(a, b).then(a.id.cmp(&b.id));
    if end < total {
        events.select_nth_unstable_by(end, compare);
        events.truncate(end);
    }
    if offset < events.len() {
        events.select_nth_unstable_by(offset, compare);
    }
    events.drain(..offset.min(events.len()));
    events.sort_unstable_by(compare);
    (total, events)
}

pub async fn list(
    State(app): AppState,
    Extension(reservation): Extension<Arc<Reservation>>,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<Response, Problem> {
    let Query(filter) = filter?;
    let order = parameter("sort", filter.sort.as_deref(), |text| choice(text, &Order::NAMED))?
        .unwrap_or(Order::Score);
    let format =
        parameter("format", filter.format.as_deref(), |text| choice(text, &export::FORMATS))?.flatten();
    let (offset, limit, test) = (filter.offset.unwrap_or(0), filter.limit, filter.into_test(&app)?);
    if let Some(format) = format {
        let (its_app, limit) = (app.clone(), limit.unwrap_or(usize::MAX));
        let (_, events) =
            app.lanes.slow.run(move || Ok(select(&its_app, test, order, offset, limit))).await?;
        return export::download(app, events, format, reservation);
    }
    app.clone().lanes.quick.run(move || {
        let (total, events) = select(&app, test, order, offset, limit.unwrap_or(100).min(MOST_LISTED));
        let encounters = events.iter().map(|event| {
            let mut row = json::value(|out| json::push_event(out, event, app.shared.model.surface));
            if let Some(mark) = app.shared.marks.get(event.id) {
                row["mark"] = json!(mark);
            }
            row
        });
        let answer = json!({
            "partial": app.shared.is_partial(),
            "has_all_encounters": app.shared.has_all_encounters(),
            "total": total,
            "offset": offset,
            "forgotten": app.shared.forgotten(),
            "names": app.names(events.iter().flat_map(|event| &event.subject.objects).map(|id| id.as_str())),
            "encounters": encounters.collect::<Value>(),
        });
        Ok(Json(answer).into_response())
    })
    .await
}

pub async fn one(
    State(app): AppState,
    id: Result<Path<String>, PathRejection>,
) -> Result<Json<Value>, Problem> {
    let event = app.encounter(&id?)?;
    app.clone()
        .lanes
        .quick
        .run(move || {
            let is_ahead =
                |other: &&Arc<Event>| other.id != event.id && Order::Priority.compare(other, &event).is_lt();
            let mut answer = json::value(|out| app.annotate(&event).push_json(out, app.shared.model.surface));
            answer["rank"] = (1 + app.shared.encounters().iter().filter(is_ahead).count()).into();
            Ok(Json(answer))
        })
        .await
}
