//! Following the events of encounters.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Extension;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::response::IntoResponse;
use axum::response::sse::{self, KeepAlive, Sse};
use futures_util::{StreamExt, stream};
use serde_json::json;

use super::filter::Filter;
use crate::engine::Event;
use crate::output::json;
use crate::server::app::AppState;
use crate::server::connections::Reservation;
use crate::server::problem::Problem;

/// Server-sent events. A follower that falls behind is told so, and never holds the monitor up.
pub async fn follow(
    State(app): AppState,
    Extension(reservation): Extension<Arc<Reservation>>,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<impl IntoResponse, Problem> {
    app.control()?;
    let cache = app.shared.cache.as_ref().expect("a monitor that serves HTTP has a cache");
    let surface = app.shared.model.surface;
    let to_json = move |event: &Event| json::value(|out| json::push_event(out, event, surface));
    let test = filter?.0.into_test(&app)?;
    let commits = stream::unfold((cache.follow(), reservation), async |(mut receiver, reservation)| {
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
                        .map(|event| sse::Event::default().data(to_json(event).to_string())),
                );
            }
            None => messages.push(sse::Event::default().event("lagged").data("{}")),
        }
        stream::iter(messages)
    });
    Ok(Sse::new(stream::iter([first]).chain(rest).map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default()))
}
