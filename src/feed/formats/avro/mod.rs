//! Avro.

use std::io::Read;

use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;

pub fn is_container(start: &[u8]) -> bool {
    start.starts_with(b"Obj\x01")
}

pub fn read_container(_: impl Read, _: &mut Intake) -> Result<(), FeedError> {
    Err(FeedError::Unrecognised("it is Avro".into()))
}
