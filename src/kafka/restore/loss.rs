//! The ways in which a shard can find that its past is gone, and what it says of each.

use crate::kafka::context::Context;
use crate::kafka::state::format::Commit;
use crate::kafka::state::replay_window::ReplayWindow;
use crate::kafka::topics::Topic;

/// The first and the last offset of each topic that a shard reads.
pub type Extents = [[i64; 2]; Topic::READ.len()];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// The group has committed, but the state topic has no checkpoint.
    State,
    /// An operator has moved the group's offset.
    Moved {
        from: i64,
        to: i64,
    },
    Expired {
        topic: Topic,
        needed: [i64; 2],
        held: [i64; 2],
    },
    /// The input has another record where the last one read used to be.
    Replaced {
        offset: i64,
    },
    /// The records from this offset on give other fixes than before.
    Misread {
        offset: i64,
    },
}

impl Loss {
    /// What is missing of that which a shard needs, as far as the offsets show.
    pub fn find(
        windows: &[ReplayWindow],
        commit: Option<Commit>,
        is_new: bool,
        extents: Extents,
    ) -> Option<Self> {
        let (next, [_, end]) = (windows[Topic::Input as usize].next, extents[Topic::Input as usize]);
        match commit {
            Some(Commit { is_ours: true, .. }) if is_new => Some(Self::State),
            Some(Commit { offset, .. }) if offset != next => Some(Self::Moved { from: next, to: offset }),
            _ if next > end => Some(Self::Replaced { offset: next - 1 }),
            _ => Topic::READ.into_iter().zip(windows).zip(extents).find_map(|((topic, window), held)| {
                let needed = [window.start(), window.next];
                (needed[0] < held[0] || needed[1] > held[1]).then_some(Self::Expired { topic, needed, held })
            }),
        }
    }

    /// Fails unless the operator has allowed the monitor to go on after such a loss.
    pub fn check(self, partition: u32, Context { settings, topics, .. }: &Context) -> anyhow::Result<()> {
        let input = topics.name(Topic::Input);
        let cause = match self {
            Self::State => {
                format!("the state of partition {partition} is gone from {}", topics.name(Topic::State))
            }
            Self::Moved { from, to } => {
                format!("the group's offset in {input}[{partition}] was moved from {from} to {to}")
            }
            Self::Expired { topic, needed: [start, next], held: [first, last] } => format!(
                "partition {partition} needs {} from offset {start} to {next}, but it has expired and holds {first} to {last}",
                topics.name(topic)
            ),
            Self::Replaced { offset } => format!(
                "{input}[{partition}] no longer has the record that was read at offset {offset}, so the topic was recreated or cut short"
            ),
            Self::Misread { offset } => format!(
                "from offset {offset}, {input}[{partition}] no longer gives the fixes that it gave before. Check the input settings, such as --time-field"
            ),
        };
        let is_applied = matches!(self, Self::Misread { .. }) && settings.applies_changed_settings;
        anyhow::ensure!(
            settings.skips_expired_input || is_applied,
            "{cause}. Pass --on-expired-input skip to close that partition's open encounters and go on without its past, or start a new --group"
        );
        tracing::error!(
            partition,
            "{cause}. Its open encounters are closed, and its coverage is unknown until its objects are heard again"
        );
        Ok(())
    }
}
