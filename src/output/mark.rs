//! What an analyst has made of an encounter.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Judgement {
    Confirmed,
    Dismissed,
}

impl Judgement {
    pub fn name(self) -> &'static str {
        match self {
            Self::Confirmed => "confirmed",
            Self::Dismissed => "dismissed",
        }
    }
}

/// Its JSON is the same in the API, in the file of marks and in their topic.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Mark {
    pub verdict: Judgement,
    pub note: String,
    /// When it was made, in RFC 3339.
    pub time: String,
}
