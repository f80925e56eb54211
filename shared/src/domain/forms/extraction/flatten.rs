//! The answers in a body as one flat list, however a form builder has nested them.

use serde_json::Value;

use super::path::Path;
use crate::domain::forms::field_names;
use crate::http::body::{self, Fields};

/// The keys under which form builders put a field's name, most readable first.
const LABEL_KEYS: &[&str] = &["label", "title", "question", "name", "key", "id"];

/// One value that a visitor may have given.
pub struct Answer<'a> {
    pub path: Path,
    /// How many steps of `path` lead to the object or list that holds this answer and its siblings.
    pub depth: usize,
    /// What the field is called, best first. A form builder gives a label and an id.
    pub names: Vec<&'a str>,
    /// The type of input, if the form builder says.
    pub input_type: Option<&'a str>,
    pub value: &'a Value,
}

impl Answer<'_> {
    pub fn container(&self) -> &[String] {
        &self.path[..self.depth]
    }

    pub fn label(&self) -> &str {
        self.names.first().copied().unwrap_or_default()
    }

    /// Whether the answer came as an object with a label and a value.
    pub fn is_labelled(&self) -> bool {
        self.path.len() > self.depth + 1
    }

    /// Whether the answer is one of the form's own, and not a member of a group such as `friend[email]`.
    pub fn is_top_level(&self) -> bool {
        self.is_labelled() || self.container().iter().all(|step| field_names::is_envelope(step))
    }
}

/// Every answer, in the order sent.
pub fn all(data: &Fields) -> Vec<Answer<'_>> {
    let mut found = Vec::new();
    data.iter().for_each(|(name, value)| collect(vec![name.clone()], Some(name), value, &mut found));
    found
}

fn collect<'a>(path: Path, name: Option<&'a str>, value: &'a Value, found: &mut Vec<Answer<'a>>) {
    let (depth, inside) = (path.len() - 1, |step: String| [&path[..], &[step]].concat());
    // Every answer holds a copy of its path, so a value under a very long name is not flattened further.
    let is_long = name.is_some_and(|name| name.len() > field_names::MAX_NAME);
    match (value, value_key(value)) {
        _ if is_long => found.push(Answer { path, depth, names: name.into_iter().collect(), input_type: None, value }),
        (_, Some(key)) => {
            let labels = [value, &value["field"]].into_iter();
            let labels = labels.flat_map(|object| LABEL_KEYS.iter().filter_map(|key| object[key].as_str()));
            let names = labels.chain(name).filter(|name| !name.trim().is_empty()).collect();
            let input_type = value["field"]["type"].as_str().or(value["type"].as_str());
            found.push(Answer { path: inside(key.to_owned()), depth, names, input_type, value: &value[key] });
        }
        (Value::Object(members), None) => {
            members.iter().for_each(|(name, member)| collect(inside(name.clone()), Some(name), member, found));
        }
        (Value::Array(items), None) if items.iter().any(Value::is_object) => {
            items.iter().enumerate().for_each(|(index, item)| collect(inside(index.to_string()), None, item, found));
        }
        _ => found.push(Answer { path, depth, names: name.into_iter().collect(), input_type: None, value }),
    }
}

/// If `value` is an object that describes one field, the member that holds the answer. Typeform names that member
/// after the field's type.
pub fn value_key(value: &Value) -> Option<&str> {
    let members = value.as_object()?;
    let is_labelled = LABEL_KEYS.iter().chain(&["type"]).any(|key| value[key].is_string());
    let typeform_key = value["type"].as_str().filter(|_| value["field"].is_object());
    let mut keys = ["value", "answer"].into_iter().chain(typeform_key);
    keys.find(|key| is_labelled && members.contains_key(*key))
}

/// The fields for people to read: each one's name, path and value. A group such as `address[city]` stays one field,
/// while the answers that a form builder has wrapped are listed one by one.
pub fn readable(data: &Fields) -> Vec<(String, Path, &Value)> {
    let answers = all(data);
    let mut fields = Vec::new();
    for (name, value) in data {
        let inside: Vec<_> = answers.iter().filter(|answer| answer.path[0] == *name).collect();
        if inside.iter().any(|answer| answer.path.len() > 1 && answer.is_top_level()) {
            fields.extend(inside.iter().map(|answer| (answer.label().to_owned(), answer.path.clone(), answer.value)));
        } else {
            fields.push((name.clone(), vec![name.clone()], value));
        }
    }
    fields.retain(|(.., value)| !body::is_blank(value));
    fields
}

/// Removes the answers that are named like a password or a payment card, and returns their names.
pub fn remove_secrets(data: &mut Fields) -> Vec<String> {
    let is_secret = |answer: &Answer| {
        let groups = answer.container().iter().map(String::as_str);
        answer.input_type == Some("password") || answer.names.iter().copied().chain(groups).any(field_names::is_secret)
    };
    let secrets: Vec<_> = all(data).into_iter().filter(is_secret).collect();
    // A labelled answer may be repeated in another member, such as Elementor's `raw_value`.
    let secrets: Vec<_> =
        secrets.iter().map(|answer| (body::excerpt(answer.label()), answer.path[..=answer.depth].to_vec())).collect();
    for (_, path) in &secrets {
        if super::path::remove(data, path).is_none() {
            super::path::set(data, path, Value::Null);
        }
    }
    secrets.into_iter().map(|(name, _)| name).collect()
}
