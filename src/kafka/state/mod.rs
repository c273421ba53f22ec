//! What a shard writes, and what it needs in order to be restored.
//!
//! Everything goes through the [outbox], in the [format] that `proto/alibi/state` defines, or as a
//! dead letter. Most of it is the ledgers of [pairs], and the [silences] that are being followed.
//! Some is [forwarding] to other shards. The fixes themselves stay in the input: a [replay_window] says from where to read them
//! again, [refused] which of them to skip, and the [archive] holds the few that must outlive it. [rewinds]
//! records when event time went back, and [stored] is all of it as a restore finds it.

pub mod archive;
pub mod format;
#[cfg(test)]
mod format_1;
pub mod forwarding;
pub mod outbox;
pub mod pairs;
pub mod refused;
pub mod replay_window;
pub mod rewinds;
pub mod silences;
pub mod stored;
