//! Reads a token endpoint's answer (RFC 6749, sections 5.1 and 5.2).

use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value;
use ureq::http::StatusCode;

/// For a token that does not say when it expires.
const ASSUMED_LIFETIME: Duration = Duration::from_secs(300);
const LONGEST_LIFETIME: Duration = Duration::from_secs(86_400);
const LONGEST_EXPLANATION: usize = 300;

/// It has no `Debug`, because it is a secret.
pub struct Token {
    pub value: String,
    pub lifetime: Duration,
}

/// Why there is no token. It never holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// Another try may succeed.
    #[error("the OAuth token endpoint is not available: {0}")]
    Unavailable(String),
    #[error(
        "the OAuth token endpoint refused to give a token; check --oauth-client-id, the client's secret and --oauth-scope: {0}"
    )]
    Refused(String),
    #[error("the OAuth token endpoint gave no usable token; check --oauth-token-url: {0}")]
    Unusable(String),
    #[error(
        "TLS with the OAuth token endpoint failed; check --oauth-ca-file, and that the address is the one in its certificate: {0}"
    )]
    Tls(String),
}

/// `now` is in seconds since 1970. An explanation that repeats one of `secrets` is left out.
pub fn read(status: StatusCode, body: &[u8], now: f64, secrets: &[String]) -> Result<Token, Failure> {
    let body: Value = serde_json::from_slice(body).unwrap_or_default();
    let cause = || {
        let told = ["error", "error_description"].into_iter().filter_map(|key| body[key].as_str());
        told.filter(|text| !secrets.iter().any(|secret| text.contains(secret))).fold(
            format!("it answered {status}"),
            |cause, text| {
                let plain = text.chars().map(|c| if c.is_ascii_graphic() { c } else { ' ' });
                format!("{cause}: {}", plain.take(LONGEST_EXPLANATION).collect::<String>())
            },
        )
    };
    match status.as_u16() {
        200..300 if body["error"].is_string() => Err(Failure::Refused(cause())),
        200..300 => token(&body, now).map_err(|problem| Failure::Unusable(problem.into())),
        400 | 401 | 403 => Err(Failure::Refused(cause())),
        408 | 429 | 500.. => Err(Failure::Unavailable(cause())),
        _ => Err(Failure::Unusable(cause())),
    }
}

fn token(body: &Value, now: f64) -> Result<Token, &'static str> {
    let value = body["access_token"].as_str().ok_or("its answer is not JSON with an access_token")?;
    if value.is_empty() || !value.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err("the access_token is empty, or has characters that SASL cannot carry");
    }
    if body["token_type"].as_str().is_some_and(|kind| !kind.eq_ignore_ascii_case("bearer")) {
        return Err("the token_type is not Bearer");
    }
    // `expires_in` comes first, because it does not depend on two clocks agreeing.
    let lifetime = match number(&body["expires_in"]).or_else(|| Some(jwt_expiry(value)? - now)) {
        None => ASSUMED_LIFETIME,
        Some(seconds) if seconds > 0.0 => {
            Duration::from_secs_f64(seconds.min(LONGEST_LIFETIME.as_secs_f64()))
        }
        Some(_) => return Err("the token has already expired, or this machine's clock is wrong"),
    };
    Ok(Token { value: value.into(), lifetime })
}

/// Some endpoints write numbers as strings.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

/// The signature is for the broker to check.
fn jwt_expiry(token: &str) -> Option<f64> {
    let claims = URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?.trim_end_matches('=')).ok()?;
    number(&serde_json::from_slice::<Value>(&claims).ok()?["exp"])
}
