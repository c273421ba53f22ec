//! Gives a token to a client that has not asked for one.
//!
//! rdkafka calls `generate_oauth_token` only while a consumer or a producer is polled. It never polls the
//! queue on which an admin client asks, and it has no safe way to set a token, so this calls librdkafka.

use std::ffi::{CString, c_char};

use anyhow::ensure;
use rdkafka::ClientContext;
use rdkafka::bindings::rd_kafka_oauthbearer_set_token;
use rdkafka::client::{Client, OAuthToken};
use rdkafka::types::{RDKafkaErrorCode, RDKafkaRespErr};

pub fn hand_over<C: ClientContext>(token: OAuthToken, client: &Client<C>) -> anyhow::Result<()> {
    let (value, principal) = (CString::new(token.token)?, CString::new(token.principal_name)?);
    // What librdkafka writes here may quote the token, so it is not read.
    let mut complaint: [c_char; 256] = [0; 256];
    // SAFETY: The borrow keeps the client alive, and librdkafka lets any thread make this call. It copies
    // the two strings, which end in NUL. It reads no extensions, because their count is zero, and it writes
    // no more to `complaint` than the length that it is given.
    #[expect(unsafe_code)]
    let code = unsafe {
        rd_kafka_oauthbearer_set_token(
            client.native_ptr(),
            value.as_ptr(),
            token.lifetime_ms,
            principal.as_ptr(),
            std::ptr::null_mut(),
            0,
            complaint.as_mut_ptr(),
            complaint.len(),
        )
    };
    ensure!(
        code == RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR,
        "librdkafka does not take the OAuth token; check that no --kafka-option changes the protocol or the mechanism: {}",
        RDKafkaErrorCode::from(code)
    );
    Ok(())
}
