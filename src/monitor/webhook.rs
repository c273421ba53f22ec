//! Posts events to a URL, signed as the Standard Webhooks specification says.

use std::time::Duration;

use anyhow::{Context, ensure};
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};

use super::hub::Hub;
use super::telemetry;

const TIMEOUT: Duration = Duration::from_secs(10);
const FIRST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(10);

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

    fn attempt(&self, id: &str, body: &[u8]) -> anyhow::Result<()> {
        let timestamp = jiff::Timestamp::now().as_second();
        let request = self.agent.post(&self.url).content_type("application/json").header("webhook-id", id);
        let request = request
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", self.signature(id, timestamp, body));
        let mut response = request.send(body)?;
        ensure!(response.status().is_success(), "it answered {}", response.status());
        // Reading the answer frees the connection for the next event. It is delivered either way.
        response.body_mut().with_config().limit(64 << 10).read_to_vec().ok();
        Ok(())
    }

    /// Tries until the receiver accepts, or the monitor stops. Tells which.
    pub fn deliver(&self, id: &str, body: &[u8], hub: &Hub) -> bool {
        let mut wait = FIRST_WAIT;
        loop {
            let outcome = self.attempt(id, body);
            telemetry::webhook(outcome.is_ok());
            let Err(error) = outcome else { return true };
            tracing::warn!(event = id, "the webhook failed, and will be tried again: {error}");
            if !hub.wait(wait) {
                return false;
            }
            wait = (2 * wait).min(LONGEST_WAIT);
        }
    }
}
