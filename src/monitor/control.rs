//! Changes to a running monitor.

use smol_str::SmolStr;

use crate::engine::{InputFix, Model};
use crate::feed::{Dropped, quoted};

/// What the HTTP side can change.
pub trait Control: Send + Sync {
    /// Adds fixes to the feed. Those known at once to be dropped come back, by position.
    fn post(&self, fixes: &[InputFix]) -> anyhow::Result<Vec<(usize, Dropped)>>;
    /// Watches an id or a glob under some rules, or under all if none is named. `None` removes it.
    fn watch(&self, pattern: &str, rules: Option<&[SmolStr]>) -> anyhow::Result<()>;
}

/// What comes with an entry for the watch list.
#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WatchRequest {
    #[serde(default)]
    rules: Vec<String>,
}

impl WatchRequest {
    /// The rules that it names. An empty request names none, which means all.
    pub fn parse(bytes: &[u8], model: &Model) -> Result<Vec<SmolStr>, String> {
        if bytes.trim_ascii().is_empty() {
            return Ok(Vec::new());
        }
        let request = serde_json::from_slice(bytes)
            .map_err(|_| r#"the value is neither {} nor {"rules": ["name"]}"#)?;
        let Self { rules } = request;
        let known = |name: String| {
            model.rules.iter().find(|rule| rule.name == name).map(|rule| rule.name.clone()).ok_or(name)
        };
        rules
            .into_iter()
            .map(known)
            .collect::<Result<_, _>>()
            .map_err(|name| format!("there is no rule {}", quoted(&name)))
    }
}
