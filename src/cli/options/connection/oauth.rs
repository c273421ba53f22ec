//! Where OAuth tokens come from, from the settings.

use crate::cli::options::config::{Config, read_text};
use crate::kafka::TokenEndpoint;

pub const URL: &str = "oauth-token-url";

/// `None` without `--oauth-token-url`.
pub fn read(config: &mut Config) -> Option<TokenEndpoint> {
    if !config.has(URL) {
        for key in ["oauth-client-id", "oauth-client-secret-file", "oauth-scope", "oauth-ca-file"] {
            if config.has(key) {
                config.problem(format!("--{key} needs --{URL}"));
            }
        }
        if config.has("oauth-client-secret") {
            config.problem(format!("an OAuth client secret needs --{URL}"));
        }
        return None;
    }
    if !config.has("oauth-client-id") {
        config.problem(format!("--{URL} needs --oauth-client-id"));
    }
    if !config.has("oauth-client-secret") && !config.has("oauth-client-secret-file") {
        config.problem(format!("--{URL} needs --oauth-client-secret-file or ALIBI_OAUTH_CLIENT_SECRET"));
    }
    let url = config.get(URL, TokenEndpoint::parse_url);
    let (id, secret) = (config.text("oauth-client-id"), config.secret("oauth-client-secret"));
    let scope = config.text("oauth-scope");
    let roots = config
        .each("oauth-ca-file", |path, folder| TokenEndpoint::parse_roots(&read_text(&folder.join(path))?))
        .pop();
    Some(TokenEndpoint::new(url?, &id?, &secret?, scope.as_deref(), roots))
}
