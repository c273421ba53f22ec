//! Paths into JSON.

use serde_json::Value;

use crate::feed::fields::names::plain;

/// The value at a path such as `a.b[0]` or `/a/b/0`. `*` is an object's first member.
pub fn at<'a>(root: &'a Value, path: &str) -> Option<&'a Value> {
    let mut steps = path.trim_start_matches('$').split(['.', '/', '[', ']']).filter(|step| !step.is_empty());
    root.get(path).or_else(|| steps.try_fold(root, member))
}

fn member<'a>(value: &'a Value, name: &str) -> Option<&'a Value> {
    match value {
        Value::Array(items) => items.get(name.parse::<usize>().ok()?),
        Value::Object(members) if name == "*" => members.values().next(),
        Value::Object(members) => members.get(name).or_else(|| {
            let name = plain(name);
            members.iter().find(|(key, _)| plain(key) == name).map(|(_, value)| value)
        }),
        _ => None,
    }
}
