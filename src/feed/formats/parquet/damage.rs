//! Says why a file is refused, even if the decoder panics on it.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::feed::dropped::quoted;
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::unpack::{Budget, MOST_RATIO};

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

pub fn damaged(cause: impl Display) -> FeedError {
    FeedError::Refused(format!("the Parquet file is damaged: {cause}"))
}

/// Calls the decoder, which panics on some corrupt pages. It must not be used again after an error.
pub fn decode<T>(call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T, FeedError> {
    IS_DECODING.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(call));
    IS_DECODING.set(false);
    let outcome = outcome.map_err(|_| damaged("its data cannot be decoded"))?;
    outcome.map_err(|error| damaged(quoted(error.to_string().trim_start_matches("Parquet error: "))))
}

/// Whether a panic on this thread will become an error, and so needs no report of its own.
pub fn is_panic_caught() -> bool {
    IS_DECODING.get()
}

/// Counts bytes that the file unpacks to.
pub fn spend(budget: &Budget, bytes: u64) -> Result<(), FeedError> {
    if budget.spend(bytes) {
        return Ok(());
    }
    Err(FeedError::Refused(format!(
        "it unpacks to more than {MOST_RATIO} times its size, like a decompression bomb; if it is sound, export it as CSV"
    )))
}
