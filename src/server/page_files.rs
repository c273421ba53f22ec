//! The files under `page/`, which the build script lists.

use std::borrow::Cow;

use axum::Router;
use axum::http::header;
use axum::routing::get;

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/page_files.rs"));

fn content_type(route: &str) -> &'static str {
    match route.rsplit('.').next().unwrap_or_default() {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "txt" | "md" => "text/plain; charset=utf-8",
        "json" => "application/json",
        "geojson" => "application/geo+json",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "ico" => "image/x-icon",
        "woff2" => "font/woff2",
        _ => "application/octet-stream",
    }
}

/// A debug build prefers the source, so that an edit shows without a rebuild.
fn content(route: &str, built_in: &'static [u8]) -> Cow<'static, [u8]> {
    let source = || std::fs::read(format!("{}/src/server/page{route}", env!("CARGO_MANIFEST_DIR"))).ok();
    if cfg!(debug_assertions) { source().map_or(built_in.into(), Cow::Owned) } else { built_in.into() }
}

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().fold(Router::new(), |router, &(route, built_in)| {
        let file = get(move || async move {
            ([(header::CONTENT_TYPE, content_type(route))], content(route, built_in))
        });
        if route == "/index.html" { router.route("/", file.clone()) } else { router }.route(route, file)
    })
}
