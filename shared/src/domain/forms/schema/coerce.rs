//! Converts form values, which are always text, to the types that the schema declares.

use serde_json::{Number, Value};

use super::rule::Kind;
use crate::domain::forms::checkbox;
use crate::http::body;

/// Text that cannot be converted is returned unchanged, for the validator to reject.
pub(super) fn from_text(kind: &Kind, value: Value) -> Value {
    match (kind, value) {
        (Kind::Text { .. }, list @ Value::Array(_)) => body::sole(&list).clone(),
        (Kind::Number { .. }, value) => body::sole(&value).as_str().and_then(number).map_or(value, Value::Number),
        (Kind::Checkbox, value) if !value.is_object() => checkbox::is_ticked(&value).into(),
        (Kind::Boolean, value) => body::as_bool(&value).map_or(value, Value::Bool),
        // A checkbox group with one box ticked arrives as a single string.
        (Kind::List(_), text @ Value::String(_)) => Value::Array(vec![text]),
        (Kind::List(_), Value::Array(items)) => filled(items),
        // Removing a row from a page leaves a gap in the indexes.
        (Kind::List(_), Value::Object(rows)) if rows.keys().all(|it| it.parse::<u64>().is_ok()) => {
            filled(rows.into_values())
        }
        (_, value) => value,
    }
}

fn filled(items: impl IntoIterator<Item = Value>) -> Value {
    items.into_iter().filter(|item| !body::is_blank(item)).collect()
}

fn number(text: &str) -> Option<Number> {
    let text = text.trim();
    if text.contains(['.', 'e', 'E']) {
        Number::from_f64(text.parse().ok()?)
    } else {
        // An integer too long for 64 bits is refused rather than rounded.
        Number::from_i128(text.parse().ok()?)
    }
}
