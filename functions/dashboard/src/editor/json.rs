//! Settings as JSON: dotted paths into them, and the merge patch between two of them.

use postern_core::patch::Patch;
use serde_json::{Value, json};

/// The empty path is the whole.
pub fn get<'a>(settings: &'a Value, path: &str) -> &'a Value {
    path.split_terminator('.').fold(settings, |value, name| &value[name])
}

/// Null removes what is there.
pub fn set(settings: &mut Value, path: &str, value: Value) {
    if path.is_empty() {
        return *settings = value;
    }
    if !settings.is_object() {
        *settings = json!({});
    }
    match (path.split_once('.'), settings) {
        (None, Value::Object(fields)) if value.is_null() => drop(fields.shift_remove(path)),
        (None, settings) => settings[path] = value,
        (Some((name, rest)), settings) => set(&mut settings[name], rest, value),
    }
}

/// The patch that makes `old` into `new`.
pub fn difference(old: &Value, new: &Value) -> Patch {
    let fields = |value: &Value| value.as_object().cloned().unwrap_or_default().into_iter();
    let removed = fields(old).filter(|(name, value)| !value.is_null() && new.get(name).is_none());
    let changed = fields(new).filter(|(name, value)| old[name] != *value).map(|(name, value)| {
        let inner = (old[&name].is_object() && value.is_object()).then(|| difference(&old[&name], &value));
        (name, inner.map_or(value, Value::Object))
    });
    removed.map(|(name, _)| (name, Value::Null)).chain(changed).collect()
}
