//! Keeps one token fresh for all the clients of a process.
//!
//! A thread of its own talks to the endpoint. librdkafka asks for tokens on the threads that poll, and a
//! slow endpoint must not hold those up.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::client::OAuthToken;

use super::answer::Failure;
use super::endpoint::TokenEndpoint;

/// The least time between two requests. It doubles while they fail.
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How soon a client asks again for a token whose successor is due.
const ASK_AGAIN: Duration = Duration::from_secs(1);
const WARNING_INTERVAL: Duration = Duration::from_secs(10);

/// It has no `Debug`, because it holds secrets.
pub struct Tokens {
    endpoint: TokenEndpoint,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_started: bool,
    latest: Option<Held>,
    /// Of the last request.
    failure: Option<Failure>,
}

struct Held {
    value: String,
    /// Half-way through its life, which leaves the other half for an endpoint that is down.
    renewal: Instant,
    expiry: Instant,
}

impl Tokens {
    /// Nothing is fetched before [`Self::start`].
    pub fn new(endpoint: TokenEndpoint) -> Arc<Self> {
        Arc::new(Self { endpoint, state: Mutex::default() })
    }

    /// The first call asks for a token, and starts the renewals. It fails unless the endpoint gives one
    /// or is only unavailable.
    pub fn start(self: &Arc<Self>) -> anyhow::Result<()> {
        let mut state = self.state.lock();
        if state.is_started {
            return Ok(());
        }
        match self.fetch() {
            Ok(held) => state.latest = Some(held),
            Err(failure @ Failure::Unavailable(_)) => state.failure = Some(failure),
            Err(failure) => return Err(failure.into()),
        }
        let tokens = Arc::downgrade(self);
        std::thread::Builder::new().name("oauth".into()).spawn(move || keep_fresh(&tokens))?;
        state.is_started = true;
        Ok(())
    }

    /// Why there is no token that is still valid, if there is none.
    pub fn lack(&self) -> Option<Failure> {
        let state = self.state.lock();
        let is_valid = state.latest.as_ref().is_some_and(|held| held.expiry > Instant::now());
        (!is_valid).then(|| state.failure.clone().unwrap_or_else(|| Failure::Unavailable("no answer".into())))
    }

    /// The latest token, even if it has expired: librdkafka would go on using that one anyway, and after
    /// an error it waits ten seconds before it asks again.
    pub fn latest(&self) -> Option<OAuthToken> {
        let state = self.state.lock();
        let held = state.latest.as_ref()?;
        // librdkafka uses the lifetime only to decide when to ask again.
        let left = held.renewal.saturating_duration_since(Instant::now()).max(ASK_AGAIN);
        Some(OAuthToken {
            token: held.value.clone(),
            principal_name: self.endpoint.client_id.clone(),
            lifetime_ms: jiff::Timestamp::now().as_millisecond() + left.as_millis() as i64,
        })
    }

    fn fetch(&self) -> Result<Held, Failure> {
        let asked = Instant::now();
        let token = self.endpoint.fetch()?;
        tracing::debug!(seconds = token.lifetime.as_secs(), "got an OAuth token");
        Ok(Held { value: token.value, renewal: asked + token.lifetime / 2, expiry: asked + token.lifetime })
    }
}

/// Runs until the tokens are dropped. Even a refusal is tried again, since it may be put right at the endpoint.
fn keep_fresh(tokens: &Weak<Tokens>) {
    let (mut pause, mut warned) = (SHORTEST_PAUSE, None::<Instant>);
    loop {
        std::thread::sleep(pause);
        let Some(tokens) = tokens.upgrade() else { return };
        let renewal = tokens.state.lock().latest.as_ref().map(|held| held.renewal);
        if renewal.is_some_and(|renewal| renewal > Instant::now()) {
            continue;
        }
        let fetched = tokens.fetch();
        match &fetched {
            Ok(_) if warned.take().is_some() => tracing::info!("the OAuth token was renewed"),
            // The wait for the broker tells of a first token that does not come.
            Err(failure) if renewal.is_some() && warned.is_none_or(|at| at.elapsed() > WARNING_INTERVAL) => {
                tracing::warn!("cannot renew the OAuth token, and will keep trying: {failure}");
                warned = Some(Instant::now());
            }
            _ => {}
        }
        pause = if fetched.is_ok() { SHORTEST_PAUSE } else { (2 * pause).min(LONGEST_PAUSE) };
        let mut state = tokens.state.lock();
        match fetched {
            Ok(held) => (state.latest, state.failure) = (Some(held), None),
            Err(failure) => state.failure = Some(failure),
        }
    }
}
