//! Whether a checkbox was ticked. A browser sends a ticked box's own value, which can be any text.

use serde_json::Value;

use super::vocabulary::{List, Words};
use crate::http::body;

/// Any answer except a no counts as ticked. In a list the last item decides, so a hidden `0` before a checkbox works.
pub fn is_ticked(value: &Value) -> bool {
    body::as_bool(value).unwrap_or_else(|| last_text(value).is_some_and(|text| !is_no(text)))
}

/// Whether the box is ticked and its value has no possible refusal, such as "Do not send me news" or "Ahora no".
pub fn is_consent(value: &Value) -> bool {
    let may_refuse = |words: Words| {
        words.contain(List::Negation) || words.start_with(List::No) || (words.count() <= 4 && words.contain(List::No))
    };
    is_ticked(value) && !last_text(value).map(Words::of).is_some_and(may_refuse)
}

/// "No", "No thanks" and "No, I will call" are a no. "No refunds are given" is a statement that one can agree to.
fn is_no(text: &str) -> bool {
    let clause = text.split([',', '.', '!', '、', '，', '。']).next().unwrap_or_default();
    let first_of_two = clause.trim().split_once(' ').filter(|(_, rest)| !rest.contains(' ')).map(|(first, _)| first);
    [clause].into_iter().chain(first_of_two).any(|part| Words::of(part).are(List::No))
}

fn last_text(value: &Value) -> Option<&str> {
    match value {
        Value::Array(items) => last_text(items.last()?),
        _ => value.as_str().filter(|_| !body::is_unset(value)),
    }
}
