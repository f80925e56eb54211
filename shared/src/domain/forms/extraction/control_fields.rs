//! Control fields, which instruct the back end and are not meant for the owner. Only `redirect` and `subject` are also
//! stored.

use serde_json::Value;

use super::{ExtractOptions, path, value_shapes};
use crate::domain::forms::field_names;
use crate::http::body::{self, Fields};
use crate::types::ids::PostId;

const MAX_SUBJECT_CHARS: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ControlFields {
    /// `_next` or `_redirect`, as sent: not yet checked against the form's domains.
    pub next: Option<String>,
    /// `_subject`, as one line.
    pub subject: Option<String>,
    /// `_t`: when the page was loaded, in epoch milliseconds.
    pub loaded_at_ms: Option<i64>,
    pub post_id: Option<PostId>,
    /// `redirect` or a field with a similar name. Used when there is no `_next`.
    pub plain_next: Option<String>,
    /// `subject`, as one line. Used when there is no `_subject`.
    pub plain_subject: Option<String>,
    /// `_idempotency_key`. Unlike the header, it does not make a browser send a preflight.
    pub idempotency_key: Option<String>,
}

impl ControlFields {
    pub(super) fn take(fields: &mut Fields, options: &ExtractOptions) -> Self {
        let mut controls = Self::default();
        let mut redirect = None;
        let id = |value: &Value| last_text(value)?.parse().ok();

        fields.retain(|sent_name, value| {
            match options.field_map.get(sent_name).unwrap_or(sent_name).as_str() {
                "_next" => controls.next = last_text(value),
                "_redirect" => redirect = last_text(value),
                "_subject" => controls.subject = last_text(value).and_then(|it| one_line(&it)),
                "_t" => controls.loaded_at_ms = last_text(value).and_then(|it| milliseconds(&it)),
                // Other systems also send a `post_id`. A value that is not a Postern id stays an ordinary field.
                "post_id" if id(value).is_some() || body::is_blank(value) => controls.post_id = id(value),
                "_idempotency_key" => controls.idempotency_key = last_text(value),
                name if field_names::is_ignored(name) => {}
                name if field_names::is_redirect(name) => {
                    controls.plain_next = last_text(value).filter(|target| target.contains(['/', '.']));
                    return true;
                }
                name if name.eq_ignore_ascii_case("subject") => {
                    controls.plain_subject = last_text(value).and_then(|it| one_line(&it));
                    return true;
                }
                _ => return true,
            }
            options.schema.is_some_and(|schema| schema.declares(sent_name))
        });
        Self { next: controls.next.or(redirect), ..controls }
    }
}

/// Removes every honeypot, and returns the name of one that was filled. The flag is true if the only filled honeypot is
/// `website_url` and its value is a web address, as on a form that really asks for one. That value is not removed.
pub(super) fn take_honeypots(fields: &mut Fields, options: &ExtractOptions) -> (Option<String>, bool) {
    let (mut filled, mut plausible) = (None, None);
    for name in options.honeypots() {
        let Some(path) = path::of_name(fields, name) else { continue };
        let text = path::get(fields, &path).and_then(Value::as_str);
        if name == field_names::PLAUSIBLE_HONEYPOT && text.is_some_and(value_shapes::is_web_address) {
            plausible = Some(name);
        // Scripts send an unticked checkbox honeypot as `false`, and a missing one as `undefined`.
        } else if path::remove(fields, &path)
            .is_some_and(|it| !body::is_unset(&it) && body::as_bool(&it) != Some(false))
        {
            filled.get_or_insert(name);
        }
    }
    (filled.or(plausible).map(str::to_owned), filled.is_none() && plausible.is_some())
}

/// When a control field is repeated, the last value wins, so a submit button can override a hidden input.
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

/// Drops any fractional part, which `performance.timeOrigin` has.
fn milliseconds(text: &str) -> Option<i64> {
    text.split('.').next()?.parse().ok().filter(|&time| time > 0)
}
