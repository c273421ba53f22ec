//! The HTTP side: metrics, health, the API and the page.
//!
//! Start with [routes]. A request comes through [connections] and the [guard] to a handler in [status],
//! [encounters], [silences], [queries] or [changes]. Each has the [app] to work with, reads a [body] if
//! there is one, and may fail with a [problem].

mod app;
mod body;
mod changes;
mod connections;
mod encounters;
mod guard;
mod problem;
mod queries;
mod routes;
mod silences;
mod status;

pub use app::Settings;
pub use routes::start;
