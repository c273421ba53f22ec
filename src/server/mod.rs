//! The HTTP side: metrics, health, the API and the page.
//!
//! Start with [routes]. A request comes through [connections] and the [guard] to a handler in [api], or to the
//! [page_files]. Each has the [app] to work with, reads a [body] if there is one, does slow work in a [lane],
//! and may fail with a [problem].

mod api;
mod app;
mod body;
mod connections;
mod guard;
mod lane;
mod page_files;
mod problem;
mod routes;

pub use app::Settings;
pub use routes::start;
