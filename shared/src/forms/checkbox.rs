//! Whether a checkbox was ticked. A browser sends a ticked box's own value, which can be any text.

use serde_json::Value;

use super::vocabulary::{List, Words};
use crate::body;

/// Any answer but a word for no. Of a list the last item counts, so a hidden `0` before a checkbox works.
pub fn is_ticked(value: &Value) -> bool {
    body::as_bool(value).unwrap_or_else(|| last_text(value).is_some_and(|text| !Words::of(text).start_with(List::No)))
}

/// Ticked, and with no negation in its value, which rules out "Do not send me news".
pub fn is_consent(value: &Value) -> bool {
    is_ticked(value) && last_text(value).is_none_or(|text| !Words::of(text).contain(List::Negation))
}

fn last_text(value: &Value) -> Option<&str> {
    match value {
        Value::Array(items) => last_text(items.last()?),
        _ => value.as_str().filter(|_| !body::is_unset(value)),
    }
}
