//! Why a record gave no fix.

use std::borrow::Cow;

use smol_str::SmolStr;

use crate::engine::InputFix;
use crate::engine::time::Time;

/// Bytes. A cause goes into the log, and into a header of a dead letter.
const LONGEST_CAUSE: usize = 2000;

macro_rules! reasons {
    ($($variant:ident $name:literal $meaning:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reason { $(#[doc = $meaning] $variant,)* }

        impl Reason {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The label in metrics and dead letters.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

reasons! {
    Malformed "malformed" "cannot be decoded",
    TooLarge "too_large" "larger than --max-record-size",
    TooDeep "too_deep" "nested too deeply",
    BadId "bad_id" "id missing or too long",
    BadTime "bad_time" "time missing or unreadable",
    Empty "empty_position" "position empty",
    NotANumber "not_a_number" "not a number",
    Unavailable "unavailable" "position 91/181, which means none",
    NullIsland "null_island" "position 0,0",
    OutOfRange "out_of_range" "out of range",
    Flagged "flagged_invalid" "flagged invalid",
    NotAVessel "not_a_vessel" "not a vessel",
    NotAPosition "not_a_position" "not a position report",
    NoSpeedLimit "no_speed_limit" "no speed limit",
    Repeat "repeat" "same id and time as another",
    Late "late" "later than --lateness",
    Future "future" "dated more than a day ahead",
    Limit "limit" "refused at a limit",
}

impl Reason {
    /// Whether a healthy feed is full of these, so that they are only counted.
    pub fn is_routine(self) -> bool {
        matches!(self, Self::NotAVessel | Self::NotAPosition | Self::Repeat)
    }

    pub fn because(self, cause: impl Into<Cow<'static, str>>) -> Dropped {
        let cause = match cause.into() {
            Cow::Owned(cause) => tamed(cause).into(),
            fixed => fixed,
        };
        Dropped { reason: self, cause, limit: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dropped {
    pub reason: Reason,
    /// For people. It is short, and has no control characters.
    pub cause: Cow<'static, str>,
    /// Present if the record's id and time could be read.
    pub limit: Option<Box<DroppedLimit>>,
}

impl Dropped {
    /// What is left of the record's fix, if its id and time could be read.
    pub fn remnant(&self) -> Option<InputFix<'_>> {
        self.limit.as_deref().map(|limit| InputFix::dropped(&limit.id, limit.time, limit.max_speed))
    }
}

/// The speed limit that a dropped record set. It holds even though the position is lost.
#[derive(Clone, Debug, PartialEq)]
pub struct DroppedLimit {
    pub id: SmolStr,
    pub time: Time,
    /// `None` if the record has no limit of its own, and infinite if it has one that cannot be read.
    pub max_speed: Option<f64>,
}

impl From<Reason> for Dropped {
    fn from(reason: Reason) -> Self {
        reason.because(reason.meaning())
    }
}

/// Input as it may appear in a message: short, in quotes, and with no control characters.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A message that may hold input which was not [`quoted`], as a library's error does.
pub fn tamed(message: String) -> String {
    if message.len() <= LONGEST_CAUSE && !message.contains(char::is_control) {
        return message;
    }
    let mut tamed = String::new();
    for character in message.chars() {
        if tamed.len() >= LONGEST_CAUSE {
            return tamed + "...";
        } else if character.is_control() {
            tamed.extend(character.escape_debug());
        } else {
            tamed.push(character);
        }
    }
    tamed
}
