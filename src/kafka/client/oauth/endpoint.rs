//! Asks a token endpoint for a token (RFC 6749, sections 2.3.1 and 4.4.2).

use std::io::{ErrorKind, Read as _};
use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use ureq::http::Uri;
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};

use super::answer::{self, Failure, Token};

const TIMEOUT: Duration = Duration::from_secs(10);
const LARGEST_ANSWER: usize = 256 << 10;

/// It has no `Debug`, because it holds the client's secret.
pub struct TokenEndpoint {
    url: Uri,
    pub(super) client_id: String,
    authorization: String,
    form: String,
    /// The secret in each form in which an answer might repeat it.
    secrets: [String; 3],
    agent: ureq::Agent,
}

impl TokenEndpoint {
    /// No message here may show the URL, which can be as secret as a key.
    pub fn parse_url(text: &str) -> Result<Uri, String> {
        let url: Uri = text.parse().map_err(|_| "the URL is not valid")?;
        match (url.scheme_str(), url.authority()) {
            (_, Some(authority)) if authority.as_str().contains('@') => {
                Err("the URL must not hold a user or a password".into())
            }
            (Some("http" | "https"), Some(_)) => Ok(url),
            _ => Err("the URL must start with https:// or http://".into()),
        }
    }

    pub fn parse_roots(pem: &str) -> Result<RootCerts, String> {
        let certificates: Vec<_> = parse_pem(pem.as_bytes())
            .map_while(Result::ok)
            .filter_map(
                |item| if let PemItem::Certificate(certificate) = item { Some(certificate) } else { None },
            )
            .collect();
        if certificates.is_empty() {
            return Err("the file holds no certificate in PEM".into());
        }
        Ok(RootCerts::new_with_certs(&certificates))
    }

    /// Without `roots`, it trusts the system's certificates.
    pub fn new(
        url: Uri,
        client_id: &str,
        secret: &str,
        scope: Option<&str>,
        roots: Option<RootCerts>,
    ) -> Self {
        let credentials = STANDARD.encode(format!("{}:{}", form_encoded(client_id), form_encoded(secret)));
        let scope = scope.map(|scope| format!("&scope={}", form_encoded(scope))).unwrap_or_default();
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            // The secret goes only where the operator said.
            .max_redirects(0)
            // Requests are rare, and a connection that has idled may be dead.
            .max_idle_connections(0)
            .http_status_as_error(false)
            .user_agent(concat!("alibi/", env!("CARGO_PKG_VERSION")))
            .tls_config(
                TlsConfig::builder().root_certs(roots.unwrap_or(RootCerts::PlatformVerifier)).build(),
            );
        Self {
            url,
            client_id: client_id.into(),
            authorization: format!("Basic {credentials}"),
            form: format!("grant_type=client_credentials{scope}"),
            secrets: [secret.into(), form_encoded(secret), credentials],
            agent: config.build().into(),
        }
    }

    pub(super) fn fetch(&self) -> Result<Token, Failure> {
        let request = self
            .agent
            .post(&self.url)
            .content_type("application/x-www-form-urlencoded")
            .header("accept", "application/json")
            .header("authorization", &self.authorization);
        let (head, body) = request.send(&self.form).map_err(unanswered)?.into_parts();
        let mut bytes = Vec::new();
        body.into_reader()
            .take(LARGEST_ANSWER as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| Failure::Unavailable(error.to_string()))?;
        if bytes.len() > LARGEST_ANSWER && head.status.is_success() {
            return Err(Failure::Unusable(format!("its answer is larger than {LARGEST_ANSWER} bytes")));
        }
        answer::read(head.status, &bytes, jiff::Timestamp::now().as_millisecond() as f64 / 1e3, &self.secrets)
    }
}

fn unanswered(error: ureq::Error) -> Failure {
    match error {
        // This is how rustls reports a failed handshake.
        ureq::Error::Io(cause) if cause.kind() == ErrorKind::InvalidData => Failure::Tls(cause.to_string()),
        ureq::Error::Rustls(_) | ureq::Error::Tls(_) => Failure::Tls(error.to_string()),
        ureq::Error::BadUri(_) => Failure::Unusable("the URL is not valid".into()),
        ureq::Error::Protocol(_) => Failure::Unusable("its answer is not HTTP".into()),
        _ => Failure::Unavailable(error.to_string()),
    }
}

/// As `application/x-www-form-urlencoded` has it.
fn form_encoded(text: &str) -> String {
    let encoded = |byte: u8| match byte {
        b' ' => "+".into(),
        _ if byte.is_ascii_alphanumeric() || b"*-._".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    text.bytes().map(encoded).collect()
}
