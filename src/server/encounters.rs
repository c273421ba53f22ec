//! Listing encounters, and following their events.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{self, KeepAlive, Sse};
use axum::{Extension, Json};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use super::app::{App, AppState, blocking};
use super::connections::Reservation;
use super::problem::{Problem, parameter};
use crate::engine::{AlibiQuery, Change, Event, Grade, Order};
use crate::feed::{quoted, timestamp};
use crate::monitor::EncounterCache;
use crate::output::json;

const MOST_LISTED: usize = 10_000;

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    rule: Option<String>,
    object: Option<String>,
    min_grade: Option<String>,
    min_score: Option<f32>,
    min_priority: Option<f32>,
    open: Option<bool>,
    from: Option<String>,
    to: Option<String>,
    sort: Option<String>,
    limit: Option<usize>,
}

impl Filter {
    fn into_test(self, app: &App) -> Result<impl Fn(&Event) -> bool + Send + use<>, Problem> {
        let moment = |text: &str| timestamp::moment(text, &app.settings.feed.times);
        let (from, to) =
            (parameter("from", self.from.as_deref(), moment)?, parameter("to", self.to.as_deref(), moment)?);
        AlibiQuery::span(from, to, None).map_err(Problem::bad)?;
        for (name, least) in [("min_score", self.min_score), ("min_priority", self.min_priority)] {
            if let Some(least) = least.filter(|least| !(0.0..=1.0).contains(least)) {
                return Err(Problem::bad(format!("{name}: {least} is not from 0 to 1")));
            }
        }
        let grade = parameter("min_grade", self.min_grade.as_deref(), |text| {
            crate::feed::choice(text, &Grade::ALL.map(|grade| (grade.name(), grade)))
        })?;
        if let Some(name) =
            self.rule.as_deref().filter(|name| app.shared.model.rules.iter().all(|rule| rule.name != *name))
        {
            return Err(Problem::bad(format!("there is no rule {}", quoted(name))));
        }
        Ok(move |Event { change, subject, encounter, .. }: &Event| {
            self.rule.as_ref().is_none_or(|rule| subject.rule == *rule)
                && self.object.as_ref().is_none_or(|id| subject.objects.iter().any(|object| object == id))
                && grade.is_none_or(|least| encounter.grade >= least)
                && self.min_score.is_none_or(|least| encounter.score >= least)
                && self.min_priority.is_none_or(|least| encounter.priority >= least)
                && self.open.is_none_or(|open| open == matches!(change, Change::Opened | Change::Updated))
                && from.is_none_or(|from| encounter.end >= from)
                && to.is_none_or(|to| encounter.start <= to)
        })
    }
}

impl App {
    fn cache(&self) -> &EncounterCache {
        self.shared.cache.as_ref().expect("a monitor that serves HTTP has a cache")
    }

    fn to_json(&self, event: &Event) -> Value {
        json::value(|out| json::push_event(out, event, self.shared.model.surface))
    }

    pub(super) fn encounter(&self, id: &str) -> Result<Event, Problem> {
        u64::from_str_radix(id, 16).ok().and_then(|id| self.cache().get(id)).ok_or_else(|| {
            let elsewhere = if self.shared.is_partial() {
                "; this answer is partial, and another instance may hold it"
            } else {
                ""
            };
            Problem::new(
                StatusCode::NOT_FOUND,
                format!("no encounter {} is open or closed lately{elsewhere}", quoted(id)),
            )
        })
    }
}

pub async fn list(
    State(app): AppState,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<Json<Value>, Problem> {
    let Query(filter) = filter?;
    let order = parameter("sort", filter.sort.as_deref(), |text| crate::feed::choice(text, &Order::NAMED))?
        .unwrap_or(Order::Score);
    let (limit, test) = (filter.limit.unwrap_or(100).min(MOST_LISTED), filter.into_test(&app)?);
    blocking(move || {
        let (total, events) = app.cache().list(test, order, limit);
        let encounters: Value = events.iter().map(|event| app.to_json(event)).collect();
        Ok(Json(json!({"partial": app.shared.is_partial(), "total": total, "encounters": encounters})))
    })
    .await
}

pub async fn one(
    State(app): AppState,
    id: Result<Path<String>, PathRejection>,
) -> Result<Json<Value>, Problem> {
    Ok(Json(app.to_json(&app.encounter(&id?)?)))
}

/// Server-sent events. A follower that falls behind is told so, and never holds the monitor up.
pub async fn follow(
    State(app): AppState,
    Extension(reservation): Extension<Arc<Reservation>>,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<impl IntoResponse, Problem> {
    let test = filter?.0.into_test(&app)?;
    let commits = stream::unfold((app.cache().follow(), reservation), async |(mut receiver, reservation)| {
        Some((receiver.recv().await.ok(), (receiver, reservation)))
    });
    let scope =
        |partial: bool| sse::Event::default().event("scope").data(json!({"partial": partial}).to_string());
    let mut was_partial = app.shared.is_partial();
    let first = scope(was_partial);
    let rest = commits.flat_map(move |commit| {
        let is_partial = app.shared.is_partial();
        let mut messages = Vec::from_iter(
            (std::mem::replace(&mut was_partial, is_partial) != is_partial).then(|| scope(is_partial)),
        );
        match commit {
            Some(events) => {
                messages.extend(
                    events
                        .iter()
                        .filter(|event| test(event))
                        .map(|event| sse::Event::default().data(app.to_json(event).to_string())),
                );
            }
            None => messages.push(sse::Event::default().event("lagged").data("{}")),
        }
        stream::iter(messages)
    });
    Ok(Sse::new(stream::iter([first]).chain(rest).map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default()))
}
