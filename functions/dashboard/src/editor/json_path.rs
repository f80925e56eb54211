//! Reads and writes a setting by its dotted path in the JSON of an object.

use serde_json::{Value, json};

/// The empty path returns the whole object.
pub fn get<'a>(settings: &'a Value, path: &str) -> &'a Value {
    path.split_terminator('.').fold(settings, |value, name| &value[name])
}

/// Setting a field to null removes the field.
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
