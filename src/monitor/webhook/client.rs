//! Posts events to a URL, signed as the Standard Webhooks specification says.

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Context, ensure};
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use ureq::http::{StatusCode, Uri};
use ureq::tls::{RootCerts, TlsConfig};

use crate::engine::Change;
use crate::monitor::status::telemetry;

const TIMEOUT: Duration = Duration::from_secs(10);

/// The types of event that go to the webhook.
#[derive(Clone, Debug)]
pub struct EventTypes(pub Vec<&'static str>);

impl EventTypes {
    /// Stands for the `opened` events that follow no other encounter.
    pub const FIRST: &str = "first";

    /// With none chosen, all go.
    pub fn include(&self, kind: &str, follows_another: bool) -> bool {
        let is_first = kind == Change::Opened.name() && !follows_another;
        self.0.is_empty() || self.0.contains(&kind) || is_first && self.0.contains(&Self::FIRST)
    }
}

/// An event as it is posted.
pub struct Post {
    /// The same at every attempt, so that the receiver can drop repeats.
    pub id: String,
    pub body: Vec<u8>,
}

impl Post {
    pub fn new(encounter: impl Display, revision: u32, body: Vec<u8>) -> Self {
        Self { id: format!("{encounter}-{revision}"), body }
    }

    /// A silence has one event of each type, but for one `suspect` for each counterpart. Its id may not be
    /// fit for a header, so a hash stands for it.
    pub fn of_silence(silence: impl Display, kind: &str, counterpart: Option<&str>, body: Vec<u8>) -> Self {
        let suspect = counterpart.map(|id| format!("-{:016x}", xxhash_rust::xxh3::xxh3_64(id.as_bytes())));
        Self { id: format!("{silence}-{kind}{}", suspect.unwrap_or_default()), body }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The fault may lie with the event or with the receiver.
    #[error("it answered {0}")]
    Refused(StatusCode),
    /// The status asks for patience, and says nothing of the event.
    #[error("it answered {0}")]
    Busy(StatusCode),
    #[error(transparent)]
    Unreachable(#[from] ureq::Error),
}

/// It has no `Debug`, because a URL can be as secret as a key.
pub struct Webhook {
    url: Uri,
    key: Hmac<sha2::Sha256>,
    agent: ureq::Agent,
}

impl Webhook {
    /// `secret` is `whsec_` and base64, or else is taken as it stands.
    pub fn new(url: &str, secret: &str) -> anyhow::Result<Self> {
        let url: Uri = url.parse().context("the URL is not valid")?;
        ensure!(
            matches!(url.scheme_str(), Some("http" | "https")),
            "the URL must start with http:// or https://"
        );
        let key = match secret.strip_prefix("whsec_") {
            Some(encoded) => STANDARD
                .decode(encoded)
                .ok()
                .context("the secret starts with whsec_, but the rest is not base64")?,
            None => secret.into(),
        };
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("alibi/", env!("CARGO_PKG_VERSION")))
            .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build());
        Ok(Self { url, key: Hmac::new_from_slice(&key)?, agent: config.build().into() })
    }

    fn signature(&self, id: &str, timestamp: i64, body: &[u8]) -> String {
        let digest =
            self.key.clone().chain_update(format!("{id}.{timestamp}.")).chain_update(body).finalize();
        format!("v1,{}", STANDARD.encode(digest.into_bytes()))
    }

    pub fn attempt(&self, post: &Post) -> Result<(), Failure> {
        let outcome = self.send(&post.id, &post.body);
        telemetry::webhook(outcome.is_ok());
        outcome
    }

    fn send(&self, id: &str, body: &[u8]) -> Result<(), Failure> {
        let timestamp = jiff::Timestamp::now().as_second();
        let request = self.agent.post(&self.url).content_type("application/json").header("webhook-id", id);
        let request = request
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", self.signature(id, timestamp, body));
        let mut response = request.send(body)?;
        // Reading the answer frees the connection for the next event. Only the status counts.
        response.body_mut().with_config().limit(64 << 10).read_to_vec().ok();
        match response.status().as_u16() {
            200..300 => Ok(()),
            408 | 429 | 502..=504 => Err(Failure::Busy(response.status())),
            _ => Err(Failure::Refused(response.status())),
        }
    }
}
