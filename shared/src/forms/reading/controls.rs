//! Fields that are addressed to the back end rather than to the owner, and are never stored.

use serde_json::Value;

use super::{Rules, path};
use crate::body::{self, Fields};
use crate::forms::names;
use crate::ids::PostId;

const MAX_SUBJECT_CHARS: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Controls {
    /// `_next` or `_redirect`, as sent: not yet checked against the form's domains.
    pub next: Option<String>,
    /// `_subject`, as one line.
    pub subject: Option<String>,
    /// `_t`: when the page was loaded, in epoch milliseconds.
    pub loaded_at_ms: Option<i64>,
    pub post_id: Option<PostId>,
}

impl Controls {
    pub(super) fn take(fields: &mut Fields, rules: &Rules) -> Self {
        let mut controls = Self::default();
        let mut redirect = None;
        let id = |value: &Value| last_text(value)?.parse().ok();

        fields.retain(|sent_name, value| {
            match rules.field_map.get(sent_name).unwrap_or(sent_name).as_str() {
                "_next" => controls.next = last_text(value),
                "_redirect" => redirect = last_text(value),
                "_subject" => controls.subject = last_text(value).and_then(|it| one_line(&it)),
                "_t" => controls.loaded_at_ms = last_text(value).and_then(|it| milliseconds(&it)),
                // Other systems have a `post_id` too, and theirs is a field like any other.
                "post_id" if id(value).is_some() || body::is_blank(value) => controls.post_id = id(value),
                name if names::is_ignored(name) => {}
                _ => return true,
            }
            rules.schema.is_some_and(|schema| schema.declares(sent_name))
        });
        Self { next: controls.next.or(redirect), ..controls }
    }
}

/// Removes every honeypot, and names one that was filled.
pub(super) fn take_honeypots(fields: &mut Fields, rules: &Rules) -> Option<String> {
    let mut filled = None;
    for name in rules.honeypots() {
        let value = path::of_name(fields, name).and_then(|path| path::remove(fields, &path));
        // Scripts send an unticked checkbox honeypot as `false`.
        if value.is_some_and(|it| !body::is_blank(&it) && body::as_bool(&it) != Some(false)) {
            filled.get_or_insert(name);
        }
    }
    filled.map(str::to_owned)
}

/// When a control is repeated the last counts, so a submit button can override a hidden input.
fn last_text(value: &Value) -> Option<String> {
    match value {
        Value::Array(items) => items.iter().rev().find_map(last_text),
        Value::String(_) | Value::Number(_) if !body::is_blank(value) => Some(body::text(value).trim().to_owned()),
        _ => None,
    }
}

fn one_line(text: &str) -> Option<String> {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let line = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    let line: String = line.chars().take(MAX_SUBJECT_CHARS).collect();
    Some(line.trim_end().to_owned()).filter(|line| !line.is_empty())
}

/// `performance.timeOrigin` has a fraction.
fn milliseconds(text: &str) -> Option<i64> {
    text.split('.').next()?.parse().ok().filter(|&time| time > 0)
}
