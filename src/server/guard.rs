//! Who may ask. Positions are sensitive, and a browser will send requests to loopback for any site.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine as _;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::app::{App, AppState};
use super::problem::Problem;

/// The page asks it for tiles only once the user has chosen so.
const PUBLIC_TILES: &str = "https://tile.openstreetmap.org";

fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// A bearer token, or the password of Basic authentication, which is how a browser can ask for it.
fn offered_token(request: &Request) -> Option<Vec<u8>> {
    let (scheme, value) = header(request, "authorization")?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("basic") {
        let pair = base64::engine::general_purpose::STANDARD.decode(value.trim()).ok()?;
        return pair.splitn(2, |&byte| byte == b':').nth(1).map(<[u8]>::to_vec);
    }
    scheme.eq_ignore_ascii_case("bearer").then(|| value.trim().into())
}

/// Why a request that offers this is refused, if it is.
fn unauthorised(token: Option<&str>, offered: Option<Vec<u8>>, is_loopback: bool) -> Option<&'static str> {
    match (token, offered) {
        (None, _) if is_loopback => None,
        (None, _) => {
            Some("off loopback this needs a token, and the monitor was started without --token-file")
        }
        (Some(token), Some(offered)) if Sha256::digest(token).ct_eq(&Sha256::digest(&offered)).into() => None,
        (Some(_), _) => Some("this needs the token, as `Authorization: Bearer TOKEN` or as the password"),
    }
}

pub async fn require_token(State(app): AppState, request: Request, next: Next) -> Response {
    let Some(cause) = unauthorised(app.settings.token.as_deref(), offered_token(&request), app.is_loopback)
    else {
        return next.run(request).await;
    };
    ([(header::WWW_AUTHENTICATE, r#"Basic realm="alibi""#)], Problem::new(StatusCode::UNAUTHORIZED, cause))
        .into_response()
}

fn names_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
    })
}

fn refusal(app: &App, request: &Request) -> Option<&'static str> {
    let host = header(request, "host");
    // A site can point its own name at loopback, and would then count as the same origin.
    if app.is_loopback && app.settings.token.is_none() && !host.is_none_or(names_loopback) {
        return Some("without a token, the host must be localhost or a loopback address");
    }
    let is_link = request.method() == Method::GET
        && request.uri().path() == "/"
        && header(request, "sec-fetch-dest") == Some("document");
    let is_foreign = match (header(request, "sec-fetch-site"), header(request, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none") && !is_link,
        (None, Some(origin)) => origin.split_once("://").map(|(_, authority)| authority) != host,
        (None, None) => false,
    };
    is_foreign.then_some("requests from other sites' pages are refused")
}

pub async fn keep_other_sites_out(State(app): AppState, request: Request, next: Next) -> Response {
    let mut response = match refusal(&app, &request) {
        Some(cause) => Problem::new(StatusCode::FORBIDDEN, cause).into_response(),
        None => next.run(request).await,
    };
    let tiles = app
        .settings
        .tile_url
        .as_deref()
        .map_or_else(|| PUBLIC_TILES.into(), |url| url.split('/').take(3).collect::<Vec<&str>>().join("/"));
    let policy = format!(
        "default-src 'self'; img-src 'self' data: blob: {tiles}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    );
    let headers = response.headers_mut();
    headers.insert(
        header::CONTENT_SECURITY_POLICY,
        policy.try_into().unwrap_or(HeaderValue::from_static("default-src 'self'")),
    );
    for (name, value) in [
        ("x-content-type-options", "nosniff"),
        ("cross-origin-resource-policy", "same-origin"),
        ("referrer-policy", "strict-origin"),
        ("cache-control", "no-store"),
    ] {
        headers.insert(name, HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn off_loopback_only_the_token_gets_in() {
        let admits =
            |token, offered: Option<&str>| unauthorised(token, offered.map(Into::into), false).is_none();
        assert!(admits(Some("right"), Some("right")));
        assert!(!admits(Some("right"), Some("wrong")) && !admits(Some("right"), None));
        assert!(!admits(None, None) && !admits(None, Some("")));
    }
}
