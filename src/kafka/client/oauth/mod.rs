//! SASL OAUTHBEARER, with tokens from the client credentials grant (RFC 6749, section 4.4).
//!
//! [endpoint] asks for a token, and [answer] reads what comes back. [tokens] keeps one fresh for all the
//! clients of a process. librdkafka asks for it when a client is polled, and [handover] serves a client
//! that is not.

mod answer;
mod endpoint;
mod handover;
mod tokens;

pub use answer::Failure;
pub use endpoint::TokenEndpoint;
pub use handover::hand_over;
pub use tokens::Tokens;
